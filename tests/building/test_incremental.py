"""A build does again just what depends on a change, and ends with the bytes that a build from nothing gives."""

import json
import platform
import subprocess
import sys
from importlib.metadata import version

import pytest

import tlf
from adam.problems import InputError
from tests.building.tiny import delivered, differing, messages
from tlf.building import hashing, state

OWN = """
[[output]]
number = "4"
program = "own.py:table"
title = "Own"

[[output]]
number = "5"
shell = "mine"
footnotes = ["{{ teae }}"]
"""
PROGRAM = """
from tlf import Column, Sheet, count, stub

def table(job):
    sheet = Sheet([stub(), Column("All")])
    sheet.add((job.folder / "label.txt").read_text(), [count(job.subjects.where("AGE > 45"), None, job.decimals)])
    return sheet
"""
SHELL = 'format = 1\nprogram = "summary"\ntitle = "Mine"\nrows = [{ label = "Sex", value = "SEX" }]\n'

#: Each change, and the datasets and outputs that depend on it.
CHANGES = [
    (("Ages", "Ages at entry"), "1"),
    (("sore head", "aching head", "sdtm/ae.csv"), "ADSL ADAE 2 3"),  # ADSL reads AE, but comes out the same
    (("last_dose = 30", "last_dose = 2"), "ADAE 2 3 4 5"),  # output 5 only quotes the rule, in a footnote
    (('"Mine"', '"My own"', "shells/mine.toml"), "5"),
    (("> 45", "> 55", "own.py"), "4"),
    (("[adae]", "[decimals]\nmean = 3\n[adae]"), "1 2 3 4 5"),
    (('number = "3"', 'number = "6"'), "6"),
]


def remade(outcome):
    assert not outcome.failed, messages(outcome, "error")
    return " ".join(name for name in outcome.built if name.isdigit() or name.startswith("AD"))


def test_each_kind_of_change_rebuilds_what_depends_on_it_and_equals_a_forced_build(tiny, tmp_path):
    tiny.add(OWN)
    for name, text in {"own.py": PROGRAM, "label.txt": "Older", "shells/mine.toml": SHELL}.items():
        tiny.write(name, text)
    assert remade(tiny.build()).endswith("4 5")
    for change, expected in CHANGES:
        before = delivered(tiny.out)
        tiny.change(*change)
        assert remade(tiny.build()) == expected, change
        assert "ADSL" in remade(tiny.build(out=tmp_path / "forced", force=True))
        assert differing(delivered(tiny.out), delivered(tmp_path / "forced")) == [], change
        assert set(differing(before, delivered(tiny.out))) > {"manifest.json"}
    assert not list(tiny.out.glob("*/3[._]*"))
    tiny.write("label.txt", "Elder")
    assert remade(tiny.build()) == "4" and "Elder" in tiny.text("results/4_*")
    assert tlf.verify(tiny.out) == []


def test_new_software_and_a_new_data_file_are_changes(tiny, monkeypatch):
    tiny.build()
    tiny.write("sdtm/suppae.csv", "STUDYID,RDOMAIN,USUBJID,IDVAR,IDVARVAL,QNAM,QVAL\nT,AE,T-001,AESEQ,1,AESIFL,Y\n")
    assert {"ADAE", "2"} <= set(tiny.build().built)
    monkeypatch.setattr(hashing, "software", lambda: "a later version")
    assert remade(tiny.build()) == "ADSL ADAE 1 2 3"


IMPORTS = """
import sys, tlf
from tlf.building import hashing
_, study, out, software = sys.argv
hashing.software = lambda: software
print(tlf.build(study, out=out, formats="rtf").built, "pandas" in sys.modules)
print(tlf.derive(study, out=out + "2", only="adsl").failed, "tlf.render" in sys.modules)
import tlf.building.handover
from tlf.programs import program_for, programs
[program_for(name) for name in programs()]
print({"scipy", "matplotlib"} & set(sys.modules))
"""


def test_nothing_is_loaded_before_it_is_needed(tiny):
    """A build with no change needs no pandas, the datasets no renderer, and reading a study no fitter or drawing."""
    tiny.build()
    arguments = [sys.executable, "-c", IMPORTS, tiny.study, tiny.out, hashing.software()]
    said = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert said.splitlines() == ["() False", "() False", "set()"]


def test_the_versions_are_those_that_the_packages_state():
    found = dict(hashing.versions())
    assert found.pop("python") == platform.python_version()
    assert found == {package: version(package) for package in found} and "python-docx" in found


def test_the_bytes_are_the_same_whatever_the_jobs_and_the_folder(tiny, tmp_path):
    tiny.add("".join(f'\n[[output]]\nnumber = "{n}"\nshell = "populations"\n' for n in range(4, 13)))
    formats = "rtf,docx"
    assert not tiny.build(formats=formats).failed
    assert not tiny.build(formats=formats, out=tmp_path / "another place", jobs=2, force=True).failed
    assert differing(delivered(tiny.out), delivered(tmp_path / "another place")) == []


@pytest.mark.parametrize("partly", [lambda t: t.build(only="1"), lambda t: tlf.derive(t.study, out=t.out)])
def test_what_was_not_asked_for_is_marked_stale_until_a_whole_build(tiny, partly):
    tiny.build()
    tiny.change("Headache", "Migraine", "sdtm/ae.csv")
    assert "out of date" in messages(partly(tiny), "warning")
    steps = tiny.manifest["steps"]
    assert [steps[number]["status"] for number in "123"] == ["current", "stale", "stale"]
    assert steps["combined"]["status"] == "stale" or "Headache" not in tiny.text("combined/*.rtf")
    assert "2 is out of date." in tlf.verify(tiny.out)
    assert "Out of date" in tiny.text("index.html")
    tiny.build()
    assert tlf.verify(tiny.out) == [] and "Migraine" in tiny.text("combined/*.rtf")


def test_a_lost_file_or_a_damaged_memory_only_costs_work(tiny):
    tiny.build()
    whole = delivered(tiny.out)
    next(tiny.out.glob("tlf/2_*")).unlink()
    assert remade(tiny.build()) == "2"
    newer = json.loads(tiny.text(".tlf/state.json")) | {"format": state.FORMAT + 1}
    for damage in ("{", "[]", json.dumps({"format": 1, "steps": {"1": {"files": 3}}}), json.dumps(newer)):
        (tiny.out / ".tlf/state.json").write_text(damage)
        assert state.read(tiny.out) == state.State()
    with pytest.raises(InputError, match="from another release"):
        tlf.trace(tiny.out, "2", row=3, column=2)
    assert remade(tiny.build()) == "ADSL ADAE 1 2 3"
    assert differing(whole, delivered(tiny.out)) == []


def test_a_data_file_kept_with_the_study_is_an_input(tiny):
    tiny.write("terms/my groups.csv", "NAME,TERM\nSickness,Nausea\n")
    tiny.change("[adae]", '[adae]\ngroupings = "terms/my groups.csv"')
    assert "ADAE" in remade(tiny.build())
    assert "terms/my groups.csv" in tiny.manifest["inputs"]["study"]
    tiny.change("Nausea", "Headache", "terms/my groups.csv")
    assert remade(tiny.build()) == "ADAE 2 3"


def test_conformance_is_checked_against_the_sdtm_as_it_was_cut(tiny):
    before = messages(tiny.build(), "warning")
    tiny.change('id = "T"', 'id = "T"\ncutoff = 2024-02-21')  # one event ends the day after, and loses its end date
    assert messages(tiny.build(), "warning") == before


def test_further_dataset_formats_have_folders_of_their_own(tiny):
    assert not tiny.build(formats="rtf,xpt,csv").failed
    assert {"adam/adsl.xpt", "adam/csv/adsl.csv"} == set(tiny.manifest["steps"]["adam/adsl"]["files"])
    with pytest.raises(InputError, match="cannot be written as rtf"):
        tlf.derive(tiny.study, out=tiny.out, formats="rtf")


def test_ars_is_written_beside_the_pages_and_never_outlives_them(tiny):
    assert not tiny.build(formats="rtf,ars").failed
    assert "Ages" in tiny.text("ars.json") and "Ages" in tiny.text("tlf/1_*.rtf")
    tlf.derive(tiny.study, out=tiny.out, only="adsl", force=True)
    assert "Ages" in tiny.text("ars.json")
    tiny.change("Ages", "Years")
    tiny.build()
    assert not (tiny.out / "ars.json").exists()
