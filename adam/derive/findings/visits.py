"""Analysis visits, by name or by window, and the one record that is analysed at each."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field, model_validator

from adam.columns import as_text, each, get, matches, put, reworded, show, texts
from adam.derive.base import add, flag
from adam.derive.findings.rows import first_by, marked, prefix_of
from adam.derive.findings.timing import BEFORE_TREATMENT, as_numbers
from adam.expressions import Expression, holds
from adam.grouping import Codes, as_mask, lowest, positions, regrouped
from adam.numbers import significant
from adam.problems import InputError, report, suggest
from adam.records import report_records, source
from adam.settings import Settings, Several

BASELINE = "Baseline"
WINDOW_VARIABLES = ("AWRANGE", "AWTARGET", "AWTDIFF", "AWLO", "AWHI", "AWU")

UNSCHEDULED = r"^$|UNSCH|UNPLAN|^UNS\b|REPEAT|RE-?TEST"
WITHDRAWAL = r"\bEARLY|WITHDR|DISCONT|PREMATURE|^ET$"
#: A visit that serves two purposes, as in WEEK 12/EARLY TERMINATION.
SHARED = r"/|\bOR\b"
_SHORT_WORDS = {w.upper(): w for w in ("Day", "End", "Up", "Run", "In", "Pre", "Mid", "Of", "To", "And", "On", "Off")}
_SHORT_WORDS |= {"OF": "of", "TO": "to", "AND": "and"}


class Visit(Settings):
    """One analysis visit. A text or list is short for `visit`; with no keys, it takes the VISIT of its own name."""

    shorthand = "visit"

    visit: Several[str] = ()
    """The values of VISIT that it takes, in any case; of two records, the one listed first is analysed."""
    days: tuple[float, float] | None = None
    """The first and last study day of its window (inf for no end); for a period's baseline, days of the period."""
    target: float | None = None
    """The day to which the analysed record is nearest; of two as near, the later is taken."""
    where: Expression | None = None
    """A condition that its records meet."""
    number: float | None = None
    """AVISITN; unless given, its place in the list."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        first, last = self.days or (-np.inf, np.inf)
        if first > last or (self.target is not None and not first <= self.target <= last):
            raise ValueError("days must be [first, last], with the target between them.")
        return self

    def words(self) -> str:
        parts = [
            self.visit and f"VISIT is {' or '.join(self.visit)}",
            self.days and f"the day is {_range(self.days)}",
            self.where,
        ]
        return " and ".join(part for part in parts if isinstance(part, str)) or "VISIT has that name"


class Analysis(Settings):
    """Which of several records is analysed at a visit."""

    take: Literal["first", "last"]
    """Whether it is the first or the last in the order."""
    order: Several[Expression] = Field(min_length=1)
    """The order; a minus before a term reverses it, and a tie is an error."""


def add_visits(frame: DataFrame, visits: Mapping[str, Visit], unscheduled: str | None, withdrawal: str) -> DataFrame:
    """Adds AVISIT and AVISITN and, for windows, their variables. Only the baseline and post-baseline records get one."""
    name = _collected(frame)
    later = marked(frame, "POSTFL") & ~marked(frame, "ABLFL")
    extra = holds(frame, unscheduled).to_numpy() if unscheduled else matches(name, UNSCHEDULED)
    withdrawn = later & matches(name, WITHDRAWAL) & bool(withdrawal)
    withdrawn &= frame["_LEFT"].to_numpy(bool) | ~matches(name, SHARED)
    if visits:
        labels, numbers, position, rank = _listed(frame, visits, name, later & ~withdrawn, extra)
        rules = "; ".join(f"{label} where {visit.words()}" for label, visit in visits.items() if label != BASELINE)
    else:
        labels, numbers, position = _as_collected(frame, name, later & ~extra & ~withdrawn)
        rank = np.zeros(len(frame))
        rules = f"VISIT in mixed case, except where {unscheduled or 'it is unscheduled, a repeat or missing'}"
    method = f"{BASELINE} where ABLFL is Y. Where POSTFL is Y: {rules}."
    if withdrawal:
        position = np.where(withdrawn, _withdrawal_visit(frame, labels, position, withdrawal), position)
        rank = np.where(withdrawn, np.inf, rank)
        message = "These results of an early withdrawal follow their subject's last possible visit, and are at none."
        report_records(
            "warning", frame, withdrawn & (position < 0) & marked(frame, "_RESULT"), message, "PARAMCD", "VISIT"
        )
        to = "the parameter's next visit after the subject's last" if withdrawal == "next" else withdrawal
        method += f" An early withdrawal goes to {to}."
    labels, numbers = [BASELINE, *labels], [0.0, *numbers]
    position = np.where(marked(frame, "ABLFL"), 0, np.where(position < 0, -1, position + 1))
    frame = add(put(frame, _RANK=rank), "AVISIT", texts(labels, position, frame.index), method, codes=tuple(labels))
    method = "AVISIT as a number: " + "; ".join(f"{a} = {n:g}" for a, n in zip(labels, numbers, strict=True)) + "."
    frame = add(frame, "AVISITN", np.array([*numbers, np.nan])[position], method)
    frame = without_time_point_at(frame, marked(frame, "ABLFL") & ~frame["_MATCHED"].to_numpy(bool))
    return with_windows(frame, visits, describe=True)


def with_windows(frame: DataFrame, visits: Mapping[str, Visit], describe: bool = False) -> DataFrame:
    """The frame with the window of each record's AVISIT, if any visit has one."""
    if not any(visit.days or visit.target is not None for visit in visits.values()):
        return frame
    position = positions(frame["AVISIT"], visits)
    table = [(*(v.days or (np.nan, np.nan)), np.nan if v.target is None else v.target) for v in visits.values()]
    low, high, target = np.array([*table, (np.nan,) * 3], dtype=float)[position].T
    ranges = texts([_range(v.days) if v.days else "" for v in visits.values()], position, frame.index)
    targets = "; ".join(f"{label} = {v.target:g}" for label, v in visits.items() if v.target is not None)
    columns = {
        "AWRANGE": (ranges, "The days of AVISIT's window."),
        "AWTARGET": (target, f"The target day of AVISIT: {targets or 'none'}."),
        "AWTDIFF": (np.abs(_elapsed(frame["_DAY"]) - _elapsed(target)), "The days between the record and AWTARGET."),
        "AWLO": (np.where(np.isfinite(low), low, np.nan), "The first day of AVISIT's window."),
        "AWHI": (np.where(np.isfinite(high), high, np.nan), "The last day of AVISIT's window."),
        "AWU": (texts(["DAYS"], np.where(np.isnan(low) & np.isnan(target), -1, 0), frame.index), "DAYS, for a window."),
    }
    for name, (values, method) in columns.items():
        frame = add(frame, name, values, method) if describe else put(frame, **{name: values})
    return frame


def without_time_point_at(frame: DataFrame, general: np.ndarray) -> DataFrame:
    """A row that serves every time point has none, so that it is one line of a table wherever it was collected."""
    if "ATPT" not in frame:
        return frame
    return put(frame, ATPT=frame["ATPT"].mask(general, ""), ATPTN=get(frame, "ATPTN", "number").mask(general))


def _tracks(frame: DataFrame) -> Codes:
    """Numbers the records that have one analysed value at each visit: a series, within its period and time point."""
    return regrouped(frame["_SERIES"].to_numpy(), *(frame[name] for name in ("APERIOD", "ATPT") if name in frame))


def add_analysis_flag(frame: DataFrame, rule: Analysis | None) -> DataFrame:
    """Adds ANL01FL: one result for each subject, parameter, baseline, period, time point and visit."""
    group = regrouped(_tracks(frame), frame["AVISIT"])
    eligible = marked(frame, "_RESULT") & (frame["AVISIT"] != "").to_numpy()
    rows = lowest(group, [~marked(frame, "ABLFL"), ~frame["_USED"].to_numpy(bool)], eligible)
    if rule:
        rows = first_by(frame, group, rule.order, as_mask(rows, len(frame)), rule.take == "last", "ANL01FL")
        which = f"the {rule.take} in the order {', '.join(rule.order)}"
    else:
        keys = [frame["_RANK"], get(frame, "AWTDIFF", "number"), -frame["_TIME"]]
        rows = lowest(group, keys, as_mask(rows, len(frame)))
        which = (
            "the visit's own record before an early withdrawal; then the nearest to the target day, if there is one; "
            f"then the last by ADT, time, VISITNUM and {prefix_of(frame)}SEQ"
        )
    by = ", ".join(n for n in ("USUBJID", "PARAMCD", "BASETYPE", "APERIOD", "ATPT", "AVISIT") if n in frame)
    method = f"Y on one record with a result for each {by}: {which}. A summary of replicates comes before its readings."
    return add(frame, "ANL01FL", flag(as_mask(rows, len(frame)), frame.index), method)


def _collected(frame: DataFrame) -> Series:
    if "VISIT" in frame:
        return as_text(frame["VISIT"])
    return reworded(as_text(as_numbers(frame, "VISITNUM")), lambda number: number and f"Visit {number}")


def _mixed_case(name: str) -> str:
    """WEEK 2 becomes Week 2; abbreviations (EOT, C1D1) and names already in mixed case stay."""

    def word(found: re.Match[str]) -> str:
        return _SHORT_WORDS.get(found[0], found[0].capitalize() if len(found[0]) > 3 else found[0])

    return " ".join((re.sub(r"[^\W\d_]+", word, name) if name.isupper() else name).split())


def _as_collected(frame: DataFrame, name: Series, scheduled: np.ndarray) -> tuple[list[str], list[float], Codes]:
    late = scheduled & matches(name, BEFORE_TREATMENT)
    message = "These records are of a visit before treatment, but follow the first dose. They count as post-baseline, at no visit."
    report_records("warning", frame, late & marked(frame, "_RESULT"), message, "PARAMCD", "VISIT", "ADT", "TRTSDT")
    spelt = {text: _mixed_case(text) for text in sorted(name.unique(), reverse=True)}
    one = {label.casefold(): label for label in spelt.values()}
    label = reworded(name, lambda text: one[spelt[text].casefold()]).where(scheduled & ~late & (name != ""), "")
    keys = DataFrame({"number": as_numbers(frame, "VISITNUM"), "day": frame["_DAY"]}, copy=False)
    found = keys.groupby(label.rename("label")).agg({"number": "min", "day": "median"}).drop("", errors="ignore")
    found = found.assign(number=significant(found["number"], 12)).sort_values(["number", "day", "label"])
    numbers = found["number"]
    if not (numbers.is_unique and (numbers > 0).all()):  # 0 is the baseline's
        found = found.sort_values(["day", "label"]) if numbers.hasnans else found
        numbers = Series(np.arange(1.0, len(found) + 1))
    return found.index.tolist(), numbers.tolist(), positions(label, found.index)


def _listed(
    frame: DataFrame, visits: Mapping[str, Visit], name: Series, later: np.ndarray, extra: np.ndarray
) -> tuple[list[str], list[float], Codes, np.ndarray]:
    listed = [(label, visit) for label, visit in visits.items() if label != BASELINE]
    numbers = [float(n if visit.number is None else visit.number) for n, (_, visit) in enumerate(listed, 1)]
    if (np.diff([0.0, *numbers]) <= 0).any():
        raise InputError("visits: the numbers must rise from visit to visit, and be above the baseline's 0.")
    position, rank = np.full(len(frame), -1), np.zeros(len(frame))
    present = {text.casefold(): text for text in name.unique()}
    for n, (label, visit) in enumerate(listed):
        names = visit.visit or (() if visit.days or visit.where else (label,))
        for absent in (text for text in names if text.casefold() not in present and len(frame)):
            report("warning", f'{source(frame)} has no VISIT "{absent}".{suggest(absent, present.values())}')
        place = _places(name, names)
        own = later & holds(frame, visit.where).to_numpy() & (~np.isnan(place) | (not names))
        if visit.days:
            own &= frame["_DAY"].between(*visit.days).to_numpy()
        message = f"These records belong to {label} and to an earlier visit too. Mend the overlap in `visits`."
        report_records("error", frame, own & (position >= 0), message, "VISIT", "ADY")
        position, rank = np.where(own, n, position), np.where(own, np.nan_to_num(place), rank)
    # What precedes a later period's first dose has its place as that period's baseline.
    leading = (frame["_TYPE"] == "STUDY").to_numpy() & frame["_UNDOSED"].to_numpy(bool)
    left = later & ~extra & ~leading & (position < 0) & marked(frame, "_RESULT")
    if left.any():
        counts = ", ".join(f"{text} ({count})" for text, count in name[left].value_counts().sort_index().items())
        report("note", f"{source(frame)}: these post-baseline results fit none of `visits`: {counts}.")
    return [label for label, _ in listed], numbers, position, rank


def _places(name: Series, listed: Sequence[str]) -> np.ndarray:
    places = {text.casefold(): n for n, text in enumerate(listed)}
    return each(name, lambda text: places.get(text.casefold(), np.nan), float)


def _withdrawal_visit(frame: DataFrame, labels: list[str], position: Codes, to: str) -> Any:
    if to != "next":
        if to not in labels:
            raise InputError(f'withdrawal is "{to}", which is neither "next" nor a visit.{suggest(to, labels)}')
        return labels.index(to)
    series = regrouped(frame["_SERIES"].to_numpy(), get(frame, "APERIOD", "number"))
    done = Series(np.where(marked(frame, "_RESULT"), position, -1)).groupby(series).transform("max").to_numpy()
    parameter = regrouped(np.zeros(len(frame), np.int64), frame["PARAMCD"], get(frame, "APERIOD", "number"))
    following = np.full(len(frame), -1)
    for n in reversed(range(len(labels))):
        following = np.where((done < n) & (np.bincount(parameter, position == n)[parameter] > 0), n, following)
    return following


def _elapsed(days: Any) -> np.ndarray:
    """Study days skip 0."""
    return np.asarray(days) - (np.asarray(days) > 0)


def _range(days: tuple[float, float]) -> str:
    first, last = days
    return f"<={show(last)}" if first == -np.inf else f">={show(first)}" if last == np.inf else f"{first:g}-{last:g}"
