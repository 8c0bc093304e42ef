"""Response by RECIST 1.1 (its table 3, for confirmation) and the oncology plan's endpoints (its 6.3)."""

from datetime import date, timedelta

import pytest

from tests.inline import derive, derive_with_problems, reported, shown


def day(number):
    """The date that lies so many days after randomisation."""
    return date(2020, 1, 1) + timedelta(number)


def study(*courses, deaths=()):
    """One subject for each course of assessments, written as "PR@42 CR@84"."""
    dm, ds, rs = ["USUBJID, ARM, DTHDTC, DTHFL"], ["USUBJID, DSSEQ, DSDECOD, DSSTDTC"], []
    for number, course in enumerate(courses):
        died = dict(deaths).get(number)
        dm.append(f"{number:02}, A, {day(died) if died else ''}, {'Y' if died else ''}")
        ds.append(f"{number:02}, 1, RANDOMIZED, {day(0)}")
        ds += [f"{number:02}, 2, DEATH, {day(died)}"] if died else []
        for seq, (result, days) in enumerate((item.split("@") for item in course.split()), 1):
            rs.append(f"{number:02}, {seq}, OVRLRESP, {result}, {day(int(days))}")
    rs.insert(0, "USUBJID, RSSEQ, RSTESTCD, RSSTRESC, RSDTC")
    return {"dm": "\n".join(dm), "ds": "\n".join(ds), "rs": "\n".join(rs)}


def of(frame, code, *names):
    return shown(frame[frame["PARAMCD"] == code], *names)


BEST = {  # the course: best response without and with confirmation
    "CR@42 CR@70": ("CR", "CR"),
    "CR@42 CR@69": ("CR", "SD"),
    "CR@42 CR@56 CR@70": ("CR", "CR"),
    "CR@42 NE@60 CR@84": ("CR", "CR"),
    "CR@42 NE@50 NE@60 CR@84": ("CR", "SD"),
    "PR@42 CR@84": ("CR", "PR"),
    "PR@42 CR@50 PR@84": ("CR", "SD"),
    "PR@42 SD@60 PR@84": ("PR", "SD"),
    "PR@42 PD@84": ("PR", "SD"),
    "PR@21 PD@84": ("PR", "PD"),
    "PR@21 NE@84": ("PR", "NE"),
    "SD@41": ("NE", "NE"),
    "SD@42 PD@84 PR@126 PR@168": ("SD", "SD"),
    "NON-CR/NON-PD@42": ("NON-CR/NON-PD",) * 2,
    "PR@42 PD@42": ("PD", "PD"),
    "PD@-5 SD@42": ("SD", "SD"),
    "": ("MISSING", "MISSING"),
}


def test_best_overall_response():
    adrs = derive("adrs", **study(*BEST))
    assert dict(zip(BEST, zip(of(adrs, "BOR", "AVALC"), of(adrs, "CBOR", "AVALC"), strict=True), strict=True)) == BEST
    assert of(adrs, "CRSP", "AVALC") == ["Y" if best in ("CR", "PR") else "N" for _, best in BEST.values()]
    assert of(adrs, "CB", "AVAL") == ["0" if best in ("PD", "NE", "MISSING") else "1" for best, _ in BEST.values()]


def test_the_study_sets_what_confirms_and_when_assessments_stop_counting():
    rules = "[adrs]\nconfirmation = { days = 21, stable = 1 }\nstable_days = 35\nuntil = 'RANDDT + 100'"
    adrs = derive("adrs", rules, **study("PR@42 SD@50 PR@63", "SD@35", "PR@84 PR@126"))
    assert of(adrs, "CBOR", "AVALC") == ["PR", "SD", "SD"]


def test_the_first_response_dates_the_responder():
    adrs = derive("adrs", **study("PR@21 SD@42 PR@63 CR@105 CR@147"))
    assert [of(adrs, code, "ADT")[0] for code in ("RSP", "CRSP", "CBOR")] == [str(day(n)) for n in (21, 63, 105)]


def test_assessors_are_never_mixed():
    rs = """USUBJID, RSSEQ, RSTESTCD, RSEVAL, RSEVALID, RSACPTFL, RSSTRESC, RSDTC
        00, 1, OVRLRESP, INVESTIGATOR, , , Partial Response, 2020-03
        00, 2, OVRLRESP, INDEPENDENT ASSESSOR, READER 1, , PD, 2020-03-01
        00, 3, OVRLRESP, INDEPENDENT ASSESSOR, READER 2, Y, SD, 2020-03-01
        00, 4, TRGRESP, INVESTIGATOR, , , CR, 2020-03-01"""
    data = study("") | {"rs": rs}
    assert of(derive("adrs", **data), "BOR", "AVALC", "ADT", "ADTF") == [("PR", "2020-03-31", "D")]
    central = derive("adrs", "[adrs]\nwhere = \"RSEVAL != 'INVESTIGATOR'\"", **data)
    assert of(central, "BOR", "AVALC", "PARCAT2") == [("SD", "Independent Assessor")]


def test_an_unknown_response_is_an_error_and_a_response_after_cr_a_warning():
    _, problems = derive_with_problems("adrs", **study("CHECK@42", "CR@42 PR@84"))
    assert 'RSSTRESC "CHECK"' in reported(problems, "error")
    assert "follows a CR" in reported(problems, "warning")


def test_the_usual_endpoints_need_no_keys():
    data = study("PR@42 PR@84 PD@126", "SD@42 NE@84", "", "PR@42 CR@84", "SD@42", deaths={0: 200, 4: 60})
    adtte, problems = derive_with_problems("adtte", "[adrs]", **data)
    assert not problems
    assert of(adtte, "OS", "AVAL", "CNSR") == [("201", "0"), ("85", "1"), ("1", "1"), ("85", "1"), ("61", "0")]
    assert of(adtte, "PFS", "AVAL", "CNSR") == [("127", "0"), ("43", "1"), ("1", "1"), ("85", "1"), ("61", "0")]
    assert of(adtte, "DOR", "USUBJID", "AVAL", "CNSR") == [("00", "85", "0"), ("03", "43", "1")]
    assert of(adtte, "PFS", "EVNTDESC", "SRCDOM")[::4] == [("Disease progression", "ADRS"), ("Death", "ADSL")]


@pytest.mark.parametrize(("unit", "days"), [("months", 30.4375), ("years", 365.25)])
def test_survival_is_censored_at_the_cutoff(unit, days):
    rules = f"[study]\ncutoff = {day(99)}\n[adtte.parameters.OS]\nunit = '{unit}'"
    adtte = derive("adtte", rules, **study("SD@42", "SD@42 SD@126", "SD@42", "SD@42", deaths={2: 150, 3: 99}))
    assert (adtte["AVAL"] * days).tolist() == pytest.approx([43, 100, 100, 100])
    assert shown(adtte, "CNSR") == ["1", "1", "1", "0"]


@pytest.mark.parametrize(("events", "second"), [("counted", ("127", "0", "Disease progression")), ("ignored", None)])
def test_curative_resection_censors_at_the_last_imaging_before_it(events, second):
    rules = f"""
    [adsl.variables]
    RESECDT = {{ from = "pr", value = "date(PRSTDTC)", take = "min" }}
    [adrs]
    [adtte.parameters.PFS]
    until = {{ label = "Curative resection", value = "RESECDT", events = "{events}", code = 2 }}"""
    pr = f"USUBJID, PRSEQ, PRSTDTC\n00, 1, {day(60)}\n01, 1, {day(60)}"
    adtte = derive("adtte", rules, pr=pr, **study("PR@42 CR@84", "PR@42 PD@126", "PR@42 CR@84"))
    resected = ("43", "2", "Curative resection")
    assert shown(adtte, "AVAL", "CNSR", "EVNTDESC") == [
        resected,
        second or resected,
        ("85", "1", "No progression or death"),
    ]


def test_an_event_after_missed_assessments_is_censored_before_them():
    rules = "[adrs]\n[adtte.parameters.PFS]\nlongest_gap = 98"
    adtte = derive("adtte", rules, **study("SD@42 PD@140", "SD@42 NE@84 PD@141", "", deaths={2: 99}))
    assert shown(adtte, "AVAL", "CNSR") == [("141", "0"), ("43", "1"), ("1", "1")]
    assert shown(adtte, "EVNTDESC")[1] == "Event after missed assessments"


OWN = """
[adtte.parameters.TTFALL]
label = "Time to first fall"
events = { label = "Fall", from = "ce", value = "date(CESTDTC)" }
censors = { label = "Last seen", value = "date(RFENDTC)" }
"""
DM = "USUBJID, ARM, RFSTDTC, RFENDTC\n1, A, 2020-12-06, 2021-01-03"


@pytest.mark.parametrize("order", [(3, 1), (1, 3)])
def test_events_on_one_day(order):
    """Pitfall: The chosen event depends on input row order."""
    ce = "USUBJID, CESEQ, CESTDTC" + "".join(f"\n1, {seq}, 2021-01-03" for seq in order)
    assert shown(derive("adtte", OWN, dm=DM, ce=ce), "AVAL", "CNSR", "SRCDOM", "SRCVAR", "SRCSEQ") == [
        ("29", "0", "CE", "CESTDTC", "1")
    ]


def test_an_event_before_the_start_or_without_a_date_is_reported():
    _, problems = derive_with_problems("adtte", OWN, dm=DM, ce="USUBJID, CESEQ, CESTDTC\n1, 1, 2020-12-01\n1, 2, 2021")
    assert "precede the start" in reported(problems, "error")
    assert 'CESTDTC "2021"' in reported(problems, "warning")


def test_time_to_the_first_emergent_event():
    ae = "USUBJID, AESEQ, AESTDTC\n1, 1, 2020-12-01\n1, 2, 2020-12-10"
    assert of(derive("adtte", "[adae]", dm=DM, ae=ae), "TTAE", "AVAL", "CNSR", "SRCSEQ") == [("5", "0", "2")]
