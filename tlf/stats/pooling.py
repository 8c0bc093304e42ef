"""Rubin's rules over the results of one analysis of each imputed data set."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from tlf.stats.inference import critical_value, wald
from tlf.stats.result import NE, Estimate, Result, Sides, StatsError

#: Kinds that are normal on the log scale, where their limits give their SE.
_RATIOS = ("geometric_mean", "odds_ratio")


def rubin(results: Sequence[Result], *, complete_df: float | str | None = None, variances: bool = False) -> Result:
    """Combine the results of any method into one with the same estimates.

    An estimate with an SE follows Rubin's rules. Its df are large-sample, as in PROC MIANALYZE, unless
    `complete_df` gives the complete-data df for Barnard and Rubin's formula: a number, or "model" for each
    estimate's own. A z, chi-square or F test is pooled from its statistics. Anything else is averaged, and loses
    its limits and p-value. What is not estimable in one data set is not estimable in the pooled result.

    `variances` adds, for a kind such as "diff", the kinds "diff_within", "diff_between" and "diff_relative_increase".
    """
    if len(results) < 2 or len({(result.level, result.sides) for result in results}) > 1:
        raise StatsError("Pooling needs at least two results, all with the same level and sides.")
    if not (complete_df in (None, "model") or (not isinstance(complete_df, str) and (complete_df or 0) > 0)):
        raise StatsError(f'complete_df must be a positive number or "model". It is {complete_df!r}.')
    m, first = len(results), results[0]
    pooled = replace(
        first, method=f"{first.method}, pooled over {m} imputations by Rubin's rules", notes=_notes(results)
    )
    if failures := [result.reason for result in results if result.reason]:
        return replace(pooled, estimates=(), reason=f"in {len(failures)} of {m} imputations, {failures[0]}")

    versions: dict[tuple[str, str, str, str], list[Estimate]] = {}
    for result in results:
        for e in result.estimates:
            versions.setdefault((e.kind, e.term, e.versus, e.at), []).append(e)
    estimates = []
    for identity, found in versions.items():
        label = Estimate(*identity, n=float(np.mean([e.n for e in found])))
        if len(found) != m:
            estimates.append(replace(label, reason=f"it is in only {len(found)} of {m} imputations"))
        elif label.kind == "test" and all(math.isfinite(e.se) for e in found):
            # Its estimate, such as a rank sum, is not zero under the null hypothesis. Its z is, with an SE of one.
            scores = [replace(e, estimate=e.statistic, se=1.0) for e in found]
            z = _pooled(label, scores, complete_df, first.level, first.sides)[0]
            estimates.append(replace(label, statistic=z.statistic, df=z.df, p=z.p))
        elif all(math.isfinite(e.estimate + e.se) for e in found):
            estimates += _pooled(label, found, complete_df, first.level, first.sides)[: None if variances else 1]
        elif label.kind in _RATIOS and all(e.estimate > 0 and not e.reason for e in found):
            logs = [_on_log_scale(e, first.level, first.sides) for e in found]
            estimates.append(_pooled(label, logs, complete_df, first.level, first.sides)[0].exp())
        elif all(math.isfinite(e.statistic) and e.num_df == found[0].num_df for e in found):
            estimates.append(_joint_test(label, found, first.sides))
        else:
            estimates.append(_average(label, found))
    return replace(pooled, estimates=tuple(estimates))


def _notes(results: Sequence[Result]) -> tuple[str, ...]:
    """Each note once. One that holds for only some imputations, a fallback model included, says how many."""
    m = len(results)
    counts = Counter(note for result in results for note in dict.fromkeys(result.notes))
    counts.update(f"{result.method}." for result in results if result.method != results[0].method)
    return tuple(note if count == m else f"In {count} of {m} imputations: {note}" for note, count in counts.items())


def _pooled(
    label: Estimate, found: list[Estimate], complete_df: float | str | None, level: float, sides: Sides
) -> list[Estimate]:
    """The pooled estimate, and then the parts of its variance."""
    m = len(found)
    values, errors, own_df = np.array([(e.estimate, e.se, e.df) for e in found]).T
    within, between = float(np.mean(errors**2)), float(values.var(ddof=1)) if np.ptp(values) else 0.0
    added = (1 + 1 / m) * between
    share = added / (within + added) if added else 0.0
    inverse_df = share**2 / (m - 1)
    full = float(own_df.mean() if complete_df == "model" else complete_df or math.inf)
    label = replace(label, estimate=float(values.mean()))
    if not within:
        return [replace(label, reason="the standard error is zero in every imputation")]
    if math.isfinite(full):
        inverse_df += (full + 3) / ((full + 1) * full * within / (within + added))
    estimate = replace(label, se=math.sqrt(within + added), df=1 / inverse_df if inverse_df else math.inf)
    parts = {"within": within, "between": between, "relative_increase": added / within}
    return [
        wald(estimate, level, sides),
        *(replace(label, kind=f"{label.kind}_{name}", estimate=value) for name, value in parts.items()),
    ]


def _on_log_scale(ratio: Estimate, level: float, sides: Sides) -> Estimate:
    if sides == "two-sided":
        half = math.log(ratio.upper / ratio.lower) / 2 if ratio.lower > 0 else NE
    else:
        half = abs(math.log((ratio.upper if sides == "less" else ratio.lower) / ratio.estimate))
    return replace(ratio, estimate=math.log(ratio.estimate), se=half / critical_value(level, sides, ratio.df))


def _joint_test(label: Estimate, found: list[Estimate], sides: Sides) -> Estimate:
    """The D2 rule of Li, Meng, Raghunathan and Rubin (1991). An F statistic counts as its chi-square over its df."""
    m, k = len(found), found[0].num_df
    if len({(e.statistic, e.p) for e in found}) == 1:
        return found[0]
    if label.kind == "test" and sides != "two-sided":
        return replace(label, reason="a one-sided test is pooled through its estimate, not its chi-square")
    squares = np.array([e.statistic * (k if math.isfinite(e.df) else 1) for e in found])
    increase = (1 + 1 / m) * float(np.sqrt(squares).var(ddof=1))
    f = max(float(squares.mean() / k - increase * (m + 1) / (m - 1)) / (1 + increase), 0.0)
    # Pooling cannot give an F test more denominator df than it has on complete data.
    most = np.nanmin([1e8, np.mean([e.df for e in found])])
    df = float(min(k ** (-3 / m) * (m - 1) * (1 + 1 / max(increase, 1e-12)) ** 2, most))
    return replace(label, statistic=f, num_df=k, df=df, p=float(special.fdtrc(k, df, f)))


def _average(label: Estimate, found: list[Estimate]) -> Estimate:
    reasons = [e.reason for e in found if e.reason]
    if reasons:
        reason = f"in {len(reasons)} of {len(found)} imputations, {reasons[0]}"
    elif any(not math.isnan(x) for e in found for x in (e.p, e.lower, e.upper)):
        reason = "it has no standard error for Rubin's rules"
    else:
        reason = ""
    return replace(label, estimate=float(np.mean([e.estimate for e in found])), reason=reason)
