"""Imputation by chained equations: each incomplete variable is drawn in turn, given all the others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from tlf.stats.imputation.completed import Imputations, ThinDataError, check_request, seeded_groups
from tlf.stats.inputs import Codes, Floats, check_option, classes, column, numeric
from tlf.stats.result import StatsError

_METHODS = ("pmm", "logistic", "multinomial")

# Weak normal priors on the logit scale keep a perfectly predicted level from giving infinite coefficients.
_INTERCEPT_SD, _SLOPE_SD = 10.0, 5.0


class _Variable(NamedTuple):
    name: str
    #: Numbers, or a class variable's level positions; NaN if missing.
    values: Floats
    is_class: bool
    method: str


def impute_chained(
    data: pd.DataFrame,
    variables: Sequence[str],
    *,
    subject: str,
    seed: int,
    by: str | None = None,
    methods: Mapping[str, str] | None = None,
    count: int = 20,
    iterations: int = 10,
    donors: int = 5,
) -> Imputations:
    """Fill in `variables`, each from all the others, separately for each level of `by`.

    List the complete predictors among the variables too. A variable with two values is imputed by "logistic"
    regression, another class variable by "multinomial" regression, and another number by "pmm": predictive mean
    matching to one of the nearest `donors`. `methods` overrides that by variable, such as "pmm" for an ordinal one.
    `subject` identifies the rows. Only observed values are imputed, so every column keeps its type.
    """
    check_request(variables, count, iterations)
    methods = methods or {}
    if unknown := sorted(set(methods) - set(variables)):
        raise StatsError(f"There is a method for {unknown}, which is not among the variables.")
    if donors < 1:
        raise StatsError(f"Matching needs at least one donor, not {donors}.")
    method = f"Missing values imputed {count} times by chained equations{f' within {by}' if by else ''}"
    method += f" (seed {seed})"
    model = [_read(data, name, methods.get(name)) for name in variables]
    # Every method copies some observed value, so an imputation is the row that each cell takes its value from.
    sources = np.tile(np.arange(len(data)), (count, len(model), 1))
    for where, rows, random in seeded_groups(data, subject, by, seed):
        group = [variable._replace(values=variable.values[rows]) for variable in model]
        try:
            for source in sources:
                source[:, rows] = rows[_chain(group, iterations, donors, random)]
        except ThinDataError as error:
            return Imputations(method, reason=f"{error}{where}")
    incomplete = {variable.name: j for j, variable in enumerate(model) if np.isnan(variable.values).any()}
    datasets = (data.assign(**{name: data[name].array[one[j]] for name, j in incomplete.items()}) for one in sources)
    return Imputations(method, tuple(datasets))


def _read(data: pd.DataFrame, name: str, method: str | None) -> _Variable:
    is_class = not pd.api.types.is_numeric_dtype(column(data, name))
    if is_class:
        codes = classes(data, name)[0]
        values = np.where(codes < 0, np.nan, codes)
    else:
        values = numeric(data, name)
    levels = len(np.unique(values[~np.isnan(values)]))
    method = method or ("logistic" if levels == 2 else "multinomial" if is_class else "pmm")
    check_option("method", method, _METHODS)
    if method == "logistic" and levels > 2:
        raise StatsError(f'{name} has {levels} values, too many for "logistic". Use "multinomial" or "pmm".')
    return _Variable(name, values, is_class, method)


def _chain(model: list[_Variable], iterations: int, donors: int, random: np.random.Generator) -> Codes:
    """One imputation: for each variable and row, the row whose observed value it takes."""
    missing = np.isnan([variable.values for variable in model])
    source = np.tile(np.arange(missing.shape[1]), (len(model), 1))
    incomplete = np.flatnonzero(missing.any(axis=1))
    for j in incomplete:
        if missing[j].all():
            raise ThinDataError(f"{model[j].name} has no observed values to impute from")
        source[j, missing[j]] = random.choice(np.flatnonzero(~missing[j]), missing[j].sum())
    coded = [_as_predictor(variable) for variable in model]
    owner = np.repeat(np.arange(-1, len(model)), [1] + [block.shape[1] for block in coded])
    design = np.column_stack(
        [np.ones(source.shape[1])] + [block[one] for block, one in zip(coded, source, strict=True)]
    )
    # A lone incomplete variable has nothing to converge with.
    for _ in range(iterations if len(incomplete) > 1 else 1):
        for j in incomplete:
            seen, x, variable = np.flatnonzero(~missing[j]), design[:, owner != j], model[j]
            if variable.method == "pmm":
                chosen = _match(variable.name, variable.values[seen], x[seen], x[missing[j]], donors, random)
            else:
                chosen = _classify(variable.values[seen], x[seen], x[missing[j]], random)
            source[j, missing[j]] = seen[chosen]
            design[:, owner == j] = coded[j][source[j]]
    return source


def _as_predictor(variable: _Variable) -> Floats:
    """Centred indicators of a class variable's levels, or the standardised number."""
    seen = ~np.isnan(variable.values)
    levels = np.unique(variable.values[seen])
    if variable.is_class or len(levels) <= 2:
        columns = (variable.values[:, None] == levels[1:]).astype(float)
    else:
        columns = variable.values[:, None] / variable.values[seen].std()
    return columns - columns[seen].mean(axis=0)


def _match(name: str, y: Floats, x: Floats, wanted: Floats, donors: int, random: np.random.Generator) -> Codes:
    """Donors whose fitted means are nearest to means predicted from a posterior draw of the regression."""
    sizes, directions = np.linalg.eigh(x.T @ x)
    spanned = sizes > 1e-10 * sizes[-1]
    root = directions[:, spanned] / np.sqrt(sizes[spanned])
    df = len(y) - spanned.sum()
    if df < 1:
        raise ThinDataError(f"{name} has too few observed values for its {x.shape[1] - 1} predictors")
    beta = root @ (root.T @ (x.T @ y))
    fitted = x @ beta
    sigma = np.sqrt(((y - fitted) ** 2).sum() / random.chisquare(df))
    predicted = wanted @ (beta + sigma * root @ random.standard_normal(root.shape[1]))

    order = fitted.argsort(kind="stable")
    fitted, donors = fitted[order], min(donors, len(y))
    width = min(2 * donors, len(y))
    window = np.clip(fitted.searchsorted(predicted) - donors, 0, len(y) - width)[:, None] + np.arange(width)
    nearest = np.abs(fitted[window] - predicted[:, None]).argsort(axis=1, kind="stable")
    each = np.arange(len(predicted))
    match = fitted[window[each, nearest[each, random.integers(donors, size=len(each))]]]
    # Any donor with that fitted mean is as near; without this, class predictors would always pick the same few.
    noise = 1e-10 * y.std()
    return order[random.integers(fitted.searchsorted(match - noise), fitted.searchsorted(match + noise, "right"))]


def _classify(y: Floats, x: Floats, wanted: Floats, random: np.random.Generator) -> Codes:
    """Donors of levels drawn from a generalised logit model, with coefficients from its approximate posterior."""
    levels, example = np.unique(y, return_index=True)
    k, p = len(levels) - 1, x.shape[1]
    if not k:
        return np.zeros(len(wanted), dtype=np.intp)
    outcome = y[:, None] == levels
    prior = np.tile([_INTERCEPT_SD**-2] + [_SLOPE_SD**-2] * (p - 1), k)

    def log_chances(rows: Floats, beta: Floats) -> Floats:
        return special.log_softmax(np.column_stack([np.zeros(len(rows)), rows @ beta.reshape(k, p).T]), axis=1)

    def log_posterior(beta: Floats) -> float:
        return float(log_chances(x, beta)[outcome].sum() - prior @ beta**2 / 2)

    beta = np.zeros(k * p)
    for _ in range(100):
        chance = np.exp(log_chances(x, beta))[:, 1:]
        weighted = (chance[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        information = np.diag(prior) - weighted.T @ weighted
        for start in range(0, k * p, p):
            information[start : start + p, start : start + p] += weighted[:, start : start + p].T @ x
        score = ((outcome[:, 1:] - chance).T @ x).ravel() - prior * beta
        step = np.linalg.solve(information, score)
        if step @ score < 1e-4:  # a hundredth of a standard error, which the draw below swamps
            break
        height = log_posterior(beta)
        while log_posterior(beta + step) < height:
            step /= 2
        beta += step
    else:
        raise ThinDataError("a logistic imputation model did not converge")
    beta += np.linalg.solve(np.linalg.cholesky(information).T, random.standard_normal(k * p))
    cumulative = np.exp(log_chances(wanted, beta)).cumsum(axis=1)[:, :-1]
    return example[(cumulative < random.random((len(wanted), 1))).sum(axis=1)]
