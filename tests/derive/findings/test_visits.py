import pytest

from tests.derive.findings.study import complaints, derive, lines

WINDOWS = """
    visits."Week 1" = { days = [2, 11], target = 8 }
    visits."Week 2" = { days = [12, 18], target = 15 }
    visits."Week 3" = { days = [19, inf], target = 22 }
"""
DAYS = """
    USUBJID, TESTCD, VISIT, DTC, STRESN
    A, X, BASELINE, 2020-01-10, 1
    A, X, WEEK 1, 2020-01-15, 6
    A, X, UNSCHEDULED, 2020-01-19, 10
    A, X, WEEK 2, 2020-01-20, 11
    A, X, WEEK 3, 2020-03-01, 52
    B, X, BASELINE, 2020-01-10, 2
    B, X, WEEK 2, 2020-01-24, 3
"""


def test_the_record_nearest_the_target_is_analysed():
    assert lines(derive(DAYS, WINDOWS), "ADY AVISIT AVISITN AWRANGE AWTDIFF ANL01FL", "POSTFL == 'Y'") == [
        "6|Week 1|1|2-11|2|",
        "10|Week 1|1|2-11|2|Y",
        "11|Week 1|1|2-11|3|",
        "52|Week 3|3|>=19|30|Y",
        "15|Week 2|2|12-18|0|Y",
    ]
    assert lines(
        derive(DAYS, 'analysis = { take = "first", order = ["AWTDIFF", "ADT"] }\n' + WINDOWS),
        "ADY",
        "ANL01FL == 'Y' and AVISITN == 1",
    ) == ["6"]


def test_the_analysed_result_is_carried_forward():
    names, carried = "USUBJID AVISIT AVAL CHG AWTARGET LBSEQ ANL01FL", "DTYPE == 'LOCF'"
    assert lines(derive(DAYS, f"locf = true\n{WINDOWS}"), names, carried) == [
        "A|Week 2|10|9|15|3|Y",
        "B|Week 3|3|1|22|7|Y",
    ]
    assert lines(derive(DAYS, f"locf.baseline = true\n{WINDOWS}"), names, carried)[1:] == [
        "B|Week 1|2|0|8|6|Y",
        "B|Week 3|3|1|22|7|Y",
    ]


def test_carrying_forward_keeps_to_the_visits_of_the_parameter():
    text = """
        USUBJID, TESTCD, VISIT, VISITNUM, DTC, STRESN
        A, X, WEEK 1, 1, 2020-01-17, 1
        B, Y, WEEK 2, 2, 2020-01-24, 2
        B, X, WEEK 3, 3, 2020-01-31, 3
    """
    assert lines(derive(text, "locf = true"), "USUBJID PARAMCD AVISIT AVAL", "DTYPE == 'LOCF'") == ["A|X|Week 3|1"]


def test_an_early_withdrawal():
    text = """
        USUBJID, TESTCD, VISIT, VISITNUM, DTC, STRESN
        A, X, WEEK 1, 1, 2020-01-17, 1
        A, X, EARLY TERMINATION, 99, 2020-01-19, 2
        B, X, WEEK 2, 2, 2020-01-24, 3
    """
    for rules, expected in {
        "": "Early Termination|Y",
        'withdrawal = "next"': "Week 2|Y",
        'withdrawal = "Week 1"': "Week 1|",
    }.items():
        assert lines(derive(text, rules), "AVISIT ANL01FL", "LBSEQ == 2") == [expected]


def test_no_visit_shares_the_number_of_the_baseline():
    text = "TESTCD, VISIT, VISITNUM, DTC, STRESN\nX, DAY 2, 0, 2020-01-11, 1\nX, C1D8, 5, 2020-01-17, 2\nX, END OF STUDY, 6, 2020-01-18, 2"
    assert lines(derive(text), "AVISIT AVISITN") == ["Day 2|1", "C1D8|2", "End of Study|3"]


def test_replicate_tracings_are_averaged():
    adeg = derive(
        """
        TESTCD, VISIT, DTC, STRESN
        QT, DAY 1, 2020-01-10T07:01, 400
        QT, DAY 1, 2020-01-10T07:02, 410
        QT, DAY 1, 2020-01-10T07:03, 405
        QT, DAY 1, 2020-01-10T10:00, 500
        QT, DAY 1, 2020-01-10T10:01, 420
        QT, DAY 8, 2020-01-17T10:00, 470
        """,
        'summaries = ["max"]',
        name="eg",
    )
    assert lines(adeg, "AVISIT DTYPE AVAL CHG EGSEQ SRCSEQS", "ANL01FL == 'Y'") == [
        "Baseline|AVERAGE|405|||1-3",
        "Day 1|AVERAGE|460|55||4-5",
        "Day 8||470|65|6|",
        "Maximum Post-Baseline|MAXIMUM|470|65|6|",
    ]


def test_the_best_of_replicates():
    text = "TESTCD, VISIT, DTC, STRESN\nFEV1, WEEK 1, 2020-01-17, 2.4\nFEV1, WEEK 1, 2020-01-17, 2.1"
    assert lines(derive(text, 'replicates = "max"', name="re"), "AVAL DTYPE", "ANL01FL == 'Y'") == ["2.4|MAXIMUM"]


def test_the_worst_assessment_counts_unscheduled_records():
    """The adaptive plan, 4.3.3: CS is worse than NCS, and NCS than Normal."""
    adlb = derive(
        """
        TESTCD, VISIT, DTC, STRESN, STNRHI, CLSIG
        X, BASELINE, 2020-01-10, 5, 9, N
        X, WEEK 1, 2020-01-17, 30, 9, N
        X, UNSCHEDULED, 2020-01-18, 20, 9, Y
        X, WEEK 2, 2020-01-24, 5, 9,
        """,
        'summaries = ["worst"]',
    )
    assert lines(adlb, "AVISIT BCLSIG ACLSIG") == [
        "Baseline|Normal|Normal",
        "Week 1|Normal|Abnormal NCS",
        "|Normal|Abnormal CS",
        "Week 2|Normal|Normal",
        "Worst Post-Baseline|Normal|Abnormal CS",
    ]


def test_an_interpretation():
    cases = [
        ("NORMAL", "N", "Normal"),
        ("ABNORMAL", "N", "Abnormal NCS"),
        ("ABNORMAL", "Y", "Abnormal CS"),
        ("ABNORMAL", "", ""),
        ('"Abnormal, not clinically significant"', "", "Abnormal NCS"),
        ("ABNORMAL - CLINICALLY SIGNIFICANT", "", "Abnormal CS"),
    ]
    rows = [f"INTP, 2020-01-20, {result}, {answer}" for result, answer, _ in cases]
    adeg = derive("\n".join(["TESTCD, DTC, STRESC, CLSIG", "INTP, 2020-01-01, ABNORMAL NCS,", *rows]), name="eg")
    assert lines(adeg, "BCLSIG ACLSIG")[1:] == [f"Abnormal NCS|{expected}" for *_, expected in cases]


def test_the_worst_of_a_studys_own_categories():
    rules = """
        summaries.Worst = { take = "worst", value = "AVALCAT1" }
        variables.AVALCAT1.cases = { Normal = "AVAL < 100", Borderline = "AVAL < 130", High = "AVAL >= 130" }
    """
    text = "TESTCD, DTC, STRESN\nLDL, 2020-01-15, 99\nLDL, 2020-01-16, 100\nLDL, 2020-01-17, 129"
    assert lines(derive(text, rules), "AVAL AVALCAT1 AVALCA1N", "DTYPE == 'WC'") == ["100|Borderline|2"]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("visits = { A.days = [2, 10], B.days = [10, 20] }", "overlap"),
        ("visits.A = { days = [2, 10], target = 12 }", "target between"),
        ('withdrawal = "Week 9"', "neither"),
        ('summaries = ["lest"]', "last"),
        ('summaries = ["worst"]', "needs a `value`"),
        ('summaries.Worst = { take = "worst", value = "VISIT" }', "no order"),
        ('summaries."Week 1".take = "last"', "another visit"),
        ('baseline.per = "period"', "no periods"),
    ],
)
def test_rules_that_cannot_work(rules, words):
    assert words in complaints(DAYS, rules)
