"""Exposure, by the adaptive plan's 4.3.1, the crossover plan's 14 and the oncology plan's 4.3."""

import pytest

from adam.derive.dosing import per_day
from tests.inline import derive, derive_with_problems, reported, shown

DM = "USUBJID, ARM\n1, A\n2, A\n3, A"


def values(adex, subject="1", period=None):
    rows = adex[adex["USUBJID"] == subject]
    rows = rows[rows["APERIOD"] == period] if period else rows
    return dict(zip(rows["PARAMCD"], rows["AVAL"], strict=True))


def test_titration_with_compliance_by_plan():
    ex = """USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSU, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, DRUG, 5, mg, BID, 2025-01-01, 2025-01-07
        1, 2, DRUG, 10, mg, BID, 2025-01-08, 2025-02-11
        2, 1, DRUG, 10, mg, BID, 2025-01-01, 2025-01-05
        2, 2, DRUG, 0, mg, BID, 2025-01-06, 2025-01-07
        2, 3, DRUG, 10, mg, QD, 2025-01-08, 2025-01-10
        2, 4, DRUG, 10, mg, QD, 2025-01-14, 2025-01-20"""
    adex = derive("adex", "[adex]\nplanned = '(7 * 10 + 35 * 20) / 42'", dm=DM, ex=ex)
    unchanged = {"REDUC": 0, "NREDUC": 0, "INTER": 0, "NINTER": 0}
    as_planned = {"TDURD": 42, "NDOSE": 84, "TDOSE": 770, "DOSINT": 770 / 42, "COMPL": 100}
    assert values(adex) == pytest.approx(as_planned | unchanged)
    changed = {"REDUC": 1, "NREDUC": 1, "INTER": 1, "NINTER": 2}
    less = {"TDURD": 20, "NDOSE": 20, "TDOSE": 200, "DOSINT": 10, "COMPL": 100 * 10 / (770 / 42)}
    assert values(adex, "2") == pytest.approx(less | changed)
    assert values(adex, "3") == {}
    assert ("Total Dose (mg)", "A") in shown(adex, "PARAM", "TRTA")


def test_a_combination_is_summed_up_per_drug():
    ex = """USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSU, EXDOSFRQ, VISIT, EXADJ, EXSTDTC, EXENDTC
        1, 1, ANTIBODY, 6, mg/kg, ONCE, CYCLE 1, , 2025-01-01, 2025-01-01
        1, 2, FU, 400, mg/m2, ONCE, CYCLE 1, , 2025-01-01, 2025-01-01
        1, 3, FU, 2400, mg/m2, ONCE, CYCLE 1, , 2025-01-01, 2025-01-03
        1, 4, ANTIBODY, 0, mg/kg, ONCE, CYCLE 2, STOPPED, 2025-01-15, 2025-01-15
        1, 5, FU, 400, mg/m2, ONCE, CYCLE 2, , 2025-01-15, 2025-01-15
        1, 6, FU, 2000, mg/m2, ONCE, CYCLE 2, , 2025-01-15, 2025-01-17"""
    adex = derive("adex", "[adex]\ndiscontinued = \"EXADJ == 'STOPPED'\"", dm=DM, ex=ex)
    found = values(adex)
    assert [found[f"TDURD{drug}"] for drug in ("", 1, 2)] == [17, 1, 17]
    assert [found[f"NCYCLE{drug}"] for drug in ("", 1, 2)] == [2, 1, 2]
    assert [found[f"NREDUC{drug}"] for drug in ("", 1, 2)] == [1, 0, 1]
    assert [found[f"DISCON{drug}"] for drug in ("", 1, 2)] == [1, 1, 0]
    assert (found["TDOSE1"], found["TDOSE2"], "TDOSE" in found) == (6, 5200, False)
    assert ("FU: Total Dose (mg/m2)", "FU") in shown(adex, "PARAM", "PARCAT1")


def test_a_crossover_is_summed_up_per_period_with_compliance_by_pill_count():
    rules = "[adsl.periods]\n[adex]\nduration = 'timed'\ntablets = 2"
    ex = """USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, DRUG, 300, BID, 2023-01-02T08:00, 2023-01-15T20:00
        1, 2, PLACEBO, 0, BID, 2023-01-30, 2023-02-12"""
    da = """USUBJID, DASEQ, DATESTCD, DASTRESN, DADTC
        1, 1, DISPAMT, 32, 2023-01-01
        1, 2, RETAMT, 5, 2023-01-30
        1, 3, DISPAMT, 32, 2023-01-29
        1, 4, RETAMT, 11, 2023-02-12"""
    adex = derive("adex", rules, dm="USUBJID, ARM\n1, Drug - Placebo", ex=ex, da=da)
    wanted = ("TDURD", "NDOSE", "NTAB", "COMPL")
    assert [values(adex, period=1)[code] for code in wanted] == [13.5, 28, 27, 100]
    assert [values(adex, period=2)[code] for code in wanted] == [14, 28, 21, 75]
    assert set(shown(adex, "APERIODC", "TRTA")) == {("Period 1", "Drug"), ("Period 2", "Placebo")}


def test_an_open_record_lasts_until_the_next_or_the_cutoff():
    ex = """USUBJID, EXSEQ, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, 10, QD, 2025-01-01,
        1, 2, 20, QD, 2025-01-11,
        2, 1, 10, QD, 2025-01-01, 2025-03-01"""
    adex = derive("adex", "[study]\ncutoff = 2025-01-20", dm=DM, ex=ex)
    assert (values(adex)["TDOSE"], values(adex, "2")["TDOSE"]) == (300, 200)


def test_an_unknown_amount_or_mixed_units_give_no_total_and_say_so():
    ex = """USUBJID, EXSEQ, EXDOSE, EXDOSU, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, 10, mg, QD, 2025-01-01, 2025-01-02
        1, 2, 10, mg, PRN, 2025-01-03, 2025-01-09"""
    adex, problems = derive_with_problems("adex", dm=DM, ex=ex)
    assert ("TDOSE", "") in shown(adex, "PARAMCD", "AVAL")
    assert 'EXDOSFRQ "PRN"' in reported(problems, "warning")
    adex, problems = derive_with_problems("adex", dm=DM, ex=ex.replace("mg, PRN", "g, QD"))
    assert "TDOSE" not in values(adex)
    assert "in g and mg" in reported(problems, "warning")
    assert values(derive("adex", "[adex]\ndose = 'EXDOSE * ADURN'", dm=DM, ex=ex))["TDOSE"] == 90


def test_a_placebo_run_in_is_no_combination():
    ex = """USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, PLACEBO, 0, QD, 2025-01-01, 2025-01-07
        1, 2, DRUG, 10, QD, 2025-01-08, 2025-01-10"""
    assert values(derive("adex", dm=DM, ex=ex))["TDOSE"] == 30


def test_the_barest_ex():
    adex = derive("adex", dm=DM, ex="USUBJID, EXSTDTC\n1, 2025-01-01\n1, 2025-01-22")
    assert (values(adex)["TDURD"], values(adex)["NDOSE"], values(adex)["NINTER"]) == (22, 2, 0)


@pytest.mark.parametrize(
    ("term", "expected"),
    [("TID", 3), ("Q12H", 2), ("Q3W", 1 / 21), ("EVERY 2 WEEKS", 1 / 14), ("3 TIMES PER WEEK", 3 / 7)],
)
def test_frequencies(term, expected):
    assert per_day(term) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("frequency", "first", "last", "doses"),
    [
        ("BID", "08:30", "08:40", 27),  # none on the last evening
        ("BID", "20:00", "08:00", 26),
        ("BID", "00:00", "23:59", 28),
        ("QID", "08:00", "20:00", 56),
        ("Q6H", "06:00", "18:00", 55),  # 13.5 days are 54 intervals
        ("QD", "20:00", "08:00", 14),
    ],
)
def test_times_count_the_doses_of_the_first_and_last_days(frequency, first, last, doses):
    ex = f"""USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSU, EXDOSFRQ, EXSTDTC, EXENDTC
        1, 1, DRUG, 300, mg, {frequency}, 2025-01-01T{first}, 2025-01-14T{last}"""
    found = values(derive("adex", "[adex]\nduration = 'timed'", dm=DM, ex=ex))
    assert [found[code] for code in ("NDOSE", "TDOSE", "DOSINT")] == pytest.approx(
        [doses, 300 * doses, 300 * doses / 14]
    )


def test_tablets_of_a_period_without_a_dose_are_not_added_to_another():
    study = {
        "rules": "[adsl.periods]\n[adex]\ntablets = 1",
        "dm": "USUBJID, ARM\n1, A - B\n2, A - B",
        "ex": """USUBJID, EXSEQ, EXTRT, EXDOSFRQ, EPOCH, EXSTDTC, EXENDTC
            1, 1, A, QD, TREATMENT 1, 2025-01-01, 2025-01-10
            2, 1, B, QD, TREATMENT 2, 2025-02-01, 2025-02-10""",
    }
    da = """USUBJID, DASEQ, DATESTCD, DASTRESN, EPOCH, DADTC
        1, 1, DISPAMT, 12, TREATMENT 1, 2025-01-01
        1, 2, RETAMT, 2, TREATMENT 1, 2025-01-11
        1, 3, DISPAMT, 12, TREATMENT 2, 2025-02-01
        1, 4, RETAMT, 3, TREATMENT 2, 2025-02-11"""
    assert values(derive("adex", da=da, **study))["COMPL"] == 100
    problems = derive_with_problems("adex", da=da.replace("EPOCH", "OTHER"), **study)[1]
    assert "fit no period with a dose" in reported(problems, "warning")
