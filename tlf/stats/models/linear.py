"""Ordinary least squares: analysis of variance and covariance."""

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from tlf.stats.models.design import Array, Design
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.report import Fit, Request, Wanted, fit_statistics, model_design, report, row_estimates
from tlf.stats.result import NE, Estimate, Result


@dataclass(frozen=True)
class LeastSquares:
    """The least-squares fit. Iterative fits work on `residual / sd`, which frees them from the response's units."""

    coefficients: Array
    residual: Array
    df: int
    sd: float


def least_squares(design: Design) -> LeastSquares:
    response = design.numbers(design.formula.response) - design.offset
    df = design.n - design.rank
    if df < 1:
        raise FitError("there are too few records to estimate the error variance")
    coefficients = design.basis.T @ response / design.n
    residual = response - design.basis @ coefficients
    if np.linalg.norm(residual) <= 1e-12 * np.linalg.norm(response):
        raise FitError("the model fits the response exactly, leaving no error variance")
    return LeastSquares(coefficients, residual, df, math.sqrt(residual @ residual / df))


@dataclass
class _SumsOfSquares(Wald):
    mse: float = NE

    def test(self, label: Estimate, functions: Array) -> Estimate:
        found = super().test(label, functions)
        return replace(found, estimate=found.statistic * found.num_df * self.mse)


def ancova(
    data: pd.DataFrame,
    formula: str,
    *,
    residuals: bool = False,
    **wanted: Unpack[Wanted],
) -> Result:
    """A linear model with independent errors, as SAS PROC GLM fits it.

    The `estimate` of a "type3" test is its sum of squares. With `residuals`, each row has a "fitted" and a
    "residual" estimate, whose `statistic` is the internally studentised residual.
    """
    design = model_design(data, formula)

    def fit() -> Fit:
        ols = least_squares(design)
        mse = ols.sd**2
        covariance = np.eye(design.rank) * mse / design.n
        wald = _SumsOfSquares(design, ols.coefficients, covariance, np.full(len(design.columns), ols.df), mse=mse)
        explained = design.n * float(ols.coefficients[1:] @ ols.coefficients[1:])
        extras = [
            Estimate("cov", "Residual", estimate=mse),
            *fit_statistics({"error df": ols.df, "R-square": explained / (explained + mse * ols.df)}),
        ]
        if residuals:
            freedom = 1 - (design.basis**2).sum(axis=1) / design.n
            studentised = ols.residual / (ols.sd * np.sqrt(np.where(freedom > 1e-10, freedom, np.nan)))
            extras += row_estimates(design, design.basis @ ols.coefficients + design.offset, ols.residual, studentised)
        return Fit(wald, extras)

    has_covariate = len(design.levels) < len(design.formula.predictors)
    method = "Analysis of covariance" if has_covariate else "Analysis of variance"
    return report(method, design, Request.of(wanted), fit)
