"""ADSL on ordinary and on awkward SDTM."""

from adam.datasets import kind_for, parse_rules
from tests.inline import derive, derive_with_problems, reported, shown, table

DM = """USUBJID, ARM, ACTARM, AGE, AGEU
    1, Drug 10 mg, Drug 10 mg, 70, YEARS
    2, Placebo, Drug 5 mg, 64, YEARS
    3, Drug 5 mg, , 780, MONTHS
    4, Screen Failure, Screen Failure, 50, YEARS"""
EX = """USUBJID, EXSEQ, EXTRT, EXDOSE, EXSTDTC, EXENDTC
    1, 1, DRUG, 10, 2020-01-10, 2020-01-19
    1, 2, DRUG, 0, 2020-01-20, 2020-01-25
    2, 1, DRUG, 5, 2020-01-12,"""


def test_arms_and_populations():
    adsl = derive("adsl", dm=DM, ex=EX)
    assert shown(adsl, "TRT01PN", "TRT01A", "TRT01AN", "ITTFL", "SAFFL", "AGEGR1") == [
        ("3", "Drug 10 mg", "3", "Y", "Y", ">=65"),
        ("1", "Drug 5 mg", "2", "Y", "Y", "<65"),
        ("2", "", "", "Y", "N", ">=65"),  # randomised, never dosed; 780 months are 65 years
        ("", "", "", "N", "N", "<65"),
    ]


def test_an_arm_that_the_study_does_not_list_is_an_error():
    _, problems = derive_with_problems("adsl", "[study]\narms = ['Placebo', 'Drug 5 mg']", dm=DM)
    assert 'TRT01P "Drug 10 mg"' in reported(problems, "error")


def test_a_zero_dose_is_no_dose_and_an_open_one_ends_with_the_study_or_the_cutoff():
    ds = "USUBJID, DSSEQ, DSCAT, DSDECOD, DSSTDTC\n2, 1, DISPOSITION EVENT, LOST TO FOLLOW-UP, 2020-02-01"
    assert shown(derive("adsl", dm=DM, ex=EX), "TRTEDT", "TRTDURD")[:2] == [("2020-01-19", "10"), ("2020-01-12", "1")]
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "TRTEDT")[1] == "2020-02-01"
    assert shown(derive("adsl", "[study]\ncutoff = 2020-03-01", dm=DM, ex=EX), "TRTEDT")[1] == "2020-03-01"


def test_a_dose_without_a_date_still_puts_the_subject_in_the_safety_set():
    ex = "USUBJID, EXSEQ, EXSTDTC, EXENDTC\n1, 1, ,\n1, 2, ,\n2, 1, 2020-01-05, 2020-01-06\n2, 2, ,\n3, 1, 2020-01-05,"
    adsl, problems = derive_with_problems("adsl", dm=DM, ex=ex)
    assert shown(adsl, "SAFFL", "TRTSDT", "TRTEDT")[:2] == [("Y", "", ""), ("Y", "2020-01-05", "2020-01-06")]
    assert "no EXSTDTC says when" in reported(problems, "warning")
    assert "no actual arm" in reported(problems, "warning")


def test_times_that_only_some_doses_have():
    ex = """USUBJID, EXSEQ, EXSTDTC, EXENDTC
        1, 1, 2020-01-10T20:00, 2020-01-10T20:30
        1, 2, 2020-01-10T08:00, 2020-01-10T08:30
        2, 1, 2020-01-12, 2020-01-13"""
    assert shown(derive("adsl", dm=DM, ex=ex), "TRTSDTM", "TRTSTMF", "TRTEDTM", "TRTETMF")[:2] == [
        ("2020-01-10T08:00:00", "", "2020-01-10T20:30:00", ""),
        ("2020-01-12", "H", "2020-01-13T23:59:59", "H"),
    ]


def test_without_ex_the_reference_dates_stand_in():
    dm = "USUBJID, ARM, RFSTDTC, RFENDTC\n1, Usual care, 2020-01-01, 2020-01-31\n2, Coaching, ,"
    assert shown(derive("adsl", dm=dm), "TRT01A", "TRTDURD", "SAFFL") == [
        ("Usual care", "31", "Y"),
        ("Coaching", "", "N"),
    ]


def test_empty_domains():
    empty = {
        "ex": "USUBJID, EXSEQ, EXTRT, EXSTDTC, EXENDTC",
        "ds": "USUBJID, DSSEQ, DSCAT, DSDECOD, DSSTDTC",
        "ae": "USUBJID, AESEQ, AETERM, AEDECOD, AEOUT, AESTDTC",
        "vs": "USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VSSTRESU, VSDTC",
    }
    assert shown(derive("adsl", dm=DM, **empty), "SAFFL", "EOSSTT", "LSTALVDT")[0] == ("N", "ONGOING", "")


def test_disposition_over_several_epochs():
    ds = """USUBJID, DSSEQ, DSCAT, EPOCH, DSDECOD, DSTERM, DSSTDTC
        1, 1, PROTOCOL MILESTONE, SCREENING, RANDOMIZED, , 2020-01-09
        1, 2, DISPOSITION EVENT, SCREENING, COMPLETED, , 2020-01-09
        1, 3, DISPOSITION EVENT, TREATMENT, ADVERSE EVENT, Rash, 2020-01-25
        1, 4, DISPOSITION EVENT, FOLLOW-UP, COMPLETED, , 2020-03-01
        2, 1, DISPOSITION EVENT, SCREENING, COMPLETED, , 2020-01-11
        2, 2, DISPOSITION EVENT, TREATMENT, COMPLETED, , 2020-02-11
        3, 1, DISPOSITION EVENT, SCREENING, WITHDRAWAL BY SUBJECT, , 2020-01-11
        4, 1, DISPOSITION EVENT, SCREENING, SCREEN FAILURE, , 2020-01-11"""
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "RANDDT", "EOTSTT", "DCTREAS", "EOSSTT", "DCSREAS") == [
        ("2020-01-09", "DISCONTINUED", "ADVERSE EVENT", "COMPLETED", ""),
        ("", "COMPLETED", "", "ONGOING", ""),
        ("", "", "", "DISCONTINUED", "WITHDRAWAL BY SUBJECT"),  # never treated
        ("", "", "", "", ""),
    ]


def test_one_who_stops_treatment_and_is_still_followed_up_has_not_left_the_study():
    ds = """USUBJID, DSSEQ, DSCAT, DSSCAT, DSDECOD, DSSTDTC
        1, 1, DISPOSITION EVENT, STUDY TREATMENT, PROGRESSIVE DISEASE, 2020-01-25
        2, 1, DISPOSITION EVENT, STUDY PARTICIPATION, DEATH, 2020-02-11"""
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "EOTSTT", "DCTREAS", "EOSSTT", "DTHDT")[:2] == [
        ("DISCONTINUED", "PROGRESSIVE DISEASE", "ONGOING", ""),
        ("DISCONTINUED", "DEATH", "DISCONTINUED", "2020-02-11"),  # leaving the study ends the treatment too
    ]


def test_completing_the_first_of_two_treatment_epochs_does_not_complete_the_study():
    ds = """USUBJID, DSSEQ, DSCAT, EPOCH, DSDECOD, DSSTDTC
        1, 1, DISPOSITION EVENT, BLINDED TREATMENT, COMPLETED, 2020-02-01
        1, 2, DISPOSITION EVENT, OPEN LABEL TREATMENT, COMPLETED, 2020-03-01
        2, 1, DISPOSITION EVENT, BLINDED TREATMENT, COMPLETED, 2020-04-01"""
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "EOSSTT")[:2] == ["COMPLETED", "ONGOING"]


def test_a_partial_death_date_is_not_before_the_last_sign_of_life():
    dm = "USUBJID, ARM, DTHDTC, DTHFL\n1, A, 2020-01, Y\n2, A, ,"
    ae = "USUBJID, AESEQ, AETERM, AEDECOD, AEOUT, AESTDTC\n1, 1, STROKE, Stroke, FATAL, 2020-01-27"
    adsl = derive("adsl", dm=dm, ex=EX, ae=ae)
    assert shown(adsl, "LSTALVDT", "DTHDT", "DTHDTF", "DTHADY", "LDDTHELD", "DTHCAUS")[0] == (
        *("2020-01-27", "2020-01-27", "D"),
        *("18", "8", "Stroke"),
    )


def test_baseline_measurements_are_the_last_before_dosing_in_metric_units():
    vs = """USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VSSTRESU, VSDTC
        1, 1, HEIGHT, 2, m, 2020-01-01
        1, 2, WEIGHT, 90, kg, 2020-01-01
        1, 3, WEIGHT, 80, kg, 2020-01-10
        1, 4, WEIGHT, 70, kg, 2020-01-11
        2, 1, HEIGHT, 70, in, 2020-01-01"""
    adsl = derive("adsl", dm=DM, ex=EX, vs=vs)
    assert shown(adsl, "HEIGHTBL", "WEIGHTBL", "BMIBL")[:2] == [("200", "80", "20"), ("177.8", "", "")]


def test_a_missing_age_is_worked_out_at_consent():
    """Crossover plan 11.4.1."""
    dm = "USUBJID, ARM, AGE, BRTHDTC, RFICDTC\n1, A, , 1955-06-02, 2020-06-01\n2, A, 40, 1955-06-01, 2020-06-01"
    assert shown(derive("adsl", dm=dm), "AAGE") == ["64", "40"]


PER_PROTOCOL = """
[adsl.exclusions]
"Not dosed" = "SAFFL != 'Y'"
"Major deviation" = { from = "dv", where = "DVCAT == 'MAJOR'", value = "DVDECOD" }
"Under 5 days" = { from = "adex", where = "PARAMCD == 'TDURD' and AVAL < 5" }
[adex]
[addv]
copy = "PPROTFL"
"""
DV = """USUBJID, DVSEQ, DVTERM, DVDECOD, DVCAT, DVSTDTC
    1, 1, Late, Visit window, MINOR, 2020-01-15
    2, 1, Took aspirin, Prohibited drug, MAJOR, 2020-01-15
    2, 2, Too young, Entry criteria, MAJOR,"""


def test_the_per_protocol_set_with_every_reason():
    study = {"dm": DM, "ex": EX + " 2020-01-13", "dv": DV}
    adsl = derive("adsl", PER_PROTOCOL, **study)
    assert shown(adsl, "PPROTFL", "PPROTRS") == [
        ("Y", ""),
        ("N", "Major deviation (Entry criteria; Prohibited drug); Under 5 days"),
        ("N", "Not dosed"),
        ("N", "Not in the intent-to-treat set; Not dosed"),
    ]
    assert not [name for name in adsl if name.startswith("_")]
    assert shown(derive("addv", PER_PROTOCOL, **study), "MAJORFL", "PPEXCLFL", "PPROTFL") == [
        ("N", "N", "Y"),
        ("Y", "Y", "N"),
        ("Y", "Y", "N"),
    ]


def test_an_adsl_made_elsewhere_is_given_what_it_lacks_and_keeps_what_it_has():
    theirs = table("""USUBJID, ARM, AGE, SAFFL, DCDECOD, TRTSDTM
        1, A, 70, N, COMPLETED, 2020-01-01T08:00
        2, B, 30, Y, ADVERSE EVENT,""")
    adsl = kind_for("adsl").complete(theirs, parse_rules("adsl", {}))
    assert shown(adsl, "TRT01A", "ITTFL", "SAFFL", "TRTSDT", "AGEGR1", "EOSSTT", "DCSREAS", "COMPLFL") == [
        ("A", "Y", "N", "2020-01-01", ">=65", "COMPLETED", "", "Y"),
        ("B", "Y", "Y", "", "<65", "DISCONTINUED", "ADVERSE EVENT", "N"),
    ]
