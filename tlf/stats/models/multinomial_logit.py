"""The generalised logit model for a response with unordered categories."""

from typing import Unpack

import numpy as np
import pandas as pd
from scipy import special

from tlf.stats.models.design import Array
from tlf.stats.models.glm import maximise_concave
from tlf.stats.models.groups import Groups, grouping
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report
from tlf.stats.models.sandwich import sandwich
from tlf.stats.result import Result, StatsError


def multinomial(
    data: pd.DataFrame,
    formula: str,
    *,
    subject: str | None = None,
    cluster: str | None = None,
    **wanted: Unpack[Wanted],
) -> Result:
    """The log odds of each category of the response against the first, robust to `subject` or `cluster` if given.

    `Estimate.at` is the category, or "category, visit" with `by`. A "type3" test covers all categories at once.
    """
    name, unit = grouping(subject, cluster) if subject or cluster else ("", "")
    design = model_design(data, formula, [name] if name else [])
    response = design.formula.response
    if design.n and not design.is_class(response):
        raise StatsError(f"The response of a multinomial model is a class variable. Make {response} categorical.")
    if design.formula.offset:
        raise StatsError("A multinomial model takes no offset.")
    categories = design.all_levels(response)
    others = categories[1:]

    def fit() -> Fit:
        reference, *equations = design.used_levels(response)
        if reference != categories[0]:
            raise FitError(f"the reference category, {categories[0]}, never occurs")
        if not equations:
            raise FitError("the response has only one category")
        x = design.basis
        chosen = design.codes(response)[:, None] == np.arange(1 + len(equations))

        def log_probabilities(coefficients: Array) -> Array:
            logits = np.column_stack([np.zeros(design.n), x @ coefficients.reshape(len(equations), -1).T])
            return special.log_softmax(logits, axis=1)

        def log_likelihood(coefficients: Array) -> float:
            return float(log_probabilities(coefficients)[chosen].sum())

        def derivatives(coefficients: Array) -> tuple[Array, Array]:
            scores, weighted = _row_terms(x, chosen, np.exp(log_probabilities(coefficients)))
            return scores.sum(axis=0), _information(weighted.T @ x, weighted.T @ weighted)

        coefficients, covariance = maximise_concave(log_likelihood, derivatives, np.zeros(len(equations) * design.rank))
        statistics = {"-2 log likelihood": -2 * log_likelihood(coefficients)}
        blind, negligible = None, 0.0
        if name:
            groups = Groups(design, name)
            scores, weighted = _row_terms(x, chosen, np.exp(log_probabilities(coefficients)))
            pairs = zip(groups.cross_products(weighted, x), groups.cross_products(weighted, weighted), strict=True)
            informations = np.array([_information(*pair) for pair in pairs])
            covariance, blind, negligible = sandwich(groups.sum(scores), informations, "none", np.eye(len(covariance)))
            statistics[f"{unit}s"] = groups.count
        absent = [category for category in others if category not in equations]
        return Fit(
            Wald(design, coefficients, covariance, blind=blind, negligible=negligible),
            fit_statistics(statistics),
            [f"The category {category} never occurs, and is left out of the model." for category in absent],
            equations=equations,
        )

    method = "Multinomial logistic regression" + (" (cluster-robust standard errors)" if name else "")
    return report(method, design, Request.of(wanted, subject, others), fit)


def _row_terms(x: Array, chosen: Array, probabilities: Array) -> tuple[Array, Array]:
    """Each row's score, and its covariates times each category's probability."""
    scores = (chosen - probabilities)[:, 1:, None] * x[:, None, :]
    weighted = probabilities[:, 1:, None] * x[:, None, :]
    return scores.reshape(len(x), -1), weighted.reshape(len(x), -1)


def _information(weighted_by_x: Array, weighted_by_weighted: Array) -> Array:
    """The sum over rows of (diag(p) - p p') times x x', from the two kinds of cross-product."""
    width = weighted_by_x.shape[1]
    information = -weighted_by_weighted
    for start in range(0, len(information), width):
        information[start : start + width, start : start + width] += weighted_by_x[start : start + width]
    return information
