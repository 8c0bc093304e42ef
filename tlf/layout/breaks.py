"""Where a table's rows break into pages."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate, zip_longest

from adam.problems import InputError
from tlf.layout.model import Row, Table
from tlf.layout.widths import label_column

CONTINUED = "(continued)"


def as_printed(table: Table) -> list[Row]:
    """The rows with the repeats of `once` columns left blank. After a heading every value is printed again."""
    once = [index for index, column in enumerate(table.columns) if column.once]
    if not once:
        return list(table.rows)
    printed = []
    above: tuple[str, ...] = ()
    count = len(table.columns)
    for row in table.rows:
        cells = list(row.cells)
        if len(above) == len(cells) == count:
            for index in once:
                if cells[index] != above[index]:
                    break
                cells[index] = ""
        printed.append(Row(tuple(cells), row.indent, row.gap))
        above = row.cells
    return printed


def leads_into(table: Table, index: int) -> bool:
    """Whether the row before this one is its heading."""
    above, row = table.rows[index - 1], table.rows[index]
    is_heading = len(above.cells) < len(table.columns)
    return above.indent < row.indent or (is_heading and above.indent == row.indent and not row.gap)


def row_pages(table: Table, height: Callable[[Row], int], gap: int, room: int, place: str) -> list[list[Row]]:
    """The rows of each page of height `room`. `height` measures a row; `gap` is the space above a group."""
    try:
        return list(_Breaker(table, height, gap, room, place).pages())
    except InputError:
        return list(_Breaker(_without_tall_rows(table, height, room), height, gap, room, place).pages())


def _without_tall_rows(table: Table, height: Callable[[Row], int], room: int) -> Table:
    """The table with each row that no page can hold, under its headings, split into rows that one can."""
    line = height(Row(("",)))
    rows: list[Row] = []
    for row in table.rows:
        most = room - 2 * line * (row.indent + 1)
        if height(row) <= most or most < 3 * line:
            rows.append(row)
            continue
        pieces = [_cut(row, index, height, most) for index in range(len(row.cells))]
        count = max(map(len, pieces))
        # What names the row is repeated with each piece.
        pieces = [
            cut * count if len(cut) == 1 and (column.stub or column.once) else cut
            for cut, column in zip(pieces, table.columns, strict=False)
        ]
        rows += [Row(cells, row.indent, row.gap) for cells in zip_longest(*pieces, fillvalue="")]
    return replace(table, rows=tuple(rows))


def _cut(row: Row, index: int, height: Callable[[Row], int], most: int) -> list[str]:
    """One cell's text in pieces no taller than `most`, parted between words where it has any."""

    def tall(text: str) -> int:
        return height(Row(tuple(text * (place == index) for place in range(len(row.cells))), row.indent))

    pieces: list[str] = []
    text, mark = row.cells[index], ""
    while tall(mark + text) > most and len(text) > 1:
        fits = max(1, bisect_right(range(len(text)), most, key=lambda end: tall(mark + text[:end])) - 1)
        end = max(text.rfind(" ", 0, fits), text.rfind("\n", 0, fits - 1)) + 1 or fits
        pieces.append(mark + text[:end])
        text, mark = text[end:], f"{CONTINUED} "
    return [*pieces, mark + text]


class _Breaker:
    def __init__(self, table: Table, height: Callable[[Row], int], gap: int, room: int, place: str) -> None:
        self._table, self._height, self._room, self._place = table, height, room, place
        self._rows = as_printed(table)
        self._tops = [0, *accumulate(height(row) + gap * row.gap for row in self._rows)]
        self._parents, self._ends = _outline(self._rows)
        self._groups = [index for index, row in enumerate(self._rows) if row.gap] + [len(self._rows)]

    def pages(self) -> Iterator[list[Row]]:
        start = 0
        while start < len(self._rows):
            limit = self._limit(start)
            if limit == start:
                raise self._too_tall(start)
            stop = limit if limit == len(self._rows) else self._break(start, limit)
            yield self._opening(start) + self._rows[start + 1 : stop]
            start = stop

    def _opening(self, start: int) -> list[Row]:
        """The top of a page: the headings that carry on, then the first row with all of its values."""
        headings = [self._table.rows[index] for index in self._ancestors(start)]
        labelled = [(row, label) for row in headings if (label := self._label(row))]
        carried = [Row((f"{label} {CONTINUED}",), row.indent) for row, label in labelled]
        return [*carried, self._table.rows[start]._replace(gap=False)]

    def _label(self, row: Row) -> str:
        if len(row.cells) == 1:
            return row.cells[0]
        return row.cells[label_column(self._table.columns)]

    def _ancestors(self, index: int) -> list[int]:
        """Outermost first."""
        parent = self._parents[index]
        return [] if parent is None else [*self._ancestors(parent), parent]

    def _limit(self, start: int) -> int:
        """The first row that does not fit a page that begins at `start`."""
        left = self._room - sum(map(self._height, self._opening(start)))
        return start if left < 0 else bisect_right(self._tops, self._tops[start + 1] + left) - 1

    def _break(self, start: int, limit: int) -> int:
        """The best row to begin the next page with. When the rules conflict, a heading is still not left alone."""
        for choice in (self._before_block(start, limit), self._without_strays(limit), limit):
            while choice > start and leads_into(self._table, choice):
                choice -= 1
            if choice > start:
                return choice
        return limit

    def _before_block(self, start: int, limit: int) -> int:
        """The start of the group, or else of the small block under a heading, that `limit` would cut."""
        place = bisect_right(self._groups, limit)
        blocks = [(self._groups[place - 1], self._groups[place])] if place else []
        blocks += [
            (index, self._ends[index])
            for index in self._ancestors(limit)
            if self._tops[self._ends[index]] - self._tops[index] <= self._room / 2
        ]
        for first, end in blocks:
            if first > start and (first == limit or self._limit(first) >= end):
                return first
        return start

    def _without_strays(self, limit: int) -> int:
        """A break that leaves neither the last row of a group alone on the next page, nor the first on this one."""
        if not self._opens(limit) and self._opens(limit + 1):
            limit -= 1
        if limit > 0 and not self._opens(limit) and (self._opens(limit - 1) or leads_into(self._table, limit - 1)):
            limit -= 1
        return limit

    def _opens(self, index: int) -> bool:
        rows = self._rows
        return index in (0, len(rows)) or rows[index].gap or rows[index].indent < rows[index - 1].indent

    def _too_tall(self, index: int) -> InputError:
        longest = max(self._table.rows[index].cells, key=len)
        return InputError(
            f'{self._place}: the row "{longest[:40]}" and the headings above it are taller than the room on a page. '
            "Shorten the headings, titles and footnotes, or use a smaller size in [style]."
        )


def _outline(rows: list[Row]) -> tuple[list[int | None], list[int]]:
    """For each row, the row that it belongs under, and the end of the rows that belong under it."""
    parents: list[int | None] = []
    ends = [len(rows)] * len(rows)
    above: list[int] = []
    if not any(row.indent for row in rows):
        return [None] * len(rows), list(range(1, len(rows) + 1))
    for index, row in enumerate(rows):
        while above and rows[above[-1]].indent >= row.indent:
            ends[above.pop()] = index
        parents.append(above[-1] if above else None)
        above.append(index)
    return parents, ends
