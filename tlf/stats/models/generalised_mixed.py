"""Generalised linear mixed models with one random intercept, by maximum likelihood."""

from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.inputs import check_option
from tlf.stats.models.design import Array
from tlf.stats.models.families import FAMILIES
from tlf.stats.models.glm import fit_glm
from tlf.stats.models.groups import Groups, grouping
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.quadrature import MarginalLikelihood
from tlf.stats.models.random_intercept import ZERO_VARIANCE
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report
from tlf.stats.result import NE, Estimate, Result, StatsError

_MOST_POINTS = 151
# On the logit or log scale, a standard deviation this large only arises on the way to infinity.
_LARGEST_SIGMA = 100.0


def glmm(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str | None = None,
    cluster: str | None = None,
    family: str = "binomial",
    points: int = 1,
    df: str = "normal",
    **wanted: Unpack[Wanted],
) -> Result:
    """A "binomial" (logit) or "poisson" (log) model with a normal intercept for each `subject` or `cluster`.

    `points` is the number of adaptive quadrature points; one is Laplace's approximation. `df` is "normal" for z and
    chi-square, or "between-within" for t and F.
    """
    check_option("family", family, ("binomial", "poisson"))
    check_option("df", df, ("normal", "between-within"))
    if points not in range(1, _MOST_POINTS + 1):
        raise StatsError(f"points must be a whole number from 1 to {_MOST_POINTS}, but is {points}.")
    name, unit = grouping(subject, cluster)
    design, distribution = model_design(data, formula, [name]), FAMILIES[family]
    y = distribution.response(design)

    def fit() -> Fit:
        groups = Groups(design, name)
        independent, independent_covariance = fit_glm(design, distribution, y, design.offset)
        _check_identified(groups, y, family, unit)
        likelihood = MarginalLikelihood(groups, distribution, y, int(points))
        parameters, inverse = _optimum(likelihood, independent)
        sigma = abs(float(parameters[-1]))
        if inverse is None:
            covariance, variance_se = independent_covariance, NE
        else:
            covariance, variance_se = inverse[:-1, :-1], 2 * sigma * float(inverse[-1, -1]) ** 0.5
        deviance = -2 * likelihood(parameters)[0]
        accurate = -2 * MarginalLikelihood(groups, distribution, y, _MOST_POINTS)(parameters)[0]
        statistics = {
            "-2 log likelihood": deviance,
            "-2 log likelihood, fine quadrature": accurate,
            "AIC": deviance + 2 * (design.rank + (sigma > 0)),
            f"{unit}s": groups.count,
        }
        return Fit(
            Wald(design, parameters[:-1], covariance, groups.between_within_df() if df == "between-within" else None),
            [Estimate("cov", "Intercept", estimate=sigma**2, se=variance_se), *fit_statistics(statistics)],
            [] if sigma else [ZERO_VARIANCE],
        )

    details = [distribution.description, f"random intercept for each {unit}"]
    details.append("Laplace approximation" if points == 1 else f"{points}-point adaptive quadrature")
    if df == "between-within":
        details.append("between-within degrees of freedom")
    method = f"Generalized linear mixed model ({', '.join(details)})"
    return report(method, design, Request.of(wanted, subject), fit)


def _check_identified(groups: Groups, y: Array, family: str, unit: str) -> None:
    """Where the exact likelihood has no maximum, an approximation to it often has one, which means nothing."""
    if groups.count < 2:
        raise FitError(f"a random intercept needs more than one {unit}")
    events = groups.sum(y)
    if family == "binomial" and ((events == 0) | (events == groups.sizes)).all():
        raise FitError(f"the response never varies within a {unit}, so the random intercept has no finite variance")


def _optimum(likelihood: MarginalLikelihood, independent: Array) -> tuple[Array, Array | None]:
    """The parameters and their covariance, which is None if sigma is zero.

    Sigma = 0 is always a stationary point, so it is compared with the maximum found from inside.
    """
    bound = np.append(independent, 0.0)
    parameters, information = _ascend(likelihood, np.append(independent, 1.0))
    if abs(parameters[-1]) < 1e-4 or likelihood(parameters)[0] < likelihood(bound)[0]:
        if _information(likelihood, bound)[-1, -1] >= 0:
            return bound, None
        parameters, information = _ascend(likelihood, np.append(independent, 0.05))
        if abs(parameters[-1]) < 1e-4:
            return bound, None
    if np.linalg.eigvalsh(information)[0] < 1e-7:
        raise FitError("the final Hessian is not positive definite")
    return parameters, np.linalg.inv(information)


def _ascend(likelihood: MarginalLikelihood, parameters: Array) -> tuple[Array, Array]:
    """Newton's method, made to go uphill where the likelihood is not concave."""
    value, gradient = likelihood(parameters)
    for _ in range(100):
        information = _information(likelihood, parameters)
        sizes, directions = np.linalg.eigh(information)
        step = directions @ (gradient @ directions / np.maximum(np.abs(sizes), 1e-10))
        if np.abs(step).max() < 1e-7:
            return parameters + step, information
        step /= max(1, np.abs(step).max() / (1 + abs(parameters[-1]) / 4))
        for _ in range(40):
            trial, trial_gradient = likelihood(parameters + step)
            if trial >= value - 1e-11 * (1 + abs(value)):
                break
            step /= 2
        else:
            break
        parameters, value, gradient = parameters + step, trial, trial_gradient
        if abs(parameters[-1]) > _LARGEST_SIGMA:
            raise FitError("the variance of the random intercept tends to infinity")
    raise FitError("the likelihood iterations did not converge")


def _information(likelihood: MarginalLikelihood, parameters: Array) -> Array:
    """Central differences of the exact gradient. The basis gives all parameters a like scale, so one step suits."""
    step = 1e-4
    rows = [likelihood(parameters - h)[1] - likelihood(parameters + h)[1] for h in step * np.eye(len(parameters))]
    return (np.array(rows) + np.array(rows).T) / (4 * step)
