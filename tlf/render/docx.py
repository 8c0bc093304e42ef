"""A Word document. Its parts are written as text and zipped, which is many times faster than building their trees."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain

from adam.archives import XML_DECLARATION, zipped
from tlf.layout.furniture import DRAFT, Strip
from tlf.layout.page import Entry, Grid, Image, Paragraph
from tlf.layout.sections import Section, page_count
from tlf.render import wordml
from tlf.render.word import CONTENTS_FIELD, STYLES, entries, pieces, tab_stops, template

#: A table cannot end a section, so each ends with a paragraph that takes next to no room.
_LAST_PARAGRAPH = '<w:p><w:pPr><w:spacing w:before="0" w:after="0" w:line="20" w:lineRule="exact"/>{}</w:pPr></w:p>'


def write(sections: Sequence[Section], title: str, run: datetime) -> bytes:
    writer = _Writer(sections)
    text = chain(
        [XML_DECLARATION, f"<w:document {wordml.NAMESPACES}><w:body>"], writer.body(), ["</w:body></w:document>"]
    )
    body = b"".join(map(str.encode, text))  # joined as text, one wide character would double it
    related = [(name, "image" if name.endswith(".png") else name[:6]) for name in writer.parts]
    parts: dict[str, str | bytes] = {
        "[Content_Types].xml": template("content-types.xml.j2", related=related),
        "_rels/.rels": template("package-relationships.xml.j2"),
        "docProps/core.xml": template("properties.xml.j2", title=title, run=run),
        "word/document.xml": body,
        "word/_rels/document.xml.rels": template("document-relationships.xml.j2", related=related),
        "word/styles.xml": template("styles.xml.j2", styles=STYLES, font=sections[0].sheet.font),
        "word/settings.xml": template("settings.xml.j2"),
        **{f"word/{name}": content for name, content in writer.parts.items()},
    }
    return zipped(parts)


class _Writer:
    def __init__(self, sections: Sequence[Section]) -> None:
        self._sections, self._listed, self._total = sections, entries(sections), page_count(sections)
        self._markup = wordml.Markup({role: style.id for role, style in STYLES.items()})
        #: The headers, footers and pictures that the body refers to. The nth has the relationship "rId<n>".
        self.parts: dict[str, str | bytes] = {}

    def body(self) -> Iterator[str]:
        for number, section in enumerate(self._sections, 1):
            yield from self._blocks(section, number)
            header, footer = (self._furniture(section, role, number) for role in ("header", "footer"))
            properties = template("section.xml.j2", sheet=section.sheet, header=header, footer=footer)
            last = number == len(self._sections)
            yield _LAST_PARAGRAPH.format("") + properties if last else _LAST_PARAGRAPH.format(properties)

    def _add(self, name: str, content: str | bytes) -> str:
        self.parts[name] = content
        return f"rId{len(self.parts)}"

    def _blocks(self, section: Section, number: int) -> Iterator[str]:
        for index, page in enumerate(section.pages):
            for place, block in enumerate(page):
                flow = "<w:pageBreakBefore/>" if index and not place else ""
                if isinstance(block, Grid):
                    yield from self._markup.table(block)
                elif isinstance(block, Image):
                    relationship = self._add(f"media/image{len(self.parts) + 1}.png", block.png)
                    yield self._markup.image(block, relationship, len(self.parts))
                elif isinstance(block, Entry):
                    yield self._entry(block, section, flow)
                else:
                    yield self._paragraph(block, section, number, flow)

    def _paragraph(self, paragraph: Paragraph, section: Section, number: int, flow: str) -> str:
        content = wordml.run(paragraph.text)
        if paragraph.role == "caption":
            content = wordml.bookmark(number, section.bookmark, content)
        return self._markup.paragraph(paragraph, flow, content)

    def _entry(self, entry: Entry, section: Section, flow: str) -> str:
        shape = (
            f'{flow}<w:tabs><w:tab w:val="left" w:pos="{entry.indent}"/>'
            f'<w:tab w:val="right" w:leader="dot" w:pos="{section.sheet.text_width}"/></w:tabs>'
            f'<w:spacing w:before="{entry.before}"/>'
            f'<w:ind w:left="{entry.indent}" w:hanging="{entry.indent}"/>'
        )
        page = wordml.field(rf"PAGEREF {entry.bookmark} \h", str(entry.page))
        text = wordml.TAB.join([wordml.run(entry.caption), wordml.run(entry.title), page])
        opening = wordml.field_start(CONTENTS_FIELD) * (entry == self._listed[0])
        closing = wordml.FIELD_END * (entry == self._listed[-1])
        link = f'<w:hyperlink w:anchor="{entry.bookmark}" w:history="1">{text}</w:hyperlink>'
        return self._markup.styled("entry", shape, opening + link + closing)

    def _furniture(self, section: Section, role: str, number: int) -> str:
        lines = "".join(self._strip(strip, section, role) for strip in getattr(section, role))
        tag = "w:hdr" if role == "header" else "w:ftr"
        content = f"<{tag} {wordml.NAMESPACES}>{lines or _LAST_PARAGRAPH.format('')}</{tag}>"
        return self._add(f"{role}{number}.xml", content)

    def _strip(self, strip: Strip, section: Section, role: str) -> str:
        stops = "".join(f'<w:tab w:val="{align}" w:pos="{at}"/>' for align, at in tab_stops(strip, section.sheet))
        text = wordml.TAB.join(self._part(part, section) for index, part in enumerate(strip) if part or not index)
        return self._markup.styled(role, f"<w:tabs>{stops}</w:tabs>" * bool(stops), text)

    def _part(self, part: str, section: Section) -> str:
        if part == DRAFT:
            return wordml.run(DRAFT, "<w:rPr><w:b/></w:rPr>")
        found = pieces(part, section.first_page, self._total)
        return "".join(wordml.field(field, text) if field else wordml.run(text) for text, field in found)
