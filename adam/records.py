"""Naming the records and variables that a message is about."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from pandas import DataFrame

from adam.columns import as_text, kind_of, only
from adam.metadata.model import metadata
from adam.problems import InputError, Severity, report, suggest

#: The name of an index that counts a file's data rows from 1. Readers set it; filters and verbs keep it; anything
#: that renumbers the rows drops the name, so a message never cites a wrong row. Added rows are numbered below zero.
ROW = "row"


def source(frame: DataFrame) -> str:
    """The frame's file or, failing that, its name."""
    described = metadata(frame)
    return ", ".join(dict.fromkeys(name for name, _ in described.files)) or described.name.upper() or "The data"


def sequence(frame: DataFrame) -> str | None:
    """The variable that numbers a subject's records: ASEQ, or else the domain's --SEQ."""
    found = [str(name) for name in frame if len(str(name)) == 5 and str(name).endswith("SEQ")]
    return "ASEQ" if "ASEQ" in frame else next(iter(found), None)


def locate(frame: DataFrame, variables: Sequence[str] = ()) -> list[str]:
    """One line per record: `ae.xpt, row 212 (USUBJID 01-014, AESEQ 3): AESTDTC "2024-02-30"`."""
    keys = [name for name in frame if _is_key(name)]
    identities = _pairs(frame, keys, quote=False)
    values = _pairs(frame, [name for name in dict.fromkeys(variables) if name not in keys], quote=True)
    return [
        _place(frame, row) + (f" ({identity})" if identity else "") + (f": {value}" if value else "")
        for row, identity, value in zip(frame.index, identities, values, strict=True)
    ]


def report_records(severity: Severity, frame: DataFrame, where: Any, message: str, *variables: str) -> None:
    """Report the message, if any record meets the condition, with those records and their values of the variables."""
    rows = np.flatnonzero(np.broadcast_to(np.asarray(where, dtype=bool), len(frame)))
    if len(rows):
        shown = [name for name in frame if name in variables or _is_key(name)]
        report(severity, message, locate(only(frame, shown, rows), variables))


def require(frame: DataFrame, names: Iterable[str], purpose: str) -> None:
    """Refuse a frame that lacks any of these variables. `purpose` ends the sentence "... is needed"."""
    if absent := [name for name in dict.fromkeys(names) if name not in frame]:
        known = [str(name) for name in frame]
        raise InputError(
            *(
                f"{source(frame)} has no variable {name}, which is needed {purpose}.{suggest(name, known)}"
                for name in absent
            )
        )


def _is_key(name: Any) -> bool:
    return name == "USUBJID" or bool(re.fullmatch(r"[A-Z0-9]{0,2}SEQ", str(name)))


def _pairs(frame: DataFrame, names: Sequence[str], quote: bool) -> list[str]:
    columns = []
    for name in (name for name in names if name in frame):
        quoted = quote and kind_of(frame[name]) == "text"
        columns.append([f'{name} "{value}"' if quoted else f"{name} {value or '.'}" for value in as_text(frame[name])])
    return [", ".join(parts) for parts in zip(*columns, strict=True)] if columns else [""] * len(frame)


def _place(frame: DataFrame, row: Any) -> str:
    if frame.index.name == ROW and row > 0:
        for name, rows in metadata(frame).files:
            if row <= rows:
                return f"{name}, row {row}"
            row -= rows
    return source(frame)
