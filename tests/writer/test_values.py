from datetime import datetime

import docx
import pytest

from adam.problems import InputError
from tests.writer.test_fill import run
from tlf.fill import placeholders, stored
from tlf.fill.values import Values
from tlf.layout.model import Column, Document, Row, Stamp, Table
from tlf.layout.paginate import paginate
from tlf.layout.style import PageStyle
from tlf.render.wordml import NAMESPACES

RESULTS = """row,group,label,column,stat,text,cell
0,,N,Drug,N,86,86
1,Age,n,Drug | n (%),n,85,85
2,Age,>=65,Drug | n (%),n,12,12 (14.0%)
2,Age,>=65,Drug | n (%),pct,14.0,12 (14.0%)
2,Age,>=65,Drug | Events,events,20,[20]
3,Parameter: Sodium | Week 2,Mean,Drug,mean,140.1,140.1
4,Parameter: Sodium | Week 24,Mean,Drug,mean,141.2,141.2
5,,Other,Drug,n,0,0
6,,Other,Drug,n,3,3
7,,Crohn's – flare,Drug,n,4,4
"""


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("N|Drug", "86"),
        ("n|Drug", "85"),
        ("age > ≥65|Drug > n (%)", "12 (14.0%)"),
        (">=65|Drug|pct", "14.0"),
        (">=65|Events", "[20]"),
        ("Week 2 > Mean|Drug", "140.1"),
        ("Sodium > Week 24 > Mean|Drug", "141.2"),
        ("Other #2|Drug", "3"),
        ("Crohn’s - flare|Drug", "4"),
    ],
)
def test_a_reference_finds_its_one_cell(reference, expected):
    assert Values("1", RESULTS.encode()).find(*reference.split("|")) == expected


@pytest.mark.parametrize(
    ("reference", "said"),
    [
        ("Mean|Drug", "Sodium > Week 2 > Mean"),
        ("Other|Drug", "Other #2"),
        (">=65|Drug", "Drug > Events"),
        ("Week > Mean|Drug", "no row"),
        ("Other #1|Drug|pct", 'is "0", and has no statistic'),
    ],
)
def test_any_other_is_refused_with_the_candidates(reference, said):
    with pytest.raises(InputError, match=said):
        Values("1", RESULTS.encode()).find(*reference.split("|"))


def test_text_from_the_data_stays_text():
    awkward = "</w:t>{{Table 1}} &amp; {\\b x} \\1 µ≥"
    paragraph = docx.oxml.parse_xml(f"<w:p {NAMESPACES}>{run('{{a}} and {{b}}')}</w:p>")
    for placeholder in reversed(list(placeholders.find(paragraph))):
        placeholders.replace(placeholder, awkward)
    assert paragraph.text == f"{awkward} and {awkward}"


def test_a_stored_output_comes_back_whole_and_a_damaged_one_is_refused():
    table = Table(
        (Column("A", spans=("B",), align="left", width=2, stub=True), Column("C")),
        (Row(("x\ny", "≥1"), 1, True),),
        "Heading",
    )
    document = Document("table", "1", "Title", (table,), ("Sub",), "All", ("Note",))
    content = stored.pack(paginate(document, PageStyle(), Stamp("S", datetime(2001, 1, 1))))
    assert stored.unpack(content, "it")[0] == document
    with pytest.raises(InputError, match="is damaged"):
        stored.unpack(content[:-9], "it")
