"""Cochran-Mantel-Haenszel statistics and the Mantel-Haenszel common effects, as in PROC FREQ."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from tlf.stats.inference import chi_square_test, critical_value, with_limits
from tlf.stats.inputs import Floats, as_level, check_option, classes, dropped_note, strata_codes
from tlf.stats.result import Estimate, Result, Sides, StatsError

_STATISTICS = ("general-association", "row-mean-scores", "correlation")


def cmh(
    data: pd.DataFrame,
    response: str,
    arm: str,
    *,
    strata: str | Sequence[str] = (),
    statistic: str = "general-association",
    outcome: str | float | None = None,
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """The CMH test of arms (rows) by responses (columns), one record per subject: kind "test".

    `statistic` is "general-association", "row-mean-scores" or "correlation". Scores are the levels' values if all
    are numbers, and otherwise their positions. Naming one response as the `outcome` adds its kinds "odds_ratio"
    and "diff" (the risk difference) for every arm (term) against every other (versus). `sides` applies to
    their limits; the test is a chi-square, without continuity correction.
    """
    check_option("statistic", statistic, _STATISTICS)
    z = critical_value(level, sides)
    (rows, row_levels), (columns, column_levels) = classes(data, arm), classes(data, response)
    stratum = strata_codes(data, strata)
    used = (rows >= 0) & (columns >= 0) & (stratum >= 0)
    counts = np.zeros((stratum.max(initial=0) + 1, len(row_levels), len(column_levels)))
    np.add.at(counts, (stratum[used], rows[used], columns[used]), 1)
    n = int(used.sum())
    row_scores = _scores(row_levels, counts.sum(axis=(0, 2)) > 0)
    column_scores = _scores(column_levels, counts.sum(axis=(0, 1)) > 0)
    counts = counts[counts.sum(axis=(1, 2)) > 1]
    estimates = [replace(_test(counts, row_scores, column_scores, statistic), n=n)]

    if outcome is not None:
        is_event = np.array([name == as_level(outcome) for name in column_levels], dtype=bool)
        if not is_event.any() and len(column_levels) > 1:
            raise StatsError(f"The outcome {outcome!r} is not a level of {response!r}, which has {column_levels}.")
        events, sizes = counts[:, :, is_event].sum(axis=2), counts.sum(axis=2)
        for i, j in permutations(range(len(row_levels)), 2):
            both = (sizes[:, i] > 0) & (sizes[:, j] > 0)
            table = events[both, i], sizes[both, i], events[both, j], sizes[both, j]
            for effect in (_odds_ratio(*table, z, sides), _risk_difference(*table, z, sides)):
                estimates.append(replace(effect, term=row_levels[i], versus=row_levels[j], n=sizes[:, [i, j]].sum()))
    method = f"Cochran-Mantel-Haenszel test ({statistic.replace('-', ' ')})"
    reason = "" if n else "there are no subjects"
    return Result(method, tuple(estimates), n, level, sides, dropped_note(len(data), n), reason)


def _scores(levels: list[str], present: np.ndarray) -> Floats:
    try:
        return np.array([float(name) for name in levels])
    except ValueError:
        return present.cumsum().astype(float)


def _test(counts: Floats, row_scores: Floats, column_scores: Floats, statistic: str) -> Estimate:
    rows, columns = counts.any(axis=(0, 2)), counts.any(axis=(0, 1))
    if min(rows.sum(), columns.sum()) < 2:
        return Estimate("test", reason="the table has fewer than two rows or columns with counts")
    row_contrasts = row_scores[None, rows] if statistic == "correlation" else np.eye(rows.sum())[1:]
    column_contrasts = np.eye(columns.sum())[1:] if statistic == "general-association" else column_scores[None, columns]
    size = len(row_contrasts) * len(column_contrasts)
    excess, covariance = np.zeros(size), np.zeros((size, size))
    for table in counts[:, rows][:, :, columns]:
        n = table.sum()
        row_share, column_share = table.sum(axis=1) / n, table.sum(axis=0) / n
        a = row_contrasts - (row_contrasts @ row_share)[:, None]
        b = column_contrasts - (column_contrasts @ column_share)[:, None]
        excess += (a @ table @ b.T).ravel()
        covariance += n * n / (n - 1) * np.kron((a * row_share) @ a.T, (b * column_share) @ b.T)
    variances = np.linalg.eigvalsh(covariance)
    if variances[0] <= 1e-10 * variances[-1]:
        return Estimate("test", reason="the strata are too sparse: the covariance matrix is singular")
    return chi_square_test(float(excess @ np.linalg.solve(covariance, excess)), size)


def _odds_ratio(x1: Floats, n1: Floats, x2: Floats, n2: Floats, z: float, sides: Sides) -> Estimate:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    n = n1 + n2
    favouring, opposing = x1 * (n2 - x2) / n, x2 * (n1 - x1) / n
    r, s = float(favouring.sum()), float(opposing.sum())
    if not s:
        return Estimate("odds_ratio", reason="zero cells make the odds ratio infinite or undefined")
    if not r:
        return Estimate("odds_ratio", estimate=0.0, reason="an odds ratio of zero has no confidence limits")
    diagonal = (x1 + n2 - x2) / n
    variance = (favouring / r + opposing / s) @ (diagonal / r + (1 - diagonal) / s) / 2
    factor = math.exp(z * math.sqrt(variance))
    return with_limits(Estimate("odds_ratio", estimate=r / s), r / s / factor, r / s * factor, sides, (0.0, math.inf))


def _risk_difference(x1: Floats, n1: Floats, x2: Floats, n2: Floats, z: float, sides: Sides) -> Estimate:
    """With the variance of Sato (1989)."""
    if not len(x1):
        return Estimate("diff", reason="no stratum has subjects of both groups")
    n = n1 + n2
    weight = float((n1 * n2 / n).sum())
    gap = float(((x1 * n2 - x2 * n1) / n).sum()) / weight
    p = (n1**2 * x2 - n2**2 * x1 + n1 * n2 * (n2 - n1) / 2) / n**2
    q = (x1 * (n2 - x2) + x2 * (n1 - x1)) / (2 * n)
    se = math.sqrt(max(gap * p.sum() + q.sum(), 0)) / weight
    return with_limits(Estimate("diff", estimate=gap, se=se), gap - z * se, gap + z * se, sides)
