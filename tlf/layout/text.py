"""Making text fit to print. A character that no file format can hold is spelled out and reported, never dropped."""

import re
from dataclasses import replace
from itertools import chain

from adam.problems import InputError, report
from tlf.layout.model import Document, Picture, Table

#: As SAS prints them, whatever the locale.
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_LINE_END = re.compile("\r\n?|[\u2028\u2029]")
#: Control characters, what XML forbids, and the overrides that would show digits in another order than they have.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, place: str) -> str:
    """The text with line feeds for line ends, a space for a tab, and <U+0007> for a character such as that one."""
    if not _UNPRINTABLE.search(text):
        return text
    ended = _LINE_END.sub("\n", text)
    shown = _UNPRINTABLE.sub(lambda found: " " if found[0] == "\t" else f"<U+{ord(found[0]):04X}>", ended)
    if shown != ended:
        report("warning", f'{place}: {text!a} holds a control character, and is printed as "{shown}".')
    return shown


def printable_document(document: Document) -> Document:
    """The document with all of its text printable, once its rows have been checked against its columns."""
    place = printable(document.caption, "An output's number")
    single = ("number", "title", "population", "source", "program", "empty")
    changes = {name: printable(getattr(document, name), place) for name in single}
    return replace(
        document,
        subtitles=tuple(printable(text, place) for text in document.subtitles),
        footnotes=tuple(printable(text, place) for text in document.footnotes),
        parts=tuple(_printable_part(part, place) for part in document.parts),
        **changes,  # type: ignore[arg-type]
    )


def _printable_part(part: Table | Picture, place: str) -> Table | Picture:
    part = replace(part, heading=printable(part.heading, place))
    if isinstance(part, Picture):
        return part
    _check_shape(part, place)
    columns = tuple(
        replace(column, label=printable(column.label, place), spans=tuple(printable(s, place) for s in column.spans))
        for column in part.columns
    )
    rows = part.rows
    if _UNPRINTABLE.search("".join(chain.from_iterable(row.cells for row in rows))):
        rows = tuple(row._replace(cells=tuple(printable(cell, place) for cell in row.cells)) for row in rows)
    return replace(part, columns=columns, rows=rows)


def _check_shape(table: Table, place: str) -> None:
    count = len(table.columns)
    if not count:
        raise InputError(f"{place} has a table with no columns. Give it at least one.")
    for column in table.columns:
        if column.width is not None and not 0 < column.width < float("inf"):
            raise InputError(f'{place}: the width of column "{column.label}" is {column.width}. It must be above 0.')
    for number, row in enumerate(table.rows, 1):
        if len(row.cells) not in (1, count):
            raise InputError(
                f"{place}, row {number}: there are {len(row.cells)} cells for {count} columns. "
                "Give one cell per column, or a single cell for a heading."
            )
    if not {str}.issuperset(map(type, chain.from_iterable(row.cells for row in table.rows))):
        for number, row in enumerate(table.rows, 1):
            if wrong := [cell for cell in row.cells if not isinstance(cell, str)]:
                raise InputError(f"{place}, row {number}: the cell {wrong[0]!r} is not text. Format it first.")
