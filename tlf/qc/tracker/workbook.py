"""tracker.xlsx: writing it, and finding what a person has changed in it."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from adam.problems import InputError
from adam.workbooks import Sheet, workbook_bytes
from tlf.building.manifest import refuse_newer
from tlf.qc.tracker.entries import Entry, content_in
from tlf.qc.tracker.printed import in_cell, tidied
from tlf.qc.tracker.wording import FIELDS

FORMAT = 1
_SHOWN, _KEPT = "Outputs", "As written"
_NUMBER, _BY, _COMMENT, _CONTENT = "Number", "Pass now: your name", "Pass now: comment", "Content"
_WORDING = tuple(name.capitalize() for name in FIELDS)
_HEADER = (_NUMBER, "Kind", *_WORDING[:2], "Population", _WORDING[2], "Program", "Build", "Warnings", "QC")
_QC = ("QC by", "QC date", "QC comment", _BY, _COMMENT)
_GUIDE = (
    "You may change Title, Subtitles and Footnotes (one to a line), and pass an output by putting your name under Pass now.",
    "Then save, and run `tlf tracker` on the output folder. Nothing else is read back, and a program's own footnotes are not shown.",
)


class Edit(NamedTuple):
    """One row that was changed."""

    number: str
    #: For each changed one of title, subtitles and footnotes: as it was written, and as it now is.
    texts: dict[str, tuple[str, str]]
    by: str
    comment: str
    #: The fingerprint of the output when the workbook was written.
    content: str


def encode(study: str, entries: Sequence[Entry]) -> bytes:
    kept = [(e.output.number, *(in_cell(e.wording[name]) for name in FIELDS), content_in(e.step)) for e in entries]
    rows = [_row(entry, *texts[1:4]) for entry, texts in zip(entries, kept, strict=True)]
    note = "What the first sheet said when it was written, by which your changes are found. Leave it as it is."
    sheets = [
        Sheet(_SHOWN, (*_HEADER, *_QC), rows, (f"{study}: output tracker", *_GUIDE)),
        Sheet(_KEPT, (_NUMBER, *_WORDING, _CONTENT), kept, (study, f"Format {FORMAT}", note)),
    ]
    return workbook_bytes(sheets, f"{study}: output tracker")


def edits(path: Path, study: str) -> list[Edit]:
    """Rows are known by their number and columns by their header, so both may be sorted, moved or added to."""
    sheets = _read(path)
    if (theirs := sheets[_KEPT][0][0].value) != study:
        raise InputError(f"{path} is the tracker of {theirs}, not of {study}.")
    before = _rows(path, sheets[_KEPT], (*_WORDING, _CONTENT))
    found = []
    for number, row in _rows(path, sheets[_SHOWN], (*_WORDING, _BY, _COMMENT)).items():
        if number not in before:
            raise InputError(f"{path}: {number} is a new number. Add and renumber outputs in the study file.")
        if row[_COMMENT] and not row[_BY]:
            raise InputError(f'{path}, {number}: there is a comment, but no name under "{_BY}".')
        texts = {name.lower(): (before[number][name], row[name]) for name in _WORDING}
        texts = {name: pair for name, pair in texts.items() if pair[0] != pair[1]}
        if texts or row[_BY]:
            found.append(Edit(number, texts, row[_BY], row[_COMMENT], before[number][_CONTENT]))
    return found


def _row(entry: Entry, title: str, subtitles: str, footnotes: str) -> list[Any]:
    output, step, latest = entry.output, entry.step, entry.qc.latest
    count = sum(problem.severity == "warning" for problem in step.problems) if step else 0
    return [
        *(output.number, output.kind.capitalize(), title, subtitles, entry.population, footnotes),
        *(output.shell or output.program, entry.build, count or None, entry.qc.status),
        *((latest.by, f"{latest.on:%Y-%m-%d}", latest.comment) if latest else (None,) * 3),
        *(None, None),
    ]


def _read(path: Path) -> dict[str, list[Any]]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            book = load_workbook(stream)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except Exception:  # a damaged archive fails in many ways
        raise InputError(f"{path} is not an xlsx workbook, or it is damaged.") from None
    stated = re.fullmatch(r"Format (\d{1,9})", str(book[_KEPT]["A2"].value)) if _KEPT in book else None
    if stated:
        refuse_newer(path, int(stated[1]), FORMAT)
    if not stated or _SHOWN not in book or book[_SHOWN].max_row < 2:
        raise InputError(f'{path} is not a tracker: it needs the sheets "{_SHOWN}" and "{_KEPT}" that a build wrote.')
    return {name: list(book[name].iter_rows()) for name in (_SHOWN, _KEPT)}


def _rows(path: Path, lines: list[Any], wanted: Sequence[str]) -> dict[str, dict[str, str]]:
    top = next((n for n, line in enumerate(lines) if any(cell.value == _NUMBER for cell in line)), 0)
    header = [cell.value for cell in lines[top]]
    if absent := [name for name in (_NUMBER, *wanted) if name not in header]:
        raise InputError(f"{path} has lost its column {', '.join(absent)}. Put it back under that header.")
    rows: dict[str, dict[str, str]] = {}
    for line in lines[top + 1 :]:
        row = {name: _text(path, line[header.index(name)]) for name in (_NUMBER, *wanted)}
        if any(row.values()) and (not row[_NUMBER] or rows.setdefault(row[_NUMBER], row) is not row):
            raise InputError(f"{path}, row {line[0].row}: each row needs the number of an output of its own.")
    return rows


def _text(path: Path, cell: Any) -> str:
    from openpyxl.utils.escape import unescape

    if cell.data_type in ("f", "e", "d"):
        raise InputError(f"{path}, cell {cell.coordinate}: Excel took this for a formula or a date. Put a ' before it.")
    return tidied(unescape("" if cell.value is None else str(cell.value)))
