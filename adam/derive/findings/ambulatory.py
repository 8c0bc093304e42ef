"""The measures of a 24-hour blood pressure recording, from its readings."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field, model_validator

from adam.columns import DAY, put, texts
from adam.derive.base import append
from adam.derive.dates import collected_time
from adam.derive.findings.replicates import occasions
from adam.derive.findings.rows import computed, emptied, prefix_of, with_value_methods, without_time_point
from adam.expressions import Expression, holds
from adam.grouping import lowest, regrouped
from adam.numbers import compare, significant
from adam.problems import InputError, suggest
from adam.records import report_records, source
from adam.settings import Settings, Several

Hours = tuple[Annotated[float, Field(ge=0, le=24)], Annotated[float, Field(ge=0, le=24)]]


class Ambulatory(Settings):
    """How the readings of each ambulatory recording become its measures. `true` takes the defaults."""

    where: Expression | None = None
    """The ambulatory readings, where the domain has office readings too."""
    tests: tuple[str, str] = ("SYSBP", "DIABP")
    """The systolic and the diastolic parameter."""
    by: Several[str] = ("VISIT",)
    """What the readings of one recording share, beyond the subject."""
    day: Hours = (6, 22)
    """The hours at which day and night begin."""
    morning: Hours = (6, 8)
    """The hours at which the morning begins and ends, for the surge."""
    day_limits: tuple[float, float] = (130, 80)
    """The systolic and diastolic pressures at or above which a reading by day is raised."""
    night_limits: tuple[float, float] = (120, 70)
    """The same by night."""
    dip: float = 10
    """The percentage by which a dipper's pressure falls by more at night."""
    at_least: tuple[int, int] = (0, 0)
    """The fewest readings by day and by night that make a recording valid."""

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.day[0] >= self.day[1] or self.morning[0] >= self.morning[1]:
            raise ValueError("day and morning each need an earlier hour, then a later one.")
        return self


class _Measure(NamedTuple):
    ending: str
    name: str
    unit: str
    values: Series
    method: str


def add_ambulatory(frame: DataFrame, given: Ambulatory | bool) -> DataFrame:
    """Puts the measures of each recording, dated at its start, in place of its readings."""
    if not given or frame.empty:
        return frame
    rule = given if isinstance(given, Ambulatory) else Ambulatory()
    recording, shared = occasions(frame, rule.by)
    readings, time = holds(frame, rule.where) & frame["PARAMCD"].isin(rule.tests), collected_time(frame, "A")
    message = (
        "These ambulatory readings have no time of day, and are left out. If they are office readings, set `where`."
    )
    report_records("warning", frame, readings & frame["AVAL"].notna() & time.isna(), message, f"{prefix_of(frame)}DTC")
    parts = []
    for side, (test, short) in enumerate(zip(rule.tests, ("SBP", "DBP"), strict=True)):
        rows = np.flatnonzero(readings & (frame["PARAMCD"] == test) & frame["AVAL"].notna() & time.notna())
        if not len(rows):
            raise InputError(
                f"{source(frame)} has no timed readings of {test}.{suggest(test, frame['PARAMCD'].unique())}"
            )
        rows = rows[np.lexsort([frame["_TIME"].to_numpy()[rows], recording[rows]])]
        group, when = regrouped(recording[rows], recording[rows]), time.iloc[rows].reset_index(drop=True)
        hour = (when - when.dt.normalize()) / DAY * 24
        table = DataFrame({"group": group, "value": frame["AVAL"].to_numpy()[rows], "hour": significant(hour, 12)})
        new = without_time_point(emptied(computed(frame, rows, group, first=True), "ANRLO", "ANRHI", "_CLSIG"))
        valid = _valid(new, table, when, rule)
        for measure in _measures(table, rule, side):
            values = significant(measure.values.reindex(new.index), 14)
            code, label = short + measure.ending, measure.name.format(short)
            part = put(new, PARAMCD=code, AVAL=values, _NAME=label, _UNIT=measure.unit, _TEST="")
            if measure.ending == "DIPPR":
                part = put(part, AVALC=texts("NY", np.nan_to_num(values, nan=-1), part.index))
            parts.append(part[valid & ~np.isnan(values)])
            method = f"Of the {test} readings with the same {shared}, day being {rule.day[0]:g}:00 to before {rule.day[1]:g}:00"
            frame = with_value_methods(frame, "AVAL", {code: f"{method}: {measure.method}."})
    return append(frame[~readings], *parts)


def _by_day(table: DataFrame, rule: Ambulatory) -> Series:
    return table["hour"].between(*rule.day, inclusive="left")


def _valid(new: DataFrame, table: DataFrame, when: Series, rule: Ambulatory) -> np.ndarray:
    times = when.groupby(table["group"])
    message = (
        "These recordings span more than two days, so they may be several. Say what tells them apart in ambulatory.by."
    )
    report_records("error", new, times.max() - times.min() > 2 * DAY, message, *rule.by)
    day = _by_day(table, rule).groupby(table["group"])
    valid = ((day.sum() >= rule.at_least[0]) & (day.size() - day.sum() >= rule.at_least[1])).to_numpy()
    report_records("note", new, ~valid, "These recordings have too few readings, and give no measures.", *rule.by)
    return valid


def _measures(table: DataFrame, rule: Ambulatory, side: int) -> Iterator[_Measure]:
    value, group, by_day = table["value"], table["group"], _by_day(table, rule)
    whole, day, night = (value.where(when).groupby(group) for when in (value.notna(), by_day, ~by_day))
    yield _Measure("24", "24-Hour Mean {}", "mmHg", whole.mean(), "the mean")
    yield _Measure("DAY", "Daytime Mean {}", "mmHg", day.mean(), "the mean by day")
    yield _Measure("NIGHT", "Night-Time Mean {}", "mmHg", night.mean(), "the mean by night")
    for ending, name, when, limits in (
        ("DLOAD", "Daytime", by_day, rule.day_limits),
        ("NLOAD", "Night-Time", ~by_day, rule.night_limits),
    ):
        raised = Series(100.0 * (compare(value, limits[side]) >= 0)).where(when).groupby(group).mean()
        method = f"the percentage of {name.lower()} readings of {limits[side]:g} or more"
        yield _Measure(ending, f"{name} {{}} Load", "%", raised, method)
    fall = 100 * (day.mean() - night.mean()) / day.mean()
    yield _Measure("DIP", "Night-Time Fall in {}", "%", fall, "100 * (mean by day - mean by night) / mean by day")
    dipper = Series(compare(fall, rule.dip) > 0, index=fall.index).astype(float).where(fall.notna())
    yield _Measure("DIPPR", "{} Dipper", "", dipper, f"1 if the mean falls by more than {rule.dip:g}% at night, else 0")
    yield _Measure("CV", "{} Coefficient of Variation", "", whole.std() / whole.mean(), "the SD over the mean")
    hours = rule.day[1] - rule.day[0]
    weighted = (hours * day.std() + (24 - hours) * night.std()) / 24
    method = f"({hours:g} * SD by day + {24 - hours:g} * SD by night) / 24"
    yield _Measure("SDDN", "{} Day-Night SD", "mmHg", weighted, method)
    method = "the mean absolute difference between consecutive readings"
    yield _Measure("ARV", "{} Average Real Variability", "mmHg", whole.diff().abs().groupby(group).mean(), method)
    if side == 0:
        method = (
            f"the mean from {rule.morning[0]:g}:00 to before {rule.morning[1]:g}:00 after the lowest reading of the "
            "night (the earliest, if several), minus the mean of that reading and the ones before and after it"
        )
        yield _Measure("SURGE", "Morning {} Surge", "mmHg", _surge(table, rule), method)


def _surge(table: DataFrame, rule: Ambulatory) -> Series:
    value, group = table["value"], table["group"]
    least = lowest(group.to_numpy(), [value, table.index], ~_by_day(table, rule))
    around = (value.groupby(group).shift(1) + value + value.groupby(group).shift(-1)) / 3
    trough, place = (column.iloc[least].set_axis(group.iloc[least]) for column in (around, table.index.to_series()))
    morning = table["hour"].between(*rule.morning, inclusive="left") & (table.index > group.map(place))
    return value.where(morning).groupby(group).mean() - trough
