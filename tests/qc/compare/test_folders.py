from datetime import datetime

import openpyxl
import pytest

from adam.io import write_dataset
from tests.inline import table
from tests.qc.compare.helpers import RESULTS, document, file, found, printed
from tlf.building import manifest
from tlf.cli import main
from tlf.qc.compare import compare


def build(out, subjects="01, 50 \n 02, 60", mean="47.3", note="A note.", extra="", day=1):
    write_dataset(table(f"USUBJID, AGE \n {subjects}", "adsl"), out / "adam" / "adsl.xpt")
    file(out / "results" / "14.1.csv", RESULTS.replace("47.3,47.3", f"{mean},{mean}"))
    printed(out / "tlf" / "14.1.rtf", document([("Mean", "50.0", mean)], notes=(note,)), datetime(2024, 1, day))
    file(out / "manifest.json", f'{{"run": {day}}}')
    if extra:
        file(out / "results" / f"{extra}.csv", RESULTS)
    return out


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["compare", *map(str, arguments)])
    return stop.value.code, "".join(capsys.readouterr())


def test_a_later_run_on_the_same_data_is_equal(tmp_path, capsys):
    status, said = run(capsys, build(tmp_path / "a"), build(tmp_path / "b", day=2))
    assert (status, said.splitlines()[-1]) == (0, "EQUAL: 2 equal.")


def test_what_moved_since_the_last_draft(tmp_path):
    old = build(tmp_path / "a", extra="14.2")
    new = build(tmp_path / "b", "00, 40 \n 01, 50 \n 02, 60", mean="45.0", note="B note.", extra="14.10")
    assert list(compare(old, new).differences.itertuples(index=False, name=None)) == [
        ("adsl", "row only in other", "USUBJID 00", "", "", ""),
        ("14.1", "cell", "Age | Mean", "Drug", "47.3", "45.0"),
        ("14.1", "footnote", "", "", "A note.", "B note."),
        ("14.2", "removed", "", "", "", ""),
        ("14.10", "added", "", "", "", ""),
    ]


def test_a_number_edited_in_the_document_alone_is_found(tmp_path):
    old, new = build(tmp_path / "a"), build(tmp_path / "b")
    edited = new / "tlf" / "14.1.rtf"
    edited.write_bytes(edited.read_bytes().replace(b"47.3", b"74.3"))
    assert compare(old, new).differences[["base", "other"]].to_numpy().tolist() == [["47.3", "74.3"]]


def test_datasets_that_a_build_wrote_in_another_format_are_compared(tmp_path):
    for side, age in (("a", 50), ("b", 51)):
        file(tmp_path / side / "adam/csv/adsl.csv", f"USUBJID,AGE\nS1,{age}\n")
        file(tmp_path / side / "results/14.1.csv", RESULTS)
    assert found(tmp_path / "a", tmp_path / "b") == [("value", "USUBJID S1", "AGE", "50", "51")]


def test_what_a_comparison_of_folders_cannot_vouch_for_is_said(tmp_path, capsys):
    plain, made = tmp_path / "plain", tmp_path / "made"
    for name in ("plain/results/14.1.csv", "plain/old/14.1.csv", "made/results/14.1.csv", "made/tlf/14.1.pdf"):
        file(tmp_path / name, RESULTS)
    file(plain / "adsl.csv", "USUBJID\nS1\n")
    steps = {"14.1": {"status": "stale", "files": {}}}
    (made / manifest.NAME).write_bytes(manifest.encode(False, inputs={}, steps=steps))
    said = run(capsys, plain, made)[1]
    expected = ("adsl: removed", "no cells to read: 14.1.pdf, old/.", "did not finish", "14.1 is out of date")
    assert [words for words in expected if words not in said] == []


def test_the_reports_hold_every_difference_as_text(tmp_path, capsys):
    base = file(tmp_path / "a.csv", "TERM,N\n" + "=A1<b>,1\n" * 30)
    other = file(tmp_path / "b.csv", "TERM,N\n" + "x,1\n" * 30)
    for suffix in ("txt", "html", "xlsx"):
        status, said = run(capsys, base, other, "--report", tmp_path / f"report.{suffix}")
        assert (status, said.count("=A1<b>"), "and 10 more" in said) == (1, 20, True)
    assert (tmp_path / "report.txt").read_text().count("=A1<b>") == 30
    assert (tmp_path / "report.html").read_text().count("=A1&lt;b&gt;") == 30
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "report.xlsx")["Differences"]["E"]][1:] == [
        '"=A1<b>"'
    ] * 30


def test_unusable_input_exits_with_2(tmp_path, capsys):
    (empty := tmp_path / "empty").mkdir()
    data, good, bad = file(tmp_path / "a.txt", "A,B\n1,2\n"), build(tmp_path / "good"), build(tmp_path / "bad")
    file(bad / "tlf" / "14.1.rtf", r"{\rtf1 cut short")
    for arguments, message in [
        ((empty, empty), "nothing to compare"),
        ((empty, data), "is a folder"),
        ((good, bad), "14.1.rtf is damaged"),
        ((data, data, "--report", tmp_path / "r.pdf"), ".txt, .html or .xlsx"),
        ((data, data, "--report", data), "would overwrite"),
    ]:
        status, said = run(capsys, *arguments)
        assert (status, message in said) == (2, True)
