"""Analysis dates from partial ones, with their imputation flags; study days; durations."""

import re
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame, Series
from pydantic import AfterValidator

from adam import iso8601
from adam.columns import DATE, DAY, TEXT, get, keep_where, kind_of, texts
from adam.derive.base import add
from adam.expressions import Expression, evaluate, holds, names
from adam.iso8601 import Dates, Parts, at_time, make_dates
from adam.problems import InputError
from adam.records import report_records, require
from adam.settings import Settings, Several

MONTH = 30.4375  # days
NAT = np.datetime64("NaT", "us")


def _known_target(text: str) -> str:
    fixed = re.fullmatch(r"(\d\d)-(\d\d)", text)
    if text in ("none", "first", "middle", "last") or (fixed and 1 <= int(fixed[1]) <= 12 and 1 <= int(fixed[2]) <= 31):
        return text
    raise ValueError(f'"{text}" is not none, first, middle, last, or a month and day such as "06-15".')


class DateRule(Settings):
    """How a partial date is completed. A complete date is never changed."""

    impute: Annotated[str, AfterValidator(_known_target)] = "none"
    """Where unknown parts go: none, first, middle (the 15th; 30 June), last, or a fixed month and day such as "06-15"."""
    highest: Literal["day", "month"] = "month"
    """The largest part that may be imputed; with day, a bare year gives no date."""
    keep_day: bool = True
    """Whether a known day under an unknown month (2019---07) is kept."""
    prefer: Expression | None = None
    """A date, such as the first dose, that is taken instead if it agrees with the known parts."""
    prefer_if: Expression | None = None
    """The condition under which the preferred date is taken, such as that the event had not ended by then."""
    not_before: Several[Expression] = ()
    """Dates that an imputed date may not precede; one that lies outside the known month or year is ignored."""
    not_after: Several[Expression] = ()
    """Dates that an imputed date may not follow; one that lies outside the known month or year is ignored."""
    if_missing: Expression | None = None
    """The date to take when not even the year is known; it is flagged Y."""
    time: Literal["first", "last", "none"] | None = None
    """Where unknown parts of the time go; unless given, a date-time is made only if times were collected."""


def add_date(frame: DataFrame, prefix: str, source: str, rule: DateRule = DateRule()) -> DataFrame:
    """Adds <prefix>DT from ISO 8601 text, with <prefix>DTF if it may be imputed, and <prefix>DTM and <prefix>TMF."""
    require(frame, [source], f"for {prefix}DT")
    parts = iso8601.parse(frame, source)
    dates = _impute(frame, source, parts, rule)
    dated = add(frame, f"{prefix}DT", dates, _method(source, rule))
    if rule.impute != "none" or rule.if_missing or rule.prefer:
        flags = _highest_unknown(frame, "YMD", parts[:3], ~np.isnat(dates))
        method = f"The highest part of {source} that was imputed: Y (year), M (month) or D (day)."
        dated = add(dated, f"{prefix}DTF", flags, method)
    return add_time(dated, prefix, source, parts, rule)


def add_time(frame: DataFrame, prefix: str, source: str, parts: Parts, rule: DateRule) -> DataFrame:
    """Adds <prefix>DTM and <prefix>TMF: the date <prefix>DT at the time of day that the parts give."""
    if rule.time == "none" or (rule.time is None and np.isnan(parts.hour).all()):
        return frame
    last = (rule.time or rule.impute) == "last"
    dates = frame[f"{prefix}DT"].to_numpy(DATE)
    method = (
        f"{prefix}DT at the time of {source}; unknown parts of the time as in {'23:59:59' if last else '00:00:00'}."
    )
    # ADaM: where seconds are never collected, their absence is not flagged. So nor are they made up.
    if np.isnan(parts.second).all() and not np.isnan(parts.minute).all():
        parts, method = parts._replace(second=parts.minute * 0), f"{method} A time in minutes has 0 seconds."
    timed = add(frame, f"{prefix}DTM", at_time(dates, parts.seconds(last)), method)
    known = parts[3:]
    method = f"The highest part of the time of {source} that was imputed: H (hour), M (minute) or S (second)."
    return add(timed, f"{prefix}TMF", _highest_unknown(frame, "HMS", known, ~np.isnat(dates)), method)


def collected_time(frame: DataFrame, prefix: str) -> Series:
    """<prefix>DTM where the date, hour and minute were all collected; missing elsewhere."""
    whole = (get(frame, f"{prefix}DTF") == "") & get(frame, f"{prefix}TMF").isin(["", "S"])
    return get(frame, f"{prefix}DTM", "date").where(whole)


def days_between(frame: DataFrame, earlier: str, later: str) -> Series:
    """<later> minus <earlier>, two prefixes such as TRTS and AST: by their times where both were collected, else by date."""
    by_time = collected_time(frame, later) - collected_time(frame, earlier)
    return (by_time / DAY).fillna((get(frame, f"{later}DT", "date") - get(frame, f"{earlier}DT", "date")) / DAY)


def add_study_days(frame: DataFrame, *dates: str, origin: str = "TRTSDT") -> DataFrame:
    """Adds the relative day of each date: ASTDY for ASTDT. The origin is day 1, and the day before it is day -1."""
    require(frame, [origin, *dates], "for study days")
    for name in dates:
        days = (frame[name] - frame[origin]) / DAY
        method = f"{name} - {origin}, plus 1 if {name} is on or after {origin}."
        frame = add(frame, name.removesuffix("T") + "Y", days + (days >= 0), method)
    return frame


def add_duration(frame: DataFrame, rule: Literal["imputed", "collected", "timed"] = "imputed") -> DataFrame:
    """Adds ADURN and ADURU: days from ASTDT to AENDT, both counted."""
    days = (frame["AENDT"] - frame["ASTDT"]) / DAY + 1
    method = "AENDT - ASTDT + 1"
    if rule != "imputed":
        days = days.where((get(frame, "ASTDTF") == "") & (get(frame, "AENDTF") == ""))
        method += ", where neither was imputed"
    if rule == "timed":
        days = ((collected_time(frame, "AEN") - collected_time(frame, "AST")) / DAY).fillna(days)
        method += "; but AENDTM - ASTDTM, in days, where both times were collected"
    days = days.where(~(days_between(frame, "AST", "AEN") < 0))
    unit = keep_where(Series("DAYS", index=frame.index, dtype=TEXT), days.notna())
    frame = add(frame, "ADURN", days, f"{method}. Missing if the end precedes the start.")
    return add(frame, "ADURU", unit, "DAYS where ADURN is not missing.")


def check_interval(frame: DataFrame, start: str, end: str) -> DataFrame:
    """Reports the records whose collected end lies before their collected start, however the two are completed."""
    if start in frame and end in frame:
        begun, ended = iso8601.split(frame[start])[0], iso8601.split(frame[end])[0]
        reversed_ = at_time(ended.latest(), ended.seconds(last=True)) < at_time(begun.earliest(), begun.seconds())
        report_records("warning", frame, reversed_, f"{end} is before {start}. Correct one of them.", start, end)
    return frame


def _impute(frame: DataFrame, source: str, parts: Parts, rule: DateRule) -> Dates:
    dates = parts.complete()
    partial = np.isnat(dates) & ~np.isnan(parts.year) & ((rule.highest == "month") | ~np.isnan(parts.month))
    if partial.any():
        known = Parts(*(part[partial] for part in parts))
        dates[partial] = _complete(frame, partial, source, known, rule)
    else:  # the rule's variables are checked whether or not today's data needs them
        for text in filter(None, (rule.prefer, rule.prefer_if, *rule.not_before, *rule.not_after)):
            require(frame, names(text), f'for "{text}"')
    if rule.if_missing:
        dates = np.where(np.isnan(parts.year), _dates(frame, rule.if_missing), dates)
    return dates


def _complete(frame: DataFrame, partial: np.ndarray, source: str, parts: Parts, rule: DateRule) -> Dates:
    """The days that agree with the known parts are the candidates; the rule and its bounds choose among them."""
    first, last = parts.earliest(), parts.latest()
    day = parts.day if rule.keep_day else np.full(len(first), np.nan)
    keeps_day = ~np.isnan(day)

    def inside(text: str) -> Dates:
        bound = _dates(frame, text)[partial]
        return np.where((bound >= first) & (bound <= last), bound, NAT)

    dates = _target(frame[partial], source, parts, rule)
    if rule.prefer:
        preferred = inside(rule.prefer)
        dates = np.where(~np.isnat(preferred) & holds(frame, rule.prefer_if).to_numpy()[partial], preferred, dates)
    floor = np.fmax.reduce([first, *map(inside, rule.not_before)])
    ceiling = np.fmin.reduce([last, *map(inside, rule.not_after)])
    conflict = floor > ceiling
    if keeps_day.any():
        months = np.arange(1.0, 13.0)[:, None]
        options = make_dates(parts.year + 0 * months, months + 0 * day, day + 0 * months)
        exists = options.astype("datetime64[D]") - options.astype("datetime64[M]") + 1 == np.nan_to_num(day).astype(int)
        allowed = exists & (options >= floor) & (options <= ceiling)
        away = np.abs((options.astype("datetime64[M]") - dates.astype("datetime64[M]")) / np.timedelta64(1, "M"))
        nearest = options[np.argmin(np.where(allowed, away, np.inf), axis=0), np.arange(len(day))]
        dates = np.where(keeps_day & ~np.isnat(dates), nearest, dates)
        conflict |= keeps_day & ~allowed.any(axis=0)
    conflict &= ~np.isnat(dates)
    bounds = [name for text in (*rule.not_before, *rule.not_after) for name in names(text)]
    message = f"{source} cannot be imputed within its bounds, and gives no date. Correct the dates, or drop a bound."
    report_records("warning", frame[partial], conflict, message, source, *bounds)
    return np.where(conflict, NAT, np.minimum(np.maximum(dates, floor), ceiling))


def _target(frame: DataFrame, source: str, parts: Parts, rule: DateRule) -> Dates:
    if rule.impute in ("first", "last"):
        return parts.earliest() if rule.impute == "first" else parts.latest()
    if rule.impute == "none":
        return np.full(len(frame), NAT)
    no_month = np.isnan(parts.month)
    if rule.impute == "middle":
        return make_dates(parts.year, np.where(no_month, 6, parts.month), np.where(no_month, 30.0, 15.0))
    month, day = map(int, rule.impute.split("-"))
    dates = make_dates(parts.year, np.where(no_month, month, parts.month), np.full(len(frame), float(day)))
    message = f'{source} cannot take day {day}, which its month does not have. Use impute = "last" for a month\'s end.'
    report_records("error", frame, Series(dates).dt.day != day, message, source)
    return dates


def _dates(frame: DataFrame, text: str) -> Dates:
    values = evaluate(frame, text)
    if kind_of(values) != "date":
        raise InputError(f'"{text}" in a date rule is {kind_of(values)}, not a date. date() converts ISO 8601 text.')
    return values.dt.normalize().to_numpy(DATE)


def _highest_unknown(frame: DataFrame, letters: str, parts: tuple[np.ndarray, ...], dated: np.ndarray) -> Series:
    unknown = np.isnan(parts)
    return texts(letters, np.where(dated & unknown.any(axis=0), unknown.argmax(axis=0), -1), frame.index)


def _method(source: str, rule: DateRule) -> str:
    target = {"first": "the first possible", "last": "the last possible", "middle": "the 15th, or 30 June"}
    unknown = "day" if rule.highest == "day" else "day or month"
    sentences = [
        f"The date of {source}.",
        rule.impute != "none" and f"An unknown {unknown} becomes {target.get(rule.impute, f'that of {rule.impute}')}.",
        rule.impute == "none" and not rule.prefer and "A partial date gives none.",
        rule.prefer
        and f"{rule.prefer} is taken instead if it agrees with the known parts"
        + (f" and {rule.prefer_if}." if rule.prefer_if else "."),
        rule.not_before and f"An imputed date is not before {', '.join(rule.not_before)}.",
        rule.not_after and f"An imputed date is not after {', '.join(rule.not_after)}.",
        (rule.not_before or rule.not_after) and "A bound outside the known month or year is ignored.",
        rule.if_missing and f"With no year, it is {rule.if_missing}.",
    ]
    return " ".join(s for s in sentences if isinstance(s, str) and s)
