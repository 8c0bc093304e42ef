"""Partial dates: parsing, imputation by the plans' rules, study days and durations."""

import calendar
from datetime import date, datetime

import pytest
from hypothesis import given, settings, strategies as st
from pandas import Series

from adam import iso8601
from adam.derive.dates import DateRule, add_date, add_duration, add_study_days
from adam.problems import InputError, collecting
from tests.inline import derive, derive_with_problems, reported, shown, table

QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=25)
DAYS = st.dates(date(1999, 1, 1), date(2001, 12, 31))


def imputed(text, **rule):
    with collecting() as problems:
        frame = add_date(table(text, "ae"), "A", "DTC", DateRule(**rule))
    return shown(frame, "ADT", "ADTF"), problems


def test_bounds():
    """Pitfall: Imputation bounds conflict and the upper one silently wins."""
    dates, problems = imputed(
        """DTC, LOWDT, HIGHDT
        2020-11, 2020-11-11,
        2020-11, 2020-12-06,
        2020-11, 2020-11-20, 2020-11-10
        2020-11-05, 2020-11-11,""",
        impute="first",
        not_before="LOWDT",
        not_after="HIGHDT",
    )
    assert dates == [("2020-11-11", "D"), ("2020-11-01", "D"), ("", ""), ("2020-11-05", "")]
    assert 'ae.csv, row 3: DTC "2020-11", LOWDT 2020-11-20, HIGHDT 2020-11-10' in reported(problems, "warning")


@pytest.mark.parametrize(("keep_day", "expected"), [(False, "2019-06-30"), (True, "2019-06-07")])
def test_day_without_month(keep_day, expected):
    """Pitfall: A known day under an unknown month is imputed wrongly."""
    assert imputed("DTC\n2019---07", impute="middle", keep_day=keep_day)[0] == [(expected, "M")]


def test_month_ends():
    """Pitfall: Imputation yields a day that does not exist."""
    assert imputed("DTC\n2020-02\n2019-02", impute="last")[0] == [("2020-02-29", "D"), ("2019-02-28", "D")]
    assert 'DTC "2020-02"' in reported(imputed("DTC\n2020-02", impute="12-31")[1], "error")


def test_a_bare_year_is_left_alone_if_only_days_may_be_imputed():
    assert imputed("DTC\n2020\n2020-03", impute="middle", highest="day")[0] == [("", ""), ("2020-03-15", "D")]


def test_times_are_completed_and_flagged():
    frame = add_date(table("DTC\n2020-01-01T08:30\n2020-01-01T08\n2020-01"), "A", "DTC", DateRule(impute="last"))
    assert shown(frame, "ADTM", "ATMF") == [
        ("2020-01-01T08:30:00", ""),  # seconds are never collected here, so ADaM does not flag them
        ("2020-01-01T08:59:59", "M"),
        ("2020-01-31T23:59:59", "H"),
    ]


def test_there_is_no_day_zero():
    frame = table("TRTSDT, ASTDT\n2020-03-01, 2020-02-29\n2020-03-01, 2020-03-01\n2020-03-01, 2020-03-02\n,2020-03-02")
    assert shown(add_study_days(frame, "ASTDT"), "ASTDY") == ["-1", "1", "2", ""]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("imputed", ["2", "2", "31", ""]), ("collected", ["2", "2", "", ""]), ("timed", ["0.5", "2", "", ""])],
)
def test_duration(rule, expected):
    """Crossover appendix A: by the times where there are both, else stop - start + 1."""
    frame = table("""STDTC, ENDTC
        2020-01-01T20:00, 2020-01-02T08:00
        2020-01-01T20:00, 2020-01-02
        2020-01, 2020-01-31
        2020-01-05, 2020-01-04""")
    frame = add_date(add_date(frame, "AST", "STDTC", DateRule(impute="first")), "AEN", "ENDTC")
    assert shown(add_duration(frame, rule), "ADURN") == expected


DM = """USUBJID, ARM, RFICDTC, DTHDTC, DTHFL
    1, A, 2020-02-20, ,
    2, A, 2020-02-20, 2020-06-10, Y"""
EX = "USUBJID, EXSEQ, EXSTDTC, EXENDTC\n1, 1, 2020-03-10, 2020-05-20\n2, 1, 2020-03-10, 2020-05-20"


def test_adaptive_plan_3_2_1():
    rules = """[adae]
    start = { impute = "first", prefer = "TRTSDT", not_before = "RFICDT" }
    end = { impute = "last", not_after = ["coalesce(DTHDT, LSTALVDT)", "DCUTDT"] }"""
    ae = """USUBJID, AESEQ, AESTDTC, AEENDTC
        1, 1, ,
        1, 2, 2020, 2020
        1, 3, 2020-03, 2020-04
        1, 4, 2020-02, 2020-05
        1, 5, 2020---25,
        2, 1, 2020-04, 2020-06"""
    assert shown(derive("adae", rules, dm=DM, ex=EX, ae=ae), "ASTDT", "AENDT", "TRTEMFL") == [
        ("", "", "Y"),  # not imputed, but emergent
        ("2020-03-10", "2020-05-20", "Y"),  # the first dose; last known alive
        ("2020-03-10", "2020-04-30", "Y"),
        ("2020-02-20", "2020-05-20", ""),  # not before consent
        ("2020-03-25", "", "Y"),  # the month of the first dose
        ("2020-04-01", "2020-06-10", "Y"),  # not after death
    ]


def test_crossover_plan_appendix_a():
    rules = """[adae]
    end = { impute = "last", if_missing = "LSTALVDT" }
    [adae.start]
    impute = "first"
    prefer = "TRTSDT"
    prefer_if = "not AENDT < TRTSDT"
    if_missing = "date(text(year(AENDT)), 'first') if AENDT < TRTSDT else TRTSDT" """
    ae = """USUBJID, AESEQ, AESTDTC, AEENDTC
        1, 1, 2020-03, 2020-03
        1, 2, 2020-03, 2020-03-05
        1, 3, 2020,
        1, 4, 2020, 2020-02
        1, 5, , 2020-04-01
        1, 6, , 2019"""
    assert shown(derive("adae", rules, dm=DM, ex=EX, ae=ae), "ASTDT", "ASTDTF", "AENDT", "AENDTF", "TRTEMFL") == [
        ("2020-03-10", "D", "2020-03-31", "D", "Y"),
        ("2020-03-01", "D", "2020-03-05", "", ""),
        ("2020-03-10", "M", "2020-05-20", "Y", "Y"),
        ("2020-01-01", "M", "2020-02-29", "D", ""),
        ("2020-03-10", "Y", "2020-04-01", "", "Y"),
        ("2019-01-01", "Y", "2019-12-31", "M", ""),
    ]


def test_an_imputed_start_never_follows_the_collected_end():
    ae = "USUBJID, AESEQ, AESTDTC, AEENDTC\n1, 1, 2020-04, 2020-04-05\n1, 2, 2020-04-25, 2020-04"
    rules = "[adae]\nstart = { impute = 'middle', not_after = 'AENDT' }"
    assert shown(derive("adae", rules, dm=DM, ex=EX, ae=ae), "ASTDT") == ["2020-04-05", "2020-04-25"]


def test_a_rule_with_a_misspelt_variable_is_refused_even_if_no_date_is_partial():
    ae = "USUBJID, AESEQ, AESTDTC\n1, 1, 2020-04-01"
    _, problems = derive_with_problems("adae", "[adae]\nstart = { prefer = 'TRTSTD' }", dm=DM, ex=EX, ae=ae)
    assert "Did you mean TRTSDT?" in reported(problems, "error")


@pytest.mark.parametrize(
    "text", ["2024-02-30", "2023-02-29", "2024-13", "24-01-01", "0000", "2024-01-01T25:00", "２０２４"]
)
def test_what_is_not_a_date_is_named_with_its_record(text):
    with pytest.raises(InputError, match=f'row 1: DTC "{text}"'):
        add_date(table(f"DTC\n{text}"), "A", "DTC")


@QUICK
@given(
    st.lists(st.tuples(DAYS, st.sampled_from(["%Y", "%Y-%m", "%Y---%d", "%Y-%m-%d"]), DAYS, DAYS, DAYS), min_size=8),
    st.sampled_from(["first", "middle", "last", "06-15"]),
    st.booleans(),
)
def test_an_imputed_date_agrees_with_its_known_parts_and_its_bounds(cases, impute, bounded):
    lines = [f"{day.strftime(known)}, {preferred}, {low}, {high}" for day, known, preferred, low, high in cases]
    bounds = {"not_before": "LOWDT", "not_after": "HIGHDT"} if bounded else {}
    dates, _ = imputed("\n".join(["DTC, PDT, LOWDT, HIGHDT", *lines]), impute=impute, prefer="PDT", **bounds)
    for (day, known, _, low, high), (found, flag) in zip(cases, dates, strict=True):
        if not found:
            assert bounded
            continue
        result = date.fromisoformat(found)
        assert result.strftime(known) == day.strftime(known)
        assert flag == {"%Y": "M", "%Y---%d": "M", "%Y-%m": "D", "%Y-%m-%d": ""}[known]
        span = "%Y-%m" if flag == "D" else "%Y"
        if bounded and flag:
            assert result >= low or low.strftime(span) != day.strftime(span)
            assert result <= high or high.strftime(span) != day.strftime(span)


@QUICK
@given(st.lists(st.datetimes(datetime(1800, 1, 1), datetime(2200, 12, 31)), min_size=5))
def test_a_moment_survives_being_written_and_read(moments):
    parts, invalid = iso8601.split(Series([moment.isoformat() for moment in moments]))
    assert not invalid.any()
    assert iso8601.at_time(parts.complete(), parts.seconds()).tolist() == moments
    months, _ = iso8601.split(Series([moment.isoformat()[:7] for moment in moments]))
    assert [end.day for end in months.latest().tolist()] == [calendar.monthrange(m.year, m.month)[1] for m in moments]


@QUICK
@given(st.lists(st.tuples(DAYS, st.integers(0, 15), st.text("0123456789-T: Zé", max_size=2)), min_size=20))
def test_damaged_text_is_refused_or_read_as_python_reads_it(cases):
    texts = [f"{day}T10:30"[:at] + damage + f"{day}T10:30"[at + 1 :] for day, at, damage in cases]
    parts, invalid = iso8601.split(Series(texts))
    for text, day, refused in zip(texts, parts.complete().tolist(), invalid, strict=True):
        assert day is None or (not refused and day.date() == date.fromisoformat(text[:10]))
