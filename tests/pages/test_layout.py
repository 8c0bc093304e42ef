"""Widths, alignment and page breaks, read from the laid-out pages."""

import pickle
import random
from dataclasses import replace
from datetime import datetime

import pytest
from reportlab.pdfbase.pdfmetrics import stringWidth

from adam.problems import InputError
from tests.office import squeezed
from tests.pages import samples
from tests.pages.samples import STAMP, document, stub
from tlf.layout.fonts import Font
from tlf.layout.model import Column, Row, Table
from tlf.layout.page import Grid, Paragraph
from tlf.layout.paginate import paginate
from tlf.layout.style import PageStyle

TWO = (stub(), Column("A"))


def grids(output, **style):
    pages = paginate(output, PageStyle(**style), STAMP).pages
    return [block for page in pages for block in page if isinstance(block, Grid)]


def texts(rows):
    return [[cell.text for cell in cells] for cells in rows]


def labels(rows):
    """The first cell of each row, page by page."""
    return [[cells[0].text for cells in grid.body] for grid in grids(document(TWO, rows))]


def plain(count, name="row", indent=0):
    return [Row((f"{name} {n}", "1"), indent) for n in range(count)]


def test_a_table_of_nothing_but_stubs_is_squeezed_onto_the_page():
    (grid,) = grids(document([stub()] * 14, [Row(("some short words " * 3,) * 14)]))
    assert len(grid.widths) == 14


@pytest.fixture(scope="module")
def capacity():
    return len(labels(plain(100))[0])


def test_a_page_is_well_filled(capacity):
    # Of 486 points, the header and footer take 54, titles 28, the column header and rules 20, and 11 are held back.
    assert capacity == (486 - 54 - 28 - 20 - 11) // 12.3


@pytest.mark.parametrize("gap", [True, False])
def test_a_block_moves_whole(capacity, gap):
    """Pitfall: A page break parts a heading from its rows."""
    pages = labels([*plain(capacity - 3), Row(("Age",), gap=gap), *plain(5, "statistic", 1)])
    assert len(pages[0]) == capacity - 3
    assert pages[1] == ["Age", *(f"statistic {n}" for n in range(5))]


def test_a_block_longer_than_a_page_repeats_its_headings():
    """Pitfall: A page break parts a heading from its rows."""
    pages = labels([*plain(2), Row(("Sodium",), gap=True), Row(("High", "7"), 1), *plain(70, "term", 2)])
    assert pages[0][2:5] == ["Sodium", "High", "term 0"]
    assert [page[:2] for page in pages[1:]] == [["Sodium (continued)", "High (continued)"]] * 2


def test_no_row_of_a_group_is_left_alone(capacity):
    assert labels([Row(("Class",), gap=True), *plain(capacity, "term", 1)])[1] == [
        "Class (continued)", f"term {capacity - 2}", f"term {capacity - 1}",
    ]  # fmt: skip
    pages = labels([*plain(capacity - 3), Row(("Class",), gap=True), *plain(50, "term", 1)])
    assert pages[1][:2] == ["Class", "term 0"]


@pytest.mark.parametrize("seed", range(10))
def test_every_row_is_printed_once_and_no_heading_ends_a_page(seed):
    rng = random.Random(seed)
    rows = [
        Row((f"{n} " + "word " * rng.choice([1, 1, 90]), "1"), rng.randint(0, 2), rng.random() < 0.2) for n in range(99)
    ]
    pages = [[label for label in page if "(continued)" not in label] for page in labels(rows)]
    assert [label for page in pages for label in page] == [row.cells[0] for row in rows]
    for page in pages[:-1]:
        last = int(page[-1].split()[0])
        assert rows[last].indent >= rows[last + 1].indent


def test_once_columns_print_on_change_and_at_the_top_of_a_page():
    columns = (stub("Arm", once=True), stub("Site", once=True), Column("n"))
    rows = [Row(("A", "1", "5")), Row(("A", "1", "5")), Row(("A", "2", "5")), *[Row(("B", "2", "5"))] * 40]
    first, second = grids(document(columns, rows))
    assert texts(first.body[:5]) == [["A", "1", "5"], ["", "", "5"], ["", "2", "5"], ["B", "2", "5"], ["", "", "5"]]
    assert texts(second.body[:2]) == [["B", "2", "5"], ["", "", "5"]]


@pytest.mark.parametrize(("font", "metrics"), [("Times New Roman", "Times-Roman"), ("Courier New", "Courier")])
def test_numbers_line_up_on_the_decimal_point(font, metrics):
    wholes = {
        "254": "254", "75.2 (8.59)": "75", "-0.5": "-0", "<0.0001": "<0", "(1.2, 3.4)": "(1", "8 (9.3%)": "8",
        "52, 89": "52", "1,234.5": "1,234", "xx.x": "xx", "NE": "NE",
    }  # fmt: skip
    (grid,) = grids(document(TWO, [Row(("", text)) for text in [*wholes, "Not done"]]), font=font)
    *numbers, words = (cells[1] for cells in grid.body)
    points = [cell.indent + 20 * stringWidth(wholes[cell.text], metrics, 9) for cell in numbers]
    assert max(points) - min(points) <= 1  # twips
    assert words.align == "center"


def test_stated_widths_hold_for_header_and_body():
    """Pitfall: Header and body widths disagree."""
    columns = (stub("Term", width=3), Column("n", spans=("Arm",), width=1.2), Column("%", spans=("Arm",), width=0.8))
    (grid,) = grids(document(columns, [Row(("Rash", "1", "2.0"))]))
    assert grid.widths == (7776, 3110, 2074)  # 3, 1.2 and 0.8 fifths of 9 inches
    assert [grid.cell_widths(cells) for cells in grid.header] == [(7776, 5184), grid.widths]


def test_a_stated_width_never_wraps_a_number():
    number = "12345.678 (12345.678, 12345.678)"
    (grid,) = grids(document((stub(width=100), Column("A", width=1)), [Row(("Mean", number))]))
    assert grid.widths[1] > 20 * stringWidth(number, "Times-Roman", 9) + 140
    assert sum(grid.widths) == 9 * 1440


def test_a_wide_table_goes_on_with_its_stub_and_whole_spans():
    """Pitfall: Header and body widths disagree; wide tables do not fit."""
    output = samples.wide()
    first, second = grids(output)
    assert texts([first.header[0], second.header[0]]) == [["", *samples.ARMS[:2]], ["", *samples.ARMS[2:]]]
    for row, left, right in zip(output.parts[0].rows, texts(first.body), texts(second.body), strict=True):
        assert left + right[1:] == list(row.cells)
        assert right[0] == row.cells[0]


def test_nested_spans_are_shared_only_under_one_parent():
    (grid,) = grids(samples.shift())
    assert [(cell.text, cell.span) for cell in grid.header[1]] == [("", 1), ("", 1), *[("Baseline", 3)] * 3]


def test_a_row_taller_than_a_page_is_split_and_loses_nothing():
    comment = " ".join(f"word{n}" for n in range(2000))
    pages = grids(document((stub("Subject"), Column("Comment", align="left")), [Row(("001", comment))]))
    rows = [row for grid in pages for row in texts(grid.body)]
    assert len(pages) == len(rows) > 2
    assert {subject for subject, _ in rows} == {"001"}
    assert "".join(text.removeprefix("(continued) ") for _, text in rows) == comment


def test_footnotes_that_would_crowd_out_the_table_follow_it():
    notes = tuple(f"Note {n}." for n in range(60))
    pages = paginate(document(TWO, plain(3), footnotes=notes), PageStyle(), STAMP).pages
    printed = [
        [block.text for block in page if isinstance(block, Paragraph) and block.role == "note"] for page in pages
    ]
    assert printed[0] == ["The footnotes are at the end of this table."]
    assert printed[1] + printed[2] == list(notes)


def test_an_empty_table_keeps_its_columns():
    """Pitfall: An empty selection crashes."""
    (grid,) = grids(samples.empty())
    assert texts(grid.header + grid.body) == [["Preferred Term", *samples.ARMS], ["No data to report."]]


@pytest.mark.parametrize(
    ("output", "complaint"),
    [
        (document(TWO, [Row(("a", "b", "c"))]), "Table 14.1, row 1: there are 3 cells for 2 columns"),
        (document(TWO, [Row(("a", 1.5))]), "row 1: the cell 1.5 is not text"),
        (document((), []), "no columns"),
        (document((stub(width=0),), []), "must be above 0"),
        (document([stub("Identifier" * 2)] * 12 + [Column("A")], []), "cannot fit across the page"),
        (document(TWO, plain(1), subtitles=("line",) * 40), "leave no room on the page"),
        (document(TWO, plain(1), footnotes=("word " * 3000,)), "a footnote is longer than a page"),
        (document(TWO, [Row((f"level {n}",), n) for n in range(40)]), "taller than the room on a page"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(output, complaint):
    with pytest.raises(InputError, match=complaint):
        paginate(output, PageStyle(), STAMP)


def test_parts_with_the_same_columns_share_their_widths():
    parts = (Table(TWO, (Row(("a", "1")),), "One"), Table(TWO, (Row(("a much longer label " * 4, "1")),), "Two"))
    first, second = grids(replace(document(TWO, []), parts=parts))
    assert first.widths == second.widths


def test_pages_can_be_pickled_and_do_not_depend_on_the_run_date():
    paged = samples.laid_out_figure()
    assert pickle.loads(pickle.dumps(paged)) == paged
    assert paginate(paged.document, PageStyle(), replace(STAMP, run=datetime(2030, 5, 1))) == paged


@pytest.mark.parametrize("seed", range(5))
def test_wrapping_keeps_every_character_within_the_room(seed):
    font = Font("Arial", 9)
    for row in samples.ragged(seed, 20).parts[0].rows:
        lines = font.wrap(row.cells[1], 900)
        assert "".join(lines) == row.cells[1].replace("\n", "")
        assert all(20 * stringWidth(line.rstrip(), "Helvetica", 9) <= 900 for line in lines if squeezed(line).isascii())
