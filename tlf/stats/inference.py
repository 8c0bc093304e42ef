"""Confidence limits and p-values, for one or two sides."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from scipy import special

from tlf.stats.inputs import check_option
from tlf.stats.result import NE, Estimate, Sides, StatsError


def check_sides(sides: Sides) -> None:
    check_option("sides", sides, get_args(Sides))


def tail_area(level: float, sides: Sides = "two-sided") -> float:
    """The probability left beyond each closed end of an interval."""
    check_sides(sides)
    if not 0 < level < 1:
        raise StatsError(f"The confidence level must lie between 0 and 1, such as 0.95. It is {level}.")
    return (1 - level) / 2 if sides == "two-sided" else 1 - level


def critical_value(level: float, sides: Sides = "two-sided", df: float = NE) -> float:
    """The t quantile for an interval, or the normal one when there are no finite degrees of freedom."""
    tail = tail_area(level, sides)
    return -float(special.stdtrit(df, tail) if math.isfinite(df) else special.ndtri(tail))


def p_value(statistic: float, sides: Sides = "two-sided", df: float = NE) -> float:
    """The p-value of a t statistic, or of a normal one when there are no finite degrees of freedom."""
    x = {"two-sided": -abs(statistic), "less": statistic, "greater": -statistic}[sides]
    tail = float(special.stdtr(df, x) if math.isfinite(df) else special.ndtr(x))
    return 2 * tail if sides == "two-sided" else tail


def with_limits(
    estimate: Estimate, lower: float, upper: float, sides: Sides, span: tuple[float, float] = (-math.inf, math.inf)
) -> Estimate:
    """The estimate with these limits, kept within the quantity's span and opened to it on the alternative's side."""
    return replace(
        estimate,
        lower=span[0] if sides == "less" else float(max(lower, span[0])),
        upper=span[1] if sides == "greater" else float(min(upper, span[1])),
    )


def wald(estimate: Estimate, level: float, sides: Sides) -> Estimate:
    """Add limits and the test against zero to an estimate that has its SE and, for a t test, its df."""
    half = critical_value(level, sides, estimate.df) * estimate.se
    if not estimate.se > 0:
        return replace(estimate, reason=estimate.reason or "the standard error is zero or not estimable")
    statistic = estimate.estimate / estimate.se
    tested = replace(estimate, statistic=statistic, p=p_value(statistic, sides, estimate.df))
    return with_limits(tested, estimate.estimate - half, estimate.estimate + half, sides)


def chi_square_test(statistic: float, df: int, kind: str = "test", term: str = "", n: float = NE) -> Estimate:
    statistic = max(float(statistic), 0.0)
    return Estimate(kind, term, statistic=statistic, num_df=df, p=float(special.chdtrc(df, statistic)), n=n)


def bisect(increasing: Callable[[float], float], low: float, high: float) -> float:
    """Where an increasing function crosses zero. It is never evaluated at the ends, where it may be undefined."""
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if increasing(middle) < 0 else (low, middle)
    return (low + high) / 2
