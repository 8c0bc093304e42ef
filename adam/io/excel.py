"""Excel workbooks. Each cell becomes the text that it stands for, and is then cleaned as a text file's would be."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

import openpyxl
import pyarrow as pa
from openpyxl.utils.escape import unescape

from adam.io.grid import TOP_ROWS, has_identifier, header_row, named_columns
from adam.io.rules import FileRules
from adam.io.source import Content, Source, check_size, damaged
from adam.problems import InputError, report, suggest

#: Quoted text, escapes and [colours] in a number format, which say nothing about the value.
_DECORATION = re.compile(r'"[^"]*"|\\.|\[[^]]*\]')
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}", re.ASCII)


def read(source: Source, rules: FileRules) -> Content:
    with _opened(source, data_only=False) as workbook:
        title = _sheet(workbook, source)
        rows = _cells(workbook[title])
    formulas = {(row, column) for row, cells in rows.items() for column, c in cells.items() if c.data_type == "f"}
    if formulas:
        with _opened(source, data_only=True) as workbook:
            rows = _cells(workbook[title], formulas, source)
    used = sorted({column for cells in rows.values() for column in cells})
    check_size(source, rows=len(rows), columns=len(used))
    columns = [_texts([cells.get(column) for cells in rows.values()], rules.decimal or ".") for column in used]
    top = list(zip(*(column[:TOP_ROWS] for column in columns), strict=True))
    position = header_row(top, source)
    cells = [pa.array(column[position + 1 :], pa.large_string()) for column in columns]
    numbers = {cell.value for row in rows.values() for cell in row.values() if isinstance(cell.value, int | float)}
    has_points = any(
        _LIKE_THOUSANDS.fullmatch(text) and float(text) in numbers for column in columns for text in set(column)
    )
    return Content(named_columns(top[position], cells, source), typed=False, has_points=has_points)


@contextmanager
def _opened(source: Source, data_only: bool) -> Iterator[Any]:
    with source.path.open("rb") as stream, warnings.catch_warnings():
        if stream.read(2) != b"PK":
            raise InputError(f"{source} is not an Excel workbook. Export it again, or correct its suffix.")
        warnings.simplefilter("ignore")  # about styles and extensions that openpyxl does not know
        try:
            with zipfile.ZipFile(stream) as archive:
                check_size(source, text_bytes=sum(member.file_size for member in archive.infolist()))
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=data_only)) as workbook:
                yield workbook
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
            raise damaged(source, error) from error


def _sheet(workbook: Any, source: Source) -> str:
    titles = {sheet.title.strip().lower(): sheet.title for sheet in workbook.worksheets}
    if source.name in titles:
        return titles[source.name]
    if source.sheet:
        raise InputError(f"{source.path.name} has no sheet {source.sheet}.{suggest(source.sheet, titles.values())}")
    visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    tops = {sheet.title: _top(sheet) for sheet in visible}
    used = [title for title, top in tops.items() if has_identifier(top)] or [title for title in tops if tops[title]]
    if len(used) > 1:
        raise InputError(
            f"{source} has data on several sheets ({', '.join(used)}). "
            f"Name the right one {source.name}, or set `sheet` in [sdtm.{source.name}]."
        )
    return (used or list(titles.values()))[0]


def _top(sheet: Any) -> list[str]:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), TOP_ROWS)
    return [str(value) for row in rows for value in row if value is not None]


def _cells(sheet: Any, formulas: Any = (), source: Source | None = None) -> dict[int, dict[int, Any]]:
    """The cells that have a value, by row and column."""
    sheet.reset_dimensions()  # some writers state them wrongly
    rows, unworked = {}, []
    for number, row in enumerate(sheet.iter_rows(), 1):
        if cells := {column: cell for column, cell in enumerate(row) if cell.value is not None}:
            rows[number] = cells
        if formulas:
            empty = (c for n, c in enumerate(row) if (number, n) in formulas and n not in cells)
            unworked += [f"{source}, cell {cell.coordinate}" for cell in empty if cell.data_type == "n"]
    if unworked:
        report("error", f"{source} has formulas that were never worked out. Open it in Excel and save it.", unworked)
    return rows


def _texts(cells: list[Any], decimal: str) -> list[str]:
    moments = [cell for cell in cells if cell and isinstance(cell.value, datetime)]
    seconds = any(_to_second(cell.value).second for cell in moments)
    # Midnight is a time only where the column has other cells that are formatted without one.
    midnight = len({"h" in _format(cell) for cell in moments}) > 1
    return ["" if cell is None else _text(cell, decimal, seconds, midnight) for cell in cells]


def _text(cell: Any, decimal: str, seconds: bool, midnight: bool) -> str:
    value = cell.value
    if isinstance(value, str):
        return unescape(value).encode(errors="replace").decode() if "_x00" in value else value
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, int | float):
        return _number(value, _format(cell)).replace(".", decimal)
    if isinstance(value, timedelta):
        whole = round(value.total_seconds())
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    if not isinstance(value, datetime):
        return value.isoformat() if isinstance(value, date) else value.isoformat("seconds")
    value, shown = _to_second(value), _format(cell)
    if value.time() != time.min or (midnight and "h" in shown):
        return value.isoformat(timespec="seconds" if seconds else "minutes")
    # Excel turns a typed 2020-01 into the first of the month, and shows it without the day.
    return value.isoformat()[: 7 if value.day == 1 and "y" in shown and "d" not in shown else 10]


def _number(value: float, shown: str) -> str:
    """With the zeros that the cell's format shows, as in subject 001 or a result of 5.10, but never rounded."""
    if padded := re.fullmatch(r"(0+)(?:\.(0+))?", shown):
        text = f"{value:0{len(shown)}.{len(padded[2] or '')}f}"
        if float(text) == value:
            return text
    return repr(value).removesuffix(".0")


def _format(cell: Any) -> str:
    return _DECORATION.sub("", cell.number_format or "").lower()


def _to_second(moment: datetime) -> datetime:
    return (moment + timedelta(milliseconds=500)).replace(microsecond=0) if moment.year < 9999 else moment
