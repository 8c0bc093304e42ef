"""Sponsors record the same facts in different ways. Each way gives the right number, or a warning that names the records."""

import pytest

from tests.inline import derive, derive_with_problems, reported, shown, sources

DM = "USUBJID, ARM\n1, Drug\n2, Drug"
EX = """
    USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC
    1, 1, DRUG, 5, QD, 2024-01-10T09:00, 2024-01-19
    2, 1, DRUG, 5, QD, 2024-01-10T09:00, 2024-01-19
"""
DS = "USUBJID, DSSEQ, DSCAT, DSSCAT, EPOCH, DSDECOD, DSSTDTC\n"
END = "DISPOSITION EVENT"
CUT = "[study]\ncutoff = 2024-06-30\n"


def warnings(name, rules="", **domains):
    return reported(derive_with_problems(name, rules, **({"dm": DM, "ex": EX} | domains))[1], "warning")


def measure(adex, code):
    return shown(adex[adex["PARAMCD"] == code], "AVAL")


def test_a_death_after_the_cut_off_is_undone_in_every_domain():
    dm = "USUBJID, ARM, DTHDTC, DTHFL\n1, Drug, 2024-07-19, Y\n2, Drug, , Y"
    ae = """
        USUBJID, AESEQ, AETERM, AEOUT, AETOXGR, AESTDTC, AEENDTC
        1, 1, sepsis, FATAL, 5, 2024-06-01, 2024-07-19
        2, 1, stroke, FATAL, 4, 2024-06-01,
    """
    domains = {"dm": dm, "ex": EX, "ae": ae, "ds": f"{DS}2, 1, {END}, , , DEATH, 2024-07-19"}
    adsl = derive("adsl", CUT, **domains)
    assert shown(adsl, "DIEDFL", "DTHFL", "DTHDT", "LSTALVDT") == [("N", "", "", "2024-06-30")] * 2
    adae, problems = derive_with_problems("adae", CUT, **domains)
    assert shown(adae, "FATALFL", "ATOXGR") == [("N", ""), ("N", "4")]
    assert "reached grade 5 after the cut-off" in reported(problems, "warning")


def test_a_subject_without_a_consent_date_who_started_after_the_cut_off_is_left_out():
    dm = "USUBJID, ARM, RFICDTC, RFSTDTC\n1, Drug, 2024-01-01, 2024-07-10\n2, Drug, , 2024-07-10"
    assert shown(derive("adsl", CUT, dm=dm), "USUBJID") == ["1"]


@pytest.mark.parametrize(
    ("domain", "records", "date"),
    [
        ("ds", f"{DS}1, 1, {END}, , , DEATH DUE TO DISEASE PROGRESSION, 2024-03-01", "2024-03-01"),
        ("ss", "USUBJID, SSSEQ, SSTESTCD, SSORRES, SSDTC\n1, 1, SURVSTAT, Dead, 2024-03-01", ""),
        ("dd", "USUBJID, DDSEQ, DDTESTCD, DDORRES\n1, 1, PRCDTH, STROKE", ""),
    ],
)
def test_a_death_counts_wherever_it_is_recorded(domain, records, date):
    adsl = derive("adsl", dm=DM, ex=EX, **{domain: records})
    assert shown(adsl, "DIEDFL", "DTHDOM", "DTHDT") == [("Y", domain.upper(), date), ("N", "", "")]


def test_the_death_of_a_carer_is_not_the_subjects():
    ds = f"{DS}1, 1, {END}, , , DEATH OF CAREGIVER, 2024-03-01"
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "DIEDFL") == ["N", "N"]


def test_the_cause_of_death_is_that_of_dd_or_else_of_the_fatal_event():
    dd = "USUBJID, DDSEQ, DDTESTCD, DDORRES\n1, 1, PRCDTH, STROKE"
    ae = "USUBJID, AESEQ, AETERM, AETOXGR\n1, 1, fall, 5\n2, 1, sepsis, 5\n2, 2, rash, 1"
    assert shown(derive("adsl", dm=DM, ex=EX, dd=dd, ae=ae), "DTHCAUS") == ["STROKE", "sepsis"]


def test_an_undated_death_known_only_from_an_event_is_reported_for_survival():
    ae = "USUBJID, AESEQ, AETERM, AEOUT\n1, 1, fall, FATAL"
    assert "OS: these events (Death) have no date" in warnings("adtte", ae=ae)


def test_follow_up_after_treatment_does_not_end_the_treatment():
    ds = f"""{DS}1, 1, {END}, , TREATMENT, ADVERSE EVENT, 2024-01-19
        1, 2, {END}, , POST-TREATMENT FOLLOW-UP, COMPLETED, 2024-03-01
        2, 1, {END}, , TREATMENT, COMPLETED, 2024-01-19
        2, 2, {END}, , POST-TREATMENT FOLLOW-UP, FAILED TO COMPLETE FOLLOW-UP, 2024-03-01"""
    adsl = derive("adsl", dm=DM, ex=EX, ds=ds)
    assert shown(adsl, "EOTSTT", "EOSSTT") == [("DISCONTINUED", "COMPLETED"), ("COMPLETED", "DISCONTINUED")]


def test_a_failed_screening_ends_nothing_for_a_subject_who_got_in_later():
    ds = f"""{DS}1, 1, {END}, , , SCREEN FAILURE, 2023-12-01
        1, 2, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-01-09
        2, 1, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-01-09
        2, 2, {END}, , , SCREEN FAILURE, 2024-01-20"""
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "EOSSTT") == ["ONGOING", "DISCONTINUED"]


@pytest.mark.parametrize(
    ("records", "warning"),
    [
        ("1, 1, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-01-09", "DS has no full date for it"),
        ("1, 1, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-01-15", "dosed before they were randomized"),
        (f"1, 1, {END}, EOT, , ADVERSE EVENT, 2024-01-12", "a dose after their treatment was discontinued"),
        (f"1, 1, {END}, , , COMPLETED, 2024-02\n2, 1, {END}, , , COMPLETED, 2024-02-01", "there is no EOSDT"),
        (
            f"1, 1, {END}, DRUG A, , COMPLETED, 2024-02-01\n1, 2, {END}, DRUG B, , COMPLETED, 2024-02-02",
            "several DSSCATs are all taken to end the treatment",
        ),
    ],
)
def test_doubtful_disposition_is_warned_of(records, warning):
    assert warning not in warnings("adsl", ds=f"{DS}1, 1, {END}, , , COMPLETED, 2024-02-01")
    assert warning in warnings("adsl", ds=DS + records)


def test_not_randomized_is_no_arm():
    assert shown(derive("adsl", dm="USUBJID, ARM\n1, Drug\n2, Not Randomized"), "RANDFL") == ["Y", "N"]


def test_an_age_unit_may_be_in_any_case():
    dm = "USUBJID, ARM, AGE, AGEU\n1, Drug, 18, Months\n2, Drug, 18, YEARS"
    assert shown(derive("adsl", dm=dm), "AAGE") == ["1.5", "18"]


def test_an_undated_weight_is_the_baseline_only_if_its_day_or_visit_is_early():
    vs = """
        USUBJID, VSSEQ, VSTESTCD, VSSTRESN, VISIT, VSDY
        1, 1, WEIGHT, 72, , -3
        1, 2, WEIGHT, 74, , 85
        2, 1, WEIGHT, 60, SCREENING,
        2, 2, WEIGHT, 66, WEEK 12,
    """
    assert shown(derive("adsl", dm=DM, ex=EX, vs=vs), "WEIGHTBL") == ["72", "60"]


def test_days_off_a_placebo_in_tablets_count_as_days_off_a_drug_do():
    lines = ["USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC"]
    for subject, drug in ((1, "DRUG"), (2, "PLACEBO")):
        lines += [f"{subject}, 1, {drug}, 2, QD, 2024-01-01, 2024-01-10"]
        lines += [f"{subject}, 2, {drug}, 0, QD, 2024-01-11, 2024-01-20"]
    assert measure(derive("adex", dm=DM, ex="\n".join(lines)), "TDURD") == ["10", "10"]


@pytest.mark.parametrize(
    ("records", "last"),
    [
        (["QD, 2024-01-01,"], "2024-06-30"),  # still being dosed at the cut-off
        (["QD, 2024-01-01,", "QD, 2024-01-02,", "QD, 2024-01-03,"], "2024-01-03"),  # a record for each day
        (["Q3W, 2024-01-01, 2024-01-01", "Q3W, 2024-01-22,"], "2024-01-22"),  # infusions
    ],
)
def test_a_record_without_an_end_goes_on_unless_the_drug_is_recorded_dose_by_dose(records, last):
    ex = "USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC"
    ex += "".join(f"\n1, {n}, DRUG, 5, {record}" for n, record in enumerate(records, 1))
    assert shown(derive("adsl", CUT, dm=DM, ex=ex), "TRTEDT") == [last, ""]


def test_overlapping_doses_and_a_run_in_are_warned_of():
    assert "counted twice" not in warnings("adex", ex=EX + "1, 2, DRUG, 5, QD, 2024-01-20, 2024-01-30")
    assert "counted twice" in warnings("adex", ex=EX + "1, 2, DRUG, 5, QD, 2024-01-19, 2024-01-30")
    ex = "USUBJID, EXSEQ, EXTRT, EXDOSE, EPOCH, EXSTDTC, EXENDTC\n1, 1, PLACEBO, 0, RUN-IN, 2024-01-01, 2024-01-09"
    assert "precede the treatment epoch" in warnings("adsl", ex=ex)


def test_every_other_day_is_a_reduction_from_daily():
    adex = derive("adex", dm=DM, ex=EX + "1, 2, DRUG, 5, QOD, 2024-01-20, 2024-01-30")
    assert measure(adex, "REDUC") == ["1", "0"]


def test_an_event_that_is_known_to_precede_the_dose_is_not_emergent():
    ae = """
        USUBJID, AESEQ, AETERM, AESOC, AESTDTC, AEENDTC, AESTRTPT, AESTTPT
        1, 1, a, SKIN, 2024-01-10, 2024-01-10T07:00, ,
        1, 2, b, SKIN, 2024-01-10T06, , ,
        1, 3, c, SKIN, , , BEFORE, FIRST DOSE
        1, 4, d, SKIN, 2024-01-10T09, , ,
        1, 5, e, SKIN, 2024-01-10, 2024-01-10, ,
    """
    adae = derive("adae", dm=DM, ex=EX, ae=ae)
    assert shown(adae, "TRTEMFL") == ["", "", "", "Y", "Y"]
    assert set(shown(adae, "AEBODSYS")) == {"SKIN"}


def test_events_that_tables_would_pass_over_are_warned_of():
    ae = "USUBJID, AESEQ, AETERM, AESEV, AETOXGR, AEACN\n1, 1, a, , 4, DRUG WITHDRAWN\n1, 2, b, SEVERE, 3, MULTIPLE"
    said = warnings("adae", ae=ae)
    assert 'AESEQ 1): AESEV "", AETOXGR "4"' in said
    assert 'AESEQ 2): AEACN "MULTIPLE"' in said


def test_time_at_risk_of_an_event_ends_with_the_emergent_window():
    ae = "USUBJID, AESEQ, AETERM, AESTDTC\n1, 1, late, 2024-03-01"
    adtte = derive("adtte", "[adae]\nemergent = { days_after_last_dose = 7 }", dm=DM, ex=EX, ae=ae)
    assert measure(adtte, "TTAE") == ["17", "10"]  # 10 days of dosing and 7; subject 2 was last seen at the last dose


def test_an_uncoded_major_deviation_excludes_and_another_spelling_is_warned_of():
    rules = """[adsl.exclusions]\nMajor = { from = "dv", where = "DVCAT == 'MAJOR'", value = "DVDECOD" }"""
    dv = "USUBJID, DVSEQ, DVCAT, DVDECOD\n1, 1, MAJOR,\n2, 1, Major, DOSING"
    adsl, problems = derive_with_problems("adsl", rules, dm=DM, ex=EX, dv=dv)
    assert shown(adsl, "PPROTFL", "PPROTRS") == [("N", "Major"), ("Y", "")]
    assert 'DVSEQ 1): DVCAT "Major"' in reported(problems, "warning")


def test_responses_that_cannot_count_are_warned_of():
    rs = """
        USUBJID, RSSEQ, RSTESTCD, RSSTRESC, RSEVALID, RSACPTFL, RSDTC
        1, 1, OVRLRESP, PR, R1, Y, 2024-03-01
        1, 2, OVRLRESP, SD, R2, , 2024-03-01
        2, 1, OVRLRESP, PR, R1, , 2024-03-01
    """
    said = warnings("adrs", rs=rs, ds=f"{DS}2, 1, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-01-09")
    assert "none that is accepted (RSACPTFL) in their place.\n    rs.csv, row 3" in said
    assert "have no start date. Give it, or set [adrs] start.\n    rs.csv, row 1" in said


def test_the_studys_code_imports_its_neighbours_as_they_are_now(tmp_path):
    (tmp_path / "own.py").write_text("import factor\ndef add(frame, sources):\n    return frame.assign(X=factor.X)")
    for value in ("1", "2"):
        (tmp_path / "factor.py").write_text(f"X = {value}")
        adsl = sources('[adsl]\npython = "own.py:add"', tmp_path, dm=DM).dataset("adsl")
        assert shown(adsl, "X") == [value] * 2


def test_finishing_treatment_ends_no_study_though_the_cut_off_precedes_all_follow_up():
    ds = f"{DS}1, 1, {END}, , TREATMENT, COMPLETED, 2024-01-19\n1, 2, {END}, , FOLLOW-UP, COMPLETED, 2024-08-01"
    assert shown(derive("adsl", CUT, dm=DM, ex=EX, ds=ds), "EOTSTT", "EOSSTT")[0] == ("COMPLETED", "ONGOING")


def test_a_record_that_names_the_end_of_the_study_ends_it_in_any_epoch():
    ds = f"""{DS}1, 1, {END}, END OF STUDY, TREATMENT, COMPLETED, 2024-01-19
        2, 1, {END}, END OF STUDY, FOLLOW-UP, COMPLETED, 2024-03-01"""
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "EOSSTT") == ["COMPLETED"] * 2


def test_a_subject_randomized_before_the_cut_off_and_dosed_after_it_stays():
    dm, ds = "USUBJID, ARM, RFSTDTC\n1, Drug, 2024-07-02", f"{DS}1, 1, PROTOCOL MILESTONE, , , RANDOMIZED, 2024-06-28"
    assert shown(derive("adsl", CUT, dm=dm, ds=ds), "ITTFL", "SAFFL") == [("Y", "N")]


def test_an_undated_death_of_a_subject_seen_after_the_cut_off_came_later():
    dm = "USUBJID, ARM, DTHFL\n1, Drug, Y\n2, Drug, Y"
    ss = "USUBJID, SSSEQ, SSSTRESC, SSDTC\n1, 1, ALIVE, 2024-08-01"
    assert shown(derive("adsl", CUT, dm=dm, ex=EX, ss=ss), "DIEDFL") == ["N", "Y"]


def test_of_two_dates_of_death_the_last_is_taken_with_a_warning():
    ds = f"{DS}1, 1, {END}, EOT, , DEATH, 2024-01-19\n1, 2, {END}, EOS, , DEATH, 2024-02-03"
    assert (
        "several dates, and DM none. The last is taken.\n    dm.csv, row 1 (USUBJID 1): DTHDT 2024-02-03"
        in warnings("adsl", ds=ds)
    )


def dosing(*records):
    header = "USUBJID, EXSEQ, EXTRT, EXDOSE, EXDOSFRQ, EXSTDTC, EXENDTC"
    return header + "".join(f"\n1, {n}, DRUG, {record}" for n, record in enumerate(records, 1))


@pytest.mark.parametrize(
    ("records", "code", "value"),
    [
        (["5, QW, 2024-06-02,"], "NDOSE", "5"),  # 2, 9, 16, 23 and 30 June
        (["5, QM, 2023-01-15, 2023-04-15"], "NDOSE", "4"),
        (["5, Q3M, 2023-01-15, 2023-07-15"], "NDOSE", "3"),
        ([f"5, ONCE, 2024-01-0{day}, 2024-01-0{day}" for day in (1, 1, 2, 2, 3)], "REDUC", "0"),
        ([f"5, ONCE, 2024-01-0{day}, 2024-01-0{day}" for day in (1, 1, 2, 3, 4)], "REDUC", "1"),
        ([f"5, QD, 2024-01-0{day}, 2024-01-0{day}" for day in (1, 2, 3, 8, 9)], "INTER", "1"),
        ([f"5, QD, 2024-01-{day}, 2024-01-{day}" for day in (10, 17, 24)], "INTER", "0"),
    ],
)
def test_doses_are_counted_however_they_are_recorded(records, code, value):
    assert measure(derive("adex", CUT, dm=DM, ex=dosing(*records)), code) == [value]


def test_compliance_counts_neither_a_run_in_nor_a_supply_that_is_still_out():
    da = """
        USUBJID, DASEQ, DATESTCD, DASTRESN, EPOCH, DADTC
        1, 1, DISPAMT, 20, RUN-IN, 2023-12-27
        1, 2, RETAMT, 6, RUN-IN, 2024-01-10
        1, 3, DISPAMT, 15, TREATMENT, 2024-01-10
        1, 4, RETAMT, 5, TREATMENT, 2024-01-19
        2, 1, DISPAMT, 15, TREATMENT, 2024-01-10
        2, 2, RETAMT, 10, TREATMENT, 2024-01-15
        2, 3, DISPAMT, 15, TREATMENT, 2024-01-15
    """
    assert measure(derive("adex", "[adex]\ntablets = 1", dm=DM, ex=EX, da=da), "COMPL") == ["100", ""]


def test_an_undated_end_is_placed_by_its_reference_point_or_study_day():
    mh = """
        USUBJID, MHSEQ, MHTERM, MHENRTPT, MHENTPT, MHENDY
        1, 1, a, BEFORE, VISIT 1,
        1, 2, b, COINCIDENT, SCREENING,
        1, 3, c, , , -20
        1, 4, d, ONGOING, SCREENING,
        1, 5, e, BEFORE, END OF STUDY,
    """
    assert shown(derive("admh", dm=DM, ex=EX, mh=mh), "ACAT1") == ["Prior"] * 3 + ["Ongoing"] * 2


def test_events_whose_period_is_a_matter_of_rule_are_warned_of():
    dm, rules = "USUBJID, ARM\n1, A - B", "[adsl.periods]\n[adae]\nemergent = { days_after_last_dose = 3 }"
    ex = "USUBJID, EXSEQ, EXTRT, EXSTDTC, EXENDTC\n1, 1, A, 2024-01-10, 2024-01-31\n1, 2, B, 2024-02-20, 2024-02-28"
    ae = "USUBJID, AESEQ, AETERM, AESTDTC\n1, 1, a, 2024-02\n1, 2, b, 2024-02-16"
    said = warnings("adae", rules, dm=dm, ex=ex, ae=ae)
    assert "count in the one of ASTDT.\n    ae.csv, row 1" in said
    assert "define TRTEMFL.\n    ae.csv, row 2" in said


def test_with_one_event_for_each_subject_its_epoch_does_not_matter():
    ds = f"{DS}1, 1, {END}, , TREATMENT, COMPLETED, 2024-01-19\n2, 1, {END}, , FOLLOW-UP, COMPLETED, 2024-03-01"
    assert shown(derive("adsl", dm=DM, ex=EX, ds=ds), "EOSSTT") == ["COMPLETED"] * 2


def test_a_subject_who_stopped_treatment_and_was_in_follow_up_at_the_cut_off_is_ongoing():
    ds = f"{DS}1, 1, {END}, , TREATMENT, ADVERSE EVENT, 2024-01-19\n1, 2, {END}, , FOLLOW-UP, COMPLETED, 2024-08-01"
    assert shown(derive("adsl", CUT, dm=DM, ex=EX, ds=ds), "EOTSTT", "EOSSTT")[0] == ("DISCONTINUED", "ONGOING")


def test_an_ongoing_subject_who_died_or_left_is_warned_of_and_a_late_cause_of_death_counts():
    dm = "USUBJID, ARM, DTHDTC, RFPENDTC\n1, Drug, 2024-06-25,\n2, Drug, , 2024-03-01"
    dd = "USUBJID, DDSEQ, DDTESTCD, DDORRES, DDDTC\n1, 1, PRCDTH, STROKE, 2024-07-05"
    ds = f"{DS}1, 1, {END}, , , DEATH, 2024-07-05"
    adsl, problems = derive_with_problems("adsl", CUT, dm=dm, ex=EX, ds=ds, dd=dd)
    assert shown(adsl, "DTHCAUS") == ["STROKE", ""]
    assert all(said in reported(problems, "warning") for said in ("died, but count as ongoing", "DM ends these"))


def test_a_start_after_the_cut_off_without_a_date_of_randomization_is_warned_of():
    dm = "USUBJID, ARM, RFICDTC, RFSTDTC\n1, Drug, 2024-06-25, 2024-07-02"
    assert "DS does not say when they were" in reported(derive_with_problems("adsl", CUT, dm=dm)[1], "warning")


def test_open_dosing_goes_on_for_a_placebo_as_for_the_drug_and_after_a_first_day_of_its_own():
    ex = """
        USUBJID, EXSEQ, EXTRT, EXDOSE, EXSTDTC, EXENDTC
        1, 1, DRUG, 5, 2024-01-10, 2024-01-19
        2, 1, PLACEBO, 0, 2024-01-10,
    """
    assert shown(derive("adsl", CUT, dm=DM, ex=ex), "TRTEDT") == ["2024-01-19", "2024-06-30"]
    ex = dosing("5, QD, 2024-06-01, 2024-06-01", "5, QD, 2024-06-08,")
    assert measure(derive("adex", CUT, dm=DM, ex=ex), "TDURD") == ["30"]


def test_infusions_are_known_as_such_from_the_records_after_the_cut_off():
    ex = dosing("5, Q3W, 2024-06-15,", "5, Q3W, 2024-07-06,")
    assert measure(derive("adex", CUT, dm=DM, ex=ex), "TDURD") == ["1"]


def test_a_medication_that_ended_before_the_end_of_the_study_is_concomitant():
    cm = """
        USUBJID, CMSEQ, CMTRT, CMDTC, CMENDTC, CMENRTPT, CMENTPT
        1, 1, a, 2024-01-02, , BEFORE, STUDY COMPLETION
        1, 2, b, 2024-01-02, , BEFORE, VISIT 8
        1, 3, c, 2024-01-02, 2024-02, BEFORE, VISIT 1
        1, 4, d, 2024-01-02, , BEFORE, VISIT 1
    """
    assert shown(derive("adcm", dm=DM, ex=EX, cm=cm), "ONTRTFL") == ["Y", "Y", "Y", ""]
