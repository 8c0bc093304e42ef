"""t tests and the one-way analysis of variance."""

import math
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import special

from adam.numbers import difference
from tlf.stats.descriptive import describe
from tlf.stats.inference import wald
from tlf.stats.inputs import Floats, check_option, differences, dropped_note, samples
from tlf.stats.result import NE, Estimate, Result, Sides


def t_test(
    data: pd.DataFrame,
    response: str,
    arm: str,
    *,
    variance: str = "pooled",
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """Two-sample t tests: kind "diff" for every arm (term) minus every other (versus).

    Each comparison uses its two arms alone. `variance` is "pooled" or "satterthwaite".
    """
    check_option("variance", variance, ("pooled", "satterthwaite"))
    groups = samples(data, response, arm)
    estimates = tuple(
        wald(_difference(groups, term, versus, variance), level, sides) for versus, term in permutations(groups, 2)
    )
    n = sum(map(len, groups.values()))
    reason = "" if estimates else "there are fewer than two groups"
    method = f"Two-sample t test ({'pooled variance' if variance == 'pooled' else 'Satterthwaite'})"
    return Result(method, estimates, n, level, sides, dropped_note(len(data), n), reason)


def paired_t_test(
    data: pd.DataFrame, first: str, second: str | None = None, *, level: float = 0.95, sides: Sides = "two-sided"
) -> Result:
    """The mean of first - second over the complete pairs, or of one column, against zero: kind "diff"."""
    values = differences(data, first, second)
    mean = describe(values, percentiles=()).get("mean")
    estimate = Estimate("diff", estimate=mean.estimate, se=mean.se, df=mean.df, n=mean.n, reason=mean.reason)
    method, n = "Paired t test" if second else "One-sample t test", len(values)
    return Result(method, (wald(estimate, level, sides),), n, level, sides, dropped_note(len(data), n))


def anova(data: pd.DataFrame, response: str, arm: str) -> Result:
    """The one-way F test that the arms have one mean: kind "test". Arms without values do not count."""
    method = "One-way analysis of variance"
    groups = [y for y in samples(data, response, arm).values() if len(y)]
    n, k = sum(map(len, groups)), len(groups)
    notes = dropped_note(len(data), n)
    if k < 2:
        return Result(method, n=n, notes=notes, reason="fewer than two groups have values")
    within = sum(map(_sum_of_squares, groups))
    if not within:
        return Result(method, n=n, notes=notes, reason="the values do not vary within any group")
    grand_mean = np.concatenate(groups).mean()
    between = sum(len(y) * (y.mean() - grand_mean) ** 2 for y in groups)
    f = float(between / (k - 1) / (within / (n - k)))
    test = Estimate("test", statistic=f, num_df=k - 1, df=n - k, p=float(special.fdtrc(k - 1, n - k, f)), n=n)
    return Result(method, (test,), n, notes=notes)


def _sum_of_squares(ordered: Floats) -> float:
    return 0.0 if ordered[0] == ordered[-1] else float(((ordered - ordered.mean()) ** 2).sum())


def _difference(groups: dict[str, Floats], term: str, versus: str, variance: str) -> Estimate:
    x, y = groups[term], groups[versus]
    n = len(x) + len(y)
    if not (len(x) and len(y)):
        return Estimate("diff", term, versus, n=n, reason="a group has no values")
    se = df = NE
    if variance == "pooled" and n > 2:
        df = n - 2
        se = math.sqrt((_sum_of_squares(x) + _sum_of_squares(y)) / df * (1 / len(x) + 1 / len(y)))
    elif min(len(x), len(y)) > 1:
        a, b = (_sum_of_squares(v) / (len(v) - 1) / len(v) for v in (x, y))
        se = math.sqrt(a + b)
        df = se**4 / (a**2 / (len(x) - 1) + b**2 / (len(y) - 1)) if se else NE
    return Estimate("diff", term, versus, estimate=float(difference(x.mean(), y.mean())), se=se, df=df, n=n)
