import pytest

from tests.inline import table
from tests.programs.support import CROSSOVER, Made, subjects

SHELL = 'shell = "ae_by_soc_pt"\n'
ADAE = """
    USUBJID, TRTEMFL, AEBODSYS, AEDECOD, ASER, ATOXGR, ATOXGRN, ASTDY
    1, Y, Nerves, Headache, N, 1, 1, 10
    1, Y, Nerves, Headache, N, 3, 3, 50
    2, Y, Nerves, Headache, N, 1, 1, 120
    3,  , Nerves, Headache, N, 2, 2, -3
    7, Y, Nerves, Headache, N, 2, 2, 1
"""


def test_denominators_are_the_population():
    """Pitfall: Denominators come from the event data, or are lost for pooled arms."""
    made = Made(SHELL + 'pools = { Both = ["A", "B"] }', adae=ADAE)
    assert made.headers() == ["A (N=4) n (%)", "B (N=2) n (%)", "Both (N=6) n (%)", "Total (N=6) n (%)"]
    assert made.lines()[-1] == "  Headache | 2 (50.0%) | 0 | 2 (33.3%) | 2 (33.3%)"


def test_nothing_selected():
    """Pitfall: An empty selection crashes, or zero cells vanish."""
    made = Made('shell = "ae_serious"', adae=ADAE)
    assert made.headers() == ["A (N=4) n (%)", "B (N=2) n (%)", "Total (N=6) n (%)"]
    assert made.lines() == ["Subjects with at least one event | 0 | 0 | 0", "No such events were reported."]


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ('"frequency"', ["Skin", "Pruritus", "Acne", "Rash", "Eye", "Stye"]),
        ('"Active"', ["Skin", "Acne", "Rash", "Pruritus", "Eye", "Stye"]),
        ('["alphabetical", "frequency"]', ["Eye", "Stye", "Skin", "Pruritus", "Acne", "Rash"]),
        ('"risk-difference"', ["Eye", "Stye", "Skin", "Acne", "Rash", "Pruritus"]),
    ],
)
def test_order(order, expected):
    """Pitfall: Frequency order lacks a tie rule, a choice of arm, or a rule per level."""
    counts = {("Skin", "Rash"): (2, 1), ("Skin", "Acne"): (2, 1), ("Skin", "Pruritus"): (1, 4), ("Eye", "Stye"): (1, 0)}
    lines = [
        f"{arm}{n + 1}, Y, {organ}, {term}"
        for (organ, term), sizes in counts.items()
        for arm, size in zip(("Active", "Placebo"), sizes, strict=True)
        for n in range(size)
    ]
    adae = "\n".join(["USUBJID, TRTEMFL, AEBODSYS, AEDECOD", *lines])
    made = Made(f'{SHELL}any = ""\ncontrol = "Placebo"\norder = {order}', subjects(Active=5, Placebo=5), adae=adae)
    assert [row.cells[0] for row in made.table().rows] == expected


def test_subjects_count_at_their_worst_grade_and_events_at_their_own():
    made = Made('shell = "ae_by_grade"\nevents = true\ntotal = false\nterms = "AEDECOD"\nany = ""', adae=ADAE)
    assert made.lines() == [
        "Headache | 2 (50.0%) | [3] | 0",
        "  Grade 1 | 1 (25.0%) | [2] | 0",
        "  Grade 3 | 1 (25.0%) | [1] | 0",
    ]


@pytest.mark.parametrize(
    ("missing", "line"), [("least", "  Grade 1 | 1 (25.0%) | 0"), ("worst", "  Missing | 1 (25.0%) | 0")]
)
def test_missing_grade(missing, line):
    adae = "USUBJID, TRTEMFL, AEDECOD, ATOXGR\n1, Y, , 1\n1, Y, ,"
    made = Made(f'shell = "ae_by_grade"\ntotal = false\nterms = "AEDECOD"\nany = ""\nmissing = "{missing}"', adae=adae)
    assert made.lines() == ["Uncoded | 1 (25.0%) | 0", line]


def test_the_alphabet_does_not_decide_what_is_worst():
    adae = "USUBJID, TRTEMFL, AEBODSYS, AEDECOD, ASEV\n1, Y, S, T, MILD\n1, Y, S, T, FATAL"
    assert "list the values of ASEV from least to worst" in Made('shell = "ae_by_severity"', adae=adae).errors


def test_columns_for_subsets():
    assert Made('shell = "ae_grade_3"', adae=ADAE).lines()[0].endswith("| 2 (50.0%) | 1 (25.0%) | 0 | 0")


@pytest.mark.parametrize(
    ("threshold", "last"), [(50, "Headache"), (50.1, "No term occurred in at least 50.1% of any group.")]
)
def test_threshold_includes_its_limit(threshold, last):
    assert Made(f'shell = "fda_ae_common"\nthreshold = {threshold}', adae=ADAE).table().rows[-1].cells[0] == last


def test_incidence_rate_stops_the_clock_at_the_first_event():
    # A: 10 days, 100 (the event came after the last dose), 100 and 65.25, so 275.25 / 365.25 = 0.7536 years.
    # 2 / 0.7536 = 265.4 per 100. Wald: SE = 100 * sqrt(2) / 0.7536 = 187.66, and -265.39 -+ 367.81.
    made = Made('shell = "fda_ae_rates"\ndifference_interval = "wald"', adae=ADAE)
    assert made.lines()[-1] == "Headache | 2 / 0.8 | 265.4 | 0 / 2.0 | 0.0 | -265.4 (-633.2, 102.4)"


def test_event_rate_counts_every_event_over_all_the_time():
    made = Made('shell = "fda_ae_rates"\ncompare = []\nrate = { take = "events" }', adae=ADAE)
    assert made.lines()[-1] == "Headache | 3 / 1.0 | 300.0 | 0 / 2.0 | 0.0"


def test_a_rate_needs_everyones_time():
    assert "no time at risk" in Made('shell = "fda_ae_rates"\nrate = { days = "AGE" }', adae=ADAE).errors


def test_crossover_events_go_to_their_treatment():
    adae = "USUBJID, TRTEMFL, AEDECOD, TRTA, ATOXGR\n1, Y, T, A, 3\n1, Y, T, B, 1\n2, Y, T, B, 1"
    keys = 'terms = "AEDECOD"\nany = ""\n'
    assert Made(SHELL + keys, CROSSOVER, adae=adae).lines() == ["T | 1 (33.3%) | 2 (100.0%) | 2 (66.7%)"]
    graded = Made(f'shell = "ae_by_grade"\n{keys}total = false', CROSSOVER, adae=adae)
    assert graded.lines()[1:] == ["  Grade 1 | 0 | 2 (100.0%)", "  Grade 3 | 1 (33.3%) | 0"]


def test_row_order_does_not_matter():
    output = 'shell = "ae_by_grade"\nevents = true'
    assert Made(output, adae=table(ADAE).iloc[::-1]).lines() == Made(output, adae=ADAE).lines()


@pytest.mark.parametrize(
    ("shell", "adae"),
    [
        ("ae_by_grade", "ATOXGR\n1, Y, S, T, 0\n1, Y, S, T, 4"),
        ("ae_by_severity", "ASEV, ASEVN\n1, Y, S, T, SEVERE, 3\n1, Y, S, T, UNKNOWN,"),
    ],
)
def test_a_category_without_a_rank_is_not_taken_for_the_worst(shell, adae):
    assert (
        "from least to worst" in Made(f'shell = "{shell}"', adae=f"USUBJID, TRTEMFL, AEBODSYS, AEDECOD, {adae}").errors
    )


def test_events_after_the_time_at_risk_are_told_of():
    # Subject 2's event is on day 120, after 100 days of treatment.
    made = Made('shell = "fda_ae_rates"', adae=ADAE)
    assert "Lengthen that with rate.days" in made.warnings
    assert "after the subject's time at risk" in made.footnotes
    assert not Made('shell = "fda_ae_rates"\nrate = { days = "TRTDURD + 20" }', adae=ADAE).warnings


def test_events_of_no_period_under_several_treatments_draw_a_warning():
    adae = "USUBJID, TRTEMFL, AEBODSYS, AEDECOD\n1, Y, S, T"
    assert '"TRT01A"' in Made(SHELL, CROSSOVER, adae=adae).warnings
    assert not Made(SHELL + 'arms = "actual"', CROSSOVER, adae=adae).warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('threshold = 5\npanels = { All = "True" }', "Use subgroups"),
        ("order = []", "at least 1 item"),
        ('pools = { A = ["A", "B"] }', "is the name of an arm"),
        ('arms = "none"\norder = "risk-difference"', "compares arms, and has none"),
    ],
)
def test_keys_that_cannot_give_a_true_table_are_refused(keys, message):
    assert message in Made(SHELL + keys, adae=ADAE).errors
