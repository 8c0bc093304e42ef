"""Exposure-adjusted rates: counts taken as Poisson, over a time at risk."""

import math

from scipy import special

from tlf.stats.inference import bisect, critical_value, tail_area, with_limits
from tlf.stats.inputs import check_option
from tlf.stats.result import Estimate, Result, Sides, StatsError

_RATE = {"exact": "exact Poisson", "wald": "Wald"}
_DIFFERENCE = {"wald": "Wald", "miettinen-nurminen": "Miettinen-Nurminen"}


def incidence_rate(
    events: int,
    exposure: float,
    *,
    interval: str = "exact",
    level: float = 0.95,
    sides: Sides = "two-sided",
    per: float = 100,
) -> Result:
    """Events per `per` units of exposure, with "exact" or "wald" limits: kind "rate"."""
    check_option("interval", interval, _RATE)
    _check(events, exposure)
    tail, name = tail_area(level, sides), f"Exposure-adjusted rate with {_RATE[interval]} confidence limits"
    if not exposure:
        return Result(name, level=level, sides=sides, reason="there is no exposure")
    if interval == "exact":
        lower, upper = special.gammaincinv(events, tail) if events else 0.0, special.gammainccinv(events + 1, tail)
    else:
        half = critical_value(level, sides) * math.sqrt(events)
        lower, upper = events - half, events + half
    scale = per / exposure
    rate = Estimate("rate", estimate=events * scale, se=math.sqrt(events) * scale, n=events)
    rate = with_limits(rate, lower * scale, upper * scale, sides, (0.0, math.inf))
    return Result(name, (rate,), level=level, sides=sides)


def rate_difference(
    events1: int,
    exposure1: float,
    events2: int,
    exposure2: float,
    *,
    interval: str = "wald",
    level: float = 0.95,
    sides: Sides = "two-sided",
    per: float = 100,
) -> Result:
    """The first rate minus the second, with "wald" or "miettinen-nurminen" limits: kind "diff". The SE is Wald's."""
    check_option("interval", interval, _DIFFERENCE)
    _check(events1, exposure1)
    _check(events2, exposure2)
    z, name = critical_value(level, sides), f"Rate difference with {_DIFFERENCE[interval]} confidence limits"
    if not (exposure1 and exposure2):
        return Result(name, level=level, sides=sides, reason="a group has no exposure")
    gap = events1 / exposure1 - events2 / exposure2
    se = math.sqrt(events1 / exposure1**2 + events2 / exposure2**2)
    if interval == "wald":
        lower, upper = gap - z * se, gap + z * se
    else:
        lower = -_score_upper_limit(events2, exposure2, events1, exposure1, z)
        upper = _score_upper_limit(events1, exposure1, events2, exposure2, z)
    estimate = Estimate("diff", estimate=gap * per, se=se * per, n=events1 + events2)
    return Result(name, (with_limits(estimate, lower * per, upper * per, sides),), level=level, sides=sides)


def _check(events: float, exposure: float) -> None:
    if not (0 <= events < math.inf and 0 <= exposure < math.inf) or events != int(events):
        raise StatsError(f"{events} events in {exposure} is not a rate: it needs a whole count and a time, from zero.")


def _score_upper_limit(x1: int, t1: float, x2: int, t2: float, z: float) -> float:
    observed, time = x1 / t1 - x2 / t2, t1 + t2

    def excess(gap: float) -> float:
        # The likeliest second rate, given the difference, is a quadratic's root (Miettinen and Nurminen, 1985).
        b = time * gap - x1 - x2
        second = (math.sqrt(max(b * b + 4 * time * x2 * gap, 0)) - b) / (2 * time)
        return gap - observed - z * math.sqrt(max((second + gap) / t1 + second / t2, 0))

    width = (1 + z * z) / min(t1, t2)
    while excess(observed + width) < 0:
        width *= 2
    return bisect(excess, observed, observed + width)
