"""Several readings of one occasion, and the one row that stands for them."""

from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import get, put
from adam.derive.base import append
from adam.derive.findings.rows import amended, computed, without_time_point
from adam.expressions import Expression, holds
from adam.grouping import Codes, Rows, as_mask, regrouped
from adam.numbers import significant
from adam.records import require
from adam.settings import Settings, Several

_TYPES = {"mean": "AVERAGE", "median": "MEDIAN", "min": "MINIMUM", "max": "MAXIMUM"}


class Replicates(Settings):
    """How repeated readings become one. A text is short for `take`."""

    shorthand = "take"

    take: Literal["mean", "median", "min", "max"] = "mean"
    """Their mean or median or, as the best of them, the least or greatest."""
    where: Expression | None = None
    """The readings that count; the others are analysed as they are."""
    by: Several[str] | None = None
    """What the readings share, beyond subject and parameter; unless given, visit, date, time point and side of the dose."""
    at_least: Annotated[int, Field(ge=1)] = 2
    """The fewest readings for which a row is added; fewer are analysed as they are."""


def occasions(frame: DataFrame, by: tuple[str, ...] | None) -> tuple[Codes, str]:
    """A number for each subject's occasions, and what tells them apart in words."""
    names = (
        [n for n in ("VISIT" if "VISIT" in frame else "VISITNUM", "ADT", "ATPT") if n in frame] if by is None else by
    )
    require(frame, names, "by `by`")
    sides = [frame[n] for n in ("_BEFORE", "_UNDOSED") if by is None]
    group = regrouped(frame["_SUBJECT"].to_numpy(), *(frame[name] for name in names), *sides)
    return group, ", ".join(["USUBJID", *names]) + (" and side of the first dose" if by is None else "")


def add_replicates(frame: DataFrame, rules: tuple[Replicates, ...], check_values: bool = True) -> DataFrame:
    """Adds a row for each set of replicates, which is then analysed in their place."""
    for rule in rules:
        occasion, shared = occasions(frame, rule.by)
        group = regrouped(occasion, frame["PARAMCD"])
        single = frame["_USED"] & ~frame["DTYPE"].isin(_TYPES.values()) & get(frame, "_VERDICT", "number").isna()
        counts = (frame["AVAL"].notna() & single & holds(frame, rule.where, check_values=check_values)).to_numpy()
        rows = np.flatnonzero(counts & (np.bincount(group, counts)[group] >= rule.at_least))
        if not len(rows):
            continue
        new = summarised(frame, rows, group[rows], rule.take)
        if rule.by is not None and not {"ATPT", "ATPTN"} & set(rule.by):
            new = without_time_point(new)
        frame = append(put(frame, _USED=frame["_USED"] & ~as_mask(rows, len(frame))), new)
        what = f"the {rule.take} of {rule.at_least} or more results with the same PARAMCD, {shared}"
        what += f", where {rule.where}" if rule.where else ""
        kind = _TYPES[rule.take]
        frame = amended(frame, "DTYPE", f"{kind} on {what}, which is analysed in their place.", [kind])
        frame = amended(frame, "AVAL", f"Where DTYPE is {kind}, {what}.")
    return frame


def summarised(frame: DataFrame, rows: Rows, group: Codes, take: str) -> DataFrame:
    """One row for each group of these rows, with their mean or other summary, and the worst of their assessments."""
    ordered = np.argsort(frame["_TIME"].to_numpy()[rows], kind="stable")  # so that no sum depends on row order
    rows, group = rows[ordered], group[ordered]
    new = computed(frame, rows, group, keep=("TESTCD", "TEST", "STRESU", "SPEC"))
    value = Series(frame["AVAL"].to_numpy()[rows]).groupby(group).agg(take)
    worst = Series(get(frame, "_CLSIG", "number").to_numpy()[rows]).groupby(group).max()
    return put(new, AVAL=significant(value), _CLSIG=worst.to_numpy(), DTYPE=_TYPES[take], _TIME=new["_TIME"] + 0.5)
