"""The results file: every statistic of an output, unrounded and as printed."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from tlf.layout.model import Column
from tlf.programs.sheet import Cell, Plot, Sheet, Stat, full_heading, sheet_of

COLUMNS = ("output", "row", "group", "label", "column", "stat", "value", "text", "cell")
#: Between the levels of a nested heading.
JOINT = " | "

_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_FURNITURE = re.compile(r"\s\(N=\d+\)(\nn \(%\))?")


class Placed(NamedTuple):
    """A cell and where it stands."""

    #: Counts the rows through all of the output's parts, headings too. The Ns of the headers are on row 0.
    row: int
    group: str
    label: str
    column: str
    cell: Cell
    #: Its part, and its line and column there. The line of a header's N is -1.
    position: tuple[int, int, int]


def placed(parts: Sequence[Sheet | Plot]) -> Iterator[Placed]:
    """Every cell that has a result, from the top."""
    row, seen, as_cell = 0, set(), cache(_as_cell)
    for number, part in enumerate(parts):
        sheet = sheet_of(part)
        for arm in sheet.arms:
            if (identity := (arm.label, arm.subjects.filters)) not in seen:
                seen.add(identity)
                header = Cell(str(arm.n), (Stat("N", arm.n, str(arm.n)),), arm.subjects)
                yield Placed(0, part.subgroup, "N", arm.label, header, (number, -1, 0))
        names = [_name(column) for column in sheet.columns]
        above = [full_heading(part, JOINT)]
        for place, line in enumerate(sheet.lines):
            row += 1
            label = line.cells[0] if isinstance(line.cells[0], str) else line.cells[0].text
            above[line.indent + 1 :] = [label]
            group = JOINT.join(filter(None, above[:-1]))
            for column, found in enumerate(line.cells):
                if isinstance(found, str):
                    if found and (column or sheet.records is not None):
                        yield Placed(row, group, label, names[column], as_cell(found), (number, place, column))
                elif found.stats:
                    yield Placed(row, group, label, names[column], found, (number, place, column))


def _as_cell(text: str) -> Cell:
    return Cell(text, (Stat("text", float(text) if _NUMBER.fullmatch(text) else math.nan, text),))


def results_file(number: str, cells: Iterable[Placed]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(
        (number, row, group, label, column, name, f"{value:.15g}" if math.isfinite(value) else "", text, cell.text)
        for row, group, label, column, cell, _ in cells
        for name, value, text in cell.stats
    )
    return stream.getvalue().encode()


def _name(column: Column) -> str:
    return JOINT.join(" ".join(_FURNITURE.sub("", text).split()) for text in (*column.spans, column.label) if text)
