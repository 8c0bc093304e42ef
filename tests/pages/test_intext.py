"""The in-text form, on its own and in a writer's document."""

from io import BytesIO

import docx
import pytest
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.shared import Inches, Twips

from adam.problems import collecting
from tests.pages import samples
from tlf.layout.paginate import paginate
from tlf.layout.style import PageStyle
from tlf.render import render, wordml
from tlf.render.intext import insert


def add(report, content):
    paragraph = report.add_paragraph()
    paragraph._p.extend(parse_xml(f"<w:p {wordml.NAMESPACES}>{content}</w:p>"))
    return paragraph


def width(table):
    return sum(column.width for column in table.columns)


def test_on_its_own_it_is_one_portrait_table_with_no_page_furniture():
    paged = paginate(samples.laboratory(), PageStyle(), samples.STAMP)
    report = docx.Document(BytesIO(render(paged, samples.STAMP, "intext")))
    (section,), (table,), caption = report.sections, report.tables, report.paragraphs[0]
    assert (section.page_width, width(table)) == (Inches(8.5), Inches(6.5))
    assert not any(paragraph.text for paragraph in section.header.paragraphs + section.footer.paragraphs)
    assert caption.style.name == "Caption"
    assert caption.text == "Table 14.3.4.1: Laboratory Values and Change from Baseline by Visit (Safety Population)"
    assert len(table._tbl.xpath("w:tr/w:trPr/w:tblHeader")) == 2
    assert len(table.rows) == 2 + 2 * (1 + 35)
    assert table.cell(38, 0).text == "Parameter: Bilirubin (µmol/L)"


def test_a_report_may_state_its_lengths_in_fractions_or_with_units():
    report = docx.Document()
    for side, length in (("left", "1440.0000000000002"), ("right", "2.54cm"), ("gutter", "0.0")):
        report.sections[0]._sectPr.pgMar.set(f"{wordml.W}{side}", length)
    insert(samples.empty(), report)
    assert width(report.tables[0]) == Inches(6.5)


def test_it_takes_the_place_width_and_styles_of_the_report():
    report = docx.Document()
    report.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH).font.name = "Arial"
    report.sections[0].left_margin = report.sections[0].right_margin = Inches(1.5)
    first = report.add_paragraph("In the narrow section")
    report.add_section().left_margin = Inches(0.5)
    insert(samples.empty(), report)
    insert(samples.figure(), report, first)
    insert(samples.demographics(), report, first)
    assert [width(table) for table in report.tables] == [Inches(5.5), Inches(6.5)]
    assert report.inline_shapes[0].width == Twips(5.5 * 1440)
    assert report.tables[0].cell(2, 1).paragraphs[0].style.name == "Table Text"
    assert [p.text.split(":")[0] for p in report.paragraphs if p.style.name == "Caption"] == [
        "Figure 1",
        "Table 1",
        "Table 2",
    ]
    texts = [paragraph.text for paragraph in report.paragraphs]
    assert texts[texts.index(first.text) - 1] == "Source: Table 14.1.2"


@pytest.mark.parametrize(("body", "table"), [("Arial", None), ("Verdana", "Times New Roman")])
def test_a_table_inherits_the_reports_font_only_if_its_widths_are_known(body, table):
    report = docx.Document()
    report.styles["Normal"].font.name = body
    insert(samples.empty(), report)
    assert report.styles["TLF Cell"].font.name == table


def test_the_writers_own_captions_and_references_follow():
    report = docx.Document()
    reference = add(report, wordml.field(r"REF _Ref1 \h", "Table 1"))
    own = add(report, wordml.bookmark(1, "_Ref1", wordml.run("Table ") + wordml.field(r"SEQ Table \* ARABIC", "1")))
    insert(samples.empty(), report, own)
    assert (reference.text, own.text) == ("Table 2", "Table 2")


def test_numbering_by_chapter_is_left_to_word_and_reported():
    report = docx.Document()
    own = add(report, wordml.field(r"SEQ Table \* ARABIC \s 1", "1"))
    with collecting() as problems:
        insert(samples.empty(), report, own)
    assert own.text == "1"
    assert "Update its fields" in problems[0].message
