"""Summary statistics of one sample, as PROC MEANS and PROC UNIVARIATE define them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tlf.stats.inference import critical_value
from tlf.stats.inputs import floats
from tlf.stats.result import NE, Estimate, Result, Sides, StatsError


def describe(
    values: ArrayLike, *, percentiles: Sequence[float] = (25, 75), level: float = 0.95, sides: Sides = "two-sided"
) -> Result:
    """Summarise the non-missing values.

    Kinds: "n", "n_missing", "mean" (with SE and t limits), "sd", "median", "min", "max", "sum", "cv" (in percent),
    and "percentile" at each of `percentiles` (at="25"), by SAS's definition 5.
    """
    given = floats(values).ravel()
    x = np.sort(given[~np.isnan(given)]).tolist()
    n = len(x)
    total = decimal_sum(x) if n else NE
    mean = total / n if n else NE
    sd = se = df = NE
    if n > 1:
        df = n - 1
        sd = 0.0 if x[0] == x[-1] else math.sqrt(math.fsum([(value - mean) ** 2 for value in x]) / df)
        se = sd / math.sqrt(n)
    half = critical_value(level, sides, df) * se
    lower = -math.inf if sides == "less" and n > 1 else mean - half
    upper = math.inf if sides == "greater" and n > 1 else mean + half
    empty = "" if n else "there are no values"
    single = empty or ("" if n > 1 else "there is only one value")
    cv_reason = single or ("" if mean else "the mean is zero")
    estimates = (
        Estimate("n", estimate=n, n=n),
        Estimate("n_missing", estimate=len(given) - n, n=n),
        Estimate("mean", estimate=mean, se=se, lower=lower, upper=upper, df=df, n=n, reason=single),
        Estimate("sd", estimate=sd, n=n, reason=single),
        Estimate("median", estimate=percentile(x, 50), n=n, reason=empty),
        Estimate("min", estimate=x[0] if n else NE, n=n, reason=empty),
        Estimate("max", estimate=x[-1] if n else NE, n=n, reason=empty),
        Estimate("sum", estimate=total, n=n, reason=empty),
        Estimate("cv", estimate=NE if cv_reason else 100 * sd / mean, n=n, reason=cv_reason),
        *(Estimate("percentile", at=f"{p:g}", estimate=percentile(x, p), n=n, reason=empty) for p in percentiles),
    )
    return Result("Descriptive statistics", estimates, n, level, sides)


def geometric_mean(values: ArrayLike, *, level: float = 0.95, sides: Sides = "two-sided") -> Result:
    """Kinds: "geometric_mean" with t limits from the log scale, "geometric_sd", and "geometric_cv" (in percent).

    A value of zero or below makes all three not estimable: leaving it out would raise the mean unseen.
    """
    method = "Geometric mean"
    x = floats(values).ravel()
    x = x[~np.isnan(x)]
    if (x <= 0).any():
        reason = f"{(x <= 0).sum()} of the {len(x)} values are zero or negative"
        return Result(method, n=len(x), level=level, sides=sides, reason=reason)
    logs = describe(np.log(x), percentiles=(), level=level, sides=sides)
    mean, sd = logs.get("mean"), logs.get("sd")
    ratio = mean.exp()
    # exp(log(x)) can miss x by enough to round a half the wrong way.
    centre = float(f"{ratio.estimate:.14g}")
    cv = 100 * math.sqrt(math.expm1(sd.estimate**2)) if sd.estimate < 26 else sd.estimate * math.inf
    estimates = (
        replace(ratio, kind="geometric_mean", estimate=centre),
        Estimate("geometric_sd", estimate=sd.exp().estimate, n=sd.n, reason=sd.reason),
        Estimate("geometric_cv", estimate=cv, n=sd.n, reason=sd.reason),
    )
    return Result(method, estimates, logs.n, level, sides)


def decimal_sum(values: Sequence[float]) -> float:
    """The sum, less the binary noise that cancellation magnifies until a mean of exactly 0.05 would round down."""
    size = sum(map(abs, values))
    return round(math.fsum(values), 14 - math.floor(math.log10(size))) + 0.0 if size else 0.0


def percentile(ordered: Sequence[float], percent: float) -> float:
    """SAS's definition 5 on sorted values: the empirical distribution function, averaging where it is flat."""
    if not 0 <= percent <= 100:
        raise StatsError(f"A percentile must lie between 0 and 100. It is {percent}.")
    n = len(ordered)
    if not n:
        return NE
    position = round(n * percent / 100, 9)
    below = int(position)
    if below == position and 0 < below < n:
        return decimal_sum(ordered[below - 1 : below + 1]) / 2
    return ordered[min(below, n - 1)]
