from dataclasses import replace
from datetime import date, datetime

import docx
import pytest
from hypothesis import given, settings, strategies as st

from adam.problems import InputError
from tests.qc.compare.helpers import document, file, found, printed
from tlf.layout.model import Column, Document, Row, Table
from tlf.qc.compare.align import Mark, align, in_order
from tlf.qc.compare.furniture import lasting_lines

SMALL_PAGES = {"orientation": "portrait", "font": "Courier New", "size": 14, "run": datetime(2031, 12, 25, 23, 59)}
ROWS = [row for c in range(3) for row in [(f"Class {c}",), *((f" Term {t}", f"{t} ({c}.0%)", "0") for t in range(45))]]


def rtf(*pages):
    """As R's packages write it: headers that are not marked as such. A text is a paragraph, and a tuple a row."""

    def block(cells):
        if isinstance(cells, str):
            return rf"\pard {cells}\par"
        edges = "".join(rf"\cellx{6000 * (n + 1) // len(cells)}" for n in range(len(cells)))
        return rf"\trowd{edges}" + "".join(rf"\pard {cell}\cell" for cell in cells) + r"\intbl\row\pard"

    return r"{\rtf1\ansi " + r"\page".join("\n".join(map(block, page)) for page in pages) + "}"


@pytest.mark.parametrize("suffixes", ["rtf rtf", "docx docx", "rtf docx"])
def test_page_breaks_and_run_dates_make_no_difference(tmp_path, suffixes):
    a, b = (tmp_path / f"{n}.{suffix}" for n, suffix in enumerate(suffixes.split()))
    assert found(printed(a, document(ROWS)), printed(b, document(ROWS), **SMALL_PAGES)) == []
    assert a.suffix != ".rtf" or b"(continued)" in a.read_bytes()


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (document([*ROWS[:3], (" New", "0", "0"), *ROWS[3:]]), ("row only in other", "Class 0 | New", "", "", "0; 0")),
        (document([*ROWS[:-1], (" Term 44", "44 (2.0%)", "1")]), ("cell", "Class 2 | Term 44", "Drug (N=3)", "0", "1")),
        (document([("Class A",), *ROWS[1:]]), ("row label", "Class 0", "", "Class 0", "Class A")),
        (document([ROWS[0], *ROWS[2:9], ROWS[1], *ROWS[9:]]), ("row moved", "Class 0 | Term 0", "", "row 2", "row 9")),
        (document(ROWS, title="Serious Events"), ("title", "", "", "Events", "Serious Events")),
        (document(ROWS, notes=("No note.",)), ("footnote", "", "", "A note.", "No note.")),
        (document(ROWS, notes=()), ("footnote only in base", "", "", "A note.", "")),
        (document(ROWS, ("Placebo (N=5)", "Drug (N=3)")), ("header", "", "", "Placebo (N=4)", "Placebo (N=5)")),
    ],
)
def test_one_change_is_one_difference(tmp_path, changed, expected):
    assert found(printed(tmp_path / "a.rtf", document(ROWS)), printed(tmp_path / "b.docx", changed, **SMALL_PAGES)) == [
        expected
    ]


def test_the_cut_off_date_is_no_run_date(tmp_path):
    a, b = (printed(tmp_path / f"{day}.rtf", document(ROWS[:3]), cutoff=date(2024, 6, day)) for day in (1, 2))
    assert found(a, b) == [("footnote", "", "", "Data cut-off: 01JUN2024", "Data cut-off: 02JUN2024")]


def test_columns_that_run_on_to_further_pages(tmp_path):
    wide = document(
        [(f"Row {r}", *(f"{r}{c} (100.0%)" for c in range(9))) for r in range(60)], [f"Arm {c}" for c in range(9)]
    )
    narrow = printed(tmp_path / "b.rtf", wide, **SMALL_PAGES)
    assert b"(Part 2 of" in narrow.read_bytes()
    assert found(printed(tmp_path / "a.rtf", wide), narrow) == []


def test_a_listing_that_prints_each_subject_once(tmp_path):
    def listing(rows):
        columns = (Column("Subject", align="left", stub=True, once=True), Column("Term", align="left"), Column("Day"))
        return Document("listing", "16.2", "Events", (Table(columns, tuple(map(Row, rows))),))

    rows = [(f"0{n // 70}", "word " * 900 if n == 5 else f"Term {n % 4}", str(n)) for n in range(140)]
    base, other = printed(tmp_path / "a.rtf", listing(rows)), tmp_path / "b.rtf"
    assert found(base, printed(other, listing(rows), **SMALL_PAGES)) == []
    assert found(base, printed(other, listing(rows[:70] + rows[71:]), **SMALL_PAGES)) == [
        ("row only in base", "01", "", "Term 2; 70", "")
    ]


def test_the_same_row_under_two_parameters(tmp_path):
    def parts(*means):
        tables = (document([("Mean", mean, "1")]).parts[0] for mean in means)
        return replace(
            document([]), parts=tuple(replace(t, heading=h) for t, h in zip(tables, ("Sodium", "Urea"), strict=True))
        )

    differences = found(printed(tmp_path / "a.rtf", parts("140", "5")), printed(tmp_path / "b.rtf", parts("5", "140")))
    assert [(row, base, other) for _, row, _, base, other in differences] == [
        ("Sodium | Mean", "140", "5"),
        ("Urea | Mean", "5", "140"),
    ]


def test_unmarked_headers_and_footnotes_in_rows(tmp_path):
    top, note = ["Table 1", ("", "Placebo", "Drug"), ("", "(N=4)", "(N=3)")], ("Source: t.R 2024-01-02 10:11",)
    rows = [("Rash", "1", "2"), ("Pain", "3", "0"), ("Acne", "0", "1")]
    one = file(tmp_path / "a.rtf", rtf([*top, *rows, note, "Page 1 of 1"]))
    two = rtf([*top, rows[0], note, "Page 1 of 2"], [*top, *rows[1:], ("Source: t.R 2025-06-07 08:09",), "Page 2 of 2"])
    assert found(one, file(tmp_path / "b.rtf", two)) == []
    assert found(one, file(tmp_path / "b.rtf", two.replace("pard 3", "pard 4"))) == [
        ("cell", "Pain", "Placebo (N=4)", "3", "4")
    ]


def test_a_table_made_with_python_docx(tmp_path):
    rows = [("Term", "Placebo"), ("Rash", "1")]
    word = docx.Document()
    word.add_paragraph("Tab").add_run("le 1")
    for row, texts in zip(word.add_table(2, 2).rows, rows, strict=True):
        row.cells[0].text, row.cells[1].text = texts
    word.save(tmp_path / "a.docx")
    other = file(tmp_path / "b.rtf", rtf(["Table 1", rows[0], ("Rash", "2")]))
    assert found(tmp_path / "a.docx", other) == [("cell", "Rash", "Placebo", "1", "2")]


@pytest.mark.parametrize(
    ("text", "zone", "lasting"),
    [
        ("19:25 Tuesday, June 16, 2020", "footer", []),
        ("Tuesday, June 16, 2020 07:25:00 PM  1", "header", []),
        ("t.sas      12DEC2024:07:02:20", "body", ["t.sas"]),
        ("Generated on 2024-01-02 by t.R", "body", ["Generated on  by t.R"]),
        ("Protocol X\tPage 3 of 12", "header", ["Protocol X"]),
        ("Table 1 (cont'd)", "body", ["Table 1"]),
        ("Data extraction date: 02JAN2024 10:00", "footer", ["Data extraction date: 02JAN2024 10:00"]),
        ("Deaths up to 2024-01-02", "header", ["Deaths up to 2024-01-02"]),
    ],
)
def test_run_dates_and_page_numbers_are_left_out(text, zone, lasting):
    assert list(lasting_lines(text, zone)) == lasting


@pytest.mark.parametrize(("name", "text"), [("a.docx", "PK"), ("a.rtf", ""), ("a.rtf", r"{\rtf1 }"), ("a.pdf", "%PDF")])
def test_a_document_with_nothing_to_read_is_refused(tmp_path, name, text):
    with pytest.raises(InputError, match=name):
        found(file(tmp_path / name, text), tmp_path / name)


MARKS = st.builds(Mark, st.just(""), st.sampled_from("abc"), st.sampled_from([frozenset({("x", n)}) for n in "123"]))


@settings(derandomize=True, database=None, max_examples=100, deadline=None)
@given(st.lists(MARKS, max_size=12), MARKS, st.integers(0, 12))
def test_an_inserted_row_disturbs_no_other_however_alike_the_rows(rows, new, place):
    longer = [*rows[:place], new, *rows[place:]]
    pairs = align(rows, longer)
    assert [longer[pairs[n]] for n in in_order(pairs)] == rows
