"""Sponsors record the same findings in different ways. Each way gives the right number, or a warning."""

import pytest

from adam.datasets.findings import KIND
from tests.inline import derive, derive_with_problems, reported, shown, table

DM = "USUBJID, ARM\n1, Drug\n2, Drug"
EX = """
    USUBJID, EXSEQ, EXTRT, EXDOSE, EXSTDTC, EXENDTC
    1, 1, DRUG, 5, 2024-01-10, 2024-04-01
    2, 1, DRUG, 5, 2024-01-10, 2024-02-01
"""


def derived(name, rules="", **domains):
    frame, problems = derive_with_problems(name, rules, dm=DM, ex=EX, **domains)
    return frame[frame["DTYPE"] == ""], reported(problems, "warning")


@pytest.mark.parametrize(
    "later", ["HOUR 2, 2, ,", "EOI, , ,", "SECOND, , PT2H, START OF INFUSION"], ids=["number", "name", "elapsed"]
)
def test_a_time_point_after_the_first_dose_is_not_the_baseline(later):
    vs = f"""
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VSDTC, VSTPT, VSTPTNUM, VSELTM, VSTPTREF
        1, 1, SYSBP, 128, 2024-01-10, PRE-DOSE, 1, ,
        1, 2, SYSBP, 98, 2024-01-10, {later}
    """
    assert shown(derived("advs", vs=vs)[0], "BASE", "CHG") == [("128", ""), ("128", "-30")]


def test_replicates_that_are_labelled_as_time_points_are_warned_of():
    eg = "USUBJID, EGSEQ, EGTESTCD, EGSTRESN, EGDTC, EGTPT"
    eg += "".join(f"\n1, {n}, QT, {390 + 10 * n}, 2024-01-10, PRE-DOSE ECG {n}" for n in (1, 2, 3))
    assert "only a later time point is the baseline" in derived("adeg", eg=eg)[1]
    adeg, warnings = derived("adeg", '[adeg]\nreplicates = { by = "ADT" }', eg=eg)
    assert (set(shown(adeg, "BASE")), warnings) == ({"410"}, "")


def test_a_range_in_the_original_unit_serves_where_there_is_no_standard_one():
    lb = """
        USUBJID, LBSEQ, LBTESTCD, LBDTC, LBORRES, LBORRESU, LBORNRHI, LBSTRESN, LBSTRESU, LBSTNRHI
        1, 1, ALT, 2024-02-01, 400, U/L, 40, 400, U/L,
        1, 2, PROT, 2024-02-01, 9, g/dL, 8, 90, g/L,
        1, 3, GLUC, 2024-02-01, 90, mg/dL, 100, 5, mmol/L,
        1, 4, GLUC, 2024-02-02, 90, mg/dL, 100, 5, mmol/L, 5.6
        1, 5, GLUC, 2024-02-03, 90, mg/dL, 100, 5, mmol/L, 5.6
    """
    adlb, warnings = derived("adlb", lb=lb)
    found = dict(zip(shown(adlb, "LBSEQ"), shown(adlb, "ANRHI", "ANRIND"), strict=True))
    assert [found[seq] for seq in "123"] == [("40", "HIGH"), ("80", "HIGH"), ("", "")]
    assert "No limit can flag them.\n    lb.csv, row 3" in warnings


def test_lesions_and_objects_are_parameters_of_their_own():
    tr = """
        USUBJID, TRSEQ, TRTESTCD, TRLNKID, TRSTRESN, TRDTC
        1, 1, LDIAM, T01, 70, 2024-01-01
        1, 2, LDIAM, T02, 10, 2024-01-01
        1, 3, LDIAM, T01, 63, 2024-03-01
        1, 4, LDIAM, T02, 9, 2024-03-01
    """
    adtr = derived("adtr", tr=tr)[0]
    assert shown(adtr[adtr["POSTFL"] == "Y"], "PARAMCD", "PCHG") == [("LDIAMT1", "-10"), ("LDIAMT2", "-10")]
    fa = "USUBJID, FASEQ, FATESTCD, FAOBJ, FASTRESN, FADTC\n1, 1, SEV, PAIN, 1, 2024-01-01\n2, 1, SEV, ITCH, 2, 2024-01-01"
    assert shown(derive("adfa", dm=DM, ex=EX, fa=fa), "PARAM") == ["SEV, Pain", "SEV, Itch"]


def test_two_methods_on_one_occasion_are_warned_of():
    lb = "USUBJID, LBSEQ, LBTESTCD, LBMETHOD, LBSTRESN, LBDTC\n1, 1, LDL, DIRECT, 3, 2024-01-01\n"
    assert "differ in LBMETHOD" in derived("adlb", lb=lb + "1, 2, LDL, CALCULATED, 4, 2024-01-01")[1]
    assert "differ in LBMETHOD" not in derived("adlb", lb=lb + "1, 2, LDL, CALCULATED, 4, 2024-01-02")[1]


def test_a_visit_shared_with_early_termination_is_a_withdrawal_only_for_those_who_left():
    vs = """
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VISIT, VISITNUM, VSDTC
        1, 1, PULSE, 70, WEEK 4, 4, 2024-02-07
        1, 2, PULSE, 71, WEEK 12/EARLY TERMINATION, 12, 2024-04-01
        2, 1, PULSE, 72, WEEK 12/EARLY TERMINATION, 12, 2024-02-01
    """
    ds = "USUBJID, DSSEQ, DSDECOD, DSSTDTC\n1, 1, COMPLETED, 2024-04-01\n2, 1, ADVERSE EVENT, 2024-02-01"
    advs = derived("advs", '[advs]\nwithdrawal = "next"', vs=vs, ds=ds)[0]
    assert shown(advs, "AVISIT") == ["Week 4", "Week 12/Early Termination", "Week 4"]


@pytest.mark.parametrize("point", ["-30 MIN", "0 H", "AFTER 5 MIN REST PRE-DOSE"])
def test_a_later_time_point_that_still_precedes_the_dose_is_the_baseline(point):
    vs = f"""
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VSDTC, VSTPT, VSTPTNUM
        1, 1, SYSBP, 128, 2024-01-10, PRE-DOSE, 1
        1, 2, SYSBP, 120, 2024-01-10, {point}, 2
    """
    assert shown(derived("advs", vs=vs)[0], "BASE", "CHG") == [("120", "")] * 2


def test_a_result_beyond_a_limit_is_graded_as_beyond_it():
    """CTCAE 5.0: platelets under 25 are grade 4, and from 25 to under 50 grade 3."""
    lb = "USUBJID, LBSEQ, LBTESTCD, LBSTRESC, LBSTRESU, LBSTNRLO, LBDTC"
    lb += "".join(
        f"\n1, {n}, PLAT, {text}, 10^9/L, 150, 2024-02-0{n}" for n, text in enumerate(("<25", "25", "<=25"), 1)
    )
    assert shown(derived("adlb", '[adlb]\ngrading = "ctcae 5.0"', lb=lb)[0], "ATOXGRL") == ["4", "3", "3"]


def test_each_limit_falls_back_on_the_original_one():
    lb = """
        USUBJID, LBSEQ, LBTESTCD, LBDTC, LBORRESU, LBORNRHI, LBSTRESN, LBSTRESU, LBSTNRLO
        1, 1, AST, 2024-02-01, U/L, <40, 50, U/L, 0
    """
    assert shown(derived("adlb", lb=lb)[0], "ANRLO", "ANRHI", "ANRIND") == [("0", "40", "HIGH")]


def test_nothing_is_carried_forward_to_an_early_termination():
    vs = """
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VISIT, VISITNUM, VSDTC
        1, 1, PULSE, 70, WEEK 4, 4, 2024-02-07
        2, 1, PULSE, 75, EARLY TERMINATION, 99, 2024-02-01
    """
    advs, problems = derive_with_problems("advs", "[advs]\nlocf = true", dm=DM, ex=EX, vs=vs)
    assert shown(advs, "DTYPE") == ["", ""]
    assert 'set withdrawal = "next"' in reported(problems, "warning")


def test_a_questionnaire_that_was_finished_the_next_day_is_warned_of():
    qs = """
        USUBJID, QSSEQ, QSTESTCD, QSSTRESN, VISIT, QSDTC
        1, 1, Q1, 1, WEEK 4, 2024-02-07
        1, 2, Q2, 3, WEEK 4, 2024-02-08
    """
    score = '[adqs.parameters]\nTOTAL = {{ items = ["Q1", "Q2"], take = "prorated", at_least = 1{} }}'
    assert "are scored apart" in derived("adqs", score.format(""), qs=qs)[1]
    adqs, warnings = derived("adqs", score.format(', by = "VISIT"'), qs=qs)
    assert (shown(adqs[adqs["PARAMCD"] == "TOTAL"], "AVAL"), warnings) == (["4"], "")


def test_minutes_of_standing_are_not_minutes_after_the_dose():
    vs = """
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VSDTC, VSTPT
        1, 1, SYSBP, 128, 2024-01-02, 1 MIN
        1, 2, SYSBP, 120, 2024-01-10, 1 MIN
    """
    assert shown(derived("advs", vs=vs)[0], "ABLFL") == ["", "Y"]


def test_a_negative_dipstick_among_numbers_is_a_result():
    lb = "USUBJID, LBSEQ, LBTESTCD, LBSTRESC, LBDTC\n1, 1, GLUC, NEGATIVE, 2024-01-02"
    lb += "\n1, 2, GLUC, 100, 2024-02-01\n1, 3, GLUC, 250, 2024-03-01"
    assert shown(derived("adlb", lb=lb)[0], "BASEC") == ["NEGATIVE"] * 3


def test_in_undated_adam_made_elsewhere_a_visit_before_the_baseline_is_not_after_it():
    made = table("USUBJID, PARAMCD, AVISITN, ABLFL, AVAL\n1, K, 1, , 4\n1, K, 2, Y, 4\n1, K, 3, , 4")
    assert shown(KIND.complete(made, KIND.rules()), "POSTFL") == ["", "", "Y"]
