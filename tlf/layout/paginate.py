"""From a document to its pages: titles, then a table or picture, then footnotes."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from adam.problems import InputError
from tlf.layout import pictures
from tlf.layout.breaks import row_pages
from tlf.layout.fonts import INCH
from tlf.layout.furniture import sheet_for
from tlf.layout.model import Document, Picture, Row, Stamp, Table
from tlf.layout.page import Image, Page, Paged, Paragraph, Sheet
from tlf.layout.panel import Panel, gap_height, panels_of
from tlf.layout.style import PageStyle
from tlf.layout.text import printable_document

T = TypeVar("T")

#: Above the first footnote and between the others; under a table's heading.
_SPACE = 60
_BETWEEN_NOTES = 10
#: Footnotes that would take more of each page than this are printed once, after the last.
_MOST_FOR_NOTES = 0.45
_NOTES_FOLLOW = "The footnotes are at the end of this {kind}."


@contextmanager
def uncollected() -> Iterator[None]:
    """A long listing makes many small tuples and no cycles. Searching them for garbage takes a quarter of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # This moves them to the oldest generation unsearched, or the next collection would search them after all.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if collecting:
            gc.enable()


@uncollected()
def paginate(document: Document, style: PageStyle, stamp: Stamp) -> Paged:
    """Lay the document out. The stamp sizes the header and footer; its run date has no effect, and is not kept."""
    document = printable_document(document)
    sheet = sheet_for(document, style, stamp)
    notes = footnotes(document.footnotes)
    endnotes: tuple[Paragraph, ...] = ()
    if _height(notes, sheet) > _MOST_FOR_NOTES * sheet.text_height:
        notes, endnotes = footnotes([_NOTES_FOLLOW.format(kind=document.kind)]), notes
    layouts = _shared_panels(document, sheet)
    pages: list[Page] = []
    parts = list(document.parts)
    for index, part in enumerate(parts):
        if isinstance(part, Picture):
            titles = _titles(document, sheet, part.heading)
            image = _image(part, document, sheet, _room(document, sheet, titles + notes))
            parts[index] = replace(part, draw=image)
            pages.append((*titles, image, *notes))
        else:
            pages += _table_pages(part, layouts[part.columns], document, sheet, notes)
    if not parts:
        space = sheet.font.leading
        message = Paragraph(document.empty, align="center", before=space, after=space)
        pages.append((*_titles(document, sheet), message, *notes))
    pages += _note_pages(endnotes, document, sheet)
    return Paged(replace(document, parts=tuple(parts)), style, sheet, tuple(pages))


def footnotes(texts: Iterable[str]) -> tuple[Paragraph, ...]:
    return tuple(
        Paragraph(text, "note", before=_BETWEEN_NOTES if index else _SPACE)
        for index, text in enumerate(filter(None, texts))
    )


def _shared_panels(document: Document, sheet: Sheet) -> dict[object, list[Panel]]:
    """The pages across for each set of columns in the document."""
    alike: dict[object, list[Table]] = {}
    for part in document.parts:
        if isinstance(part, Table):
            alike.setdefault(part.columns, []).append(part)
    return {key: panels_of(tables, sheet.font, sheet.text_width, document.caption) for key, tables in alike.items()}


def part_label(number: int, count: int) -> str:
    """Tells the reader that a table has more columns than this page shows."""
    return f"(Part {number} of {count})" if count > 1 else ""


def stack(items: Sequence[T], heights: Sequence[int], room: int, place: str) -> Iterator[list[T]]:
    """The items in order, as many to a page as fit."""
    page: list[T] = []
    used = 0
    for item, height in zip(items, heights, strict=True):
        if height > room:
            raise InputError(f"{place} is longer than a page. Shorten it, or split it in two.")
        if used + height > room:
            yield page
            page, used = [], 0
        page.append(item)
        used += height
    if page:
        yield page


def _titles(document: Document, sheet: Sheet, heading: str = "", part: str = "") -> tuple[Paragraph, ...]:
    lines = [f"{document.caption}\n{document.title}".rstrip("\n"), *document.subtitles, document.population, part]
    titles = [Paragraph(line, "title", "center") for line in lines if line]
    titles[-1] = titles[-1]._replace(after=gap_height(sheet.font))
    return (*titles, Paragraph(heading, "heading", after=_SPACE)) if heading else tuple(titles)


def _height(paragraphs: Iterable[Paragraph], sheet: Sheet) -> int:
    return sum(paragraph.height(sheet.font, sheet.text_width) for paragraph in paragraphs)


def _room(document: Document, sheet: Sheet, paragraphs: Iterable[Paragraph], taken: int = 0) -> int:
    room = sheet.text_height - _height(paragraphs, sheet) - taken
    if room < 4 * sheet.font.leading:
        raise InputError(
            f"{document.caption}: the titles, column headers and footnotes leave no room on the page. "
            "Shorten them, or use narrower margins or a smaller size in [style]."
        )
    return room


def _table_pages(
    table: Table, panels: list[Panel], document: Document, sheet: Sheet, notes: tuple[Paragraph, ...]
) -> Iterator[Page]:
    """The pages run across, then down, and every page across holds the same rows."""
    titles = [_titles(document, sheet, table.heading, part_label(n + 1, len(panels))) for n in range(len(panels))]
    room = _room(document, sheet, titles[0] + notes, max(panel.frame_height() for panel in panels))

    def height(row: Row) -> int:
        return max([panel.height(row) for panel in panels])

    measure = height if len(panels) > 1 else panels[0].height
    for rows in row_pages(table, measure, gap_height(sheet.font), room, document.caption) or [[]]:
        for top, panel in zip(titles, panels, strict=True):
            grid: Page = (panel.grid(rows) if rows else panel.empty(document.empty),)
            yield top + grid + notes


def _image(picture: Picture, document: Document, sheet: Sheet, room: int) -> Image:
    # A picture stands on the baseline of a line of text, whose descent comes on top of its height.
    height = min(room - sheet.font.leading // 2, round(1.1 * sheet.text_width))
    return pictures.draw(picture, document, sheet.font, sheet.text_width - INCH // 72, height)


def _note_pages(notes: tuple[Paragraph, ...], document: Document, sheet: Sheet) -> Iterator[Page]:
    titles = _titles(document, sheet, "Footnotes")
    heights = [_height([note], sheet) for note in notes]
    room = _room(document, sheet, titles) if notes else 0
    for page in stack(notes, heights, room, f"{document.caption}: a footnote"):
        yield (*titles, *page)
