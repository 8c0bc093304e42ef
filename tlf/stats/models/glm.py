"""Maximum likelihood for independent responses. Logistic regression is this; GEE and GLMM start from it."""

from collections.abc import Callable
from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.models.design import Array, Design
from tlf.stats.models.families import Binomial, Family, NegativeBinomial, Poisson
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report
from tlf.stats.result import Result

SEPARATION = "an estimate is infinite, because some outcome never occurs in a part of the data (separation)"


def maximise_concave(
    log_likelihood: Callable[[Array], float], derivatives: Callable[[Array], tuple[Array, Array]], start: Array
) -> tuple[Array, Array]:
    """The maximum over the coefficients of a design's basis, and the inverse information there, by Newton's method.

    Convergence is judged by the step, not by the likelihood. Under separation the likelihood levels off while the
    steps stay large and the information vanishes.
    """
    coefficients, value = start, log_likelihood(start)
    for _ in range(200):
        score, information = derivatives(coefficients)
        sizes = np.linalg.eigvalsh(information)
        if sizes[0] < max(1e-8, 1e-14 * sizes[-1]):
            raise FitError(SEPARATION)
        step = np.linalg.solve(information, score)
        if np.abs(step).max() < 1e-9:
            return coefficients + step, np.linalg.inv(information)
        step /= max(1, np.abs(step).max() / 2)
        for _ in range(50):
            trial = log_likelihood(coefficients + step)
            if trial >= value - 1e-11 * (1 + abs(value)):
                break
            step /= 2
        coefficients, value = coefficients + step, trial
    raise FitError("the likelihood iterations did not converge")


def fit_glm(design: Design, family: Family, y: Array, offset: Array) -> tuple[Array, Array]:
    """The coefficients of the design's basis, and their covariance at a scale of one."""
    x = design.basis

    def derivatives(coefficients: Array) -> tuple[Array, Array]:
        score, weights = family.derivatives(y, x @ coefficients + offset)
        return score @ x, x.T @ (weights[:, None] * x)

    start = np.zeros(design.rank)
    start[0] = family.start(y, offset)
    return maximise_concave(lambda b: float(family.kernel(y, x @ b + offset).sum()), derivatives, start)


def negative_binomial_k(design: Design, y: Array) -> float:
    """The maximum-likelihood k of variance mu + k mu^2, which is zero if the counts are not overdispersed."""
    from scipy.optimize import brentq

    # For whole numbers, the gamma functions in the likelihood are sums over j < y, which stay accurate for small k.
    exceeding = len(y) - np.cumsum(np.bincount(y.astype(int)))
    j = np.arange(len(exceeding))

    def score(log_k: float) -> float:
        k = np.exp(log_k)
        coefficients, _ = fit_glm(design, NegativeBinomial(k), y, design.offset)
        mean = Poisson().mean(design.basis @ coefficients + design.offset)
        rest = np.log1p(k * mean) / k**2 - (y + 1 / k) * mean / (1 + k * mean)
        return float(exceeding @ (j / (1 + k * j)) + rest.sum())

    # The search goes down from k = 1, because the profile can dip between zero and its maximum.
    direction, log_k = (1.0 if score(0) > 0 else -1.0), 0.0
    while -18 < log_k < 12:
        if score(log_k + direction) * direction <= 0:
            return float(np.exp(brentq(score, log_k, log_k + direction, xtol=1e-11)))
        log_k += direction
    if direction > 0:
        raise FitError("the negative binomial dispersion tends to infinity")
    return 0.0


def logistic(
    data: pd.DataFrame,
    formula: str,
    **wanted: Unpack[Wanted],
) -> Result:
    """Logistic regression for the probability that the response is 1 (or True), with Wald intervals and tests.

    Estimates are log odds: `.exp()` of a "diff" is the odds ratio.
    """
    design, family = model_design(data, formula), Binomial()
    y = family.response(design)

    def fit() -> Fit:
        coefficients, covariance = fit_glm(design, family, y, design.offset)
        deviance = -2 * family.kernel(y, design.basis @ coefficients + design.offset).sum()
        statistics = {"-2 log likelihood": deviance, "AIC": deviance + 2 * design.rank, "events": y.sum()}
        return Fit(Wald(design, coefficients, covariance), fit_statistics(statistics))

    return report("Logistic regression", design, Request.of(wanted), fit)
