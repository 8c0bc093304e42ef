"""The linear mixed model with a random intercept for subjects, for clusters, or for both."""

import math
from contextlib import suppress
from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.inference import bisect
from tlf.stats.models import reml
from tlf.stats.models.design import Array
from tlf.stats.models.groups import grouping
from tlf.stats.models.inference import FitError
from tlf.stats.models.linear import least_squares
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report, row_estimates
from tlf.stats.models.variance_components import Likelihood, nested_intercepts, one_intercept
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

    Given both, each cluster has an intercept, and so has each subject within it. Their variances cannot be negative,
    unlike the covariance of `mmrm` with CS. `df` is as in `mmrm`.
    """
    reml.check_options(df, information)
    groupings = [(cluster, "cluster"), (subject, "subject")] if cluster and subject else [grouping(subject, cluster)]
    names, units = zip(*groupings, strict=True)
    design, nested = model_design(data, formula, names), len(names) > 1

    def fit() -> Fit:
        ols, groups = least_squares(design), [design.codes(*names[: k + 1]) for k in range(len(names))]
        values = np.column_stack([ols.residual / ols.sd, design.basis])
        likelihood = Likelihood(nested_intercepts(values, *groups) if nested else one_intercept(values, *groups))
        _check_identified(likelihood)
        point = likelihood.point(_nested_optimum(likelihood) if nested else _optimum(likelihood))
        estimated = point.parameters > 0
        # A variance held at its bound is no longer estimated in SAS, though it is with R's expected information.
        w = reml.parameter_covariance(point, information, estimated | (information == "expected"))
        wald = reml.SmallSampleWald(design, ols, point, w, df)

        terms = ["Cluster", "Subject", "Residual"] if nested else ["Intercept", "Residual"]
        variances, errors = point.parameters * ols.sd**2, np.where(estimated, np.diag(w) ** 0.5 * ols.sd**2, NE)
        counts = {f"{unit}s": int(codes.max()) + 1 for unit, codes in zip(units, groups, strict=True)}
        extras = [
            *(
                Estimate("cov", t, estimate=float(v), se=float(e))
                for t, v, e in zip(terms, variances, errors, strict=True)
            ),
            *reml.likelihood_statistics(design, ols, point, int(estimated.sum()), counts[f"{units[0]}s"]),
            *fit_statistics(counts | {"intraclass correlation": variances[0] / variances.sum()}),
        ]
        if residuals:
            fitted = design.basis @ wald.coefficients + design.offset
            residual = design.numbers(design.formula.response) - fitted
            extras += row_estimates(design, fitted, residual, residual / math.sqrt(variances.sum()))
        zero = [unit for unit, variance in zip(units, variances, strict=False) if not variance]
        notes = [f"The variance between {unit}s is estimated as zero." if nested else ZERO_VARIANCE for unit in zero]
        return Fit(wald, extras, notes)

    random = "intercepts for clusters and their subjects" if nested else f"intercept for each {units[0]}"
    method = f"Linear mixed model (REML, random {random}, {reml.DF_METHODS[df]})"
    return report(method, design, Request.of(wanted, subject), fit)


def _check_identified(likelihood: Likelihood) -> None:
    """It is not with one record in each group, or with one cluster in each arm."""
    size = np.sqrt(sum((slopes**2).sum(axis=(1, 2, 3)) for _, slopes in likelihood.blocks))
    independence = likelihood.point(np.eye(len(size))[-1])
    if np.linalg.eigvalsh(independence.expected / np.outer(size, size))[0] < 1e-10:
        raise FitError("the data cannot separate the variance between groups from that within them")


def _optimum(likelihood: Likelihood) -> Array:
    """With few and unequal groups there can be several optima, so the whole range of the variances' ratio is scanned."""
    ((values, slopes),) = likelihood.blocks
    y, x, sizes = values[:, 0, 0], values[:, 0, 1:], slopes[0, :, 0, 0]

    def profile(ratio: float) -> tuple[Array, float]:
        """The best parameters that have this ratio, and a multiple of the deviance's slope in it."""
        weights = 1 / (1 + ratio * sizes)
        weighted = weights[:, None] * x
        phi = np.linalg.inv(x.T @ weighted)
        residual = y - x @ (phi @ (y @ weighted))
        within = weights @ residual**2 / (len(y) - len(phi))
        leverage = np.einsum("ra,ra->r", weighted @ phi, weighted)
        return within * np.array([ratio, 1]), float(sizes @ (weights - leverage - (weights * residual) ** 2 / within))

    ratios = [0.0, *np.logspace(-4, 9, 40)]
    falling = [profile(ratio)[1] < 0 for ratio in ratios]
    turns = [k for k in range(len(ratios) - 1) if falling[k] and not falling[k + 1]]
    candidates = [bisect(lambda ratio: profile(ratio)[1], ratios[k], ratios[k + 1]) for k in turns]
    candidates += [ratios[0]] * (not falling[0]) + [ratios[-1]] * falling[-1]
    best = min(candidates, key=lambda ratio: likelihood.deviance(profile(ratio)[0]))
    if best == ratios[-1]:
        raise FitError("the variance within groups tends to zero")
    return profile(best)[0]


def _nested_optimum(likelihood: Likelihood) -> Array:
    """The optimum may be on a bound, so each set of variances that can be above zero is tried."""
    optima = []
    for free in ([2], [0, 2], [1, 2], [0, 1, 2]):
        with suppress(FitError):
            parameters = np.zeros(3)
            parameters[free] = reml.minimise(likelihood.only(free), np.full(len(free), 1 / len(free))).parameters
            if (parameters[free] > 0).all():
                optima.append(parameters)
    best = min(optima, key=likelihood.deviance)
    # A variance may be held at zero only if the deviance would rise as it left it.
    if (likelihood.point(best).gradient[best == 0] < -1e-4).any():
        raise FitError("the REML iterations did not converge")
    return best
