"""Design matrices, and which linear functions of their coefficients the data can estimate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tlf.stats.models.formula import Formula, Term, parse_formula
from tlf.stats.models.records import complete_records
from tlf.stats.result import StatsError

Array = NDArray[Any]

# A column is aliased when those before it leave less than this share of its length unexplained.
_ALIASED = 1e-10
#: The share of a function that may lie outside the estimable space through rounding error.
ESTIMABLE = 1e-7


@dataclass(frozen=True)
class Column:
    """One column of a design: the indicator of `cell` (class variable -> level) times the term's covariates."""

    term: Term
    cell: Mapping[str, str]

    @property
    def name(self) -> str:
        parts = (f"{name}[{self.cell[name]}]" if name in self.cell else name for name in self.term)
        return ":".join(parts) or "Intercept"

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.term if name not in self.cell]


class Design:
    """A formula laid over data.

    `variables` hold the complete records, whose labels are `index`, sorted by `extra` (columns that are needed beside
    the formula's, such as the subject) and then by the model's variables. `matrix` has one column for each of
    `names`, the intercept first, and codes class variables against their first level that has data. `kept` lists
    the columns that are not aliased with earlier ones.

    Models are fitted on `basis`, whose orthogonal columns of unit mean square span the same space. That frees every
    fit from the units of the covariates and from rank deficiency. `to_basis` carries a linear function of the
    coefficients of `matrix` over to the coefficients of `basis`.
    """

    def __init__(self, data: pd.DataFrame, formula: str | Formula, extra: Sequence[str] = ()) -> None:
        self.formula = formula = parse_formula(formula) if isinstance(formula, str) else formula
        used = [*extra, *formula.predictors, *filter(None, (formula.offset, formula.response))]
        rows, self.variables = complete_records(data, used)
        self.index, self.n = data.index[rows], len(rows)
        self.dropped = len(data) - self.n
        #: The levels of each class variable that have data. As in SAS, the others play no part.
        self.levels: dict[str, list[str]] = {
            name: self.used_levels(name) for name in formula.predictors if self.is_class(name)
        }
        self.columns = [column for term in ((), *formula.terms) for column in self._coded(term)]
        self.names = [column.name for column in self.columns]
        self.matrix = self.values(self.columns)
        self._units = self.units(self.columns)
        self.kept, self.basis = _orthogonal_basis(self.matrix)
        self.rank = len(self.kept)
        #: `matrix` equals `basis @ loadings`.
        self.loadings: Array = self.basis.T @ self.matrix / max(self.n, 1)

    def is_class(self, name: str) -> bool:
        return self.variables[name].levels is not None

    def all_levels(self, name: str) -> list[str]:
        """With or without data."""
        return self.variables[name].levels or []

    def used_levels(self, name: str) -> list[str]:
        return [self.all_levels(name)[int(code)] for code in np.unique(self.variables[name].values)]

    def cells(self, term: Term) -> list[Column]:
        """A column for every combination of levels, as in SAS's GLM coding."""
        classes = [name for name in term if name in self.levels]
        combinations = product(*(self.levels[name] for name in classes))
        return [Column(term, dict(zip(classes, levels, strict=True))) for levels in combinations]

    def _coded(self, term: Term) -> list[Column]:
        # A reference level can be left out only if the term without that variable is there to absorb it.
        present = {frozenset(other) for other in ((), *self.formula.terms)}
        absorbed = [name for name in term if name in self.levels and frozenset(term) - {name} in present]
        return [c for c in self.cells(term) if all(c.cell[name] != self.levels[name][0] for name in absorbed)]

    @cached_property
    def _indicators(self) -> dict[tuple[str, str], NDArray[np.bool_]]:
        codes = {name: self.codes(name) for name in self.levels}
        return {(name, level): codes[name] == k for name in codes for k, level in enumerate(self.levels[name])}

    def inside(self, cell: Mapping[str, str]) -> NDArray[np.bool_]:
        """Which rows have all of these levels."""
        inside = np.ones(self.n, dtype=bool)
        for key in cell.items():
            inside &= self._indicators.get(key, False)
        return inside

    def values(self, columns: Sequence[Column]) -> Array:
        """The given columns, evaluated on the analysed rows."""
        matrix = np.empty((self.n, len(columns)), order="F")
        for j, column in enumerate(columns):
            matrix[:, j] = self.inside(column.cell)
            for name in column.covariates:
                matrix[:, j] *= self.variables[name].values
        return matrix

    def units(self, columns: Sequence[Column]) -> Array:
        """The typical size of each column's covariates, which makes tolerances free of their units."""
        sizes = {
            name: float(np.linalg.norm(self.variables[name].values)) / math.sqrt(max(self.n, 1)) or 1.0
            for name in self.formula.predictors
            if name not in self.levels
        }
        return np.array([math.prod(sizes[name] for name in column.covariates) for column in columns], dtype=float)

    def numbers(self, name: str) -> Array:
        """A variable that has to be numeric. True and False count as 1 and 0."""
        values, levels = self.variables[name]
        if levels is None:
            return values
        if others := [level for level in self.used_levels(name) if level not in ("False", "True")]:
            raise StatsError(f'{name} must be numeric here, but holds "{others[0]}".')
        return np.array([level == "True" for level in levels], dtype=float)[values.astype(np.intp)]

    def codes(self, *names: str) -> NDArray[np.intp]:
        """Each row's combination of these variables as 0, 1, 2... in the order of their levels or values."""
        codes = np.zeros(self.n, dtype=np.intp)
        for position, name in enumerate(names):
            own = np.unique(self.variables[name].values, return_inverse=True)[1]
            codes = np.unique(codes * self.n + own, return_inverse=True)[1] if position else own
        return codes

    @cached_property
    def offset(self) -> Array:
        name = self.formula.offset
        values = self.numbers(name) if name else np.zeros(self.n)
        if not self.formula.log_offset:
            return values
        if (values <= 0).any():
            raise StatsError(f"The offset is log({name}), but {name} is not positive in row {self.label(values <= 0)}.")
        return np.log(values)

    def label(self, where: NDArray[np.bool_]) -> str:
        """The index label of the first of these rows, for a message."""
        return str(self.index[where][0])

    @cached_property
    def means(self) -> dict[str, float]:
        return {
            name: float(self.variables[name].values.mean())
            for name in self.formula.predictors
            if name not in self.levels
        }

    def mean_row(self, at: Mapping[str, str]) -> Array:
        """The LS mean at these levels: other classes' levels weigh equally, and covariates are at their means."""
        return np.array(
            [
                math.prod(self.means[name] for name in column.covariates)
                * math.prod(
                    at[name] == level if name in at else 1 / len(self.levels[name])
                    for name, level in column.cell.items()
                )
                for column in self.columns
            ],
            dtype=float,
        )

    @cached_property
    def _solution(self) -> Array:
        """Maps coefficients of `basis` to coefficients of `matrix`, with zero for the aliased ones."""
        solution = np.zeros((len(self.columns), self.rank))
        solution[self.kept] = np.linalg.inv(np.triu(self.loadings[:, self.kept]))
        return solution

    @cached_property
    def _unseen(self) -> Array:
        """The directions in which the coefficients, in their units, can move without changing the fit."""
        return np.linalg.svd(self.loadings / self._units)[2][self.rank :].T

    def estimable(self, function: Array) -> bool:
        if self.rank == len(self.columns):
            return True
        scaled = function / self._units
        return bool(np.linalg.norm(scaled @ self._unseen) <= ESTIMABLE * np.linalg.norm(scaled))

    def to_basis(self, functions: Array) -> Array:
        return functions @ self._solution


def _orthogonal_basis(matrix: Array) -> tuple[list[int], Array]:
    """Gram-Schmidt from left to right, so that of two aliased columns it is the later that goes."""
    kept: list[int] = []
    basis = np.empty(matrix.shape, order="F")
    for j, column in enumerate(matrix.T):
        earlier, rest = basis[:, : len(kept)], column
        for _ in range(2):  # The second pass removes the rounding error of the first.
            rest = rest - earlier @ (earlier.T @ rest)
        length = np.linalg.norm(rest)
        if length > _ALIASED * np.linalg.norm(column):
            basis[:, len(kept)] = rest / length
            kept.append(j)
    return kept, np.ascontiguousarray(basis[:, : len(kept)]) * math.sqrt(len(matrix))
