"""Intervals and tests for linear functions of fitted coefficients."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tlf.stats.inference import wald
from tlf.stats.models.design import ESTIMABLE, Array, Design
from tlf.stats.result import NE, Estimate, Sides

NO_DF = "there are no degrees of freedom for it"
_ONE_CLUSTER = "it rests on a single cluster, so it has no robust standard error"
_NO_VARIANCE = "its estimated variance is not positive"


class FitError(Exception):
    """The data cannot support the model. The message becomes `Result.reason`; callers never see the exception."""


@dataclass
class Wald:
    """Coefficients of a design's basis, with their covariance.

    A model with several equations stacks their coefficients, and its functions have one block for each.
    `column_df` gives the denominator degrees of freedom of each design column; without it, tests are z and
    chi-square. The columns of `blind` are directions about which a robust covariance knows nothing, and a variance
    up to `negligible` is rounding error.
    """

    design: Design
    coefficients: Array
    covariance: Array
    column_df: Array | None = None
    blind: Array | None = None
    negligible: float = 0.0

    def in_basis(self, functions: Array) -> Array:
        blocks = functions.reshape(-1, len(self.design.columns))
        return self.design.to_basis(blocks).reshape(*functions.shape[:-1], -1)

    def df(self, functions: Array) -> float:
        """The fewest degrees of freedom among the columns that take part."""
        if self.column_df is None:
            return math.inf
        return float(self.column_df[np.atleast_2d(functions).any(axis=0)].min())

    def f_test(self, functions: Array, chi_square: float) -> tuple[float, float]:
        """The F statistic and its denominator degrees of freedom."""
        return chi_square / len(functions), self.df(functions)

    def _is_blind(self, rows: Array) -> bool:
        if self.blind is None:
            return False
        return bool((np.linalg.norm(rows @ self.blind, axis=-1) > ESTIMABLE * np.linalg.norm(rows, axis=-1)).any())

    def estimate(self, label: Estimate, function: Array, level: float, sides: Sides) -> Estimate:
        """`label` filled in with the estimate, interval and test of one estimable function."""
        row = self.in_basis(function)
        value, variance = float(row @ self.coefficients), float(row @ self.covariance @ row)
        if self._is_blind(row):
            return replace(label, estimate=value, reason=_ONE_CLUSTER)
        if not variance > self.negligible * (row @ row):
            return replace(label, estimate=value, reason=_NO_VARIANCE)
        se, df = math.sqrt(variance), self.df(function)
        if not df > 0:
            return replace(label, estimate=value, se=se, reason=NO_DF)
        return wald(replace(label, estimate=value, se=se, df=NE if df == math.inf else df), level, sides)

    def test(self, label: Estimate, functions: Array) -> Estimate:
        """`label` filled in with the joint test that independent estimable functions are all zero."""
        rank = len(functions)
        label = replace(label, num_df=rank)
        # Orthonormal rows state the same hypothesis, and make a singular covariance recognisable.
        rows = np.linalg.qr(self.in_basis(functions).T)[0].T
        if self._is_blind(rows):
            return replace(label, reason=_ONE_CLUSTER)
        variances, directions = np.linalg.eigh(rows @ self.covariance @ rows.T)
        if not variances[0] > max(self.negligible, 1e-13 * abs(variances[-1])):
            return replace(label, reason="the estimated covariance of its contrasts is singular")
        chi_square = float(((directions.T @ rows @ self.coefficients) ** 2 / variances).sum())
        statistic, df = self.f_test(functions, chi_square)
        if df == math.inf:
            return replace(label, statistic=chi_square, p=float(special.chdtrc(rank, chi_square)))
        if not (df > 0 and statistic >= 0):
            return replace(label, reason=NO_DF)
        return replace(label, statistic=statistic, df=df, p=float(special.fdtrc(rank, df, statistic)))
