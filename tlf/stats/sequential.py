"""Testing in stages: group-sequential bounds, the CHW test, conditional power, and hypotheses in a fixed order."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from tlf.stats.inference import bisect, check_sides, p_value
from tlf.stats.inputs import Floats, check_option
from tlf.stats.result import Estimate, Result, Sides, StatsError

#: Each spending function's name in a footnote, and the one-sided alpha that it has spent at an information fraction.
_SPENDING: dict[str, tuple[str, Callable[[float, Floats], Floats]]] = {
    "obrien-fleming": ("O'Brien-Fleming", lambda alpha, t: 2 * special.ndtr(special.ndtri(alpha / 2) / np.sqrt(t))),
    "pocock": ("Pocock", lambda alpha, t: alpha * np.log1p((math.e - 1) * t)),
}
_FAR = 38.0  # a normal tail beyond this is below the smallest float


def sequential_bounds(
    information: Sequence[float],
    *,
    alpha: float = 0.025,
    spending: str = "obrien-fleming",
    sides: Sides = "greater",
    final: bool = False,
) -> Result:
    """Lan-DeMets efficacy bounds at the information fractions observed so far.

    For each look (at="1", "2", ...): kind "bound", whose estimate is the z to be passed and whose p is the nominal
    level, and kind "alpha_spent" (cumulative). `alpha` and p count both tails if `sides` is "two-sided". With
    `final`, the last look spends what is left even though it falls short of the planned information.
    """
    check_option("spending", spending, _SPENDING)
    check_sides(sides)
    _check_fraction("alpha", alpha)
    t = np.asarray(information, dtype=float)
    if not (len(t) and t[0] > 0 and (t[1:] >= 1.001 * t[:-1]).all() and (t[:-1] < 1).all()):
        raise StatsError(f"Information fractions must rise from above 0, only the last reaching 1: {t.tolist()}.")
    tails = 2 if sides == "two-sided" else 1
    name, spend = _SPENDING[spending]
    spent = spend(alpha / tails, np.minimum(t, 1))
    if final:
        spent[-1] = alpha / tails
    estimates = []
    for look, (z, total) in enumerate(zip(_bounds(t, spent, symmetric=tails == 2), spent, strict=True), start=1):
        nominal = tails * float(special.ndtr(-z))
        estimates.append(Estimate("bound", at=str(look), estimate=-z if sides == "less" else z, p=nominal))
        estimates.append(Estimate("alpha_spent", at=str(look), estimate=tails * float(total)))
    return Result(f"Lan-DeMets bounds with {name} spending", tuple(estimates), level=1 - alpha, sides=sides)


def _bounds(information: Floats, spent: Floats, symmetric: bool) -> list[float]:
    """Carry the density of the paths that have not stopped from look to look (Armitage, McPherson and Rowe, 1969).

    The score z * sqrt(t) has independent normal increments, so each look is one quadrature over the last.
    """
    steps = np.sqrt(np.diff(information, prepend=0))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    score, mass = np.zeros(1), np.ones(1)
    bounds = []
    for look, allowed in enumerate(np.diff(spent, prepend=0)):
        scale, step = math.sqrt(information[look]), steps[look]
        unspent = partial(_unspent, allowed, score / scale, mass, step / scale)
        bounds.append(bisect(unspent, -_FAR, _FAR) if allowed > 0 else math.inf)
        if look + 1 < len(information):
            high = min(bounds[-1], _FAR) * scale
            low = -high if symmetric else -8 * scale
            panels = math.ceil((high - low) / (2 * steps[look : look + 2].min()))
            half = (high - low) / panels / 2
            grid = (low + half * (2 * np.arange(panels)[:, None] + 1 + nodes)).ravel()
            density = np.exp(-(((grid[:, None] - score) / step) ** 2) / 2) @ mass / (step * math.sqrt(2 * math.pi))
            score, mass = grid, density * np.tile(weights * half, panels)
    return bounds


def _unspent(allowed: float, start: Floats, mass: Floats, step: float, bound: float) -> float:
    return allowed - float(mass @ special.ndtr((start - bound) / step))


def cui_hung_wang(stages: Sequence[Estimate], weights: Sequence[float], *, sides: Sides) -> Result:
    """The Cui-Hung-Wang combination of the treatment effects estimated in separate stages.

    `weights` are the stages' planned sizes or shares, and `sides` the direction of benefit, "greater" or "less".
    Each stage's one-sided p-value, from its estimate, SE and df, becomes a z that is positive for benefit.
    Kinds: "stage" (at="1", "2", ...) and "test", each with z as its statistic and a one-sided p.
    """
    check_option("sides", sides, ("less", "greater"))
    if not stages or len(stages) != len(weights) or not all(weight > 0 for weight in weights):
        raise StatsError(f"Each of the {len(stages)} stages needs one positive weight. They are {list(weights)}.")
    estimates = []
    for number, stage in enumerate(stages, start=1):
        found = Estimate("stage", at=str(number), estimate=stage.estimate, se=stage.se, n=stage.n)
        if stage.se > 0 and math.isfinite(stage.estimate):
            t = stage.estimate / stage.se * (1 if sides == "greater" else -1)
            # From the smaller tail, which keeps its precision however strong the harm.
            z = math.copysign(special.ndtri(p_value(t, "two-sided", stage.df) / 2), t)
            estimates.append(replace(found, statistic=z, p=p_value(t, "greater", stage.df)))
        else:
            estimates.append(replace(found, reason=f"stage {number}: {stage.reason or 'no estimate with an SE'}"))
    z = sum(math.sqrt(w / sum(weights)) * stage.statistic for w, stage in zip(weights, estimates, strict=True))
    reason = next((stage.reason for stage in estimates if stage.reason), "")
    estimates.append(Estimate("test", statistic=z, p=p_value(z, "greater"), reason=reason))
    return Result("Cui-Hung-Wang weighted inverse normal test", tuple(estimates), sides=sides)


def conditional_power(z: float, n1: float, n2: float, *, information: float, bound: float) -> Result:
    """The chance that the CHW statistic ends above `bound` if the observed trend goes on: kind "conditional_power".

    `z` (positive for benefit) comes from `n1` subjects, and `n2` more are to follow. `information` is the first
    stage's planned weight, which does not change with `n2`.
    """
    _check_fraction("information", information)
    if not (n1 > 0 and n2 > 0):
        raise StatsError(f"Both stages need subjects. They have {n1} and {n2}.")
    power = float(special.ndtr(z * math.sqrt(n2 / n1) - _second_stage_bound(z, information, bound)))
    reason = "the interim statistic is not estimable" if math.isnan(z) else ""
    estimate = Estimate("conditional_power", estimate=power, n=n1 + n2, reason=reason)
    return Result("Conditional power under the observed trend", (estimate,), sides="greater", reason=reason)


def reestimate_sample_size(
    z: float,
    n1: int,
    planned: int,
    most: int,
    *,
    information: float,
    bound: float,
    interim_bound: float = math.inf,
    zone: tuple[float, float] = (0.4, 0.9),
    power: float = 0.9,
    multiple: int = 1,
) -> Result:
    """Raise the `planned` total to reach the conditional `power`, if the interim result is promising.

    It is promising when the conditional power at the planned size is in `zone` (upper end excluded). The total is
    rounded up to a `multiple` and held to `most`. Kinds: "sample_size"; "conditional_power" at "planned" and at
    "reestimated"; and one "zone", whose term is "efficacy", "favorable", "promising" or "unfavorable".
    """
    method = "Sample-size re-estimation in the promising zone"
    _check_fraction("power", power)
    if not (n1 < planned <= most and 0 <= zone[0] < zone[1] <= 1 and multiple >= 1):
        raise StatsError(f"Sizes must rise ({n1}, {planned}, {most}), and the zone {zone} must lie within 0 to 1.")

    def power_with(total: int, at: str) -> Estimate:
        found = conditional_power(z, n1, total - n1, information=information, bound=bound)
        return replace(found.get("conditional_power"), at=at)

    before, total = power_with(planned, "planned"), planned
    if before.reason:
        return Result(method, n=n1, sides="greater", reason=before.reason)
    if z >= interim_bound:
        verdict, total = "efficacy", n1
    elif before.estimate >= zone[1]:
        verdict = "favorable"
    elif before.estimate < zone[0] or z <= 0:
        verdict = "unfavorable"
    else:
        verdict = "promising"
        drift = max(_second_stage_bound(z, information, bound) + special.ndtri(power), 0)
        total = min(max(multiple * math.ceil((n1 + n1 * (drift / z) ** 2) / multiple), planned), most)
    after = power_with(total, "reestimated") if total > n1 else replace(before, at="reestimated", estimate=1.0, n=n1)
    estimates = (Estimate("sample_size", estimate=total), before, after, Estimate("zone", verdict))
    return Result(method, estimates, n1, sides="greater")


def fixed_sequence(p_values: Mapping[str, float], *, alpha: float | Sequence[float] = 0.05) -> Result:
    """Test hypotheses in the given order, at one alpha or one each, until the first that is not rejected.

    Kind "hypothesis", with the name as term and its nominal p. The estimate is 1 if it is rejected, 0 if not,
    and NE with a reason if it could not be tested.
    """
    levels = [alpha] * len(p_values) if isinstance(alpha, int | float) else list(alpha)
    if len(levels) != len(p_values) or any(p < 0 or p > 1 for p in p_values.values()):
        raise StatsError(f"Each hypothesis needs a p-value and an alpha. They are {dict(p_values)} and {levels}.")
    estimates, stopped = [], ""
    for (name, p), level in zip(p_values.items(), levels, strict=True):
        _check_fraction("alpha", level)
        if stopped or math.isnan(p):
            estimates.append(Estimate("hypothesis", name, p=p, reason=stopped or "its p-value is not estimable"))
        else:
            estimates.append(Estimate("hypothesis", name, estimate=float(p <= level), p=p))
        if estimates[-1].estimate != 1:
            stopped = stopped or f"not tested, because {name} was not rejected"
    return Result("Fixed-sequence testing", tuple(estimates))


def _second_stage_bound(z: float, information: float, bound: float) -> float:
    return (bound - math.sqrt(information) * z) / math.sqrt(1 - information)


def _check_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise StatsError(f"{name} must lie between 0 and 1. It is {value}.")
