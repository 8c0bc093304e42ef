"""When a medication, condition or procedure took place relative to dosing: before it, during it, or both."""

from typing import Literal

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import DAY, get, matches
from adam.derive.base import add, append, flag
from adam.derive.dates import days_between
from adam.derive.periods import add_period, first_period, period_numbers, with_period

NoEnd = Literal["ongoing", "same-day"]
Prior = Literal["started", "ended"]

#: Reference time points that lie at or before the first dose.
_EARLY = "SCREEN|CONSENT|BASELINE|FIRST DOSE|RANDOMI|ENROL"
_FIRST = r"^$|^(?:VISIT|DAY) 1$|STUDY START"
_LATE = r"\bEND\b|COMPLET|EXIT|EOS|LAST|FOLLOW|FINAL|WEEK|CUT|\d{4}"


def add_timing_flags(frame: DataFrame, domain: str, prior: Prior, no_end: NoEnd, window: int | None) -> DataFrame:
    """Adds PREFL and ONTRTFL and, with a window after the last dose, FUPFL. What is undetermined is on treatment."""
    undosed = frame["TRTSDT"].isna() & (get(frame, "SAFFL") != "Y")
    ended = _ended_before(frame, domain, "TRTS", no_end) | said_before(frame, domain, "EN") | undosed
    started = _before(frame, f"{domain}STDTC", "AST", "TRTS") | said_before(frame, domain, "ST") | ended
    start = frame["ASTDT"].fillna(Series(iso8601.earliest(frame[f"{domain}STDTC"]), index=frame.index))
    later = (start > frame["TRTEDT"] + (window or 0) * DAY) & (window is not None)
    over = (
        f"it ended before TRTSDT (by AENDT or, with no date, by {domain}ENDY, {domain}ENRF or {domain}ENRTPT"
        + ("; with no end, it ends when it starts unless marked as ongoing" if no_end == "same-day" else "")
        + ") or the subject was never dosed"
    )
    method = f"Y if {'it started before TRTSDT, or ' if prior == 'started' else ''}{over}."
    frame = add(frame, "PREFL", flag(started if prior == "started" else ended, frame.index), method)
    after = f"it started after TRTEDT + {window}"
    method = f"Y unless {over}{'' if window is None else f', or {after}'}. Times count where both were collected."
    frame = add(frame, "ONTRTFL", flag(~ended & ~later, frame.index), method)
    return frame if window is None else add(frame, "FUPFL", flag(later, frame.index), f"Y if {after}.")


def add_period_records(frame: DataFrame, domain: str, no_end: NoEnd) -> DataFrame:
    """Adds APERIOD and, for what was still going on when a later period started, a copy of the record in that period."""
    numbers = period_numbers(frame)
    if not numbers:
        return frame
    during = frame["ONTRTFL"] == "Y"
    early = during & ~(days_between(frame, "TRTS", "AST") >= 0)
    period = add_period(frame, "AST")["APERIOD"].fillna(first_period(frame).where(early))
    copies = []
    for number in numbers:
        spans = during & (period < number) & frame[f"AP{number:02}SDT"].notna()
        spans &= ~_ended_before(frame, domain, f"AP{number:02}S", no_end)
        spans &= frame["ASTDT"].notna() | (no_end == "ongoing") | frame["AENDT"].notna()
        copies.append(frame[spans].assign(APERIOD=float(number)))
    whole = append(frame.assign(APERIOD=period), *copies)
    method = (
        "The last period that had started by ASTDT; the first period for a record with ONTRTFL that started earlier "
        "or at an unknown time. A record with ONTRTFL is repeated for each later period that began before it ended."
    )
    return with_period(whole, whole["APERIOD"], method)


def _ended_before(frame: DataFrame, domain: str, moment: str, no_end: NoEnd) -> Series:
    ended = _before(frame, f"{domain}ENDTC", "AEN", moment)
    if no_end == "ongoing":
        return ended
    going_on = get(frame, f"{domain}ENRTPT").isin(["ONGOING", "AFTER"]) | get(frame, f"{domain}ENRF").str.contains(
        "DURING|AFTER|ONGOING"
    )
    return ended | ((frame[f"{domain}ENDTC"] == "") & ~going_on & _before(frame, f"{domain}STDTC", "AST", moment))


def _before(frame: DataFrame, source: str, prefix: str, moment: str) -> Series:
    """By the analysis date or, where a partial date was not imputed, by the last day that it allows."""
    unimputed = frame[f"{prefix}DT"].isna() & (frame[f"{moment}DT"] > iso8601.latest(frame[source]))
    return (days_between(frame, moment, prefix) < 0) | unimputed


def said_before(frame: DataFrame, domain: str, side: str) -> Series:
    """Without a date, SDTM's study day or relative timing can still place a start (ST) or an end (EN) before dosing."""
    point, relation = (get(frame, f"{domain}{side}{name}") for name in ("TPT", "RTPT"))
    # Whatever its name, the point is early in a history, or if it is the first and the record was made before dosing.
    noted = (frame["TRTSDT"] >= iso8601.latest(get(frame, f"{domain}DTC"))) & matches(point, _FIRST)
    early = matches(point, _EARLY) | (frame["TRTSDT"] >= iso8601.latest(point)) | noted
    early |= ~matches(point, _LATE) & (domain == "MH")
    said = (get(frame, f"{domain}{side}RF") == "BEFORE") | ((relation == "BEFORE") & early)
    said |= ((relation == "COINCIDENT") & matches(point, "SCREEN|CONSENT")) | (
        get(frame, f"{domain}{side}DY", "number") < 0
    )
    parts = iso8601.split(get(frame, f"{domain}{side}DTC"))[0]
    return said & np.isnat(parts.complete()) & ~(frame["TRTSDT"] < parts.earliest())
