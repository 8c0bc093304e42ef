"""Example studies, each built once in a test run, however many processes the run has."""

import os
from functools import cache
from pathlib import Path

import pandas as pd

import tlf
from tlf import bundled

FIXTURES = bundled.folder("fixtures")


@cache
def built(name):
    """The example's output folder, which tests only read. A second caller waits, and then finds it up to date."""
    out = Path(os.environ["TLF_TEST_SCRATCH"]) / name
    outcome = tlf.build(FIXTURES / name, out=out)
    assert not outcome.failed, [problem.text() for problem in outcome.problems if problem.severity == "error"]
    return out


def results(out, number):
    """An output's results file. `value` and `row` are numbers, and all else is text."""
    (path,) = (Path(out) / "results").glob(f"{number}_*.csv")
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    return frame.assign(row=frame["row"].astype(int), value=frame["value"].map(lambda text: float(text or "nan")))
