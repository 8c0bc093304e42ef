"""What a build leaves behind when something goes wrong. The faults are real ones."""

import hashlib
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import tlf
from adam.problems import InputError
from tests.building.tiny import command, delivered, differing, messages
from tlf.building.api import run
from tlf.building.request import Request

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links, signals or resource limits")

#: An output that tells when it has been reached, and then waits to be let go.
WAITING = """
import time
from tlf import Column, Sheet, count, stub

def table(job):
    (job.folder.parent / "reached").touch()
    while (job.folder.parent / "hold").exists():
        time.sleep(0.02)
    sheet = Sheet([stub(), Column("All")])
    sheet.add("Subjects", [count(job.subjects, None, job.decimals)])
    return sheet
"""


def hold(tiny):
    """From now on, a build makes output 1 and then stops in the middle of the next."""
    tiny.write("wait.py", WAITING)
    tiny.add('\n[[output]]\nnumber = "1.5"\nprogram = "wait.py:table"\ntitle = "Waiting"\n')
    (tiny.study.parent / "hold").touch()


def wait_until_held(tiny, running):
    deadline = time.monotonic() + 120
    while not (tiny.study.parent / "reached").exists():
        assert running() and time.monotonic() < deadline
        time.sleep(0.02)


def assert_next_build_is_right(tiny):
    assert not tiny.build().failed
    tiny.build(out=tiny.out.with_name("fresh"))
    assert differing(delivered(tiny.out), delivered(tiny.out.with_name("fresh"))) == []
    assert tlf.verify(tiny.out) == []
    assert not [*tiny.out.rglob("*partial"), *tiny.out.glob(".tlf/staging/*")]


def test_after_a_kill_nothing_passes_for_current_and_the_next_build_is_right(tiny):
    tiny.build()
    tiny.change("T-001,30", "T-001,33", "sdtm/dm.csv")
    hold(tiny)
    arguments = [sys.executable, "-m", "tlf", "build", tiny.study, "--out", tiny.out, "--format", "rtf", "--jobs", "1"]
    with subprocess.Popen(arguments) as process:
        try:
            wait_until_held(tiny, lambda: process.poll() is None)
        finally:
            process.kill()
    assert "33" in tiny.text("results/1_*")
    assert tiny.manifest["complete"] is False
    assert "did not finish" in tlf.verify(tiny.out)[0]
    assert "was stopped" in tiny.text("index.html")
    assert all(path.read_bytes().rstrip().endswith(b"}") for path in tiny.out.rglob("*.rtf"))
    (tiny.study.parent / "hold").unlink()
    tiny.change('number = "1"', 'number = "7"')  # so that the killed build's files must be known for its own, and go
    assert_next_build_is_right(tiny)


def test_a_second_build_waits_for_the_first(tiny):
    hold(tiny)
    told = []

    def progress(name, status):
        told.append(status)
        if status == "waiting":
            assert tiny.manifest["complete"] is False
            (tiny.study.parent / "hold").unlink()

    with ThreadPoolExecutor() as other:  # the lock is of an open file, and so keeps threads apart as it does processes
        first = other.submit(tiny.build)
        try:
            wait_until_held(tiny, lambda: not first.done())
            second = run(Request(tiny.study, tiny.out, formats=("rtf",)), progress)
        finally:
            (tiny.study.parent / "hold").unlink(missing_ok=True)
    assert (told[0], first.result().failed, second.failed) == ("waiting", (), ())
    assert_next_build_is_right(tiny)


@posix
def test_a_write_that_fails_leaves_no_part_of_a_file_and_no_earlier_version(tiny, capsys):
    import resource

    tiny.build()
    tiny.change('"AETERM"]', '"AETERM"' + f', {{ value = "{{AETERM}} {"word " * 100}" }}' * 12 + "]")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limits[1]))
    try:
        status, said = command(capsys, "build", tiny.study, "--out", tiny.out, "--format", "rtf")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "3_listing.rtf could not be written: File too large" in said, said
    assert "Traceback" not in said
    assert not [*tiny.out.glob("*/3_*"), *tiny.out.rglob("*partial")]
    assert tiny.manifest["steps"]["3"]["status"] == "failed"
    assert "Each event" not in tiny.text("combined/*.rtf")
    assert_next_build_is_right(tiny)


def test_a_file_that_cannot_be_replaced_fails_its_output_alone(tiny):
    tiny.build()
    (path,) = tiny.out.glob("tlf/1_*.rtf")
    path.unlink()
    (path / "in the way").mkdir(parents=True)
    outcome = tiny.build()
    assert outcome.failed == ("1",) and f"{path} could not be written" in messages(outcome, "error")
    assert not list(tiny.out.glob("results/1_*")) and (path / "in the way").exists()
    shutil.rmtree(path)
    assert_next_build_is_right(tiny)


def test_a_file_that_is_open_in_word_is_named_and_is_removed_once_it_is_closed(tiny, monkeypatch):
    """Only Windows refuses to replace or remove an open file, so its refusal is imitated."""
    tiny.build()
    (held,) = tiny.out.glob("tlf/1_*.rtf")
    tiny.change("Ages", "Years")
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):

            def refusing(path, *arguments, real=getattr(type(held), name), **options):
                if held in (path, *arguments):
                    raise PermissionError(13, "Permission denied")
                return real(path, *arguments, **options)

            patch.setattr(type(held), name, refusing)
        outcome = tiny.build()
    assert outcome.status() == 2 and "open in Word or Excel, close it" in messages(outcome, "error")
    assert tiny.manifest["steps"]["1"]["status"] == "failed" and not tiny.manifest["steps"]["1"]["files"]
    assert f"tlf/{held.name} was not made by the last build." in tlf.verify(tiny.out)
    assert_next_build_is_right(tiny)


@pytest.mark.parametrize(
    ("change", "failed", "why"),
    [
        (('title = "Events"', 'title = "Events"\nwhere = "AESEVV == \'MILD\'"'), ("2",), "AESEVV"),
        (("2024-02-20", "2024-02-30", "sdtm/ae.csv"), ("ADAE", "2", "3"), "2024-02-30"),
    ],
)
def test_one_failure_stops_no_other_output_and_leaves_no_earlier_version(tiny, capsys, change, failed, why):
    tiny.build()
    tiny.change(*change)
    tiny.change("Ages", "Years")
    for _ in range(2):  # nor is the failure forgotten when nothing has changed
        status, said = command(capsys, "build", tiny.study, "--out", tiny.out, "--format", "rtf")
        assert status == 2 and why in said and f"FAILED ({', '.join(failed)})" in said
    assert not [*tiny.out.glob("*/2[._]*"), *tiny.out.glob(".tlf/*/2")]
    assert (tiny.manifest["steps"]["2"]["status"], tiny.manifest["steps"]["2"]["files"]) == ("failed", {})
    combined = tiny.text("combined/*.rtf")
    assert "Years" in combined and "Nausea" not in combined
    assert "2 failed." in tlf.verify(tiny.out)


def test_a_crash_in_a_program_is_one_failed_output(tiny):
    tiny.write("own.py", "def table(job):\n    raise SystemExit(3)\n")
    tiny.add('\n[[output]]\nnumber = "0"\nprogram = "own.py:table"\ntitle = "Own"\n')
    tiny.change("Ages", "Years")
    outcome = tiny.build()
    assert outcome.failed == ("0",) and {"1", "combined"} <= set(outcome.built)


def test_files_that_a_build_did_not_make_are_never_lost(tiny):
    (tiny.out / "tlf").mkdir(parents=True)
    theirs = {"tlf/notes.txt": "notes", "index.html": "my page", "manifest.json": '{"mine": 1}', "tracker.xlsx": "x"}
    for name, text in theirs.items():
        (tiny.out / name).write_text(text)
    tiny.build()
    for number in "12":
        next(tiny.out.glob(f"tlf/{number}_*.rtf")).write_text(f"edited {number}")
    tiny.change('number = "2"', 'number = "9"')
    assert "was edited" in messages(tiny.build(), "warning")
    assert tiny.text("tlf/notes.txt") == "notes" and "Ages" in tiny.text("tlf/1_*")
    aside = {path.read_text() for path in tiny.out.glob("set-aside/*")}
    assert aside == {"my page", '{"mine": 1}', "x", "edited 1", "edited 2"}


@pytest.mark.parametrize("folder", ["", "adam", "results", "review"])
def test_the_data_is_never_written_over(tiny, folder):
    shutil.copytree(tiny.study / "sdtm", tiny.out / folder)
    before = delivered(tiny.out)
    with pytest.raises(InputError, match="holds the input"):
        tiny.build(sdtm=tiny.out / folder)
    assert delivered(tiny.out) == before


def test_supplied_adam_in_the_output_folder_stays(tiny):
    tiny.build()
    before = delivered(tiny.out / "adam")
    assert not tiny.build(adam=tiny.out / "adam").failed
    assert delivered(tiny.out / "adam") == before


def test_the_study_folder_can_be_the_output_folder(tiny):
    tiny.write("own.py", "def same(frame, *_):\n    return frame\n")
    tiny.change("[adae]", '[adae]\npython = "own.py:same"')
    assert not tiny.build(out=tiny.study).failed
    assert tiny.build(out=tiny.study).built == ()
    assert tlf.verify(tiny.study) == []


@pytest.mark.parametrize(
    "change", [('number = "1"', 'number = "../../1"'), ("[adae]", '["../adae"]'), ('"ae_by_soc_pt"', '"../../x"')]
)
def test_a_name_in_the_study_file_cannot_lead_outside(tiny, tmp_path, change):
    tiny.change(*change)
    with pytest.raises(InputError, match=r"\.\./"):
        tiny.build(force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def test_a_name_in_the_manifest_cannot_lead_outside(tiny, tmp_path):
    tiny.build()
    (tmp_path / "precious").write_text("keep")
    listed = tiny.manifest
    names = ("../precious", str(tmp_path / "precious"), ".tlf/../../precious")
    listed["steps"]["1"]["files"] |= dict.fromkeys(names, hashlib.sha256(b"keep").hexdigest())
    (tiny.out / "manifest.json").write_text(json.dumps(listed))
    assert not tiny.build().failed
    assert (tmp_path / "precious").read_text() == "keep"


@posix
@pytest.mark.parametrize("name", ["results", ".tlf"])
def test_a_link_cannot_lead_outside(tiny, tmp_path, capsys, name):
    for folder in (tiny.out, tmp_path / "elsewhere"):
        folder.mkdir()
    (tiny.out / name).symlink_to(tmp_path / "elsewhere")
    status, said = command(capsys, "build", tiny.study, "--out", tiny.out, "--format", "rtf")
    assert status == 2 and "outside the output folder" in said
    assert not list((tmp_path / "elsewhere").iterdir())


def test_verify_finds_edited_lost_foreign_and_stale_files(tiny, capsys):
    tiny.build()
    assert set(tiny.manifest["inputs"]["data"]) == {"ae.csv", "dm.csv", "ex.csv"}
    assert {"python", "pandas", "adam-tlf"} <= set(tiny.manifest["versions"])
    assert command(capsys, "verify", tiny.out)[0] == 0
    (tiny.out / "results/1_summary.csv").write_text("edited")
    (tiny.out / "adam/adae.xpt").unlink()
    for name in ("old.rtf", ".DS_Store", "~$old.rtf"):
        (tiny.out / "tlf" / name).write_text("old")
    tiny.change("T-001,30", "T-001,33", "sdtm/dm.csv")
    tiny.write("sdtm/cm.csv", "USUBJID,CMTRT\n")
    status, said = command(capsys, "verify", tiny.out)
    assert (status, said.splitlines()) == (
        1,
        [
            "adam/adae.xpt is missing.",
            "results/1_summary.csv has been edited.",
            "tlf/old.rtf was not made by the last build.",
            "Input dm.csv has changed since the build, so the outputs are stale.",
            "Input cm.csv is new since the build, so the outputs may be stale.",
        ],
    )
    assert command(capsys, "verify", tiny.study)[0] == 2
    moved = (tiny.study / "sdtm").rename(tiny.study / "moved")
    assert "The data was not found" in tlf.verify(tiny.out)[-1]
    assert "Input dm.csv has changed" in command(capsys, "verify", tiny.out, "--sdtm", moved)[1]


def test_a_fault_of_the_toolkit_is_never_taken_for_a_finding(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("tlf.building.manifest.read", lambda out: 1 / 0)
    status, said = command(capsys, "verify", tmp_path)
    assert status == 2 and "a fault worth reporting: ZeroDivisionError" in said and "in verification.py, line" in said


UNUSUAL = """
import numpy as np
from tlf import Column, Sheet, stub

class Marked(str):
    pass

def table(job):
    sheet = Sheet([stub(), Column(Marked("All"))], heading=np.str_("Above"))
    sheet.add(Marked("First"), [np.str_("Left")], gap=np.False_)
    sheet.add(np.str_("Second"), [Marked("Right")], indent=np.int64(1), gap=np.True_)
    job.footnote(Marked("Below"))
    return sheet
"""


def test_a_program_may_hand_over_any_kind_of_string(tiny):
    tiny.write("own.py", UNUSUAL)
    tiny.add('\n[[output]]\nnumber = "4"\nprogram = "own.py:table"\ntitle = "Own"\n')
    assert not messages(tiny.build(), "error")
    combined = tiny.text("combined/outputs.rtf")
    assert all(word in combined for word in ("Above", "First", "Left", "Second", "Right", "Below"))


def test_a_worker_that_dies_costs_only_its_own_output(tiny):
    tiny.write("own.py", "import os\n\ndef table(job):\n    os._exit(9)\n")
    tiny.add('\n[[output]]\nnumber = "0"\nprogram = "own.py:table"\ntitle = "Own"\n')
    tiny.add("".join(f'\n[[output]]\nnumber = "{n}"\nshell = "populations"\n' for n in range(4, 15)))
    outcome = tiny.build(jobs=2)
    assert outcome.failed == ("0",) and "died" in messages(outcome, "error")
    assert {*map(str, range(4, 15)), "combined"} <= set(outcome.built)
