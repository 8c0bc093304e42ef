import io
import zipfile

import openpyxl
from openpyxl.utils.escape import unescape

from adam.metadata.description import describe as described
from adam.metadata.specification import workbook
from adam.rules import StudyRules
from adam.workbooks import Sheet, workbook_bytes
from tests.metadata.study import adam, describe
from tests.metadata.test_define import DESCRIBED


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def test_the_specification_has_what_is_needed_to_program_from():
    selection = describe("adsl", selection="Records of DM where AGE > 17.")
    book = opened(workbook(described(adam(*DESCRIBED, selection)), StudyRules(id="S")))
    rows = {sheet.title: list(sheet.values) for sheet in book}
    assert list(rows) == ["Datasets", "ADSL", "ADAE", "ADLB", "ADTTE", "Parameters", "Code lists", "Conventions"]
    assert ("ADSL", "one record per subject", "USUBJID", "DM", 2) in [(r[0], *r[3:7]) for r in rows["Datasets"]]
    assert rows["ADSL"][2][0] == "Records of DM where AGE > 17."
    treatment = (
        "TRT01P",
        "Label of TRT01P",
        None,
        "Char",
        7,
        None,
        "Derived",
        "ARM, if AGE < 65.",
        "Placebo; Low; Drug",
    )
    assert treatment in rows["ADSL"]
    assert ("ADLB", "GLUC", "Glucose", "AVAL", "Num", 2, "Derived", "LBSTRESN / 18.") in rows["Parameters"]
    assert ("Label of TRT01PN", 2, "50", "Drug", None) in rows["Code lists"]


def test_text_is_never_a_formula_and_control_characters_are_spelt_out():
    texts = ["=1+1", "+A1", "@SUM(A1)", "#N/A", "001"]
    sheet = opened(workbook_bytes([Sheet("S", ["=h"], [[text] for text in [*texts, "a\0b"]])]))["S"]
    assert [(cell.value, cell.data_type) for (cell,) in sheet.rows] == [(t, "s") for t in ["=h", *texts, "a<U+0000>b"]]


def test_text_keeps_its_spaces_and_line_ends_and_is_not_taken_for_a_code():
    texts = [" a ", "a\r\nb", "<b>&amp;", "_x0041_"]
    book = opened(workbook_bytes([Sheet("It's <1>", [str(n) for n in range(28)], [[*texts, *[None] * 23, 0.1 + 0.2]])]))
    sheet = book["It's <1>"]
    assert [unescape(cell.value) for cell in sheet[2][:4]] == texts
    assert (sheet["AB2"].value, sheet.auto_filter.ref, sheet.freeze_panes) == (0.1 + 0.2, "A1:AB2", "B2")


def test_text_too_long_for_a_cell_runs_on():
    sheet = opened(workbook_bytes([Sheet("S", ["A", "B"], [[1, "x" * 40_000]])]))["S"]
    assert [(number, len(text)) for number, text in list(sheet.values)[1:]] == [(1, 32_767), (None, 7_233)]


def test_sheet_names_are_made_legal_and_distinct():
    book = opened(workbook_bytes(Sheet(name, ["A"], []) for name in ["a/b", "A B", "", "x" * 40]))
    assert book.sheetnames == ["a b", "A B (2)", "Sheet", "x" * 31]


def test_no_time_in_the_file_is_the_clocks(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000000000")
    package = zipfile.ZipFile(io.BytesIO(workbook_bytes([Sheet("S", ["A"], [[1]])])))
    assert {member.date_time for member in package.infolist()} == {(1980, 1, 1, 0, 0, 0)}
    assert package.read("docProps/core.xml").count(b"2001-09-09T01:46:40Z") == 2


def test_a_workbook_needs_no_room_on_a_disk(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert opened(workbook_bytes([Sheet("One", ["A"], [["b"]])]))["One"]["A2"].value == "b"
