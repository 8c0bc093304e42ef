"""Baselines of the study and of each period, and change from them."""

from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import DAY, as_text, get, keep_where, matches, put, replaced, reworded, taken
from adam.derive.base import add, append, flag
from adam.derive.findings.periods import add_period
from adam.derive.findings.replicates import summarised
from adam.derive.findings.rows import amended, first_by, marked, prefix_of
from adam.derive.findings.timing import BEFORE_DOSE, periods
from adam.derive.periods import with_period
from adam.expressions import Expression, holds
from adam.grouping import Mask, as_mask, lowest, regrouped, row_of_group
from adam.metadata.model import variable
from adam.numbers import difference, significant
from adam.problems import InputError
from adam.records import report_records, require
from adam.settings import Settings, Several

_BEFORE = (
    "before the first dose (of the period, for a period's baseline): by the times where both were collected; else by "
    "the dates, the day of the dose being before it unless ATPT says otherwise; for an untreated subject, on or before "
    "RANDDT; without dates, by the visit"
)


class Baseline(Settings):
    """Which record is the baseline. Unless told otherwise, the last result before the first dose."""

    before: Expression | None = None
    """The records that are not post-baseline; unless given, those before the first dose."""
    where: Expression | None = None
    """Those of them that may be the baseline."""
    take: Literal["last", "mean"] = "last"
    """Whether the baseline is the last of these results or their mean."""
    order: Several[Expression] = ()
    """The order whose last record is taken; unless given, date, time, VISITNUM, time point and --SEQ."""
    by: Several[str] | None = None
    """Variables whose values each have a baseline; unless given, ATPT where time points do not refer to the dose."""
    per: Several[Literal["study", "period"]] = ()
    """The baselines to derive, each on its own copy of the records; unless given, period if there are periods."""
    washout: Annotated[int, Field(ge=0)] | None = None
    """Days after a period's last dose from which records belong to the next; unless given, from half-way there."""


def add_periods(frame: DataFrame, rule: Baseline) -> DataFrame:
    """Adds APERIOD, if there are periods."""
    if periods(frame):
        return add_period(frame, rule.washout)
    if "period" in rule.per:
        raise InputError('baseline.per is "period", but ADSL has no periods (TR01SDT, TR02SDT).')
    return put(frame, _UNDOSED=frame["_BEFORE"], _SHARED=False)


def add_baseline_types(frame: DataFrame, rule: Baseline) -> DataFrame:
    """Gives each kind of baseline its own copy of the records, and each record the dosing dates of its period."""
    per = tuple(dict.fromkeys(rule.per or (["period"] if periods(frame) else ["study"])))
    parts = [put(frame, _TYPE="STUDY" if periods(frame) else "")] if "study" in per else []
    if "period" in per:
        # With no washout, the last results of one period are the baseline of the next as well.
        shared = frame[frame["_SHARED"].to_numpy(bool)]
        for part in (frame, put(shared, APERIOD=shared["APERIOD"] + 1, _UNDOSED=True)):
            name = reworded(as_text(part["APERIOD"]), lambda number: f"PERIOD {number or 'UNKNOWN'}")
            start = _of_period(part, "SDT").fillna(part["_START"])
            parts.append(put(part, _TYPE=name, _BEFORE=part["_UNDOSED"], _START=start))
    frame = append(*parts) if len(parts) > 1 else parts[0]
    if periods(frame):
        frame = with_period(frame, frame["APERIOD"], variable(frame, "APERIOD").method)
        frame = put(frame, _END=_of_period(frame, "EDT"))
    days = (frame["ADT"] - frame["_START"]) / DAY
    frame = put(frame, _DAY=days + (days >= 0))
    return put(frame, _BEFORE=holds(frame, rule.before)) if rule.before else frame


def add_series(frame: DataFrame, rule: Baseline) -> DataFrame:
    """Numbers the records that share a baseline and, where a parameter has several, adds BASETYPE."""
    names, by = frame["_TYPE"], ("ATPT",) if rule.by is None and "ATPT" in frame else rule.by or ()
    require(frame, by, "by baseline.by")
    matched = _time_matched(frame) if rule.by is None else np.full(len(frame), bool(by))
    if matched.any():
        names = names.mask(names == "", "STUDY")
        for name in by:
            names = replaced(names, matched & (as_text(frame[name]) != ""), names + ": " + as_text(frame[name]))
    series = regrouped(frame["_SUBJECT"].to_numpy(), frame["PARAMCD"], names)
    frame = put(frame, _SERIES=series, _MATCHED=matched & bool({"ATPT", "ATPTN"} & set(by)))
    if (names == "").all():
        return frame
    method = "STUDY for the study's baseline, and PERIOD with APERIOD for a period's"
    method += f"; then a colon and {', '.join(by)}, where each has its own baseline." if matched.any() else "."
    return add(frame, "BASETYPE", names, method, codes=tuple(sorted(names.unique())))


def add_mean_baseline(frame: DataFrame, rule: Baseline) -> DataFrame:
    """If the baseline is a mean, adds it as a row."""
    if rule.take != "mean":
        return put(frame, _MEAN=False)
    rows = np.flatnonzero(_candidates(frame, rule) & frame["_USED"] & frame["AVAL"].notna())
    means = summarised(frame, rows, frame["_SERIES"].to_numpy()[rows], "mean")
    frame = append(put(frame, _MEAN=False), put(means, _MEAN=True))
    return amended(frame, "DTYPE", "AVERAGE on the mean of the results that may be the baseline.", ["AVERAGE"])


def add_baseline_flag(frame: DataFrame, rule: Baseline, numbered_by_content: bool = False) -> DataFrame:
    """Adds ABLFL and POSTFL. Sequence numbers that were made up on reading break no tie between different results."""
    series, time = frame["_SERIES"].to_numpy(), frame["_TIME"].to_numpy()
    preferred = [~frame["_MEAN"].to_numpy(bool), ~frame["_USED"].to_numpy(bool)]
    eligible = as_mask(lowest(series, preferred, _candidates(frame, rule) | frame["_MEAN"]), len(frame))
    if rule.order:
        chosen = first_by(frame, series, rule.order, eligible, True, "ABLFL")
    else:
        chosen = lowest(series, [-time], eligible)
        if numbered_by_content:
            _check_ties(frame, lowest(series, [-frame["_MOMENT"].to_numpy()], eligible))
    if "ATPT" in frame and not rule.model_fields_set & {"where", "take", "order", "by"}:
        _check_time_points(frame, eligible, chosen)
    order = ", ".join(rule.order) or f"ADT, time, VISITNUM, time point, {prefix_of(frame)}SEQ"
    early = f"where {rule.before}" if rule.before else _BEFORE
    method = (
        f"Y on the {'mean of the results' if rule.take == 'mean' else f'last result, in the order {order},'} of each "
        f"subject, parameter and BASETYPE {early}{f'; and where {rule.where}' if rule.where else ''}."
    )
    baseline = as_mask(chosen, len(frame))
    frame = add(frame, "ABLFL", flag(baseline, frame.index), method)
    return add(frame, "POSTFL", flag(~frame["_BEFORE"], frame.index), f"Y on every record but those {early}.")


def add_baseline_values(frame: DataFrame, **names: str) -> DataFrame:
    """Adds each named variable (BASE="AVAL") whose source the frame has: the value on the baseline record."""
    series, rows = frame["_SERIES"].to_numpy(), np.flatnonzero(marked(frame, "ABLFL"))
    several = marked(frame, "ABLFL") & (np.bincount(series[rows], minlength=len(series))[series] > 1)
    report_records("error", frame, several, "ABLFL marks more than one record of a subject's parameter.", "PARAMCD")
    position = row_of_group(series, rows)
    for name, of in names.items():
        if of in frame:
            method = f"{of} of the record with ABLFL = Y of the same subject, parameter and BASETYPE."
            frame = add(frame, name, taken(frame[of], position, frame.index), method, codes=variable(frame, of).codes)
    return frame


def add_change(frame: DataFrame) -> DataFrame:
    """Adds CHG and PCHG, and their opposites BCHG and PBCHG."""
    change = Series(difference(frame["AVAL"], frame["BASE"]), index=frame.index).where(marked(frame, "POSTFL"))
    percent = significant(100 * change / frame["BASE"].where(frame["BASE"] != 0), 14) + 0.0
    post = ", where POSTFL is Y"
    frame = add(frame, "CHG", change, f"AVAL - BASE{post}.")
    frame = add(frame, "PCHG", percent, f"100 * (AVAL - BASE) / BASE{post} and BASE is not 0.")
    frame = add(frame, "BCHG", 0.0 - change, f"BASE - AVAL{post}.")
    return add(frame, "PBCHG", 0.0 - percent, f"100 * (BASE - AVAL) / BASE{post} and BASE is not 0.")


def _of_period(frame: DataFrame, ending: str) -> Series:
    dates = keep_where(frame["ADT"], np.zeros(len(frame), bool))
    for number in periods(frame):
        dates = dates.mask(frame["APERIOD"] == number, get(frame, f"TR{number:02}{ending}", "date"))
    return dates


def _candidates(frame: DataFrame, rule: Baseline) -> Mask:
    return frame["_BEFORE"].to_numpy(bool) & marked(frame, "_RESULT") & holds(frame, rule.where).to_numpy()


def _time_matched(frame: DataFrame) -> Mask:
    """Marks the parameters that have several time points, all met before the first dose and none named after a dose."""
    if "ATPT" not in frame:
        return np.zeros(len(frame), bool)
    point = frame["ATPT"]
    early = frame["_BEFORE"] & ~frame["_AFTER"] & ~matches(point, BEFORE_DOSE)
    suits = DataFrame({"early": early, "code": frame["PARAMCD"], "point": point})
    found = (
        suits[(point != "") & frame["_USED"]]
        .groupby(["code", "point"])["early"]
        .any()
        .groupby(level=0)
        .agg(["all", "size"])
    )
    return frame["PARAMCD"].isin(found.index[found["all"] & (found["size"] > 1)]).to_numpy()


def _check_time_points(frame: DataFrame, eligible: Mask, chosen: np.ndarray) -> None:
    """Replicates that are labelled as time points are not averaged, which is easily missed."""
    position = row_of_group(frame["_SERIES"].to_numpy(), chosen)
    day, point = (taken(frame[name], position, frame.index) for name in ("ADT", "ATPT"))
    passed_over = eligible & (frame["ADT"] == day) & (frame["ATPT"] != point) & (frame["ATPT"] != "") & (point != "")
    message = (
        "These results are of the baseline's day, but only a later time point is the baseline. If they are replicates, "
        'set replicates.by; if it is right, confirm it with baseline = { take = "last" }.'
    )
    report_records("warning", frame, passed_over, message, "PARAMCD", "ATPT")


def _check_ties(frame: DataFrame, latest: np.ndarray) -> None:
    tied = frame.iloc[latest]
    series = tied["_SERIES"].to_numpy()
    distinct = ~Series(regrouped(series, tied["AVAL"], tied["AVALC"])).duplicated().to_numpy()
    message = (
        f"ABLFL: these records tie for the baseline, and there is no {prefix_of(frame)}SEQ to order them. "
        "Set baseline.order, or `replicates`."
    )
    report_records("error", tied, np.bincount(series, distinct)[series] > 1, message, "PARAMCD", "ADT", "AVAL")
