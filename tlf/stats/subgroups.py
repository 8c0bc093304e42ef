"""One treatment effect in each level of a subgroup variable, and the test that it is the same in all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tlf.stats.inference import chi_square_test
from tlf.stats.inputs import classes
from tlf.stats.result import Estimate, Result


def subgroup_effects(
    data: pd.DataFrame,
    analysis: Callable[[pd.DataFrame], Result],
    *,
    by: str,
    kind: str = "diff",
    term: str = "",
    versus: str = "",
    at: str = "",
    interaction: Callable[[pd.DataFrame], Estimate] | None = None,
) -> Result:
    """Run `analysis` on all the data and in each level of `by`, and take the estimate (kind, term, versus, at).

    The effects keep their kind, term and versus; their `at` becomes the subgroup's level, or "" overall, and their
    `n` that of their analysis. Kind "interaction" is the Wald chi-square that the subgroups' effects are equal,
    which takes them as independent. Where they are not (shared clusters), or the plan asks for a model's own
    test, `interaction` gives that test from all the data instead.
    """
    codes, levels = classes(data, by)
    overall = analysis(data)
    whole = replace(overall.get(kind, term, versus, at), at="", n=overall.n)
    effects, notes = [], list(overall.notes)
    for code, level in enumerate(levels):
        rows = data[codes == code]
        result = analysis(rows) if len(rows) else Result(overall.method, reason="the subgroup has no subjects")
        absent = Estimate(kind, term, versus, reason=result.reason or "a group has no subjects in the subgroup")
        effects.append(replace(next(iter(result.select(kind, term, versus, at)), absent), at=level, n=result.n))
        notes += [f"{level}: {note}" for note in result.notes]
        if result.method != overall.method and not result.reason:
            notes.append(f"{level}: {result.method}.")
    if (codes < 0).any():
        notes.append(f"{(codes < 0).sum()} records with no {by} count only overall.")

    if interaction:
        test = replace(interaction(data), kind="interaction", term="", versus="", at="")
    else:
        usable = [effect for effect in effects if effect.se > 0]
        test = _heterogeneity(usable)
        left_out = [effect.at for effect in effects if effect.n and not effect.se > 0]
        if left_out and not test.reason:
            notes.append(f"The interaction test leaves out {', '.join(left_out)}, whose effect is not estimable.")
    estimates = (whole, *effects, test)
    return Result(f"{overall.method}, by {by}", estimates, overall.n, overall.level, overall.sides, tuple(notes))


def _heterogeneity(effects: list[Estimate]) -> Estimate:
    if len(effects) < 2:
        return Estimate("interaction", reason="fewer than two subgroups have an effect with a standard error")
    values, weights = np.array([(effect.estimate, effect.se**-2) for effect in effects]).T
    statistic = weights @ (values - np.average(values, weights=weights)) ** 2
    return chi_square_test(statistic, len(effects) - 1, "interaction", n=sum(effect.n for effect in effects))
