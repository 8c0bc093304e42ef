"""The restricted likelihood of a linear model with random intercepts. The notation is that of `reml`.

The rows of a group are first rotated so that one becomes their scaled sum and the rest contrasts, which the group's
intercept does not touch. V is then diagonal, or nearly so, and the cost is linear in the rows however large a group is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tlf.stats.models import reml
from tlf.stats.models.design import Array


class Blocks(NamedTuple):
    """Independent sets of rows, all of one size."""

    #: The response and then the columns of X, by block and row.
    values: Array
    #: V_i, by parameter and block.
    slopes: Array


def one_intercept(values: Array, groups: Array) -> list[Blocks]:
    """The parameters are the variances between and within the groups, by whose codes the rows are sorted."""
    values, sizes = _rotated(values, groups)
    return [Blocks(values[:, None], np.array([sizes, np.ones(len(sizes))])[:, :, None, None])]


def nested_intercepts(values: Array, clusters: Array, subjects: Array) -> list[Blocks]:
    """The parameters are the variances between clusters, between their subjects, and within subjects."""
    values, visits = _rotated(values, subjects)
    # The sums of a cluster's subjects with equally many records are exchangeable, so they are rotated in their turn.
    sums = np.flatnonzero(visits)
    sums = sums[np.lexsort((visits[sums], clusters[sums]))]
    alike = np.unique(clusters[sums] * (visits.max() + 1) + visits[sums], return_inverse=True)[1]
    loadings = np.zeros(len(values))
    values[sums], subjects_summed = _rotated(values[sums], alike)
    loadings[sums] = np.sqrt(subjects_summed * visits[sums])

    # Only the sums of those sums still share their cluster's intercept.
    shared = np.flatnonzero(loadings)
    sizes = np.bincount(clusters[shared])[clusters[shared]]
    together = [shared[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
    blocks = []
    for rows in (np.flatnonzero(loadings == 0)[:, None], *together):
        identity = np.eye(rows.shape[1])
        slopes = loadings[rows, None] * loadings[rows][:, None], visits[rows, None] * identity, identity
        blocks.append(Blocks(values[rows], np.array(np.broadcast_arrays(*slopes))))
    return [block for block in blocks if len(block.values)]


def _rotated(values: Array, groups: Array) -> tuple[Array, Array]:
    """Householder's reflection of each group's rows, and the group's size at the row that becomes its sum, else 0."""
    sizes = np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    normal = 1 / np.sqrt(sizes)[groups, None]
    normal[starts] += 1
    along = np.add.reduceat(normal * values, starts) / np.add.reduceat(normal**2, starts)
    summed = np.zeros(len(values), dtype=np.intp)
    summed[starts] = sizes
    return values - 2 * normal * along[groups], summed


@dataclass(frozen=True)
class Likelihood:
    blocks: Sequence[Blocks]

    def only(self, parameters: Sequence[int]) -> Self:
        """The model in which the other variances are zero."""
        return type(self)([Blocks(values, slopes[list(parameters)]) for values, slopes in self.blocks])

    def deviance(self, parameters: Array) -> float:
        return self._solve(parameters)[-1]

    def _solve(self, parameters: Array) -> tuple[list[Array], list[Array], Array, Array, float]:
        """Each block's root of V^-1 and its whitened values; phi, the coefficients and the deviance."""
        roots = [np.linalg.inv(np.linalg.cholesky(np.tensordot(parameters, v, 1))) for _, v in self.blocks]
        white = [root @ values for root, (values, _) in zip(roots, self.blocks, strict=True)]
        every = np.vstack([part.reshape(-1, part.shape[-1]) for part in white])
        y, x = every[:, 0], every[:, 1:]
        phi = np.linalg.inv(x.T @ x)
        coefficients = phi @ (y @ x)
        log_roots = sum(np.log(np.diagonal(root, axis1=1, axis2=2)).sum() for root in roots)
        deviance = ((y - x @ coefficients) ** 2).sum() - np.linalg.slogdet(phi)[1] - 2 * log_roots
        return roots, white, phi, coefficients, float(deviance)

    def point(self, parameters: Array) -> reml.Point:
        roots, white, phi, coefficients, deviance = self._solve(parameters)
        parts, count = [], len(parameters)
        for root, z, (_, v) in zip(roots, white, self.blocks, strict=True):
            z[..., 0] -= z[..., 1:] @ coefficients  # now the residual, and then X
            # With V^-1 = root' root, each V_i becomes a symmetric matrix that acts on whitened rows.
            a = root @ v @ root.mT
            az, flat = (a @ z).reshape(count, -1, z.shape[-1]), a.reshape(count, -1)
            traces = np.einsum("igrr->i", a)
            parts.append((traces, flat @ flat.T, z.reshape(az.shape[1:]).T @ az, az.mT[:, None] @ az))
        traces, products, first, second = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
        p, shift, q = first[:, 1:, 1:], first[:, 0, 1:], second[:, :, 1:, 1:]
        expected = products - 2 * np.einsum("ab,ijba->ij", phi, q) + reml.trace_products(phi @ p)
        observed = 2 * (second[:, :, 0, 0] - shift @ phi @ shift.T) - expected
        gradient = traces - np.einsum("ab,iba->i", phi, p) - first[:, 0, 0]

        def curvature(w: Array, with_second: bool) -> Array:
            return np.tensordot(w, q, 2)

        return reml.Point(parameters, deviance, coefficients, phi, p, gradient, expected, observed, curvature)
