"""Correlation and agreement between two measurements."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from adam.numbers import difference
from tlf.stats.descriptive import describe
from tlf.stats.inference import critical_value, p_value, with_limits
from tlf.stats.inputs import dropped_note, pairs
from tlf.stats.result import NE, Estimate, Result, Sides


def pearson(
    data: pd.DataFrame,
    first: str,
    second: str,
    *,
    bias_adjust: bool = True,
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """Pearson's r of the complete pairs, with its t test and Fisher's z limits: kind "correlation".

    `bias_adjust` takes r / (2(n - 1)) from z before the limits are formed, as PROC CORR does.
    """
    method = f"Pearson correlation with {'bias-adjusted ' if bias_adjust else ''}Fisher z confidence limits"
    z = critical_value(level, sides)
    x, y = pairs(data, first, second)
    n = len(x)
    result = Result(method, n=n, level=level, sides=sides, notes=dropped_note(len(data), n))
    if n < 2 or not (np.ptp(x) and np.ptp(y)):
        return replace(result, reason="a variable does not vary over the complete pairs")
    x, y = x - x.mean(), y - y.mean()
    r = float(np.clip(x @ y / math.sqrt((x @ x) * (y @ y)), -1, 1))
    estimate = Estimate("correlation", estimate=r, n=n)
    perfect = abs(r) > 1 - 1e-15
    if n > 2:
        t = r * math.inf if perfect else r * math.sqrt((n - 2) / (1 - r * r))
        estimate = replace(estimate, statistic=t, df=n - 2, p=p_value(t, sides, n - 2))
    if n < 4 or perfect:
        estimate = replace(estimate, reason="confidence limits need four pairs that are not on one line")
    else:
        centre, half = math.atanh(r) - bias_adjust * r / (2 * (n - 1)), z / math.sqrt(n - 3)
        estimate = with_limits(estimate, math.tanh(centre - half), math.tanh(centre + half), sides, (-1.0, 1.0))
    return replace(result, estimates=(estimate,))


def bland_altman(
    data: pd.DataFrame,
    first: str,
    second: str,
    *,
    coverage: float = 0.95,
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """Agreement of first - second. Kinds: "bias" (the mean), "sd", "lower_limit" and "upper_limit".

    The limits of agreement hold `coverage` of normal differences; `level` is that of all confidence limits.
    """
    summary = describe(difference(*pairs(data, first, second)), percentiles=(), level=level, sides=sides)
    n, bias, sd = summary.n, summary.get("mean"), summary.get("sd")
    z = critical_value(coverage)
    se = sd.estimate * math.sqrt(1 / n + z * z / (2 * (n - 1))) if n > 1 else NE
    half = critical_value(level, sides, bias.df) * se
    estimates = [replace(bias, kind="bias"), sd]
    for kind, sign in (("lower_limit", -1), ("upper_limit", 1)):
        limit = bias.estimate + sign * z * sd.estimate
        estimate = Estimate(kind, estimate=limit, se=se, df=bias.df, n=n, reason=sd.reason)
        estimates.append(with_limits(estimate, limit - half, limit + half, sides))
    method = f"Bland-Altman {100 * coverage:g}% limits of agreement"
    return Result(method, tuple(estimates), n, level, sides, dropped_note(len(data), n))
