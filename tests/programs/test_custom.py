"""A program of the study's own."""

import pytest

from tests.programs.support import Made

PROGRAM = """
import tlf

def table(job, least, name="n"):
    sheet = job.sheet("Subjects", tlf.Column("More"))
    lacking = job.subjects.without(job.records("adxx").where(f"AVAL >= {least}"))
    counts = [tlf.count(lacking.of(arm), arm.subjects, job.decimals) for arm in job.columns]
    sheet.add("Without", [*counts, tlf.cell("{" + name + "}", job.decimals, **{name: least}) if name else least])
    return sheet
"""


@pytest.fixture
def made(tmp_path):
    (tmp_path / "own.py").write_text(PROGRAM)
    output = f"program = '{tmp_path / 'own.py'}:table'\ntitle = 'T'\noptions = "
    return lambda options: Made(output + options, adxx="USUBJID, AVAL\n1, 5\n1, 1\n2, 1\n5, 9")


def test_options_are_its_arguments(made):
    table = made("{ least = 5 }")
    assert table.headers() == ["A (N=4)", "B (N=2)", "Total (N=6)", "More"]
    assert table.lines() == ["Without | 3 (75.0%) | 1 (50.0%) | 4 (66.7%) | 5"]
    assert table.parts[0].lines[0].cells[3].records.filters == ("SAFFL == 'Y'", "no record in ADXX where AVAL >= 5")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("{}", 'needs a value for its parameter "least"'),
        ("{ least = 5, nmae = 'p' }", "Did you mean name?"),
        ("{ least = 0.73, name = 'hr' }", 'named "hr" is printed as a whole number'),
        ("{ least = 5, name = '' }", 'line 8: TypeError: The row "Without" has 5, which is not text'),
    ],
)
def test_a_mistake_is_explained(made, options, message):
    assert message in made(options).errors
