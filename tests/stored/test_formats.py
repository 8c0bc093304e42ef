"""Every release reads the files that earlier ones wrote, and refuses those of a later one.

The folder 1 is a study of three made-up subjects, and what release 1.0 built of it, less the pages and datasets. The
tracker has a title changed, and the figure's picture is one pixel. Never renew it: a new format gets a folder of its own.
"""

import shutil
from pathlib import Path

import docx
import pytest
from openpyxl import load_workbook

import tlf
from adam.problems import InputError
from tests.building.tiny import command
from tlf.fill import stored
from tlf.qc.tracker import workbook

SAMPLE = Path(__file__).parent / "1"


@pytest.fixture
def sample(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "sample")


@pytest.fixture
def report(tmp_path):
    document = docx.Document()
    for text in ("{{1 | Over 45 | Placebo}} of {{1 | N | Placebo}}", "{{Table 1}}", "{{Figure 2}}"):
        document.add_paragraph(text)
    document.save(tmp_path / "report.docx")
    return tmp_path / "report.docx"


def test_a_report_is_filled_from_the_manifest_the_results_and_the_stored_outputs(report):
    filled = docx.Document(tlf.fill_report(report, SAMPLE / "built").path)
    assert filled.paragraphs[0].text == "1 (50.0%) of 2" and "Subjects over 45" in filled.paragraphs[1].text
    assert "Over 45" in [row.cells[0].text for row in filled.tables[0].rows] and len(filled.inline_shapes) == 1


def test_the_folder_is_held_against_its_manifest():
    found = tlf.verify(SAMPLE / "built", study=SAMPLE / "study", sdtm=SAMPLE / "study/sdtm")
    assert "adam/adsl.xpt is missing." in found
    assert [line for line in found if line.startswith(("results/", "fill/", "Input", "The"))] == []


def test_the_study_builds_with_its_wording_its_pass_and_the_same_results_and_its_tracker_is_read(sample, capsys):
    out, results = sample / "again", "results/1_older.csv"
    assert not tlf.build(sample / "study", out=out, only="1", formats="rtf").failed
    assert "Subjects over 45" in (out / "tlf/1_older.rtf").read_text("utf-8")
    assert "1  QC passed by QC" in command(capsys, "qc", out)[1]
    assert tlf.compare(sample / "built" / results, out / results).equal
    assert "2: new title" in command(capsys, "tracker", out, "--workbook", sample / "built/tracker.xlsx")[1]


@pytest.mark.parametrize("name", ["study/study.toml", "study/qc.toml", "study/wording.toml", "built/manifest.json"])
def test_a_build_refuses_a_newer_file_before_it_writes(sample, name):
    text = (sample / name).read_text("utf-8")
    (sample / name).write_text(
        text.replace("format = 1", "format = 99").replace('"format": 1', '"format": 99'), "utf-8"
    )
    with pytest.raises(InputError, match=rf"{Path(name).name} has format 99.*Upgrade"):
        tlf.build(sample / "study", out=sample / "built")
    assert not (sample / "built/tlf").exists()


def test_a_newer_tracker_stored_output_or_folder_to_compare_is_refused(sample):
    built = sample / "built"
    book = load_workbook(built / "tracker.xlsx")
    book["As written"]["A2"] = "Format 99"
    book.save(built / "tracker.xlsx")
    (built / "manifest.json").write_text('{"format": 99, "made_by": "adam-tlf"}')
    for reading in (
        lambda: workbook.edits(built / "tracker.xlsx", "S"),
        lambda: stored.unpack(b'{"format": 99}', "It"),
        lambda: tlf.compare(SAMPLE / "built", built),
    ):
        with pytest.raises(InputError, match=r"has format 99.*Upgrade"):
            reading()
