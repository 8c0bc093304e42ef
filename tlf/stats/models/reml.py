"""What the linear mixed models share: maximising the restricted likelihood, and small-sample inference from it.

Notation follows Kenward and Roger (1997, Biometrics 53:983-997). V is the covariance of the responses and V_i its
derivative in parameter i. Phi = (X' V^-1 X)^-1, P_i = X' V^-1 V_i V^-1 X (their P with the sign changed),
Q_ij = X' V^-1 V_i V^-1 V_j V^-1 X, R_ij = X' V^-1 V_ij V^-1 X, and W is the covariance of the parameters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tlf.stats.inputs import check_option
from tlf.stats.models.design import Array, Design
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.linear import LeastSquares
from tlf.stats.models.report import fit_statistics
from tlf.stats.result import NE, Estimate

DF_METHODS = {
    "kenward-roger": "Kenward-Roger degrees of freedom",
    "kenward-roger-linear": "linear Kenward-Roger degrees of freedom",
    "satterthwaite": "Satterthwaite degrees of freedom",
    "normal": "large-sample Wald tests",
}
_ITERATIONS = 300
# Fisher scoring is the safer far from the optimum; Newton's method then finishes quickly.
_SCORING_ITERATIONS = 3


@dataclass(frozen=True)
class Point:
    """The deviance (-2 restricted log-likelihood, less constants) at some parameters, with its derivatives.

    `expected` and `observed` are its Hessians. `curvature(W, second)` is the sum of W_ij (Q_ij - R_ij / 4), with
    R only if `second`.
    """

    parameters: Array
    deviance: float
    coefficients: Array
    phi: Array
    p: Array
    gradient: Array
    expected: Array
    observed: Array
    curvature: Callable[[Array, bool], Array]


class Likelihood(Protocol):
    def deviance(self, parameters: Array) -> float:
        """Raises LinAlgError outside the parameter space."""

    def point(self, parameters: Array) -> Point: ...


def check_options(df: str, information: str) -> None:
    check_option("df", df, DF_METHODS)
    check_option("information", information, ("observed", "expected"))


def inverse_if_definite(matrix: Array) -> Array | None:
    """The inverse of a symmetric matrix, if it is safely positive definite once scaled to a unit diagonal."""
    diagonal = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
        return None
    scale = np.sqrt(np.outer(diagonal, diagonal))
    values, vectors = np.linalg.eigh(matrix / scale)
    return (vectors / values) @ vectors.T / scale if values[0] > 1e-12 else None


def trace_products(matrices: Array) -> Array:
    """tr(M_i M_j) for each pair in a stack of matrices."""
    count = len(matrices)
    return matrices.reshape(count, -1) @ matrices.transpose(0, 2, 1).reshape(count, -1).T


def minimise(likelihood: Likelihood, start: Array) -> Point:
    """A local minimum of the deviance, with a positive definite Hessian."""
    point = likelihood.point(start)
    for iteration in range(_ITERATIONS):
        newton = inverse_if_definite(point.observed)
        inverse = newton
        if newton is None or iteration < _SCORING_ITERATIONS:
            inverse = inverse_if_definite(point.expected)
        if inverse is None:
            raise FitError("the covariance estimate tends to a singular matrix")
        step = inverse @ point.gradient
        if step @ point.gradient < 1e-15:
            if newton is None:
                raise FitError("the final Hessian is not positive definite")
            return point
        point = likelihood.point(_descend(likelihood, point, step))
    raise FitError("the REML iterations did not converge")


def _descend(likelihood: Likelihood, point: Point, step: Array) -> Array:
    # Close to the optimum, the gain is smaller than the rounding error of the deviance.
    ceiling = point.deviance + 1e-9 + 1e-12 * abs(point.deviance)
    for halvings in range(40):
        trial = point.parameters - step / 2**halvings
        try:
            if likelihood.deviance(trial) <= ceiling:
                return trial
        except np.linalg.LinAlgError:
            continue
    raise FitError("the covariance estimate tends to a singular matrix")


def parameter_covariance(point: Point, information: str, estimated: Array | None = None) -> Array:
    """W, with zeros for the parameters that are not marked as `estimated`."""
    hessian = point.observed if information == "observed" else point.expected
    kept = np.ix_(estimated, estimated) if estimated is not None else np.s_[:, :]
    inverse = inverse_if_definite(hessian[kept])
    if inverse is None:
        raise FitError("the final Hessian is not positive definite")
    w = np.zeros_like(hessian)
    w[kept] = 2 * inverse
    return w


def likelihood_statistics(design: Design, ols: LeastSquares, point: Point, count: int, groups: int) -> list[Estimate]:
    """The deviance in the data's own units and coding, and SAS's criteria for `count` covariance parameters."""
    coding = 2 * np.log(np.abs(np.diag(design.loadings[:, design.kept]))).sum()
    deviance = point.deviance + coding + ols.df * math.log(2 * math.pi * ols.sd**2)
    return fit_statistics(
        {"-2 res log likelihood": deviance, "AIC": deviance + 2 * count, "BIC": deviance + count * math.log(groups)}
    )


class SmallSampleWald(Wald):
    """Satterthwaite or Kenward-Roger inference from a fit to the scaled least-squares residuals."""

    def __init__(self, design: Design, ols: LeastSquares, point: Point, w: Array, method: str) -> None:
        self.phi, self.p, self.w, self.method = point.phi, point.p, w, method
        covariance = phi = point.phi
        if method.startswith("kenward-roger"):
            shared = (point.p @ phi @ np.tensordot(w, point.p, 1)).sum(axis=0)
            covariance = phi + 2 * phi @ (point.curvature(w, method == "kenward-roger") - shared) @ phi
        super().__init__(design, ols.coefficients + ols.sd * point.coefficients, ols.sd**2 * covariance)

    def df(self, functions: Array) -> float:
        """For one function, the degrees of freedom of the two methods are the same."""
        if self.method == "normal":
            return math.inf
        row = self.in_basis(functions).ravel()
        weights = self.phi @ row
        slope = self.p @ weights @ weights
        return float(2 * (row @ weights) ** 2 / (slope @ self.w @ slope))

    def f_test(self, functions: Array, chi_square: float) -> tuple[float, float]:
        rank = len(functions)
        if rank == 1 or self.method == "normal":
            return chi_square / rank, self.df(functions[0])
        rows = self.in_basis(functions)
        if self.method == "satterthwaite":
            # Fai and Cornelius: match the mean of a sum of squares of independent t statistics.
            each = [self.df(vector @ functions) for vector in np.linalg.eigh(rows @ self.phi @ rows.T)[1].T]
            mean = sum(df / (df - 2) for df in each if df > 2)
            return chi_square / rank, 2 * mean / (mean - rank) if mean > rank else NE
        scale, df = self._kenward_roger(np.linalg.qr(rows.T)[0].T)
        return scale * chi_square / rank, df

    def _kenward_roger(self, rows: Array) -> tuple[float, float]:
        """The factor and the degrees of freedom with which F has the first two moments of an F distribution."""
        rank, weights = len(rows), self.phi @ rows.T
        relative = np.linalg.solve(rows @ weights, weights.T @ self.p @ weights)
        traces = np.trace(relative, axis1=1, axis2=2)
        a1, a2 = traces @ self.w @ traces, (self.w * trace_products(relative)).sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            b = (a1 + 6 * a2) / (2 * rank)
            g = ((rank + 1) * a1 - (rank + 4) * a2) / ((rank + 2) * a2)
            c1, c2, c3 = np.array([g, rank - g, rank + 2 - g]) / (3 * rank + 2 * (1 - g))
            mean = 1 / (1 - a2 / rank)
            variance = 2 / rank * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
            df = 4 + (rank + 2) / (rank * variance / (2 * mean**2) - 1)
            scale = df / (mean * (df - 2))
        return (float(scale), float(df)) if 0 < scale < math.inf else (NE, NE)
