"""Whole commands, as a user runs them: from the start of Python to the last file."""

import itertools
import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Line, process, tlf, within

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
DATASETS = ("adsl", "adae", "adlb")
#: Reads what the derivation reads, and writes what it wrote.
FLOOR = """
import sys, adam
sdtm, made, out = adam.Folder(sys.argv[1]), sys.argv[2], sys.argv[3]
for domain in sys.argv[5].split(","):
    sdtm[domain]
for name in sys.argv[4].split(","):
    adam.write_dataset(adam.read_dataset(f"{made}/{name}.parquet", clean=False), f"{out}/{name}.xpt")
"""


def run(data: Path, reference: Path, scratch: Path) -> Iterator[Line]:
    yield within("`tlf --help` (wall)", tlf("--help", repeats=5).wall, 0.3)
    yield _derivation(data / "pharmaverse" / "sdtm", scratch)
    yield from _pilot(data / "cdiscpilot01" / "sdtm", scratch)


def _derivation(sdtm: Path, scratch: Path) -> Line:
    out, names = scratch / "derived", ",".join(DATASETS)
    arguments = ("derive", FIXTURES / "pharmaverse", "--sdtm", sdtm, "--out", out, "--only", names)
    cost = tlf(*arguments, repeats=5, before=lambda: shutil.rmtree(out, ignore_errors=True))
    read = [Path(name).stem for name in json.loads((out / "manifest.json").read_bytes())["inputs"]["data"]]
    domains = ",".join(name for name in read if not name.startswith("supp"))
    floor = process(sys.executable, "-c", FLOOR, sdtm, out / ".tlf" / "adam", scratch, names, domains, repeats=5)
    beside = f"admiral 1.0.2: 46 s, as stated; reading and writing alone: {floor.cpu:.2f} s"
    return within("Derive ADSL, ADAE and ADLB of pharmaverse (CPU)", cost.cpu, 4.5, beside)


def _pilot(sdtm: Path, scratch: Path) -> Iterator[Line]:
    study, out = shutil.copytree(FIXTURES / "cdiscpilot01", scratch / "pilot"), scratch / "built"
    arguments = ("build", study, "--sdtm", sdtm, "--out", out)
    whole = tlf(*arguments, repeats=2, before=lambda: shutil.rmtree(out, ignore_errors=True))
    yield within("The pilot study from nothing (wall)", whole.wall, 20)
    yield within("A rebuild with no change (wall)", tlf(*arguments, repeats=3).wall, 1)
    text, drafts = (study / "study.toml").read_text("utf-8"), itertools.count(1)

    def retitle() -> None:
        (study / "study.toml").write_text(text.replace("Summary of Populations", f"Draft {next(drafts)}"), "utf-8")

    yield within("A rebuild with one title changed (wall)", tlf(*arguments, repeats=3, before=retitle).wall, 3)
