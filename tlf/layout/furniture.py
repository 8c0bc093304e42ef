"""The paper, and the header and footer that every page of an output carries."""

from dataclasses import replace
from datetime import date, datetime
from itertools import zip_longest
from typing import NamedTuple

from adam.problems import InputError
from tlf.layout.fonts import INCH, PAGE, PAGES, Font
from tlf.layout.model import Document, Stamp
from tlf.layout.page import Sheet
from tlf.layout.style import Line, PageStyle
from tlf.layout.templates import fill, names
from tlf.layout.text import MONTHS, printable
from tlf.layout.widths import grow

DRAFT = "DRAFT"

_PAPER = {"letter": (12240, 15840), "a4": (11906, 16838)}
#: Room is kept for the run date that is widest in print, so that page breaks do not move from day to day.
_WIDEST_RUN = datetime(2000, 5, 28)


class Strip(NamedTuple):
    """One printed line of a header or footer."""

    left: str
    center: str
    right: str


def sheet_for(document: Document, style: PageStyle, stamp: Stamp) -> Sheet:
    short, long = _PAPER[style.paper]
    width, height = (long, short) if (document.orientation or style.orientation) == "landscape" else (short, long)
    margins = {side: round(inches * INCH) for side, inches in style.margins}
    sheet = Sheet(width, height, font=Font(style.font, style.size), **margins)
    header, footer = _strips(document, style, replace(stamp, run=_WIDEST_RUN), sheet)
    return replace(sheet, header=_height(header, sheet.font), footer=_height(footer, sheet.font))


def header_and_footer(
    document: Document, style: PageStyle, stamp: Stamp, sheet: Sheet
) -> tuple[list[Strip], list[Strip]]:
    header, footer = _strips(document, style, stamp, sheet)
    if _height(header, sheet.font) > sheet.header or _height(footer, sheet.font) > sheet.footer:
        raise InputError(
            f"{document.caption}: the header or footer has grown since the pages were laid out. "
            "Paginate it again with this study's stamp."
        )
    return header, footer


def _height(strips: list[Strip], font: Font) -> int:
    """With the space that parts them from the body."""
    return len(strips) * font.leading + font.leading // 2 if strips else 0


def _strips(document: Document, style: PageStyle, stamp: Stamp, sheet: Sheet) -> tuple[list[Strip], list[Strip]]:
    values = _values(document, stamp)
    header, footer = (
        [Strip(*(_filled(template, values) for _, template in line)) for line in lines]
        for lines in (style.header, style.footer)
    )
    if style.draft:
        # Where it can, the mark shares the first line, so that the final version has the draft's page breaks.
        shared = header.pop(0) if header and not header[0].center else Strip("", "", "")
        header.insert(0, shared._replace(center=DRAFT))
    notice = "" if "notice" in _named((*style.header, *style.footer)) else values["notice"]
    return _wrapped(header, sheet), _with_notice(footer, notice, sheet)


def _with_notice(footer: list[Strip], notice: str, sheet: Sheet) -> list[Strip]:
    """The notice goes in the middle of the last line where it fits there, and otherwise under it."""
    lines = _wrapped(footer, sheet)
    if lines and not lines[-1].center:
        shared = _wrapped([lines[-1]._replace(center=notice)], sheet)
        if len(shared) == 1:
            return lines[:-1] + shared
    return lines + _wrapped([Strip("", notice, "")], sheet)


def _named(lines: tuple[Line, ...]) -> frozenset[str]:
    return names(template for line in lines for _, template in line)


def _filled(template: str, values: dict[str, str]) -> str:
    text = fill(printable(template, "[style]"), **values)
    return "\n".join(line.strip(" ") for line in text.split("\n") if line.strip())


def _values(document: Document, stamp: Stamp) -> dict[str, str]:
    values = {
        "study": stamp.study,
        "study_title": stamp.title,
        "sponsor": stamp.sponsor,
        "notice": stamp.notice,
        "cutoff": _date9(stamp.cutoff) if stamp.cutoff else "",
        "run": _date9(stamp.run),
        "run_time": f"{stamp.run:%H:%M}",
        "kind": document.kind.capitalize() if document.number else "",
        "caption": document.caption if document.number else "",
        **{name: getattr(document, name) for name in ("number", "title", "population", "source", "program")},
    }
    return {name: printable(text, "[study]") for name, text in values.items()} | {"page": PAGE, "pages": PAGES}


def _date9(day: date) -> str:
    return f"{day.day:02}{MONTHS[day.month - 1]}{day.year:04}"


def _wrapped(strips: list[Strip], sheet: Sheet) -> list[Strip]:
    """The lines broken so that their parts cannot run into one another."""
    printed = []
    for strip in strips:
        rooms = _rooms(strip, sheet.font, sheet.text_width)
        parts = [sheet.font.wrap(text, room) if text else [] for text, room in zip(strip, rooms, strict=True)]
        printed += [Strip(*(part.rstrip(" ") for part in line)) for line in zip_longest(*parts, fillvalue="")]
    return printed


def _rooms(strip: Strip, font: Font, width: int) -> tuple[float, float, float]:
    left, center, right = (font.room(text) if text else 0 for text in strip)
    gap = 2 * font.em
    if not center:
        shares = grow([0, 0], [left, right], [1, 1], width - gap)
        return shares[0], 0, shares[1]
    # The middle part stays in the middle, so the two sides get the same room.
    sides, middle = grow([0, 0], [2 * max(left, right), center], [2, 1], width - 2 * gap)
    return sides / 2, middle, sides / 2
