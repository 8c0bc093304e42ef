"""Reading a method's arguments: numbers, class variables and named options."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adam.numbers import difference
from adam.problems import suggest
from tlf.stats.result import LEFT_OUT, StatsError

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]


def check_option(name: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        raise StatsError(f'{name} cannot be "{value}". Choose from: {", ".join(known)}.')


def names(columns: str | Sequence[str] | None) -> list[str]:
    """One column, several or none, as a list."""
    return [columns] if isinstance(columns, str) else list(columns or ())


def column(data: pd.DataFrame, name: str) -> pd.Series:
    if name not in data.columns:
        raise StatsError(f"The data have no column {name}.{suggest(str(name), map(str, data.columns))}")
    found = data[name]
    if isinstance(found, pd.DataFrame):
        raise StatsError(f"The data have more than one column named {name}.")
    return found


def floats(values: Any, what: str = "The values") -> Floats:
    """The values as an array of floats, with NaN for each kind of missing value."""
    try:
        # Plain floats cannot hold pd.NA, and looking for it would slow thousands of small summaries.
        if isinstance(values, pd.Series) and values.dtype != np.float64:
            values = values.to_numpy(dtype=float, na_value=np.nan)
        x = np.asarray(values.to_numpy() if isinstance(values, pd.Series) else values, dtype=float)
    except (TypeError, ValueError) as error:
        raise StatsError(f"{what} must be numeric ({error}).") from None
    if np.isinf(x).any():
        raise StatsError(f"{what} must be finite or missing. Look for a division by zero.")
    return x


def numeric(data: pd.DataFrame, name: str) -> Floats:
    return floats(column(data, name), f"Column {name!r}")


def as_level(value: Any) -> str:
    """A class level as text. A whole number has no decimals, though a missing value made its column float."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def classes(data: pd.DataFrame, name: str) -> tuple[Codes, list[str]]:
    """Each row's position among the levels (-1 if missing or blank), and the levels, the reference first."""
    values = pd.Categorical(column(data, name))
    levels = [as_level(level) for level in values.categories.tolist()]
    # Blank text is how SAS data says "missing". The last place is that of code -1.
    filled = np.array([*(bool(level.strip()) for level in levels), False])
    return np.where(filled, filled.cumsum() - 1, -1)[values.codes], [level for level in levels if level.strip()]


def strata_codes(data: pd.DataFrame, strata: str | Sequence[str] | None) -> Codes:
    """One code for each combination of the variables' levels; -1 where any is missing."""
    if not names(strata):
        return np.zeros(len(data), dtype=np.intp)
    codes = np.column_stack([classes(data, name)[0] for name in names(strata)])
    return np.where((codes < 0).any(axis=1), -1, np.unique(codes, axis=0, return_inverse=True)[1].ravel())


def samples(data: pd.DataFrame, response: str, arm: str) -> dict[str, Floats]:
    """The non-missing responses of each level, sorted so that no sum depends on the order of the rows."""
    y = numeric(data, response)
    codes, levels = classes(data, arm)
    return {level: np.sort(y[(codes == code) & ~np.isnan(y)]) for code, level in enumerate(levels)}


def pairs(data: pd.DataFrame, first: str, second: str) -> tuple[Floats, Floats]:
    """The complete pairs of two columns, in a fixed order."""
    x, y = numeric(data, first), numeric(data, second)
    order = np.lexsort((y, x))
    order = order[~np.isnan(x + y)[order]]
    return x[order], y[order]


def differences(data: pd.DataFrame, first: str, second: str | None) -> Floats:
    """first - second in the complete pairs or, with no second column, the values of the first."""
    x, y = pairs(data, first, second or first)
    return difference(x, y) if second else x


def dropped_note(total: int, used: int) -> tuple[str, ...]:
    if used == total:
        return ()
    return (f"{LEFT_OUT}: {total - used} of {total}.",)
