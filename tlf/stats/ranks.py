"""Rank tests and Hodges-Lehmann estimates, as PROC NPAR1WAY and PROC UNIVARIATE define them."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from adam.numbers import significant
from tlf.stats.inference import check_sides, chi_square_test, critical_value, p_value, tail_area, with_limits
from tlf.stats.inputs import Floats, check_option, differences, dropped_note, samples
from tlf.stats.result import NE, Estimate, Result, Sides

_RANK_SUM = {"normal": "normal approximation", "t": "t approximation", "exact": "exact"}
_MOST_EXACT_SIGNED_RANK = 20  # PROC UNIVARIATE's rule
_MOST_EXACT_RANK_SUM = 150
_MOST_EXACT_LIMITS = 1000


def rank_sum(
    data: pd.DataFrame,
    response: str,
    arm: str,
    *,
    method: str = "normal",
    continuity: bool = True,
    sides: Sides = "two-sided",
) -> Result:
    """Wilcoxon's rank-sum test of every arm (term) against every other (versus): kind "test".

    When just two groups have values, the second's test against the first is also given without term and versus.
    `estimate` is the term's rank sum and `statistic` its z. `method` is "normal", "t" or "exact"; "greater" means
    that the term ranks higher.
    """
    check_option("method", method, _RANK_SUM)
    check_sides(sides)
    groups = samples(data, response, arm)
    tests = [
        replace(_rank_sum(groups[term], groups[versus], method, continuity, sides), term=term, versus=versus)
        for versus, term in permutations(groups, 2)
    ]
    present = [level for level, values in groups.items() if len(values)]
    if len(present) == 2:
        tests += [replace(test, term="", versus="") for test in tests if [test.versus, test.term] == present]
    n = sum(map(len, groups.values()))
    reason = "fewer than two groups have values" if len(present) < 2 else ""
    name = f"Wilcoxon rank-sum test ({_RANK_SUM[method]})"
    return Result(name, tuple(tests), n, sides=sides, notes=dropped_note(len(data), n), reason=reason)


def kruskal_wallis(data: pd.DataFrame, response: str, arm: str) -> Result:
    """The Kruskal-Wallis chi-square, corrected for ties: kind "test"."""
    method = "Kruskal-Wallis test"
    groups = [values for values in samples(data, response, arm).values() if len(values)]
    sizes = np.array([len(values) for values in groups], dtype=int)
    n = int(sizes.sum())
    notes = dropped_note(len(data), n)
    if len(groups) < 2:
        return Result(method, n=n, notes=notes, reason="fewer than two groups have values")
    centred = _midranks(np.concatenate(groups)) - (n + 1) / 2
    if not centred.any():
        return Result(method, n=n, notes=notes, reason="all values are equal")
    sums = np.add.reduceat(centred, sizes.cumsum() - sizes)
    statistic = (n - 1) * (sums**2 / sizes).sum() / (centred @ centred)
    return Result(method, (chi_square_test(statistic, len(groups) - 1, n=n),), n, notes=notes)


def signed_rank(data: pd.DataFrame, first: str, second: str | None = None, *, sides: Sides = "two-sided") -> Result:
    """Wilcoxon's signed-rank test of first - second, or of one column against zero: kind "test".

    `statistic` is SAS's S, the centred sum of the positive ranks. Zero differences are left out. The p-value is
    exact for up to 20 of the others, ties included, and from a t approximation for more.
    """
    check_sides(sides)
    gaps = differences(data, first, second)
    moved = gaps[gaps != 0]
    n = len(moved)
    ranks = _midranks(np.abs(moved))
    s = float(ranks[moved > 0].sum()) - n * (n + 1) / 4
    exact = n <= _MOST_EXACT_SIGNED_RANK
    if not n:
        p = NE
    elif exact:
        doubled = np.rint(2 * ranks).astype(int)
        p = _exact_p(_signed_rank_distribution(doubled, doubled.sum()), 2 * s, doubled.sum() / 2, sides)
    else:
        spread = n * float(ranks @ ranks) / 4 - s * s
        p = p_value(s * math.sqrt((n - 1) / spread) if spread > 0 else s * math.inf, sides, n - 1)
    test = Estimate("test", statistic=s, p=p, n=n, reason="" if n else "no difference is other than zero")
    method = f"Wilcoxon signed-rank test ({'exact' if exact else 't approximation'})"
    return Result(method, (test,), len(gaps), sides=sides, notes=dropped_note(len(data), len(gaps)))


def hodges_lehmann(
    data: pd.DataFrame, response: str, arm: str, *, level: float = 0.95, sides: Sides = "two-sided"
) -> Result:
    """The median of all differences between two groups, with Moses's asymptotic limits.

    Kind "diff", for every arm (term) minus every other (versus).
    """
    z = critical_value(level, sides)
    groups = samples(data, response, arm)
    estimates = []
    for versus, term in permutations(groups, 2):
        x, y = groups[term], groups[versus]
        shift = Estimate("diff", term, versus, n=len(x) + len(y))
        if len(x) and len(y):
            depth = math.floor(len(x) * len(y) / 2 - z * _rank_sum_sd(_midranks(np.concatenate([x, y])), len(x)))
            estimates.append(_median_and_limits(shift, np.subtract.outer(x, y).ravel(), np.append(x, y), depth, sides))
        else:
            estimates.append(replace(shift, reason="a group has no values"))
    n = sum(map(len, groups.values()))
    reason = "" if estimates else "there are fewer than two groups"
    method = "Hodges-Lehmann estimate with Moses confidence limits"
    return Result(method, tuple(estimates), n, level, sides, dropped_note(len(data), n), reason)


def paired_hodges_lehmann(
    data: pd.DataFrame, first: str, second: str | None = None, *, level: float = 0.95, sides: Sides = "two-sided"
) -> Result:
    """The median of the Walsh averages of first - second, zeros kept, with signed-rank limits: kind "diff"."""
    method = "Hodges-Lehmann estimate for paired values"
    tail = tail_area(level, sides)
    gaps = differences(data, first, second)
    n = len(gaps)
    notes = dropped_note(len(data), n)
    if not n:
        return Result(method, level=level, sides=sides, notes=notes, reason="there are no complete pairs")
    if n <= _MOST_EXACT_LIMITS:
        cumulative = _signed_rank_distribution(np.arange(1, n + 1), n * (n + 1) // 4).cumsum()
        depth = int(cumulative.searchsorted(tail * (1 - 1e-12)))
    else:
        sd = math.sqrt(n * (n + 1) * (2 * n + 1) / 24)
        depth = math.ceil(n * (n + 1) / 4 - critical_value(level, sides) * sd - 0.5)
    if depth < 1:
        notes += (f"With {n} pairs no interval reaches {100 * level:g}% confidence; the limits are the extremes.",)
    averages = np.concatenate([(gaps[i] + gaps[i:]) / 2 for i in range(n)])
    shift = _median_and_limits(Estimate("diff", n=n), averages, gaps, max(depth, 1), sides)
    return Result(method, (shift,), n, level, sides, notes)


def _midranks(values: Floats) -> Floats:
    """Ranks with ties averaged. Derived values that differ only by binary noise are tied."""
    _, position, count = np.unique(significant(values, 12), return_inverse=True, return_counts=True)
    return (count.cumsum() - (count - 1) / 2)[position]


def _rank_sum_sd(ranks: Floats, size: int) -> float:
    return math.sqrt(size * (len(ranks) - size) / len(ranks) * ranks.var(ddof=1))


def _rank_sum(x: Floats, y: Floats, method: str, continuity: bool, sides: Sides) -> Estimate:
    n = len(x) + len(y)
    if not (len(x) and len(y)):
        return Estimate("test", n=n, reason="a group has no values")
    ranks = _midranks(np.concatenate([x, y]))
    total, expected, sd = float(ranks[: len(x)].sum()), len(x) * (n + 1) / 2, _rank_sum_sd(ranks, len(x))
    if not sd:
        return Estimate("test", n=n, reason="all values are equal")
    gap = total - expected
    direction = {"two-sided": float(np.sign(gap)), "greater": 1, "less": -1}[sides]
    test = Estimate("test", estimate=total, se=sd, statistic=(gap - 0.5 * direction * continuity) / sd, n=n)
    if method != "exact":
        df = n - 1 if method == "t" else NE
        return replace(test, df=df, p=p_value(test.statistic, sides, df))
    if n > _MOST_EXACT_RANK_SUM:
        return replace(test, reason=f"the exact test takes at most {_MOST_EXACT_RANK_SUM} values")
    ways = np.zeros((len(x) + 1, n * (n + 1) + 1))  # by the number of ranks chosen and twice their sum
    ways[0, 0], reach = 1, 1
    for doubled in np.sort(np.rint(2 * ranks).astype(int)):
        ways[1:, doubled : doubled + reach] += ways[:-1, :reach].copy()
        reach += doubled
    return replace(test, p=_exact_p(ways[-1] / ways[-1].sum(), 2 * gap, 2 * expected, sides))


def _signed_rank_distribution(ranks: np.ndarray, most: int) -> Floats:
    """The probability of each sum from 0 to `most`, when each whole-number rank counts with probability 1/2."""
    probability = np.zeros(most + 1)
    probability[0] = 1
    for rank in ranks:
        probability[rank:] += probability[:-rank].copy()
        probability /= 2
    return probability


def _exact_p(probability: Floats, gap: float, expected: float, sides: Sides) -> float:
    gaps = np.arange(len(probability)) - expected
    extreme = {"two-sided": np.abs(gaps) >= abs(gap), "less": gaps <= gap, "greater": gaps >= gap}[sides]
    return min(float(probability[extreme].sum()), 1.0)


def _median_and_limits(estimate: Estimate, candidates: Floats, values: Floats, depth: int, sides: Sides) -> Estimate:
    """The median of the candidates, with the one at `depth` from each end as its limits."""
    ordered = np.sort(candidates)
    # Each is a sum or difference of the values, so its digits beyond theirs are noise.
    places = 13 - math.floor(math.log10(np.abs(values).max() or 1))
    estimate = replace(estimate, estimate=round(float(np.median(ordered)), places) + 0.0)
    if depth < 1:
        return replace(estimate, reason="too few values for confidence limits")
    lower, upper = (round(float(ordered[i]), places) + 0.0 for i in (depth - 1, -depth))
    return with_limits(estimate, lower, upper, sides)
