"""Cox regression as PROC PHREG fits it, reported like the other regression models."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from adam.numbers import significant
from tlf.stats.hazards.frailty import fit_frailty
from tlf.stats.hazards.likelihood import FLAT, NotConvergedError, PartialLikelihood, maximise, split_information
from tlf.stats.inference import chi_square_test
from tlf.stats.inputs import Floats, check_option, names
from tlf.stats.models.design import Design
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, report
from tlf.stats.result import Estimate, Result, Sides, StatsError
from tlf.stats.survival import survival_times

_FLAT = "the likelihood has no maximum for it: a level has no events, or the effect is confounded with the strata"


def cox(
    data: pd.DataFrame,
    time: str,
    event: str,
    effects: str,
    *,
    strata: str | Sequence[str] = (),
    start: str | None = None,
    ties: str = "breslow",
    cluster: str | None = None,
    frailty: str | None = None,
    **wanted: Unpack[Wanted],
) -> Result:
    """The proportional hazards model with `effects` such as "TRT + AGE". `event` is 1 for an event, else 0.

    Kinds: "coef", "type3" (Wald), "fit", and, between the levels of `arm`, "diff" and "contrast". Estimates are
    log hazard ratios: `.exp()` gives the ratio. `ties` is "breslow" or "efron". With `start`, a record is at risk in
    (start, time]. `cluster` names the unit of a robust (Lin-Wei) covariance. `frailty` names that of a shared gamma
    frailty, and adds ("cov", "Frailty"), its variance, and ("test", "Frailty"), the likelihood ratio test of it.
    """
    check_option("ties", ties, ("breslow", "efron"))
    if cluster and frailty:
        raise StatsError("Allow for clusters with a robust covariance (cluster) or with a frailty, not with both.")
    survival_times(data, time, event)
    extra = [*names(strata), time, event, *names(start), *names(cluster or frailty)]
    design = Design(data, effects if "~" in effects else f"~ {effects}", extra)
    if design.formula.response or design.formula.offset or not design.formula.terms:
        raise StatsError(f'The effects must be predictors only, such as "TRT + AGE". They are "{effects}".')
    stop, failed = significant(design.numbers(time), 14), design.numbers(event)
    entry = significant(design.numbers(start), 14) if start else np.full(design.n, -np.inf)
    if (entry >= stop).any():
        raise StatsError(f"{start} must be before {time}, but is not in row {design.label(entry >= stop)}.")

    def fit() -> Fit:
        if not failed.any():
            raise FitError("there are no events")
        if design.rank < 2:
            raise FitError("the effects do not vary")
        likelihood = PartialLikelihood(entry, stop, failed, design.codes(*names(strata)), ties == "efron")
        try:
            return _fit(design, likelihood, failed, cluster, frailty)
        except NotConvergedError:
            raise FitError("the model did not converge") from None

    method = f"{'Stratified ' if names(strata) else ''}Cox proportional hazards model ({ties.title()} ties)"
    method += " with cluster-robust standard errors" if cluster else " with shared gamma frailty" if frailty else ""
    result = report(method, design, Request.of(wanted), fit)
    # The baseline hazard takes the intercept's place, so only comparisons have meaning.
    kept = (e for e in result.estimates if e.kind != "lsmean" and (e.kind, e.term) != ("coef", "Intercept"))
    return replace(result, estimates=tuple(kept))


@dataclass
class _HazardWald(Wald):
    """Refuses any function that leans on a direction (a column of `flat`) in which the likelihood is flat."""

    flat: Floats = field(kw_only=True)

    def _is_flat(self, functions: Floats) -> bool:
        rows = self.in_basis(functions)
        return bool((np.linalg.norm(rows @ self.flat, axis=-1) > 1e-4 * np.linalg.norm(rows, axis=-1)).any())

    def estimate(self, label: Estimate, function: Floats, level: float, sides: Sides) -> Estimate:
        if self._is_flat(function):
            return replace(label, reason=_FLAT)
        return super().estimate(label, function, level, sides)

    def test(self, label: Estimate, functions: Floats) -> Estimate:
        return replace(label, reason=_FLAT) if self._is_flat(functions) else super().test(label, functions)


def _fit(
    design: Design, likelihood: PartialLikelihood, failed: Floats, cluster: str | None, frailty: str | None
) -> Fit:
    x, events = design.basis[:, 1:], likelihood.events
    p = x.shape[1]
    point = plain = maximise(lambda beta: likelihood.at(x, beta), np.zeros(p), events)
    flat = split_information(plain.information, 10 * FLAT * events)[1]
    statistics: dict[str, float] = {"events": events, "-2 log likelihood": -2 * plain.loglik}
    extras, notes = [], []
    if unit := cluster or frailty:
        codes = design.codes(unit)
        statistics["clusters"] = codes.max() + 1
        if statistics["clusters"] < 2:
            raise FitError("there is only one cluster")
    if frailty:
        variance, loglik, point = fit_frailty(likelihood, x, failed, codes, plain)
        statistics["-2 log likelihood"] = -2 * loglik
        ratio = chi_square_test(2 * (loglik - plain.loglik), 1, term="Frailty")
        # Zero is on the edge of the variance's range, so the statistic is an equal mixture of 0 and a chi-square.
        extras = [Estimate("cov", "Frailty", estimate=variance), replace(ratio, p=ratio.p / 2 if variance else 1.0)]
        if not variance:
            notes.append("The frailty variance is estimated as zero, so the results are those without a frailty.")
    covariance = split_information(point.information, 10 * FLAT * events)[0][:p, :p]
    if cluster:
        influence = np.zeros((codes.max() + 1, p))
        np.add.at(influence, codes, point.residuals @ covariance)
        if np.linalg.norm(influence) ** 2 < 1e-12 * np.linalg.norm(covariance):
            raise FitError("the clusters are too few for a robust covariance")
        covariance = influence.T @ influence
    if flat.size:
        notes.append("Some coefficients are infinite or confounded with the strata; the others are their limits.")

    unknown = np.pad(flat, (1, 0))
    unknown[0, 0] = 1  # the intercept
    wald = _HazardWald(design, np.pad(point.beta[:p], (1, 0)), np.pad(covariance, (1, 0)), flat=unknown)
    return Fit(wald, [*extras, *fit_statistics(statistics)], notes)
