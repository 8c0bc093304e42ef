"""The records that a model analyses: typed, complete, and in an order that does not depend on the input's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tlf.stats.inputs import Codes, Floats, classes, column
from tlf.stats.result import StatsError

_NUMERIC = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}


class Variable(NamedTuple):
    #: Numbers or, for a class variable, positions among its levels; NaN if missing.
    values: Floats
    #: A class variable's levels, with or without data. None for a number.
    levels: list[str] | None = None

    def text(self, row: int) -> str:
        return f"{self.values[row]:g}" if self.levels is None else self.levels[int(self.values[row])]


def complete_records(data: pd.DataFrame, names: Sequence[str]) -> tuple[Codes, dict[str, Variable]]:
    """The positions of the rows in which none of the named columns is missing, and those columns in those rows.

    Rows are sorted by the columns in turn, so that not even rounding error depends on the order in which they came.
    """
    variables = {name: _read(data, name) for name in dict.fromkeys(names)}
    table = np.array([np.zeros(len(data)), *(variable.values for variable in variables.values())])
    order = np.lexsort(table[::-1])
    rows = order[~np.isnan(table[:, order]).any(axis=0)]
    return rows, {name: Variable(values[rows], levels) for name, (values, levels) in variables.items()}


def _read(data: pd.DataFrame, name: str) -> Variable:
    found = column(data, name)
    kind = pd.api.types.infer_dtype(found, skipna=True)
    if kind in ("categorical", "string", "boolean"):
        codes, levels = classes(data, name)
        return Variable(np.where(codes < 0, np.nan, codes), levels)
    if kind not in _NUMERIC:
        raise StatsError(f"{name} holds {kind} values. A model variable is numeric, text or categorical.")
    values = found.to_numpy() if found.dtype == float else pd.to_numeric(found).to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        row = data.index[np.isinf(values)][0]
        raise StatsError(f"{name} is infinite in row {row}. If it is a logarithm, deal with zeros first.")
    return Variable(values)
