"""The linear mixed model with random intercepts for clusters and for the subjects within them.

It answers as `stats.lmm` does, and its notation is that of `tlf.stats.models.reml`.
"""

from contextlib import suppress

import numpy as np
from pandas import DataFrame

from tlf.stats.models import reml
from tlf.stats.models.design import Array
from tlf.stats.models.groups import Groups
from tlf.stats.models.inference import FitError
from tlf.stats.models.linear import least_squares
from tlf.stats.models.report import Contrasts, Fit, Request, model_design, report, row_estimates
from tlf.stats.result import Result, Sides

_UNITS = ("clusters", "subjects")


def nested_lmm(
    data: DataFrame,
    formula: str,
    *,
    cluster: str,
    subject: str,
    df: str = "kenward-roger",
    arm: str | None = None,
    by: str | None = None,
    contrasts: Contrasts | None = None,
    residuals: bool = False,
    level: float = 0.95,
    sides: Sides = "two-sided",
) -> Result:
    """PROC MIXED with a RANDOM INTERCEPT for each of the two. A variance at zero is no longer counted as estimated."""
    design = model_design(data, formula, [cluster, subject])

    def fit() -> Fit:
        ols, groups, subjects = least_squares(design), Groups(design, cluster), design.codes(subject)
        rows = np.split(np.arange(design.n), groups.starts[1:])
        slopes = [np.array([np.ones((len(r),) * 2), subjects[r, None] == subjects[r], np.eye(len(r))]) for r in rows]
        optima: dict[tuple[int, ...], reml.Point] = {}
        # The optimum may be on a bound, so each set of variances that can be above zero is tried.
        for free in ((2,), (0, 2), (1, 2), (0, 1, 2)):
            blocks = [
                (design.basis[r], ols.residual[r] / ols.sd, v[list(free)]) for r, v in zip(rows, slopes, strict=True)
            ]
            with suppress(FitError):
                point = reml.minimise(_Likelihood(blocks), np.full(len(free), 1 / len(free)))
                if (point.parameters > 0).all():
                    optima[free] = point
            if free == (0, 1, 2) and free not in optima:
                _confirm_bound(_Likelihood(blocks), optima)
        kept, point = min(optima.items(), key=lambda item: item[1].deviance)
        wald = reml.SmallSampleWald(design, ols, point, reml.parameter_covariance(point, "observed"), df)
        fitted = design.basis @ wald.coefficients
        residual = design.numbers(design.formula.response) - fitted
        extras = row_estimates(design, fitted, residual, residual / ols.sd / point.parameters.sum() ** 0.5)
        notes = [f"The variance between {unit} is estimated as zero." for k, unit in enumerate(_UNITS) if k not in kept]
        return Fit(wald, extras if residuals else [], notes)

    method = f"Linear mixed model (REML, random intercepts for clusters and their subjects, {reml.DF_METHODS[df]})"
    return report(method, design, Request(subject, ("",), arm, by, contrasts, level, sides), fit)


def _confirm_bound(full: "_Likelihood", optima: dict[tuple[int, ...], reml.Point]) -> None:
    """A variance may be held at zero only if the deviance would rise as it left it."""
    free, point = min(optima.items(), key=lambda item: item[1].deviance)
    parameters = np.zeros(3)
    parameters[list(free)] = point.parameters
    if full.point(parameters).gradient.min() < -1e-4:
        raise FitError("the REML iterations did not converge")


class _Likelihood:
    def __init__(self, blocks: list[tuple[Array, Array, Array]]) -> None:
        #: For each cluster: its rows of X and y, and V_i for each parameter.
        self.blocks = blocks

    def deviance(self, parameters: Array) -> float:
        return self._solve(parameters)[-1]

    def _solve(self, parameters: Array) -> tuple[list[Array], Array, Array, float]:
        roots = [np.linalg.inv(np.linalg.cholesky(np.tensordot(parameters, v, 1))) for _, _, v in self.blocks]
        white = np.vstack([root @ np.column_stack([y, x]) for root, (x, y, _) in zip(roots, self.blocks, strict=True)])
        y, x = white[:, 0], white[:, 1:]
        phi = np.linalg.inv(x.T @ x)
        coefficients = phi @ (y @ x)
        determinants = -np.linalg.slogdet(phi)[1] - 2 * sum(np.log(np.diag(root)).sum() for root in roots)
        return roots, phi, coefficients, float(determinants + ((y - x @ coefficients) ** 2).sum())

    def point(self, parameters: Array) -> reml.Point:
        roots, phi, coefficients, deviance = self._solve(parameters)
        parts = []
        for root, (x, y, v) in zip(roots, self.blocks, strict=True):
            # With V^-1 = root' root, each V_i becomes a symmetric matrix that acts on whitened rows.
            a, z = root @ v @ root.T, root @ np.column_stack([y - x @ coefficients, x])
            az = a @ z
            parts.append((np.trace(a, axis1=1, axis2=2), reml.trace_products(a), z.T @ az, az.mT[:, None] @ az))
        traces, products, first, second = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
        p, shift, q = first[:, 1:, 1:], first[:, 0, 1:], second[:, :, 1:, 1:]
        expected = products - 2 * np.einsum("ab,ijba->ij", phi, q) + reml.trace_products(phi @ p)
        observed = 2 * (second[:, :, 0, 0] - shift @ phi @ shift.T) - expected
        gradient = traces - np.einsum("ab,iba->i", phi, p) - first[:, 0, 0]

        def curvature(w: Array, with_second: bool) -> Array:
            return np.tensordot(w, q, 2)

        return reml.Point(parameters, deviance, coefficients, phi, p, gradient, expected, observed, curvature)
