"""The form of an output that goes into a report's text: a caption, one continuous table, and its footnotes."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile

from adam import problems
from adam.archives import zipped
from tlf.layout import pictures
from tlf.layout.breaks import as_printed, leads_into
from tlf.layout.fonts import INCH, USUAL, Font
from tlf.layout.furniture import sheet_for
from tlf.layout.model import Document, Picture, Row, Stamp, Table
from tlf.layout.page import Paged, Paragraph
from tlf.layout.paginate import footnotes, part_label
from tlf.layout.panel import Panel, panels_of
from tlf.layout.sections import Section
from tlf.layout.text import printable_document
from tlf.render import captions, docx, host, wordml

if TYPE_CHECKING:
    from docx.document import Document as Report
    from docx.text.paragraph import Paragraph as Place

_KEEP = "<w:keepNext/>"
#: A table, or a group in a longer one, of up to so many rows is kept on one page.
_SHORT_TABLE, _SHORT_GROUP = 25, 8


def insert(
    output: Document | Paged,
    report: "Report",
    before: "Place | None" = None,
    *,
    own_number: bool = False,
    house: Font = USUAL,
) -> Any:
    """Put the output into a python-docx document, before a paragraph of its body or else at its end.

    The caption takes the report's next number, and a last footnote names the output as its source. With `own_number`
    it is the output's own caption. A Document's pictures are drawn to fit; a Paged's can only be scaled.
    `house` is the font for a Document's table where the report has no style for it. Returns the caption's element.
    """
    from docx.oxml import parse_xml

    document = output.document if isinstance(output, Paged) else printable_document(output)
    body = report.element.body
    place = body.get_or_add_sectPr() if before is None else before._p
    writer = _Writer(document, report, place, output.sheet.font if isinstance(output, Paged) else house)
    content = "".join(writer.blocks(own_number))
    elements = list(parse_xml(f"<w:body {wordml.NAMESPACES}>{content}</w:body>"))
    for element in elements:
        place.addprevious(element)
    label = document.kind.capitalize()
    if not own_number and not captions.renumber(body, label):
        problems.report(
            "warning", f"The report has its own way of numbering each {label}. Update its fields in Word (F9)."
        )
    return elements[0]


def standalone(paged: Paged, run: datetime) -> bytes:
    """A portrait DOCX with nothing but the in-text form, in the house style's paper and font."""
    from docx import Document as open_report

    bare = paged.style.model_copy(update={"header": (), "footer": (), "draft": False})
    sheet = sheet_for(replace(paged.document, orientation="portrait"), bare, Stamp("", run))
    title = " ".join(f"{paged.document.caption} {paged.document.title}".split())
    report = open_report(BytesIO(docx.write([Section(title, "", sheet, [], [], (), 1)], title, run)))
    (blank,) = report.paragraphs
    insert(paged, report, blank, own_number=True)
    stream = BytesIO()
    report.save(stream)
    with ZipFile(stream) as package:
        return zipped({name: package.read(name) for name in package.namelist()})


def _kept_with_next(table: Table) -> set[int]:
    """Headings, the rows of a short table or group, and the last row, which stays with the footnotes."""
    count = len(table.rows)
    if count <= _SHORT_TABLE:
        return set(range(count))
    kept = {count - 1, *(index - 1 for index in range(1, count) if leads_into(table, index))}
    for first, end in pairwise([*(index for index, row in enumerate(table.rows) if row.gap), count]):
        if end - first <= _SHORT_GROUP:
            kept.update(range(first, end - 1))
    return kept


class _Writer:
    def __init__(self, document: Document, report: Any, place: Any, house: Font) -> None:
        self._document, self._report = document, report
        styles = host.styles(report, house)
        self._font = host.font(report, styles["cell"])
        self._width, self._height = host.room(report, place)
        self._markup = wordml.Markup({role: style.style_id for role, style in styles.items()}, foreign=True)
        self._picture_id = report.part.next_id

    def blocks(self, own_number: bool) -> Iterator[str]:
        document = self._document
        yield self._caption(own_number)
        runs = groupby(document.parts, key=lambda part: part.columns if isinstance(part, Table) else None)
        for number, (_, run) in enumerate(runs):
            parts = list(run)
            if tables := [part for part in parts if isinstance(part, Table)]:
                yield from self._tables(tables, first=not number)
            for picture in (part for part in parts if isinstance(part, Picture)):
                yield from self._picture(picture)
        if not document.parts:
            yield self._markup.paragraph(Paragraph(document.empty), _KEEP)
        source = () if own_number else (f"Source: {document.caption}",)
        # Word would join the table to one that follows, so there is always a paragraph after it.
        *notes, last = footnotes((*document.footnotes, *source)) or (Paragraph("", "note"),)
        yield from (self._markup.paragraph(note, _KEEP) for note in notes)
        yield self._markup.paragraph(last._replace(after=self._font.leading))

    def _caption(self, own_number: bool) -> str:
        document, label = self._document, self._document.kind.capitalize()
        counted = wordml.run(f"{label} ") + wordml.field(rf"SEQ {label} \* ARABIC", "?")
        title = " – ".join(filter(None, (document.title, *document.subtitles)))
        title += f" ({document.population})" if document.population else ""
        number = wordml.run(document.caption) if own_number else counted
        return self._markup.styled("caption", _KEEP, number + wordml.run(f": {title}"))

    def _tables(self, tables: list[Table], first: bool) -> Iterator[str]:
        """Tables with the same columns run on as one. One that is too wide follows itself in parts."""
        panels = panels_of(tables, self._font, self._width, self._document.caption)
        for number, panel in enumerate(panels, 1):
            if len(panels) > 1 or not first:
                label = Paragraph(part_label(number, len(panels)), "heading", before=self._font.leading // 2, after=60)
                yield self._markup.paragraph(label, _KEEP)
            yield from self._table(tables, panel)

    def _table(self, tables: list[Table], panel: Panel) -> Iterator[str]:
        rows: list[Row] = []
        headings = set()
        for table in tables:
            if table.heading:
                headings.add(len(rows))
                rows.append(Row((table.heading,), gap=True))
            printed = as_printed(table) or [Row((self._document.empty,))]
            rows += [printed[0]._replace(gap=not table.heading), *printed[1:]]
        blank = len(rows) == 1 and not tables[0].rows
        grid = panel.empty(self._document.empty) if blank else panel.grid(rows)
        body = [(cells[0]._replace(role="heading"),) if n in headings else cells for n, cells in enumerate(grid.body)]
        heads = len(grid.header)
        kept = (heads + index for index in _kept_with_next(Table(tables[0].columns, tuple(rows))))
        flows = dict.fromkeys([*range(heads), *kept], _KEEP)
        yield from self._markup.table(grid._replace(body=tuple(body)), flows)

    def _picture(self, picture: Picture) -> Iterator[str]:
        if picture.heading:
            yield self._markup.paragraph(Paragraph(picture.heading, "heading", before=60, after=60), _KEEP)
        height = min(round(0.65 * self._width), max(self._height - 3 * INCH // 2, self._height // 2))
        image = pictures.draw(picture, self._document, self._font, self._width, height)
        relationship, _ = self._report.part.get_or_add_image(BytesIO(image.png))
        self._picture_id += 1
        last = picture is self._document.parts[-1]
        yield self._markup.image(image, relationship, self._picture_id, _KEEP * last)
