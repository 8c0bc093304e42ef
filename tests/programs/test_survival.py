from scipy import stats

from tests.programs.support import CROSSOVER, Made

ADTTE = """
    USUBJID, PARAMCD, PARAM, AVAL, CNSR
    1, OS, Survival, 2, 0
    2, OS, Survival, 4, 1
    3, OS, Survival, 6, 0
    4, OS, Survival, 8, 0
    5, OS, Survival, 1, 0
    6, OS, Survival, 7, 1
"""


def texts(made):
    return {line.split(" | ")[0].strip(): line.split(" | ")[1:] for line in made.lines()}


def test_estimates_and_log_rank():
    # A: 3/4 from day 2, 3/8 from day 6. At days 1, 2 and 6, B has 2 of 6, 1 of 5 and 1 of 3 at risk, and one death.
    chi = (1 - 2 / 6 - 1 / 5 - 1 / 3) ** 2 / (2 / 9 + 4 / 25 + 2 / 9)
    found = texts(Made('shell = "time_to_event"\nlandmarks = 6', adtte=ADTTE))
    assert found["With an event, n (%)"] == ["3 (75.0%)", "1 (50.0%)"]
    assert found["Median"][0].startswith("6.0 (")
    assert [text[:4] for text in found["Event-free, % (95% CI)"]] == ["37.5", "50.0"]
    assert found["Subjects at risk"] == ["2", "1"]
    assert found["Log-rank p-value"] == ["", f"{stats.chi2.sf(chi, 1):.4f}"]


def test_nobody_left_at_risk():
    """Pitfall: An empty selection crashes, or zero cells vanish: nobody left at risk at month 12."""
    made = Made('shell = "time_to_event"\nlandmarks = 12', adtte=ADTTE)
    assert texts(made)["Subjects at risk"] == ["0", "0"]
    assert texts(made)["Event-free, % (95% CI)"][1] == "NE (NE, NE)"
    assert "NE: not estimable" in made.footnotes


def test_an_arm_without_records_has_no_hazard_ratio():
    found = texts(Made('shell = "time_to_event"\nwhere = "TRT01P == \'A\'"', adtte=ADTTE))
    assert found["Subjects analyzed"] == ["4", "0"]
    assert found["Hazard ratio (95% CI)"] == ["", "NE (NE, NE)"]


def test_a_covariate_is_never_taken_for_the_treatment():
    made = Made('shell = "time_to_event"\nwhere = "TRT01P == \'A\'"\ncovariates = "abs(AGE - 52)"', adtte=ADTTE)
    assert texts(made)["Hazard ratio (95% CI)"] == ["", "NE (NE, NE)"]


def test_the_unit_is_that_of_the_data():
    assert (
        "At 4 months"
        in Made('shell = "time_to_event"\nlandmarks = 4', adtte=ADTTE.replace("Survival", "Survival (Months)")).lines()
    )
    mixed = "USUBJID, PARAMCD, PARAM, AVAL, AVALU, CNSR\n1, OS, Survival, 60, DAYS, 0\n2, OS, Survival, 2, MONTHS, 0"
    assert "has times in days and months" in Made('shell = "time_to_event"', adtte=mixed).errors


def test_a_time_that_spans_a_crossover_belongs_to_no_treatment():
    adtte = "USUBJID, PARAMCD, PARAM, TRTA, AVAL, CNSR\n1, AE, Time to AE, A, 40, 0"
    keys = 'shell = "time_to_event"\npopulation = "safety"\ncompare = []'
    assert 'Set arms = "sequence"' in Made(keys, CROSSOVER, adtte=adtte).errors


def test_a_record_without_a_time_is_refused():
    assert "lack a time" in Made('shell = "time_to_event"', adtte=ADTTE.replace("8, 0", ", 0")).errors


def test_the_curve_is_drawn_from_its_numbers():
    made = Made('shell = "kaplan_meier"\nx_step = 4', adtte=ADTTE)
    lines = made.lines()
    assert lines[lines.index("At risk") + 1 :][:3] == ["  Day 0 | 4 | 2", "  Day 4 | 3 | 1", "  Day 8 | 1 | 0"]
    assert dict(made.drawn().axes[1].lines[0].get_xydata()) == {0: 1, 2: 0.75, 4: 0.75, 6: 0.375, 8: 0}
