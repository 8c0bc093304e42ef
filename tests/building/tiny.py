"""A study of six subjects that builds in a moment, and ways to change it and look at what it made."""

import json
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest

import tlf
from tlf.cli import main

DM = """\
STUDYID,USUBJID,AGE,AGEU,SEX,ARM,ACTARM,RFSTDTC
T,T-001,30,YEARS,F,Placebo,Placebo,2024-01-10
T,T-002,40,YEARS,M,Placebo,Placebo,2024-01-10
T,T-003,50,YEARS,F,Placebo,Placebo,2024-01-10
T,T-004,60,YEARS,M,Drug,Drug,2024-01-10
T,T-005,70,YEARS,F,Drug,Drug,2024-01-10
T,T-006,80,YEARS,M,Drug,Drug,2024-01-10
"""
EX = "STUDYID,USUBJID,EXSEQ,EXTRT,EXDOSE,EXSTDTC,EXENDTC\n" + "".join(
    f"T,T-00{n},1,DRUG,10,2024-01-10,2024-03-10\n" for n in range(1, 7)
)
AE = """\
STUDYID,USUBJID,AESEQ,AETERM,AEDECOD,AEBODSYS,AESEV,AESER,AESTDTC,AEENDTC
T,T-001,1,sick,Nausea,Gut,MILD,N,2024-01-20,2024-01-22
T,T-004,1,sick before,Nausea,Gut,MILD,N,2024-01-02,2024-01-03
T,T-004,2,sick,Nausea,Gut,MILD,N,2024-01-20,2024-01-22
T,T-004,3,sick again,Nausea,Gut,SEVERE,N,2024-02-20,2024-02-22
T,T-005,1,sore head,Headache,Nerves,MILD,N,2024-03-15,2024-03-16
T,T-006,1,queasy,Nausea,Gut,MILD,N,2024-02-01,2024-02-02
"""
STUDY = """\
format = 1  # a comment of the user's

[study]
id = "T"
arms = ["Placebo", "Drug"]

[adae]
emergent = { days_after_last_dose = 30 }

[[output]]
number = "1"
program = "summary"
title = "Ages"
rows = [{ label = "Age", value = "AGE" }, { label = "Sex", value = "SEX" }]
footnotes = ["Study {{ study }}.", "A second note."]

[[output]]
number = "2"
shell = "ae_by_soc_pt"
title = "Events"

[[output]]
number = "3"
program = "listing"
title = "Each event"
from = "adae"
columns = ["USUBJID", "AETERM"]
"""


class Tiny:
    def __init__(self, folder: Path):
        self.study, self.out = folder / "study", folder / "out"
        (self.study / "sdtm").mkdir(parents=True)
        for name, text in {"sdtm/dm.csv": DM, "sdtm/ex.csv": EX, "sdtm/ae.csv": AE, "study.toml": STUDY}.items():
            self.write(name, text)

    def write(self, name, text):
        (self.study / name).parent.mkdir(exist_ok=True)
        (self.study / name).write_text(text, "utf-8")

    def change(self, old, new, name="study.toml"):
        text = (self.study / name).read_text("utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def add(self, text):
        self.write("study.toml", (self.study / "study.toml").read_text("utf-8") + text)

    def build(self, **options):
        """To save time, a new folder starts as a copy of one that the unchanged study was built in, unless forced."""
        options = {"out": self.out, "formats": "rtf"} | options
        if not (options["out"].exists() or options.keys() & {"force", "only", "adam"}):
            shutil.copytree(_built_once(), options["out"])
        return tlf.build(self.study, **options)

    def text(self, pattern):
        (path,) = self.out.glob(pattern)
        return path.read_text("utf-8")

    @property
    def manifest(self):
        return json.loads(self.text("manifest.json"))


@cache
def _built_once():
    first = Tiny(Path(tempfile.mkdtemp(dir=os.environ["TLF_TEST_SCRATCH"])))
    assert not first.build(force=True).failed
    return first.out


def delivered(out):
    """The bytes of every file but the build's own working ones."""
    files = (path for path in sorted(out.rglob("*")) if path.is_file() and ".tlf" not in path.relative_to(out).parts)
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def differing(first, second):
    return sorted(name for name in first | second if first.get(name) != second.get(name))


def messages(outcome, severity):
    return "\n".join(problem.text() for problem in outcome.problems if problem.severity == severity)


def command(capsys, *arguments):
    """The exit status of `tlf ...`, and all that it printed."""
    with pytest.raises(SystemExit) as ended:
        main([os.fspath(argument) for argument in arguments])
    return ended.value.code, "".join(capsys.readouterr())


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    return Tiny(tmp_path)
