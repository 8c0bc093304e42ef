"""Tables by visit, shifts and abnormality levels."""

import pytest

from tests.inline import table
from tests.programs.support import CROSSOVER, Made

ADLB = """
    USUBJID, PARAMCD, PARAM, AVISIT, AVISITN, ABLFL, POSTFL, ANL01FL, AVAL, BASE, CHG, ANRIND, BNRIND
    1, K, Potassium (mmol/L), Baseline, 0, Y, , Y, 4.0, 4.0, , NORMAL, NORMAL
    2, K, Potassium (mmol/L), Baseline, 0, Y, , Y, 3.3, 3.3, , LOW, LOW
    1, K, Potassium (mmol/L), Week 10, 10, , Y, Y, 5.5, 4.0, 1.5, HIGH, NORMAL
    1, K, Potassium (mmol/L), Week 2, 2, , Y, Y, 4.1, 4.0, 0.1, NORMAL, NORMAL
    1, K, Potassium (mmol/L), , , , Y, , 6.1, 4.0, 2.1, HIGH, NORMAL
    2, K, Potassium (mmol/L), Week 2, 2, , Y, Y, 3.5, 3.3, 0.2, NORMAL, LOW
    5, K, Potassium (mmol/L), Week 2, 2, , Y, Y, 3.6, , , NORMAL,
"""


def test_values_and_change_in_the_order_of_the_visits():
    made = Made('shell = "lab_by_visit"\nstatistics = { n = "{n}", Mean = "{mean}" }', adlb=ADLB)
    assert made.headers() == ["A (N=4) Value", "A (N=4) Change", "B (N=2) Value", "B (N=2) Change"]
    assert made.lines() == [
        *("Baseline", "  n | 2 |  | 0", "  Mean | 3.65"),
        *("Week 2", "  n | 2 | 2 | 1 | 0", "  Mean | 3.80 | 0.15 | 3.60"),
        *("Week 10", "  n | 1 | 1 | 0 | 0", "  Mean | 5.50 | 1.50"),
    ]


def test_categories_by_visit_with_parameters_together():
    made = Made('shell = "lab_range_by_visit"\nvisits = "Baseline"\ntogether = true', adlb=ADLB)
    assert made.lines() == [
        "Potassium (mmol/L)",
        "  Baseline",
        *("    n | 2 | 0", "    Low | 1 (50.0%) | 0", "    Normal | 1 (50.0%) | 0", "    High | 0 | 0"),
    ]


def test_a_misspelt_visit_is_refused():
    assert 'no AVISIT "Week 3"' in Made('shell = "lab_by_visit"\nvisits = "Week 3"', adlb=ADLB).errors


def test_two_baselines_are_refused():
    twice = ADLB + "1, K, Potassium (mmol/L), Week 2, 2, , Y, Y, 4.1, 3.0, 1.1, NORMAL, LOW"
    for output in ('shell = "lab_by_visit"', 'shell = "lab_shift"'):
        assert "one record per subject" in Made(output, adlb=twice).errors
    assert (
        "Choose one BASETYPE"
        in Made(
            'shell = "lab_shift"\nworst_label = "Worst"',
            adlb=twice + "\n" + twice.splitlines()[-1].replace("NORMAL, LOW", "HIGH, LOW"),
        ).errors
    )


@pytest.mark.parametrize(
    ("denominator", "line"),
    [
        ("non-missing", "  Normal | 1 (50.0) | 1 (50.0) | 0 | 2 (100.0) | 0 | 0 | 0 | 0"),
        ("baseline", "  Normal | 1 (100.0) | 1 (100.0) | 0 | 2 (100.0) | 0 | 0 | 0 | 0"),
        ("population", "  Normal | 1 (25.0) | 1 (25.0) | 0 | 2 (50.0) | 0 | 0 | 0 | 0"),
    ],
)
def test_shift_denominators(denominator, line):
    assert Made(f'shell = "lab_shift"\ndenominator = "{denominator}"', adlb=ADLB).lines()[2] == line


def test_shift_to_the_worst_under_each_treatment_of_a_crossover():
    adeg = """
        USUBJID, PARAMCD, PARAM, POSTFL, TRTA, BCLSIG, ACLSIG
        1, INTP, Reading, Y, A, Normal, Abnormal CS
        1, INTP, Reading, Y, A, Normal, Abnormal CS
        1, INTP, Reading, Y, A, Normal, Abnormal NCS
        1, INTP, Reading, Y, B, Abnormal NCS, Normal
    """
    lines = Made('shell = "significance_shift_worst"\nstacked = true', CROSSOVER, adeg=adeg).lines()
    assert [line for line in lines if "Total" not in line and not line.endswith("0 | 0 | 0 | 0")] == [
        "Worst post-baseline",
        *("  A (N=3)", "    CS | 1 (100.0) | 0 | 0 | 1 (100.0)"),
        *("  B (N=2)", "    Normal | 0 | 1 (100.0) | 0 | 1 (100.0)"),
    ]


def test_levels_are_cumulative_and_of_those_with_a_result():
    assert Made('shell = "fda_chemistry_levels"\ncompare = []', adlb=ADLB).lines() == [
        "Potassium, low (mmol/L) | 2 | 1",
        *("  Level 1 (<3.6) | 1 (50.0%) | 0", "  Level 2 (<3.4) | 0 | 0", "  Level 3 (<3.0) | 0 | 0"),
        "Potassium, high (mmol/L) | 2 | 1",
        *("  Level 1 (>5.5) | 1 (50.0%) | 0", "  Level 2 (>6.0) | 1 (50.0%) | 0", "  Level 3 (>6.5) | 0 | 0"),
    ]


def test_levels_convert_units_and_never_guess():
    adlb = """
        USUBJID, PARAMCD, PARAM, POSTFL, AVAL
        1, PLAT, Platelets (/uL), Y, 125000
        1, LYM, Lymphocytes (%), Y, 0.3
        1, WBC, Urine Leukocytes (10^9/L), Y, 0
    """
    made = Made('shell = "fda_hematology_levels"\ncompare = []', adlb=adlb)
    assert made.lines()[:3] == [
        "Platelets, low (10^9/L) | 1 | 0",
        "  Level 1 (<140) | 1 (100.0%) | 0",
        "  Level 2 (<125) | 0 | 0",
    ]
    assert len(made.lines()) == 4
    assert 'no levels in "%"' in made.warnings
    assert "Lymphocytes (%) could not be held" in made.footnotes


def test_highest_pressure_is_not_any_pressure():
    advs = "USUBJID, PARAMCD, PARAM, POSTFL, AVAL\n1, SYSBP, S (mmHg), Y, 85\n1, SYSBP, S (mmHg), Y, 120"
    lines = Made('shell = "fda_blood_pressure"\ncompare = []', advs=advs).lines()
    assert lines[1:5] == ["  <90 | 0 | 0", "  ≥90 | 1 (100.0%) | 0", "  ≥120 | 1 (100.0%) | 0", "  ≥140 | 0 | 0"]
    assert lines[-1] == "  <90 | 1 (100.0%) | 0"


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ("[adlb]", "Baseline is the last result before the first dose. "),
        ('[adlb]\nbaseline.take = "mean"', "Baseline is the mean of the results before the first dose. "),
        (
            "[adsl.periods]\nsequences = { S = ['A', 'B'] }\n[adlb]",
            "Baseline is the last result before the first dose of each period. ",
        ),
        ('[adlb]\nbaseline.where = "AVISITN == 0"', ""),
        ("", ""),
    ],
)
def test_the_baseline_footnote_follows_the_rules(rules, said):
    assert Made(f'shell = "lab_by_visit"\n{rules}', adlb=ADLB, derived=True).footnotes.startswith(f"{said}Change is")


def test_a_baseline_that_was_left_at_another_visit_is_still_a_baseline():
    adlb = ADLB + "3, K, Potassium (mmol/L), Screening, -1, Y, , , 5.0, 5.0, , NORMAL, NORMAL"
    made = Made('shell = "lab_by_visit"\nstatistics = { Mean = "{mean}" }', adlb=adlb)
    assert made.lines()[:3] == ["Baseline", "  Mean | 4.10", "Week 2"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('values = [{ value = "ANRIND", categories = { LOW = "Abnormal", HIGH = "Abnormal" } }]', "stands twice"),
        ('values = [{ value = "ANRIND", categories = { LOW = "HIGH" } }]', 'have the label "HIGH"'),
        ('values = [{ value = "AVAL", label = "X" }, { value = "CHG", label = "X" }]', 'have the label "X"'),
        ('across = "values"\npanels = { All = "True" }', "arms down the page"),
    ],
)
def test_one_cell_never_takes_the_place_of_another(keys, message):
    assert message in Made(f'shell = "lab_by_visit"\n{keys}', adlb=ADLB).errors


def test_the_worst_does_not_pass_over_visits_silently():
    assert (
        "whatever `visits` says" in Made('shell = "lab_shift"\nworst_label = "W"\nvisits = "Week 2"', adlb=ADLB).errors
    )


@pytest.mark.parametrize("shell", ["lab_by_visit", "lab_shift", "box", "scatter"])
def test_values_carried_forward_do_not_pass_for_observed(shell):
    adlb = table(ADLB).assign(DTYPE=["", "", "", "", "", "LOCF", ""])
    output = f'shell = "{shell}"\nfrom = "adlb"\nwhere = "AVISITN == 2'
    made = Made(f'{output}"', adlb=adlb)
    assert "LOCF records count as if observed" in made.warnings
    assert "carried forward (LOCF)" in made.footnotes
    assert "LOCF" not in Made(f"{output} and DTYPE == ''\"", adlb=adlb).footnotes


@pytest.mark.parametrize("shell", ["fda_chemistry_levels", "fda_liver_injury"])
def test_a_result_without_its_limit_is_told_of(shell):
    adlb = (
        "USUBJID, PARAMCD, PARAM, POSTFL, AVAL, ANRHI\n1, ALT, A, Y, 20, 40\n1, ALT, A, Y, 400,\n1, BILI, B, Y, 9, 21"
    )
    made = Made(f'shell = "{shell}"', adlb=adlb)
    assert "AVAL 400" in made.warnings
    assert "no reference limit" in made.footnotes


@pytest.mark.parametrize(
    ("result", "said"), [("<= 4", ["x."]), ("<LLOQ", ["a number derived from x."]), ("<none>", []), ("4", [])]
)
def test_a_result_beyond_the_limit_of_its_assay_is_footnoted(result, said):
    adlb = table(ADLB).assign(AVALC=[result, *[""] * 6])
    assert Made('shell = "lab_by_visit"', adlb=adlb).footnotes.split("is analyzed as ")[1:] == said


def test_a_value_that_would_print_as_zero_draws_a_warning():
    adlb = table(ADLB).assign(AVAL=[0.0412, 2345.67, 812.125, 500, 610, 720, 830])
    assert "a K of 0.0412 would print as 0" in Made('shell = "lab_by_visit"', adlb=adlb).warnings
    assert not Made('shell = "lab_by_visit"\ndecimals.parameters.K = 2', adlb=adlb).warnings


def test_an_analysis_flag_that_marks_few_visits_is_warned_of():
    assert "lack ANL01FL" not in Made('shell = "lab_by_visit"', adlb=ADLB).warnings
    extreme = table(ADLB).assign(ANL01FL=["", "", "Y", "", "", "", ""])
    assert "most results at a visit lack ANL01FL" in Made('shell = "lab_by_visit"', adlb=extreme).warnings


@pytest.mark.parametrize("shell", ["lab_shift", "fda_chemistry_levels"])
def test_results_that_have_a_copy_for_each_baseline_are_refused(shell):
    adlb = table(ADLB).assign(LBSEQ=[1.0, 1, 2, 2, 3, 2, 1], BASETYPE=["A", "A", "A", "B", "A", "A", "A"], DTYPE="")
    assert "a copy for each BASETYPE (A, B)" in Made(f'shell = "{shell}"', adlb=adlb).errors


def test_a_worst_shift_between_low_and_high_is_warned_of():
    assert "one hides the other" in Made('shell = "lab_shift"\nworst_label = "Worst"', adlb=ADLB).warnings
