"""Which adverse events are treatment-emergent: by their onset, or because they grew worse."""

from typing import Literal

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import DAY, as_text, get, missing
from adam.derive.base import add, flag
from adam.derive.dates import collected_time, days_between
from adam.derive.events import grade_numbers
from adam.derive.periods import add_period, first_period, period_numbers, with_period
from adam.derive.timing import said_before
from adam.expressions import Expression, evaluate
from adam.grouping import groups
from adam.metadata.model import variable
from adam.problems import InputError
from adam.records import report_records, require
from adam.settings import Settings, Several


class Emergence(Settings):
    """Which events are treatment-emergent: those that start at or after the first dose."""

    days_after_last_dose: int | None = None
    """The last day after the last dose on which an event may start; unless given, there is no limit."""
    undetermined: Literal["emergent", "by-date"] = "emergent"
    """Whether an event whose collected dates leave it open is emergent, or the imputed start alone decides."""
    worsening: Literal["pre-dose", "previous"] | None = None
    """What a later record of an episode begun before dosing must be worse than; unless given, each record stands alone."""
    episode: Several[str] = ()
    """The variables that an episode's records share; unless given, AEGRPID where it is used, and else AEDECOD."""
    initial: Expression | None = None
    """The grade or severity at onset, where one record holds a whole event; one that worsens from it is emergent."""


def add_emergent_flag(frame: DataFrame, rule: Emergence = Emergence()) -> DataFrame:
    """Adds TRTEMFL. Times of day count where both the event's and the dose's were collected."""
    start, end = (iso8601.split(get(frame, name))[0] for name in ("AESTDTC", "AEENDTC"))
    emergent = days_between(frame, "TRTS", "AST") >= 0
    method = "Y if ASTDT is on or after TRTSDT, or ASTDTM at or after TRTSDTM where both times were collected"
    last_day = frame["TRTEDT"] + (rule.days_after_last_dose or 0) * DAY
    limited = rule.days_after_last_dose is not None
    if limited:
        emergent &= ~(frame["ASTDT"] > last_day)
        method += f", and not after TRTEDT + {rule.days_after_last_dose}"
    dose = collected_time(frame, "TRTS").fillna(frame["TRTSDT"])
    began_before, ended_before = (dose > iso8601.at_time(p.latest(), p.seconds(last=True)) for p in (start, end))
    on_the_day = (frame["TRTSDT"] == start.complete()) & (
        began_before | (ended_before & (frame["TRTSDT"] == end.complete()))
    )
    emergent &= ~on_the_day
    if on_the_day.any():
        method += "; but not if an hour in AESTDTC or AEENDTC shows that it preceded the dose of that day"
    if rule.undetermined == "emergent":
        undated_dose = frame["TRTSDT"].isna() & (get(frame, "SAFFL") == "Y")
        ruled_out = began_before | ended_before | frame["TRTSDT"].isna()
        ruled_out |= (last_day < start.earliest()) & limited
        ruled_out |= said_before(frame, "AE", "ST")
        emergent |= (np.isnat(start.complete()) & ~ruled_out) | undated_dose
        method += "; also if AESTDTC is partial or missing, and none of it, AEENDTC, AESTDY, AESTRF and AESTRTPT rules that out"
    before = ~emergent & frame["TRTSDT"].notna() & (on_the_day | ~(days_between(frame, "TRTS", "AST") >= 0))
    if rule.worsening:
        by = list(rule.episode) or ["AEGRPID" if (~missing(get(frame, "AEGRPID"))).any() else "AEDECOD"]
        emergent &= ~_no_worse(frame, by, before, rule.worsening)
        method += (
            f". Records with the same {', '.join(by)} and no day between them are one episode. If it began before "
            f"dosing, a later record is emergent only if {_WORSE[rule.worsening]}, by {_scale(frame)}"
        )
    if rule.initial:
        emergent |= before & ~ended_before & (frame[_scale(frame)] > _initial_grade(frame, rule.initial))
        method += f". Also Y if it was present at the first dose and {_scale(frame)} is worse than {rule.initial}"
    return add(frame, "TRTEMFL", flag(emergent, frame.index), f"{method}.")


def add_event_period(frame: DataFrame, rule: Emergence) -> DataFrame:
    """Adds APERIOD by the onset. An emergent event whose onset is unknown, or before dosing, is in the first period."""
    if not period_numbers(frame):
        return frame
    frame = add_period(frame, "AST")
    unplaced = (frame["TRTEMFL"] == "Y") & ~(days_between(frame, "TRTS", "AST") >= 0)
    _check_periods(frame, rule)
    method = f"{variable(frame, 'APERIOD').method} The first period for an emergent event with no later onset."
    return with_period(frame, frame["APERIOD"].fillna(first_period(frame).where(unplaced)), method)


def _check_periods(frame: DataFrame, rule: Emergence) -> None:
    """Reports the events that count under a treatment only by a rule which a plan may well state otherwise."""
    emergent, latest = frame["TRTEMFL"] == "Y", iso8601.latest(get(frame, "AESTDTC"))
    doubtful, late = np.zeros(len(frame), bool), np.zeros(len(frame), bool)
    for number in period_numbers(frame):
        doubtful |= (frame["APERIOD"] < number) & (get(frame, "ASTDTF") != "") & (frame[f"AP{number:02}SDT"] <= latest)
        since = (frame["ASTDT"] - get(frame, f"TR{number:02}EDT", "date")) / DAY
        if rule.days_after_last_dose is not None:
            late |= (frame["APERIOD"] == number) & (since > rule.days_after_last_dose)
    message = "These partial onsets may lie in either of two periods, and count in the one of ASTDT."
    report_records("warning", frame, emergent & doubtful, message, "AESTDTC", "APERIOD")
    message = (
        "These events began late in a washout, and are emergent: days_after_last_dose counts from the study's last "
        "dose. To count from each period's, define TRTEMFL."
    )
    report_records("warning", frame, emergent & late, message, "AESTDTC", "APERIOD")


_WORSE = {
    "pre-dose": "it is worse than the last record before dosing",
    "previous": "it, or one since dosing began, is worse than the record before it",
}


def _scale(frame: DataFrame) -> str:
    """The variable that says how bad an event is."""
    scales = [name for name in ("ATOXGRN", "ASEVN") if name in frame]
    if not scales:
        raise InputError("[adae] emergent: worsening needs AETOXGR or AESEV.")
    return next((name for name in scales if frame[name].notna().any()), scales[0])


def _no_worse(frame: DataFrame, by: list[str], before: Series, against: str) -> Series:
    """The records that only continue an episode from before dosing. An unknown grade is taken to be a worsening."""
    require(frame, by, "by [adae] emergent.episode")
    keyed = frame.assign(_LATER=(~before).astype(float))
    order = np.argsort(groups(keyed, ["USUBJID", *by, "_LATER", "ASTDT", "AESTDTC", "AESEQ"]), kind="stable")
    ordered, before = frame.take(order), before.take(order)
    group = groups(ordered, ["USUBJID", *by])
    reach = ordered["AENDT"].fillna(np.datetime64("2200-12-31")).groupby(group).cummax().groupby(group).shift()
    unlinked = np.logical_or.reduce([missing(ordered[name]) for name in by])
    episode = (reach.isna() | (ordered["ASTDT"] > reach + DAY) | unlinked).cumsum()
    grade = ordered[_scale(frame)]
    if against == "pre-dose":
        known = grade.fillna(-1.0).where(before).groupby(episode).ffill()
        worse = ~(grade <= known)
    else:
        worse = (~before & ~(grade <= grade.groupby(episode).shift())).groupby(episode).cummax()
    return (before.groupby(episode).transform("any") & ~worse).reindex(frame.index)


def _initial_grade(frame: DataFrame, initial: str) -> Series:
    given = as_text(evaluate(frame, initial)).str.upper()
    scale = {code: float(n) for n, code in enumerate(variable(frame, "ASEV").codes, 1)}
    grade = grade_numbers(given).fillna(given.map(scale).astype(float))
    message = f"{initial} is neither a grade nor one of the study's severities."
    report_records("error", frame, grade.isna() & (given != ""), message, initial)
    return grade
