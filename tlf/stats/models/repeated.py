"""Mixed models for repeated measures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tlf.stats.inputs import check_option
from tlf.stats.models import reml
from tlf.stats.models.covariance import ORDERED, STRUCTURES, structure
from tlf.stats.models.design import Array, Design
from tlf.stats.models.inference import FitError
from tlf.stats.models.linear import least_squares
from tlf.stats.models.repeated_likelihood import Panel, RepeatedLikelihood
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report, row_estimates
from tlf.stats.result import Estimate, Result, StatsError

_STARTING_CORRELATIONS = (0.0, 0.5, 0.85)


def mmrm(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str,
    visit: str,
    covariance: str | Sequence[str] = "UN",
    df: str = "kenward-roger",
    information: str = "observed",
    residuals: bool = False,
    **wanted: Unpack[Wanted],
) -> Result:
    """A linear model with correlated errors over a subject's visits, by REML, as PROC MIXED with REPEATED.

    `covariance` is UN, TOEPH, ARH(1), CSH, TOEP, AR(1) or CS, or a list of them, of which the first that can be
    fitted is used; `method` names it, and `notes` say why the earlier ones failed. `df` is "kenward-roger",
    "kenward-roger-linear", "satterthwaite" or "normal".
    """
    names = [str(name).upper() for name in ([covariance] if isinstance(covariance, str) else covariance)]
    for name in names or [""]:
        check_option("covariance", name, STRUCTURES)
    reml.check_options(df, information)
    design = model_design(data, formula, [subject, visit])
    occasions = design.codes(subject, visit)
    for row in np.flatnonzero(np.diff(occasions) == 0)[:1]:
        who, when = (f"{name} {design.variables[name].text(row)}" for name in (subject, visit))
        raise StatsError(f"{who} has more than one record at {when}. Keep one record for each subject and visit.")

    def describe(tried: Sequence[str]) -> str:
        structures = " or ".join(STRUCTURES[name] for name in tried)
        return f"Mixed model for repeated measures (REML, {structures} covariance, {reml.DF_METHODS[df]})"

    def fit() -> Fit:
        ols = least_squares(design)
        visits = design.codes(visit)
        scaled = ols.residual / ols.sd
        panel = Panel(design.basis, scaled, design.codes(subject), visits)
        variances = np.maximum(np.bincount(visits, scaled**2) / np.bincount(visits), 1e-8)
        likelihood, point, name, notes = _first_that_fits(panel, variances, names)
        if name in ORDERED:
            notes += _order_notes(data, design, visit)

        w = reml.parameter_covariance(point, information)
        wald = reml.SmallSampleWald(design, ols, point, w, df)
        units = ols.sd ** (2 * likelihood.structure.in_squared_units)
        parameters = zip(likelihood.structure.names, point.parameters * units, np.diag(w) ** 0.5 * units, strict=True)
        extras = [
            *(Estimate("cov", term, estimate=float(value), se=float(se)) for term, value, se in parameters),
            *reml.likelihood_statistics(design, ols, point, len(w), len(panel.y)),
            *fit_statistics({"subjects": len(panel.y)}),
        ]
        if residuals:
            fitted = design.basis @ wald.coefficients + design.offset
            residual = design.numbers(design.formula.response) - fitted
            sd = ols.sd * np.sqrt(np.diag(likelihood.structure.matrix(point.parameters)))[visits]
            extras += row_estimates(design, fitted, residual, residual / sd)
        return Fit(wald, extras, notes, describe([name]))

    return report(describe(names), design, Request.of(wanted, subject), fit)


def _first_that_fits(
    panel: Panel, variances: Array, names: Sequence[str]
) -> tuple[RepeatedLikelihood, reml.Point, str, list[str]]:
    failures: list[str] = []
    for name in names:
        likelihood = RepeatedLikelihood(panel, structure(name, len(variances)))
        try:
            point = _optimum(likelihood, variances)
        except FitError as error:
            failures.append(f"{STRUCTURES[name]} ({name}) covariance could not be fitted: {error}")
            continue
        notes = [f"The {failure}." for failure in failures]
        if failures:
            notes.append(f"The {STRUCTURES[name]} ({name}) covariance was used instead.")
        return likelihood, point, name, notes
    raise FitError("; ".join(f"the {failure}" for failure in failures))


def _optimum(likelihood: RepeatedLikelihood, variances: Array) -> reml.Point:
    """Starts from independence, and from elsewhere if that fails, so that a poor start does not force a fallback."""
    failure = FitError("the REML iterations did not converge")
    for correlation in _STARTING_CORRELATIONS:
        start = likelihood.structure.start(variances, correlation)
        try:
            if _is_identified(likelihood, start):
                return reml.minimise(likelihood, start)
            failure = FitError("the data are too few to determine all of its parameters")
        except FitError as error:
            failure = error
        except np.linalg.LinAlgError:
            continue
    raise failure


def _is_identified(likelihood: RepeatedLikelihood, parameters: Array) -> bool:
    """Whether every combination of parameters keeps some of the information it would have if the means were known.

    None is left for two visits that no subject has both of, or for a visit whose records the means fit exactly.
    """
    panel, first = likelihood.panel, likelihood.structure.derivatives(parameters)[0]
    variances = np.diag(likelihood.structure.matrix(parameters))
    pairs = np.tensordot(panel.counts, panel.together, 1) / np.outer(variances, variances)
    size = np.sqrt(np.tensordot(first**2, pairs, 2))
    if not size.all():
        return False
    return bool(np.linalg.eigvalsh(likelihood.point(parameters).expected / np.outer(size, size))[0] > 1e-9)


def _order_notes(data: pd.DataFrame, design: Design, visit: str) -> list[str]:
    """The order of the visits, where it may not be the one that the caller has in mind."""
    if not design.is_class(visit):
        return []
    used, known = design.used_levels(visit), design.all_levels(visit)
    has_gap = known.index(used[-1]) - known.index(used[0]) >= len(used)
    if has_gap or not isinstance(data[visit].dtype, pd.CategoricalDtype):
        return [f"The covariance takes the visits to be equally spaced in this order: {', '.join(used)}."]
    return []


def crossover(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str,
    visit: str | None = None,
    covariance: str | Sequence[str] = "CS",
    **options: Any,
) -> Result:
    """The mixed model of a crossover trial, such as "LOGCHG ~ SEQUENCE + PERIOD + TRT + LOGBASE".

    It is `mmrm`, whose options it takes, with a subject's errors correlated over the treatments, `arm`; to correlate
    them over periods, name the period as `visit`. For logarithms, `.exp()` of an "lsmean" or "diff" is the ratio.
    """
    if not (visit := visit or options.get("arm")):
        raise StatsError("Name the column of treatments with arm=.")
    result = mmrm(data, formula, subject=subject, visit=visit, covariance=covariance, **options)
    return replace(result, method=result.method.replace("repeated measures", "a crossover design"))
