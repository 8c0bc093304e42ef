"""Kaplan-Meier estimates and the log-rank test, by the rules of PROC LIFETEST."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from adam.numbers import significant
from tlf.stats.inference import check_sides, chi_square_test, critical_value, p_value, with_limits
from tlf.stats.inputs import Floats, check_option, classes, dropped_note, names, numeric, strata_codes
from tlf.stats.result import NE, Estimate, Result, Sides, StatsError

_Function = Callable[[Floats], Floats]

#: An increasing function of survival on whose scale the limits are symmetric, its derivative and its inverse.
_TRANSFORMS: dict[str, tuple[_Function, _Function, _Function]] = {
    "log-log": (lambda s: -np.log(-np.log(s)), lambda s: -1 / (s * np.log(s)), lambda y: np.exp(-np.exp(-y))),
    "linear": (lambda s: s, np.ones_like, lambda y: y),
    "log": (np.log, lambda s: 1 / s, np.exp),
    "logit": (special.logit, lambda s: 1 / (s * (1 - s)), special.expit),
    "arcsine": (
        lambda s: np.arcsin(np.sqrt(s)),
        lambda s: 0.5 / np.sqrt(s * (1 - s)),
        lambda y: np.sin(np.clip(y, 0, np.pi / 2)) ** 2,
    ),
}

#: A product of fractions this close to a quantile's level is exactly on it.
_FLAT = 1e-10


class _Curve(NamedTuple):
    """The estimate at each distinct time observed."""

    time: Floats
    at_risk: Floats
    events: Floats
    censored: Floats
    survival: Floats
    se: Floats
    lower: Floats
    upper: Floats


def kaplan_meier(
    data: pd.DataFrame,
    time: str,
    event: str,
    arm: str | None = None,
    *,
    landmarks: Sequence[float] = (),
    percentiles: Sequence[float] = (25, 50, 75),
    transform: str = "log-log",
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """Product-limit estimates for each arm (the term; "" without arms). `event` is 1 for an event, else 0.

    Kinds: "n", "events", "censored"; "quantile" at each percentile (at="50") with Brookmeyer-Crowley limits; and
    "survival" at each landmark (at="12") with Greenwood's SE, whose `n` is the number at risk at that time.
    `transform` is "log-log", "linear", "log", "logit" or "arcsine".
    """
    if not all(0 < percent < 100 for percent in percentiles):
        raise StatsError(f"Percentiles must lie between 0 and 100. They are {list(percentiles)}.")
    estimates: list[Estimate] = []
    total = 0
    for term, curve in _curves(data, time, event, arm, transform, critical_value(level, sides)):
        events, censored = int(curve.events.sum()), int(curve.censored.sum())
        n = events + censored
        total += n
        counts = {"n": n, "events": events, "censored": censored}
        estimates += [Estimate(kind, term, estimate=count, n=n) for kind, count in counts.items()]
        estimates += [replace(_quantile(curve, percent, sides), term=term, n=n) for percent in percentiles]
        estimates += [replace(_landmark(curve, at, sides), term=term) for at in landmarks]
    method = f"Kaplan-Meier estimates with {transform} confidence limits"
    reason = "" if estimates else "there are no subjects"
    return Result(method, tuple(estimates), total, level, sides, dropped_note(len(data), total), reason)


def survival_curve(
    data: pd.DataFrame,
    time: str,
    event: str,
    arm: str | None = None,
    *,
    transform: str = "log-log",
    level: float = 0.95,
) -> pd.DataFrame:
    """The steps of each arm's curve: a first row at time 0 with survival 1, then one for each time observed.

    Columns: arm, time, at_risk (just before that time), events, censored, survival, se, lower, upper.
    """
    rows: list[tuple[object, ...]] = []
    for term, curve in _curves(data, time, event, arm, transform, critical_value(level)):
        if len(curve.time):
            rows.append((term, 0.0, curve.at_risk[0], 0, 0, 1.0, 0.0, 1.0, 1.0))
            rows += [(term, *step) for step in zip(*curve, strict=True)]
    types = dict.fromkeys(_Curve._fields, "float64") | dict.fromkeys(("at_risk", "events", "censored"), "int64")
    return pd.DataFrame(rows, columns=["arm", *_Curve._fields]).astype(types)


def log_rank(
    data: pd.DataFrame,
    time: str,
    event: str,
    arm: str,
    *,
    strata: str | Sequence[str] = (),
    sides: Sides = "two-sided",
) -> Result:
    """The log-rank test: kind "test" (a chi-square), and "observed" and "expected" events for each arm.

    With two arms, kind "score" is observed minus expected events in the second, with its SE and z statistic;
    "less" is then the alternative that the second arm has the lower hazard.
    """
    check_sides(sides)
    method = "Stratified log-rank test" if names(strata) else "Log-rank test"
    times, events = survival_times(data, time, event)
    codes, levels = classes(data, arm)
    stratum = strata_codes(data, strata)
    used = ~np.isnan(times + events) & (codes >= 0) & (stratum >= 0)
    n, present = int(used.sum()), np.unique(codes[used])
    notes = dropped_note(len(data), n)
    if sides != "two-sided" and len(present) > 2:
        raise StatsError("A one-sided log-rank test compares two groups. Keep only their records.")
    if len(present) < 2:
        return Result(method, n=n, sides=sides, notes=notes, reason="fewer than two groups have subjects")

    observed, expected, covariance = np.zeros(len(levels)), np.zeros(len(levels)), np.zeros((len(levels),) * 2)
    for code in np.unique(stratum[used]):
        rows = used & (stratum == code)
        distinct, position = np.unique(times[rows], return_inverse=True)
        leaving, failing = np.zeros((2, len(distinct), len(levels)))
        np.add.at(leaving, (position, codes[rows]), 1)
        np.add.at(failing, (position, codes[rows]), events[rows])
        at_risk = leaving[::-1].cumsum(axis=0)[::-1]
        size, failures = at_risk.sum(axis=1), failing.sum(axis=1)
        share = at_risk / size[:, None]
        weight = failures * (size - failures) / np.maximum(size - 1, 1)
        observed += failing.sum(axis=0)
        expected += failures @ share
        covariance += np.diag(weight @ share) - share.T @ (weight[:, None] * share)

    variances, directions = np.linalg.eigh(covariance)
    informative = variances > 1e-10 * max(variances[-1], 1)
    if not informative.any():
        reason = "no event occurred while two groups could be compared"
        return Result(method, n=n, sides=sides, notes=notes, reason=reason)
    score = observed - expected
    statistic = ((score @ directions)[informative] ** 2 / variances[informative]).sum()
    estimates = [chi_square_test(statistic, int(informative.sum()), n=n)]
    if len(present) == 2:
        gap, se = float(score[present[1]]), math.sqrt(covariance[present[1], present[1]])
        p = p_value(gap / se, sides)
        estimates = [replace(estimates[0], p=p), Estimate("score", estimate=gap, se=se, statistic=gap / se, p=p, n=n)]
    for kind, counts in (("observed", observed), ("expected", expected)):
        estimates += [Estimate(kind, term, estimate=float(x)) for term, x in zip(levels, counts, strict=True)]
    return Result(method, tuple(estimates), n, sides=sides, notes=notes)


def survival_times(data: pd.DataFrame, time: str, event: str) -> tuple[Floats, Floats]:
    """Checked times and event flags. Times that differ only by binary noise come out tied."""
    times, events = numeric(data, time), numeric(data, event)
    if (times < 0).any():
        raise StatsError(f"Column {time!r} has {(times < 0).sum()} negative times, the least being {np.nanmin(times)}.")
    if not np.isin(events[~np.isnan(events)], (0, 1)).all():
        raise StatsError(f"Column {event!r} must be 1 for an event and 0 for a censored time.")
    return significant(times, 14), events


def _curves(
    data: pd.DataFrame, time: str, event: str, arm: str | None, transform: str, z: float
) -> Iterator[tuple[str, _Curve]]:
    check_option("transform", transform, _TRANSFORMS)
    times, events = survival_times(data, time, event)
    codes, levels = (np.zeros(len(data), dtype=np.intp), [""]) if arm is None else classes(data, arm)
    for code, term in enumerate(levels):
        rows = (codes == code) & ~np.isnan(times + events)
        yield term, _product_limit(times[rows], events[rows], transform, z)


def _product_limit(times: Floats, flags: Floats, transform: str, z: float) -> _Curve:
    time, position, leaving = np.unique(times, return_inverse=True, return_counts=True)
    events = np.bincount(position, flags, len(time)).astype(float)
    at_risk = leaving[::-1].cumsum()[::-1].astype(float)
    # Extended precision and a final rounding keep 9/16 at 0.5625, on which a printed percentage depends.
    survival = significant(np.cumprod((at_risk - events).astype(np.longdouble) / at_risk).astype(float), 14)
    greenwood = np.cumsum(events / (at_risk * np.maximum(at_risk - events, 1)))
    se = np.where(survival > 0, survival * np.sqrt(greenwood), NE)
    lower, upper = np.where(survival == 1, 1.0, NE), np.where(survival == 1, 1.0, NE)
    inside = (survival > 0) & (survival < 1)
    forward, slope, back = _TRANSFORMS[transform]
    centre, half = forward(survival[inside]), z * slope(survival[inside]) * se[inside]
    lower[inside], upper[inside] = np.clip(back(centre - half), 0, 1), np.clip(back(centre + half), 0, 1)
    return _Curve(time, at_risk, events, leaving - events, survival, se, lower, upper)


def _quantile(curve: _Curve, percent: float, sides: Sides) -> Estimate:
    target, steps = 1 - percent / 100, curve.events > 0
    time, survival = curve.time[steps], curve.survival[steps]
    reached, passed = time[survival <= target + _FLAT], time[survival < target - _FLAT]
    value = float(reached[0] + passed[0]) / 2 if len(passed) else NE
    reason = "" if len(passed) else f"the curve does not fall below {target:g}"
    # The interval is the event times whose limits hold the target, and runs up to the next event. Survival of
    # zero has no limits, so an interval that reaches the event that ends the curve has no upper end.
    holding = np.flatnonzero((curve.lower[steps] <= target) & (target <= curve.upper[steps]))
    lower = upper = NE
    if len(holding):
        following = holding[-1] + 1
        lower = float(time[holding[0]])
        upper = float(time[following]) if following < len(time) and survival[following] > 0 else NE
    if not reason and math.isnan({"two-sided": lower + upper, "less": upper, "greater": lower}[sides]):
        reason = "too few events for a confidence limit"
    estimate = Estimate("quantile", at=f"{percent:g}", estimate=value, reason=reason)
    return with_limits(estimate, lower, upper, sides, (0.0, math.inf))


def _landmark(curve: _Curve, at: float, sides: Sides) -> Estimate:
    moment = float(significant(at, 14))
    estimate = Estimate("survival", at=f"{at:g}", n=int((curve.events + curve.censored)[curve.time >= moment].sum()))
    if not len(curve.time):
        return replace(estimate, reason="there are no subjects")
    step = int(curve.time.searchsorted(moment, side="right")) - 1
    if step < 0:
        return with_limits(replace(estimate, estimate=1.0, se=0.0), 1.0, 1.0, sides, (0.0, 1.0))
    if curve.survival[step] == 0:
        return replace(estimate, estimate=0.0, reason="survival of zero has no confidence limits")
    if moment > curve.time[-1]:
        return replace(estimate, reason="follow-up ended before this time")
    estimate = replace(estimate, estimate=float(curve.survival[step]), se=float(curve.se[step]))
    return with_limits(estimate, curve.lower[step], curve.upper[step], sides, (0.0, 1.0))
