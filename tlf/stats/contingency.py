"""Pearson's chi-square and Fisher's exact test of a two-way table of counts."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tlf.stats.exact import TIE, TooLargeError, exact_p
from tlf.stats.inference import bisect, chi_square_test, tail_area
from tlf.stats.inputs import Codes, Floats, floats
from tlf.stats.result import NE, Estimate, Result, Sides, StatsError

_DEGENERATE = "the table has fewer than two rows or columns with counts"


def chi_square(table: ArrayLike, *, continuity: bool = False) -> Result:
    """Pearson's test of association: kind "test". `continuity` adjusts that of a 2 x 2 table."""
    method = "Continuity-adjusted chi-square test" if continuity else "Pearson's chi-square test"
    counts = _occupied(table)
    n = int(counts.sum())
    if min(counts.shape) < 2:
        return Result(method, n=n, reason=_DEGENERATE)
    if continuity and counts.shape != (2, 2):
        raise StatsError("The continuity adjustment is for 2 x 2 tables only.")
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / n
    gaps = np.maximum(np.abs(counts - expected) - 0.5 * continuity, 0)
    test = chi_square_test((gaps**2 / expected).sum(), (counts.shape[0] - 1) * (counts.shape[1] - 1), n=n)
    small = (expected < 5).mean()
    warning = f"{small:.0%} of the cells have expected counts below 5, so the chi-square test may not be valid."
    return Result(method, (test,), n, notes=(warning,) if small > 0.2 else ())


def fisher(
    table: ArrayLike,
    *,
    odds_ratio: bool = False,
    drop_empty: bool = True,
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """Fisher's exact test of an r x c table: kind "test".

    For a 2 x 2 table, "greater" is the alternative that the first row is the likelier to fall in the first column,
    and `odds_ratio` adds kind "odds_ratio": the sample odds ratio with exact conditional limits.

    A table with a single occupied row or column has no test in SAS. With `drop_empty=False` it has p = 1, as in R.
    """
    method = "Fisher's exact test"
    tail_area(level, sides)
    counts = _occupied(table)
    n = int(counts.sum())
    if min(counts.shape) < 2:
        if drop_empty or not n:
            return Result(method, n=n, level=level, sides=sides, reason=_DEGENERATE)
        ratio_row = (Estimate("odds_ratio", n=n, reason=_DEGENERATE),) if odds_ratio else ()
        return Result(method, (Estimate("test", p=1.0, n=n), *ratio_row), n, level, sides)
    if counts.shape != (2, 2):
        if odds_ratio or sides != "two-sided":
            raise StatsError("Only a 2 x 2 table has an odds ratio or a one-sided test.")
        try:
            return Result(method, (Estimate("test", p=exact_p(counts), n=n),), n)
        except TooLargeError:
            return Result(method, n=n, reason="the table is too large for the exact test; use the chi-square test")

    a, b, c, d = counts.ravel().tolist()
    # The tables with these margins are those with `shift` added to one diagonal and taken from the other.
    observed = min(a, d)
    shift = np.arange(-observed, min(b, c) + 1)
    log_weight = -special.gammaln([a + 1 + shift, b + 1 - shift, c + 1 - shift, d + 1 + shift]).sum(axis=0)
    extreme = {"two-sided": log_weight <= log_weight[observed] + TIE, "less": shift <= 0, "greater": shift >= 0}
    estimates = [Estimate("test", p=_share(log_weight, extreme[sides]), n=n)]
    if odds_ratio:
        lower, upper = _exact_limits(shift, log_weight, level, sides)
        ratio, reason = (a * d / (b * c), "") if b * c else (NE, "a zero cell makes the odds ratio infinite")
        estimates.append(Estimate("odds_ratio", estimate=ratio, lower=lower, upper=upper, n=n, reason=reason))
    return Result(method, tuple(estimates), n, level, sides)


def _occupied(table: ArrayLike) -> Codes:
    """The counts without their empty rows and columns, which SAS never sees."""
    counts = floats(table, "A table's counts")
    if counts.ndim != 2 or not ((counts >= 0) & (counts == np.floor(counts))).all():
        raise StatsError("A table must have rows and columns of whole counts, none negative or missing.")
    return counts[counts.any(axis=1)][:, counts.any(axis=0)].astype(np.intp)


def _share(log_weight: Floats, chosen: np.ndarray) -> float:
    weight = np.exp(log_weight - log_weight.max())
    return min(float(weight[chosen].sum() / weight.sum()), 1.0)


def _exact_limits(shift: Codes, log_weight: Floats, level: float, sides: Sides) -> tuple[float, float]:
    has_lower, has_upper = shift[0] < 0 and sides != "less", shift[-1] > 0 and sides != "greater"
    # Where a zero cell leaves only one limit, that limit takes the whole of alpha, as in PROC FREQ.
    tail = (1 - level) / 2 if has_lower and has_upper else 1 - level
    lower, upper = 0.0, math.inf
    if has_lower:
        lower = math.exp(bisect(lambda log_or: _share(log_weight + shift * log_or, shift >= 0) - tail, -60, 60))
    if has_upper:
        upper = math.exp(bisect(lambda log_or: tail - _share(log_weight + shift * log_or, shift <= 0), -60, 60))
    return lower, upper
