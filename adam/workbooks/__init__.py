"""Workbooks for people to read: styled sheets from rows, in which text is only ever text."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from adam.workbooks.xlsx import Value, Worksheet, package

#: Excel's limits: characters in a cell and in a sheet's name, rows on a sheet, and points in a row's height.
MOST_TEXT, MOST_NAME, MOST_ROWS, MOST_HEIGHT = 32_767, 31, 1_048_576, 409
#: The width of the column with the most text and of any other, at most; and the points in a line.
_WIDEST, _WIDE, _LINE = 75, 42, 12
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    #: Text, numbers or None. Anything else is written as text.
    rows: Sequence[Sequence[Any]]
    #: Lines above the header, the first as a title.
    above: Sequence[str] = ()
    #: How many columns stay in view when the sheet is scrolled.
    frozen: int = 1


def legible(text: str) -> str:
    """The text with each character that XML cannot hold written out, as <U+0007>."""
    return _NOT_XML.sub(lambda found: f"<U+{ord(found[0]):04X}>", text)


def workbook_bytes(sheets: Iterable[Sheet], title: str = "") -> bytes:
    """An xlsx file. What is too long for a cell or a sheet runs on in the next, so that nothing is cut."""
    pages: list[Worksheet] = []
    for sheet in sheets:
        rows = [line for row in sheet.rows for line in _lines(row)]
        room = MOST_ROWS - len(sheet.above) - 2
        for first in range(0, len(rows) or 1, room):
            name = _sheet_name(sheet.name, [page.name for page in pages])
            pages.append(_laid_out(sheet._replace(name=name, rows=rows[first : first + room])))
    return package(pages, legible(title))


def _sheet_name(wanted: str, taken: Sequence[str]) -> str:
    base = re.sub(r"[\\/*?:\[\]\s]", " ", legible(wanted))[:MOST_NAME].strip("' ") or "Sheet"
    used = {name.casefold() for name in (*taken, "History")}  # Excel keeps that name for itself
    name, number = base, 1
    while name.casefold() in used:
        number += 1
        name = f"{base[: MOST_NAME - len(str(number)) - 3]} ({number})"
    return name


def _lines(row: Sequence[Any]) -> list[list[Value]]:
    values = [_value(value) for value in row]
    longest = max((len(value) for value in values if isinstance(value, str)), default=0)
    # Excel counts a character beyond the basic plane twice.
    wide = longest > MOST_TEXT // 2 and any(
        max(value, default="") > "\uffff" for value in values if isinstance(value, str)
    )
    most = MOST_TEXT // 2 if wide else MOST_TEXT
    if longest <= most:
        return [values]
    return [
        [v[start : start + most] if isinstance(v, str) else None if start else v for v in values]
        for start in range(0, longest, most)
    ]


def _value(value: Any) -> Value:
    if value is None or value != value:
        return None
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return value if is_number else legible(str(value))


def _laid_out(sheet: Sheet) -> Worksheet:
    widths = _widths(sheet)
    rows: list[Sequence[Value]] = [[legible(name) for name in sheet.header], *sheet.rows]
    heights = [_height(row, widths) for row in rows]
    return Worksheet(sheet.name, [legible(line) for line in sheet.above], rows, widths, heights, sheet.frozen)


def _widths(sheet: Sheet) -> list[int]:
    widths, sizes = [], []
    for column, name in enumerate(sheet.header):
        texts = [str(row[column]) for row in sheet.rows if column < len(row) and row[column] is not None]
        spans = (_span(line) + 1 for text in set(texts) for line in text.split("\n"))
        widths.append(max([len(name) + 4, *spans]))  # the header has the filter's arrow beside it
        sizes.append(sum(map(len, texts)))
    return [min(width, _WIDEST if size == max(sizes) else _WIDE) for width, size in zip(widths, sizes, strict=True)]


def _height(row: Sequence[Value], widths: Sequence[int]) -> int:
    """Not every program sizes a wrapped row when it opens the file."""
    lines = max((_line_count(v, w) for v, w in zip(row, widths, strict=False) if isinstance(v, str)), default=1)
    return min(lines * _LINE + 3, MOST_HEIGHT)


def _span(line: str) -> int:
    """In the width of a digit, which is Excel's unit. Capitals are wider."""
    return math.ceil(0.85 * len(line) + 0.4 * sum(map(str.isupper, line))) + 1


@lru_cache(maxsize=4096)
def _line_count(text: str, width: int) -> int:
    return sum(1 if span <= width else math.ceil(span / (0.92 * width)) for span in map(_span, text.split("\n")))
