"""Imputation under a multivariate normal model by data augmentation (Schafer, 1997, chapter 5)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tlf.stats.imputation.completed import Imputations, ThinDataError, check_request, seeded_groups
from tlf.stats.inputs import Floats, numeric


def impute_mcmc(
    data: pd.DataFrame,
    variables: Sequence[str],
    *,
    subject: str,
    seed: int,
    by: str | None = None,
    count: int = 20,
    iterations: int = 200,
) -> Imputations:
    """Fill in the numeric `variables` from their joint normal distribution, separately for each level of `by`.

    List the complete covariates among the variables too. The prior is Jeffreys's, and each imputation ends its own
    chain of `iterations` steps. `subject` identifies the rows. Imputed values are neither rounded nor bounded.
    """
    check_request(variables, count, iterations)
    method = f"Missing values imputed {count} times by MCMC{f' within {by}' if by else ''} (seed {seed})"
    values = np.column_stack([numeric(data, name) for name in variables])
    completed = np.repeat(values[None], count, axis=0)
    for where, rows, random in seeded_groups(data, subject, by, seed):
        try:
            completed[:, rows] = _impute(values[rows], variables, count, iterations, random)
        except ThinDataError as error:
            return Imputations(method, reason=f"{error}{where}")
        except np.linalg.LinAlgError:
            return Imputations(method, reason=f"the imputation variables have a singular covariance matrix{where}")
    incomplete = np.flatnonzero(np.isnan(values).any(axis=0)).tolist()
    return Imputations(method, tuple(data.assign(**{variables[j]: one[:, j] for j in incomplete}) for one in completed))


def _impute(
    values: Floats, variables: Sequence[str], chains: int, iterations: int, random: np.random.Generator
) -> Floats:
    completed = np.repeat(values[None], chains, axis=0)
    missing = np.isnan(values)
    if not missing.any():
        return completed
    used = _informative(values)
    for j in np.flatnonzero(missing.any(axis=0)).tolist():
        seen = values[~missing[:, j], j]
        # With fewer, its regression on the others has no residual variance and the posterior is improper.
        if len(seen) <= len(used) + 1 or not np.ptp(seen):
            raise ThinDataError(f"{variables[j]} has too few different observed values to impute from")
    y, missing = values[:, used], missing[:, used]
    centre, scale = np.nanmean(y, axis=0), np.nanstd(y, axis=0)
    draws = _augment((y - centre) / scale, chains, iterations, random)
    completed[:, :, used] = np.where(missing, centre + scale * draws, y)
    return completed


def _informative(values: Floats) -> list[int]:
    """The columns, less the complete ones that are constant or follow from other complete ones."""
    incomplete = np.isnan(values).any(axis=0)
    kept: list[int] = []
    for j in np.flatnonzero(~incomplete & (np.ptp(values, axis=0) > 0)).tolist():
        trial = values[:, [*kept, j]]
        if np.linalg.matrix_rank((trial - trial.mean(axis=0)) / trial.std(axis=0), rtol=1e-6) > len(kept):
            kept.append(j)
    return kept + np.flatnonzero(incomplete).tolist()


def _augment(standardised: Floats, chains: int, iterations: int, random: np.random.Generator) -> Floats:
    """Run all chains at once, alternating draws of the parameters and of the missing values."""
    (n, p), missing = standardised.shape, np.isnan(standardised)
    y = np.where(missing, random.standard_normal((chains, n, p)), standardised)
    # Only the incomplete rows change, and in them only the incomplete columns, which come last.
    rows, last = missing.any(axis=1), np.s_[int(missing.any(axis=0).argmax()) :]
    complete, current, gaps = standardised[~rows], y[:, rows], missing[rows]
    complete_sums, complete_products, ones = complete.sum(axis=0), complete.T @ complete, np.ones((1, len(gaps)))
    patterns, pattern = np.unique(gaps[:, last], axis=0, return_inverse=True)
    block = patterns[:, :, None] & patterns[:, None, :]
    below, identity = np.tri(p, k=-1), np.eye(p)
    for _ in range(iterations):
        average = (complete_sums + ones @ current) / n
        products = complete_products + current.mT @ current - n * average.mT * average
        # Bartlett's decomposition of the precision matrix, which is Wishart on n - 1 df.
        bartlett = below * random.standard_normal((chains, p, p))
        bartlett += identity * np.sqrt(random.chisquare(n - 1 - np.arange(p), (chains, 1, p)))
        root = np.linalg.solve(np.linalg.cholesky(products).mT, bartlett)
        precision = root @ root.mT
        mean = average + np.linalg.solve(root.mT, random.standard_normal((chains, p, 1))).mT / np.sqrt(n)

        # Given a row's known values, its missing ones have their own block of the precision matrix. Padding that
        # block with the identity lets every pattern be factorised in one call.
        padded = np.where(block, precision[:, None, last, last], identity[last, last])
        factor = np.linalg.inv(np.linalg.cholesky(padded))[:, pattern.ravel()]
        pull = gaps[:, last] * ((~gaps * (current - mean)) @ precision[..., last])
        noise = random.standard_normal(current.shape)[..., last] - np.einsum("crij,crj->cri", factor, pull)
        drawn = mean[..., last] + np.einsum("crij,cri->crj", factor, noise)
        np.copyto(current[..., last], drawn, where=gaps[:, last])
    if np.linalg.cond(precision).max() > 1e10:
        raise np.linalg.LinAlgError
    y[:, rows] = current
    return y
