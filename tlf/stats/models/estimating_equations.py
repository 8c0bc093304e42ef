"""Generalised estimating equations (Liang and Zeger, 1986), with the moment estimators of SAS PROC GENMOD."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.inputs import check_option
from tlf.stats.models.design import Array
from tlf.stats.models.families import FAMILIES, Family, NegativeBinomial, Poisson
from tlf.stats.models.glm import fit_glm, negative_binomial_k
from tlf.stats.models.groups import Groups, grouping
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.linear import least_squares
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report, row_estimates
from tlf.stats.models.sandwich import CORRECTIONS, sandwich
from tlf.stats.result import Estimate, Result

_ITERATIONS = 1000


def gee(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str | None = None,
    cluster: str | None = None,
    family: str = "gaussian",
    correlation: str = "exchangeable",
    correction: str = "none",
    df: str = "normal",
    residuals: bool = False,
    **wanted: Unpack[Wanted],
) -> Result:
    """A marginal model for records grouped by `subject` or `cluster`, with robust standard errors.

    `family` is "gaussian", "binomial" (logit link), or "poisson", "negative-binomial" or "gamma" (log link).
    `correlation` is "exchangeable" or "independence". `correction` is "none", "mancl-derouen", "kauermann-carroll"
    or "fay-graubard". `df` is "normal" for z and chi-square, or "between-within" for t and F.
    """
    check_option("family", family, FAMILIES)
    check_option("correlation", correlation, ("exchangeable", "independence"))
    check_option("correction", correction, CORRECTIONS)
    check_option("df", df, ("normal", "between-within"))
    name, unit = grouping(subject, cluster)
    design = model_design(data, formula, [name])
    response = FAMILIES[family].response(design)

    def fit() -> Fit:
        groups, distribution = Groups(design, name), FAMILIES[family]
        extras, notes = fit_statistics({f"{unit}s": groups.count}), []
        y, offset, origin, sd = response, design.offset, np.zeros(design.rank), 1.0
        if design.n <= design.rank:
            raise FitError("there are too few records to estimate the scale")
        if family == "gaussian":
            ols = least_squares(design)
            y, offset, origin, sd = ols.residual / ols.sd, np.zeros(design.n), ols.coefficients, ols.sd
        elif family == "negative-binomial":
            k = negative_binomial_k(design, y)
            distribution = NegativeBinomial(k) if k else Poisson()
            extras.append(Estimate("cov", "Dispersion", estimate=k))
            if not k:
                notes.append("The negative binomial dispersion is estimated as zero, which is the Poisson model.")

        exchangeable = correlation == "exchangeable"
        if exchangeable and groups.sizes.max() == 1:
            exchangeable = False
            notes.append(f"Every {unit} has one record, so there is no correlation to estimate.")
        solution = _Equations(groups, distribution, y, offset, exchangeable).solve()
        covariance, blind, negligible = sandwich(
            groups.sum(solution.x * solution.residual[:, None]),
            groups.cross_products(solution.x, solution.x),
            correction,
            design.loadings[:, design.kept],
        )
        column_df = groups.between_within_df() if df == "between-within" else None
        coefficients = origin + sd * solution.coefficients
        wald = Wald(design, coefficients, sd**2 * covariance, column_df, blind, sd**2 * negligible)
        extras += [
            Estimate("cov", "Correlation", estimate=solution.correlation),
            Estimate("cov", "Scale", estimate=solution.scale * sd**2),
        ]
        if residuals:
            fitted = distribution.mean(design.basis @ wald.coefficients + design.offset)
            extras += row_estimates(design, fitted, response - fitted, solution.standardised)
        return Fit(wald, extras, notes)

    details = [FAMILIES[family].description, f"{correlation} working correlation", CORRECTIONS[correction]]
    if df == "between-within":
        details.append("between-within degrees of freedom")
    method = f"Generalized estimating equations ({', '.join(details)})"
    return report(method, design, Request.of(wanted, subject), fit)


@dataclass(frozen=True)
class _State:
    """The equations at some coefficients. `x` and `residual` are whitened, so they read `x.T @ residual = 0`."""

    coefficients: Array
    x: Array
    residual: Array
    standardised: Array
    scale: float
    correlation: float
    admissible: bool


@dataclass(frozen=True)
class _Equations:
    groups: Groups
    family: Family
    y: Array
    offset: Array
    exchangeable: bool

    def solve(self) -> _State:
        coefficients = start = fit_glm(self.groups.design, self.family, self.y, self.offset)[0]
        for iteration in range(_ITERATIONS):
            state = self._state(coefficients)
            information = state.x.T @ state.x
            if np.linalg.eigvalsh(information)[0] < 1e-8:
                break
            step = np.linalg.solve(information, state.residual @ state.x)
            size = np.abs(step).max()
            if size < 1e-10:
                if not state.admissible:
                    raise FitError(f"the working correlation, {state.correlation:.3f}, is impossible for these groups")
                return state
            # Slow progress is usually oscillation between the correlation and the coefficients: half steps end it.
            coefficients = coefficients + step / max(1 if iteration < 100 else 2, size / 2)
            if np.abs(coefficients - start).max() > 100:
                break
        raise FitError("the estimating equations did not converge")

    def _state(self, coefficients: Array) -> _State:
        groups, design = self.groups, self.groups.design
        eta = design.basis @ coefficients + self.offset
        sd = np.sqrt(self.family.variance(eta))
        pearson = (self.y - self.family.mean(eta)) / sd
        if not 1e-10 < np.abs(pearson).max() < 1e50:
            raise FitError("the model fits the response exactly, or the estimating equations diverge")
        squares = float(pearson @ pearson)
        scale, correlation = squares / (design.n - design.rank), 0.0
        if self.exchangeable:
            pairs = int((groups.sizes * (groups.sizes - 1)).sum()) // 2
            if pairs <= design.rank:
                raise FitError("there are too few pairs of records to estimate the working correlation")
            correlation = float((groups.sum(pearson) ** 2).sum() - squares) / (2 * scale * (pairs - design.rank))

        # An iterate may stray outside the positive definite range; a solution may not.
        usable = float(np.clip(correlation, -(1 - 1e-6) / max(groups.sizes.max() - 1, 1), 1 - 1e-6))
        values = np.column_stack([pearson, design.basis * (self.family.slope(eta) / sd)[:, None]])
        # An exchangeable matrix has one eigenvalue for a group's mean, and another for the deviations from it.
        means = (groups.sum(values) / groups.sizes[:, None])[groups.codes]
        mean_variance = (1 + (groups.sizes - 1) * usable)[groups.codes, None]
        white = (values - means) / np.sqrt(1 - usable) + means / np.sqrt(mean_variance)
        standardised = pearson / np.sqrt(scale)
        return _State(coefficients, white[:, 1:], white[:, 0], standardised, scale, correlation, usable == correlation)
