"""What the site shows of one output: its tables in pieces that a browser opens at once, and each cell's subjects."""

import json
import re
import zlib
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pandas import DataFrame

from adam.columns import as_text
from tlf.layout.model import Document, Picture, Table
from tlf.layout.page import Paged
from tlf.programs.records import Records, Rows
from tlf.programs.sheet import Plot, Sheet, sheet_of
from tlf.qc.trace.evidence import steps
from tlf.qc.trace.report import where
from tlf.render.html import fragment
from tlf.results import Placed

#: The most rows on a screen. A picture counts as a tenth of that.
ROWS = 1000
_POSITION = re.compile(r' data-part="\d+" data-row="\d+" data-column="\d+">')
_WORD = re.compile(r"[^\s,;:/()\[\]\"']+")
_ABOUT_SUBJECTS = ("USUBJID", "TRT01P", "TRT01A", "SITEID", "AGE", "SEX")

#: A part of the document, and the first and last of its rows.
Piece = tuple[int, int, int]


def pack(paged: Paged, parts: Sequence[Sheet | Plot], cells: Sequence[Placed]) -> bytes:
    """Everything, subjects too. The site's files are made from this, with or without them."""
    groups, screens = _Groups(), list(_screens(paged.document.parts))
    links: dict[int, dict[tuple[int, int], list[Any]]] = {}
    for at in (at for at in cells if at.cell.records and at.position[1] >= 0):
        link = [at.row, at.label, at.column, groups.add(at.cell.records), groups.add(at.cell.denominator)]
        links.setdefault(at.position[0], {})[at.position[1:]] = link
    pages = []
    for pieces in screens:
        shown = [_cut(paged.document.parts[part], first, end) for part, first, end in pieces]
        html = fragment(replace(paged, document=replace(paged.document, parts=tuple(shown))))
        own = {
            f"{place}:{line - first}:{column}": link
            for place, (part, first, end) in enumerate(pieces)
            for (line, column), link in links.get(part, {}).items()
            if first <= line < end
        }
        arms = [{a.title: groups.add(a.subjects) for a in sheet_of(parts[part]).arms} for part, _, _ in pieces]
        pages.append({"html": html if own else _POSITION.sub(">", html), "cells": own, "arms": arms})
    return zlib.compress(_json({"pages": pages, "groups": groups.encoded}), 1)


def script(number: str, packed: bytes, subjects: bool) -> bytes:
    content = zlib.decompress(packed)
    if not subjects:
        pages = json.loads(content)["pages"]
        content = _json({"pages": [{"html": page["html"], "cells": {}, "arms": []} for page in pages]})
    return _script(number, content)


def subjects_script(adsl: DataFrame) -> bytes:
    """The subjects once, in the order of ADSL, for all outputs to point at."""
    columns = {name: as_text(adsl[name]).tolist() for name in _ABOUT_SUBJECTS if name in adsl}
    if columns.get("TRT01P") == columns.get("TRT01A"):
        columns.pop("TRT01P", None)
    return _script("subjects", _json(columns))


def shows_subjects(kind: str, parts: Sequence[Sheet | Plot], adsl: DataFrame) -> bool:
    """Whether it is a listing, or else names a subject in a row's label or a heading, as a waterfall plot does."""
    sheets = [sheet_of(part) for part in parts]
    if kind == "listing" or any(sheet.records is not None for sheet in sheets):
        return True
    known = set(adsl["USUBJID"].tolist())
    known |= {name for name in as_text(adsl["SUBJID"]) if len(name) > 3} if "SUBJID" in adsl else set()
    texts = {cell for sheet in sheets for line in sheet.lines for cell in line.cells if isinstance(cell, str)}
    texts |= {part.heading for part in parts} | {column.label for sheet in sheets for column in sheet.columns}
    plain = {name for name in known if not name.isdigit() or len(name) > 3}  # "Week 4" does not name subject 4
    return bool(texts & known) or any(names_any(text, plain) for text in texts)


def labels(document: Document) -> list[str]:
    """The headings and row labels, by which a search finds the output."""
    rows = (row.cells[0] for part in document.parts if isinstance(part, Table) for row in part.rows)
    return list(dict.fromkeys(filter(None, (*(part.heading for part in document.parts), *rows))))


def names_any(text: str, subjects: set[str]) -> bool:
    return any(word in subjects or word.rstrip(".") in subjects for word in _WORD.findall(text))


def _script(name: str, content: bytes) -> bytes:
    return b"loaded(%b, %b);\n" % (_json(name), content)


def _json(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()


def _screens(parts: Sequence[Table | Picture]) -> Iterator[list[Piece]]:
    pieces: list[Piece] = []
    used = 0
    for index, part in enumerate(parts):
        count = len(part.rows) if isinstance(part, Table) else 0
        for first in range(0, count or 1, ROWS):
            end = min(first + ROWS, count)
            size = end - first if isinstance(part, Table) else ROWS // 10
            if used + size > ROWS:
                yield pieces
                pieces, used = [], 0
            pieces.append((index, first, end))
            used += size
    yield pieces


def _cut(part: Table | Picture, first: int, end: int) -> Table | Picture:
    return replace(part, rows=part.rows[first:end]) if isinstance(part, Table) else part


class _Groups:
    """Each is its filter, its number of records, and its subjects: the steps between them or, if shorter, a bit each."""

    def __init__(self) -> None:
        self.encoded: list[Any] = []
        self._known: dict[Records, int] = {}
        self._sets: dict[str | tuple[int, ...], int] = {}

    def add(self, records: Records | None) -> int | None:
        if records is not None and records not in self._known:
            own = self._known[records] = len(self.encoded)
            compact = _compact(records.subjects)
            same = self._sets.setdefault(compact, own)
            subjects = same if same != own else compact
            self.encoded.append([records.data.name.upper() + where(records.filters), len(records), subjects])
        return None if records is None else self._known[records]


def _compact(rows: Rows) -> str | tuple[int, ...]:
    if not len(rows) or 18 * len(rows) < rows[-1]:  # a step takes about three characters, and a bit a sixth of one
        return tuple(steps(rows).tolist())
    bits = np.zeros(rows[-1] + 1, bool)
    bits[rows] = True
    return b64encode(np.packbits(bits).tobytes()).decode()
