"""Confidence limits for a proportion and for the difference of two. Proportions run from 0 to 1."""

import math

from scipy import special

from tlf.stats.inference import bisect, critical_value, tail_area, with_limits
from tlf.stats.inputs import check_option
from tlf.stats.result import Estimate, Result, Sides, StatsError

_PROPORTION = {"clopper-pearson": "Clopper-Pearson", "wilson": "Wilson", "wald": "Wald"}
_DIFFERENCE = {"wald": "Wald", "newcombe": "Newcombe", "miettinen-nurminen": "Miettinen-Nurminen"}


def proportion(
    events: int, n: int, *, interval: str = "clopper-pearson", level: float = 0.95, sides: Sides = "two-sided"
) -> Result:
    """The share of n subjects who had an event, with "clopper-pearson", "wilson" or "wald" limits: kind "proportion"."""
    check_option("interval", interval, _PROPORTION)
    events, n = _counts(events, n)
    z, name = critical_value(level, sides), f"{_PROPORTION[interval]} confidence limits"
    if not n:
        return Result(name, level=level, sides=sides, reason="there are no subjects")
    p = events / n
    se = math.sqrt(p * (1 - p) / n)
    if interval == "clopper-pearson":
        tail = tail_area(level, sides)
        lower = special.betaincinv(events, n - events + 1, tail) if events else 0.0
        upper = special.betaincinv(events + 1, n - events, 1 - tail) if events < n else 1.0
    else:
        lower, upper = _wilson(events, n, z) if interval == "wilson" else (p - z * se, p + z * se)
    estimate = with_limits(Estimate("proportion", estimate=p, se=se, n=n), lower, upper, sides, (0.0, 1.0))
    return Result(name, (estimate,), n, level, sides)


def risk_difference(
    events1: int,
    n1: int,
    events2: int,
    n2: int,
    *,
    interval: str = "wald",
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """The first share minus the second, with "wald", "newcombe" or "miettinen-nurminen" limits: kind "diff". The SE is Wald's."""
    check_option("interval", interval, _DIFFERENCE)
    (events1, n1), (events2, n2) = _counts(events1, n1), _counts(events2, n2)
    z, name = critical_value(level, sides), f"Risk difference with {_DIFFERENCE[interval]} confidence limits"
    if not (n1 and n2):
        return Result(name, n=n1 + n2, level=level, sides=sides, reason="a group has no subjects")
    p1, p2 = events1 / n1, events2 / n2
    gap = (events1 * n2 - events2 * n1) / (n1 * n2)  # in integers, since p1 - p2 can fall just short of a half
    se = math.sqrt(p1 * (1 - p1) / n1 + p2 * (1 - p2) / n2)
    if interval == "wald":
        lower, upper = gap - z * se, gap + z * se
    elif interval == "newcombe":
        (low1, high1), (low2, high2) = _wilson(events1, n1, z), _wilson(events2, n2, z)
        lower, upper = gap - math.hypot(p1 - low1, high2 - p2), gap + math.hypot(high1 - p1, p2 - low2)
    else:
        lower, upper = -_score_upper_limit(p2, n2, p1, n1, z), _score_upper_limit(p1, n1, p2, n2, z)
    estimate = with_limits(Estimate("diff", estimate=gap, se=se, n=n1 + n2), lower, upper, sides, (-1.0, 1.0))
    return Result(name, (estimate,), n1 + n2, level, sides)


def _counts(x: float, n: float) -> tuple[int, int]:
    if not 0 <= x <= n < math.inf or x != int(x) or n != int(n):
        raise StatsError(f"{x} of {n} is not a proportion: both must be whole counts, the first no larger.")
    return int(x), int(n)


def _wilson(x: int, n: int, z: float) -> tuple[float, float]:
    centre, half = x + z * z / 2, z * math.sqrt(x * (n - x) / n + z * z / 4)
    return (centre - half) / (n + z * z) if x else 0.0, (centre + half) / (n + z * z) if x < n else 1.0


def _score_upper_limit(p1: float, n1: int, p2: float, n2: int, z: float) -> float:
    def excess(gap: float) -> float:
        q1 = _restricted_estimate(p1, p2, n2 / n1, gap)
        q2 = q1 - gap
        variance = (q1 * (1 - q1) / n1 + q2 * (1 - q2) / n2) * (n1 + n2) / (n1 + n2 - 1)
        return gap - (p1 - p2) - z * math.sqrt(max(variance, 0))

    return bisect(excess, p1 - p2, 1.0)


def _restricted_estimate(p1: float, p2: float, ratio: float, gap: float) -> float:
    """The likeliest first proportion, given the difference: a cubic's root (Farrington and Manning, 1990)."""
    b = -(1 + ratio + p1 + ratio * p2 + gap * (ratio + 2)) / (1 + ratio)
    c = (gap * gap + gap * (2 * p1 + ratio + 1) + p1 + ratio * p2) / (1 + ratio)
    d = -p1 * gap * (1 + gap) / (1 + ratio)
    v = b**3 / 27 - b * c / 6 + d / 2
    u = math.sqrt(max(b * b / 9 - c / 3, 0))
    angle = (math.pi + math.acos(max(-1, min(1, v / u**3)))) / 3 if u else 0.0
    return max(0, gap, min(1, 1 + gap, 2 * u * math.cos(angle) - b / 3))
