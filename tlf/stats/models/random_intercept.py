"""The linear mixed model with one random intercept. The notation is that of `reml`."""

import math
from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.models import reml
from tlf.stats.models.design import Array
from tlf.stats.models.groups import Groups, grouping
from tlf.stats.models.inference import FitError
from tlf.stats.models.linear import least_squares
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report, row_estimates
from tlf.stats.result import NE, Estimate, Result

ZERO_VARIANCE = "The variance of the random intercept is estimated as zero."


def lmm(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str | None = None,
    cluster: str | None = None,
    df: str = "kenward-roger",
    information: str = "observed",
    residuals: bool = False,
    **wanted: Unpack[Wanted],
) -> Result:
    """A linear model with a random intercept for each `subject` or `cluster`, by REML, as PROC MIXED with RANDOM.

    The intercept's variance cannot be negative, unlike the covariance of `mmrm` with CS. `df` is as in `mmrm`.
    """
    reml.check_options(df, information)
    name, unit = grouping(subject, cluster)
    design = model_design(data, formula, [name])

    def fit() -> Fit:
        ols, groups = least_squares(design), Groups(design, name)
        likelihood = _Likelihood(groups, design.basis, ols.residual / ols.sd)
        point = likelihood.optimum()
        at_bound = point.parameters[0] == 0
        if at_bound and information == "observed":
            # A variance held at its bound is no longer estimated, which leaves least squares and its df.
            w = np.diag([0, 2 / point.observed[1, 1]])
        else:
            w = reml.parameter_covariance(point, information)
        wald = reml.SmallSampleWald(design, ols, point, w, df)
        (between, within), errors = (point.parameters * ols.sd**2).tolist(), (np.diag(w) ** 0.5 * ols.sd**2).tolist()
        extras = [
            Estimate("cov", "Intercept", estimate=between, se=NE if at_bound else errors[0]),
            Estimate("cov", "Residual", estimate=within, se=errors[1]),
            *reml.likelihood_statistics(design, ols, point, 1 if at_bound else 2, groups.count),
            *fit_statistics({f"{unit}s": groups.count, "intraclass correlation": between / (between + within)}),
        ]
        if residuals:
            fitted = design.basis @ wald.coefficients + design.offset
            residual = design.numbers(design.formula.response) - fitted
            extras += row_estimates(design, fitted, residual, residual / math.sqrt(between + within))
        return Fit(wald, extras, [ZERO_VARIANCE] if at_bound else [])

    method = f"Linear mixed model (REML, random intercept for each {unit}, {reml.DF_METHODS[df]})"
    return report(method, design, Request.of(wanted, subject), fit)


class _Likelihood:
    """The parameters are the variances between and within groups.

    Each group's rows are reflected so that the first becomes their scaled sum and the rest contrasts. That makes V
    diagonal, so the cost is linear in the rows however large a cluster is.
    """

    def __init__(self, groups: Groups, basis: Array, response: Array) -> None:
        values = np.column_stack([response, basis])
        normal = 1 / np.sqrt(groups.sizes)[groups.codes, None]
        normal[groups.starts] += 1
        values -= 2 * normal * (groups.sum(normal * values) / groups.sum(normal**2))[groups.codes]
        self.y, self.x = values[:, 0], values[:, 1:]
        self.df = len(response) - basis.shape[1]
        #: The diagonal of V_i for each parameter.
        self.slopes = np.array([np.zeros(len(response)), np.ones(len(response))])
        self.slopes[0, groups.starts] = groups.sizes

    def _solve(self, parameters: Array) -> tuple[Array, Array, Array, Array, float]:
        if parameters[0] < 0 or parameters[1] <= 0:
            raise np.linalg.LinAlgError("outside the parameter space")
        weights = 1 / (parameters @ self.slopes)
        information = self.x.T @ (weights[:, None] * self.x)
        phi = np.linalg.inv(information)
        coefficients = phi @ ((weights * self.y) @ self.x)
        log_determinants = np.linalg.slogdet(information)[1] - np.log(weights).sum()
        return weights, phi, coefficients, self.y - self.x @ coefficients, float(log_determinants)

    def deviance(self, parameters: Array) -> float:
        weights, _, _, residual, log_determinants = self._solve(parameters)
        return log_determinants + float(weights @ residual**2)

    def point(self, parameters: Array) -> reml.Point:
        weights, phi, coefficients, residual, log_determinants = self._solve(parameters)
        x, slopes = weights[:, None] * self.x, self.slopes
        leverage, spread = ((x @ phi) * x).sum(axis=1), (weights * residual) ** 2
        p = np.array([x.T @ (slope[:, None] * x) for slope in slopes])
        shift = (slopes * weights * residual) @ x
        expected = (slopes * weights * (weights - 2 * leverage)) @ slopes.T + reml.trace_products(phi @ p)
        observed = 2 * ((slopes * weights * spread) @ slopes.T - shift @ phi @ shift.T) - expected

        def curvature(w: Array, with_second: bool) -> Array:
            return x.T @ ((weights * (slopes * (w @ slopes)).sum(axis=0))[:, None] * x)

        deviance = log_determinants + float(weights @ residual**2)
        gradient = slopes @ (weights - leverage - spread)
        return reml.Point(parameters, deviance, coefficients, phi, p, gradient, expected, observed, curvature)

    def _best_at(self, ratio: float) -> Array:
        """The best parameters among those with this ratio of the two variances."""
        shape = np.array([ratio, 1.0])
        weights, _, _, residual, _ = self._solve(shape)
        return shape * (weights @ residual**2) / self.df

    def optimum(self) -> reml.Point:
        """With few and unequal groups there can be several optima, so the whole range of the ratio is scanned."""
        from scipy.optimize import brentq

        bound = self.point(self._best_at(0))
        size = np.linalg.norm(self.slopes, axis=1)
        if np.linalg.eigvalsh(bound.expected / np.outer(size, size))[0] < 1e-10:
            raise FitError("the data cannot separate the variance between groups from that within them")

        def slope(ratio: float) -> float:
            return float(self.point(self._best_at(ratio)).gradient[0])

        ratios = [0.0, *np.logspace(-4, 9, 40)]
        slopes = [slope(ratio) for ratio in ratios]
        optima = [bound] if slopes[0] >= 0 else []
        for k in range(len(ratios) - 1):
            if slopes[k] < 0 <= slopes[k + 1]:
                optima.append(self.point(self._best_at(brentq(slope, ratios[k], ratios[k + 1], xtol=1e-14))))
        if not optima or (slopes[-1] < 0 and self.deviance(self._best_at(ratios[-1])) < _best(optima).deviance):
            raise FitError("the variance within groups tends to zero")
        return _best(optima)


def _best(points: list[reml.Point]) -> reml.Point:
    return min(points, key=lambda point: point.deviance)
