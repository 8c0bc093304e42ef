"""What a build keeps so that a number can be traced later: each cell, and the records that went into it."""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from tlf.programs.records import Data, Records, Rows
from tlf.programs.sheet import Plot, Sheet, sheet_of
from tlf.results import JOINT, Placed


class Selection(NamedTuple):
    dataset: str
    filters: tuple[str, ...]
    #: Positions in the dataset as the build stored it.
    rows: Rows


class Spot(NamedTuple):
    """A cell or, in a listing, a whole line. Its row, group, label and column are those of the results file."""

    row: int
    group: str
    label: str
    column: str
    #: Counts the columns from 1, after that of the row labels. A listing's line has 0.
    place: int
    text: str
    stats: dict[str, float]
    #: Indexes of selections.
    records: int | None
    denominator: int | None
    #: In a listing, which of the selection's records the line shows.
    line: int | None = None

    @property
    def row_name(self) -> str:
        return JOINT.join(filter(None, (self.group, self.label)))


class Evidence:
    def __init__(self, content: bytes) -> None:
        head, _, body = zlib.decompress(content).partition(b"\n")
        spots, self._selections = json.loads(head)
        self.spots = [Spot(*spot) for spot in spots]
        self._steps = np.frombuffer(body, "<i4")

    def selection(self, index: int, line: int | None = None) -> Selection:
        dataset, filters, start, count = self._selections[index]
        rows = np.cumsum(self._steps[start : start + count], dtype=np.intp)
        return Selection(dataset, tuple(filters), rows if line is None else rows[line : line + 1])


def pack(parts: Sequence[Sheet | Plot], cells: Sequence[Placed], datasets: Mapping[str, DataFrame]) -> bytes:
    kept = _Selections(datasets)
    spots: list[Spot] = []
    arms: dict[tuple[int, str], int] = {}
    for at in cells:
        part, line, place = at.position
        sheet = sheet_of(parts[part])
        if line < 0:
            place = arms[part, at.group] = arms.get((part, at.group), 0) + 1
        if sheet.records is None or line < 0 or at.cell.records is not None:
            stats = {stat.name: float(stat.value) for stat in at.cell.stats}
            links = kept.add(at.cell.records), kept.add(at.cell.denominator)
            spots.append(Spot(at.row, at.group, at.label, at.column, place, at.cell.text, stats, *links))
        elif not spots or spots[-1].row != at.row:
            text = JOINT.join(cell if isinstance(cell, str) else cell.text for cell in sheet.lines[line].cells)
            one = line if len(sheet.lines) == len(sheet.records) else None
            spots.append(Spot(at.row, at.group, at.label, "", 0, text, {}, kept.add(sheet.records), None, one))
    return zlib.compress(b"".join([json.dumps([spots, kept.described]).encode(), b"\n", *kept.steps]), 1)


def steps(rows: Rows) -> NDArray[np.int32]:
    """From nought to the first row, and from each to the next. They compress well."""
    found = rows.astype("<i4")
    found[1:] -= rows[:-1]
    return found


class _Selections:
    """Each is kept once, as its steps."""

    def __init__(self, datasets: Mapping[str, DataFrame]) -> None:
        self.datasets = datasets
        self.described: list[Any] = []
        self.steps: list[bytes] = []
        self._known: dict[Records, int] = {}
        self._stored: dict[Data, bool] = {}
        self._end = 0

    def add(self, records: Records | None) -> int | None:
        if records is not None and records not in self._known:
            name, rows = (
                (records.data.name, records.rows) if self._is_stored(records.data) else ("adsl", records.subjects)
            )
            self._known[records] = len(self.described)
            self.described.append((name, records.filters, self._end, len(rows)))
            self.steps.append(steps(rows).tobytes())
            self._end += len(rows)
        return None if records is None else self._known[records]

    def _is_stored(self, data: Data) -> bool:
        """Records that a program made for itself are traced as far as their subjects."""
        if data not in self._stored:
            own = data.frame["USUBJID"].array
            stored = self.datasets[data.name]["USUBJID"].array if data.name in self.datasets else None
            self._stored[data] = stored is not None and len(stored) == len(own) and bool((stored == own).all())
        return self._stored[data]
