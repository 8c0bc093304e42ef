import pytest
from scipy import stats

from tests.inline import table
from tests.programs.support import CROSSOVER, Made, subjects

SUMMARY = 'program = "summary"\ntitle = "T"\ntotal = false\n'


def test_statistics():
    # A: mean 221 / 4 = 55.25, which rounds up; SD = sqrt(510.75 / 3) = 13.048; quartiles average the neighbours.
    assert Made(SUMMARY + 'rows = ["AGE"]').lines()[1:] == [
        "  n | 4 | 1",
        "  Mean (SD) | 55.3 (13.05) | 30.0 (NE)",
        "  Median | 55.5 | 30.0",
        "  Q1, Q3 | 45.0, 65.5 | 30.0, 30.0",
        "  Min, Max | 40, 70 | 30, 30",
    ]


@pytest.mark.parametrize(
    ("denominator", "expected"),
    [
        (
            "population",
            ["  F | 2 (50.0%) | 0", "  M | 1 (25.0%) | 2 (100.0%)", "  U | 0 | 0", "  Missing | 1 (25.0%) | 0"],
        ),
        (
            "non-missing",
            ["  n | 3 | 2", "  F | 2 (66.7%) | 0", "  M | 1 (33.3%) | 2 (100.0%)", "  U | 0 | 0", "  Missing | 1 | 0"],
        ),
    ],
)
def test_categories(denominator, expected):
    """Pitfall: An empty selection crashes, or zero cells vanish: a declared category that nobody has."""
    rows = 'rows = [{ value = "SEX", categories = ["F", "M", "U"] }]'
    assert Made(f'{SUMMARY}denominator = "{denominator}"\n{rows}').lines()[1:] == expected


def test_categories_from_another_dataset():
    rows = 'rows = [{ label = "Smoker", from = "adsu", value = "AVALC" }]'
    assert Made(SUMMARY + rows, adsu="USUBJID, AVALC\n1, Y\n2, \n5, Y").lines()[1:] == [
        "  Y | 1 (25.0%) | 1 (50.0%)",
        "  Missing | 1 (25.0%) | 0",
    ]


def test_nested_row_within_its_parent():
    inner = '{ label = "Over 45", where = "AGE > 45", denominator = "parent" }'
    made = Made(f"{SUMMARY}rows = [{{ label = 'Women', where = \"SEX == 'F'\", rows = [{inner}] }}]")
    assert made.lines() == ["Women | 2 (50.0%) | 0", "  Over 45 | 1 (50.0%) | 0"]


def test_a_numerator_outside_its_denominator_is_refused():
    made = Made(SUMMARY + 'denominator = "AGE > 45"\nrows = [{ label = "All", where = "True" }]')
    assert "3 of the subjects" in made.errors


def test_subjects_in_no_arm_are_in_the_total_and_said_to_be():
    made = Made('program = "summary"\ntitle = "T"\npopulation = "all"\nrows = [{ label = "All", where = "True" }]')
    assert made.lines() == ["All | 4 (100.0%) | 2 (100.0%) | 7 (100.0%)"]
    assert "counted in the total only" in made.footnotes


def test_two_values_of_a_subject_are_refused():
    made = Made(SUMMARY + 'from = "adxx"\nrows = ["AVAL"]', adxx="USUBJID, AVAL\n1, 1\n1, 2")
    assert "one record per subject" in made.errors


def test_an_optional_row_is_left_out_if_its_variable_is_blank_throughout():
    made = Made('shell = "ae_overview"', adae="USUBJID, TRTEMFL, AEACN, ASER\n1, Y, , N")
    assert [row.cells[0] for row in made.table().rows] == ["TEAE", "Serious TEAE"]
    assert "withdrawal of study drug" in made.notes


def test_a_block_for_each_parameter():
    adex = """
        USUBJID, PARAMN, PARAMCD, PARAM, AVAL, AVALC, TRTA
        1, 2, REDUC, Reduced, 1, Y, A
        1, 1, TDURD, Days, 10, , A
        1, 1, TDURD, Days, 14, , B
        2, 1, TDURD, Days, 15, , B
    """
    assert Made('shell = "dosing"\nstatistics = { Mean = "{mean}" }', CROSSOVER, adex=adex).lines() == [
        "Days",
        "  Mean | 10.0 | 14.5",
        "Reduced",
        "  Yes | 1 (33.3%) | 0",
        "  No | 0 | 0",
    ]


def test_worst_category():
    adae = "USUBJID, TRTEMFL, ASER, ASEV, ASEVN\n1, Y, N, SEVERE, 3\n1, Y, N, MILD, 1\n5, Y, N, MILD, 1"
    assert Made('shell = "fda_ae_overview"\ncompare = []', adae=adae).lines()[-2:] == [
        "  Mild | 0 | 1 (50.0%)",
        "  Severe | 1 (25.0%) | 0",
    ]


def responders(keys):
    """In stratum 1, 2 of 5 on A and 4 of 5 on B respond; in stratum 2, 1 of 5 and 2 of 5."""
    header, *lines = subjects(A=10, B=10).splitlines()
    answers = "YYNNNYNNNNYYYYNYYNNN"
    rows = [f"{line}, {1 + n % 10 // 5}, {answers[n]}" for n, line in enumerate(lines)]
    row = "rows = [{ label = 'Responders', where = \"RESP == 'Y'\" }]"
    return Made(f"{SUMMARY}{keys}\n{row}", "\n".join([f"{header}, STRATUM, RESP", *rows]))


def test_stratified_comparisons_beneath_their_row():
    # Odds ratio: (4 * 3 + 2 * 4) / (1 * 2 + 3 * 1) = 4. CMH: (1 + 0.5)^2 / (600 / 900 + 525 / 900) = 1.8.
    # Wald: 0.3 -+ 1.96 * sqrt(0.024 + 0.021). Clopper and Pearson's limits are those of scipy.stats.binomtest.
    keys = 'beneath = true\ninterval = "clopper-pearson"\ndifference_interval = "wald"\nstrata = "STRATUM"\n'
    made = responders(keys + 'compare = ["risk-difference", "odds-ratio", "cmh"]')
    first, limits, difference, odds, test = made.lines()
    assert first == "Responders | 3 (30.0%) | 6 (60.0%)"
    assert limits == "  95% CI | (6.7, 65.2) | (26.2, 87.8)"
    assert difference == "  Risk Difference (95% CI) |  | 30.0 (-11.6, 71.6)"
    assert odds.startswith("  Odds Ratio (95% CI) |  | 4.00 (")
    assert test == f"  CMH p-value |  | {stats.chi2.sf(1.8, 1):.4f}"
    assert "Wald confidence limits, not stratified" in made.footnotes


def test_unstratified_comparisons_in_columns():
    # exp(log(3.5) -+ 1.96 * sqrt(1/6 + 1/4 + 1/3 + 1/7))
    p = stats.fisher_exact([[6, 4], [3, 7]]).pvalue
    made = responders('compare = ["odds-ratio", "fisher"]')
    assert made.lines() == [f"Responders | 3 (30.0%) | 6 (60.0%) | 3.50 (0.55, 22.30) | {p:.4f}"]


def test_an_odds_ratio_with_a_zero_cell_says_why_it_is_not_estimable():
    made = Made(SUMMARY + "compare = 'odds-ratio'\nrows = [{ label = 'Men', where = \"SEX == 'M'\" }]")
    assert made.lines()[0].endswith("NE (NE, NE)")
    assert "zero cells" in made.footnotes


def test_row_mean_scores_keep_the_place_of_an_empty_category():
    # Scores 1, 1, 2, 4 against 4, 4. The statistic is (n - 1) r^2, for r between arm and score.
    chi = 5 * stats.pearsonr([0, 0, 0, 0, 1, 1], [1, 1, 2, 4, 4, 4]).statistic ** 2
    rows = 'rows = [{ value = "AVALC", categories = ["w", "x", "y", "z"], test = "row-mean-scores" }]'
    made = Made(f'{SUMMARY}from = "adqs"\n{rows}', adqs="USUBJID, AVALC\n1, w\n2, w\n3, x\n4, z\n5, z\n6, z")
    assert made.lines()[1] == f"  w | 2 (50.0%) | 0 | {stats.chi2.sf(chi, 1):.4f}"


def test_tests_of_a_number():
    p = stats.f_oneway([40, 50, 61, 70], [30]).pvalue
    assert Made(SUMMARY + 'rows = [{ value = "AGE", test = "anova" }]').lines()[1] == f"  n | 4 | 1 | {p:.4f}"
    assert "must be anova or kruskal-wallis" in Made(SUMMARY + 'rows = [{ value = "AGE", test = "fisher" }]').errors


def test_a_crossover_says_when_data_is_of_no_period():
    assert "counts under each treatment" in Made(SUMMARY + 'rows = ["SAFFL"]', CROSSOVER).footnotes
    made = Made('shell = "medical_history"', CROSSOVER, admh="USUBJID, MHBODSYS, MHDECOD, TRTA\n1, S, T,")
    assert 'set arms = "sequence"' in made.warnings


def test_a_subject_without_a_result_is_no_responder():
    adrs = "USUBJID, PARAM, AVALC\n1, Response, Y\n2, Response, N\n5, Response, N"
    lines = Made('shell = "response_rate"\ncompare = []', adrs=adrs).lines()
    # The upper limit of 0 in 2 is 1 - sqrt(0.025).
    assert lines == ["Response", "  Responders, n (%) | 1 (25.0%) | 0", "    95% CI | (0.6, 80.6) | (0.0, 84.2)"]


def test_exposure_in_a_crossover_is_by_sequence():
    adsl = table(CROSSOVER).assign(TRTSEQA=["A - B", "B - A", "A - B"], TRTDURD=42.0)
    assert Made('shell = "exposure"', adsl).headers() == ["A - B (N=2)", "B - A (N=1)", "Total (N=3)"]


@pytest.mark.parametrize(
    ("keys", "headers"),
    [
        ("", ["A (N=1)"]),
        ("total = true", ["A (N=1)", "Total (N=1)"]),
        ('population = "all"', ["A (N=1)", "Total (N=2)"]),
    ],
)
def test_a_total_does_not_repeat_the_only_arm(keys, headers):
    adsl = "USUBJID, TRT01P, TRT01A, SAFFL, TRTDURD\n1, A, A, Y, 1\n2, , , N,"
    assert Made(f'shell = "exposure"\n{keys}', adsl).headers() == headers
