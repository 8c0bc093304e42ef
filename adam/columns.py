"""The three kinds of column, which every frame holds from the moment it is read.

text     Arrow strings, mostly coded; missing is "", as in SAS, so no comparison, join or grouping loses a record
number   float64; missing is NaN. A time of day is a number of seconds with a TIME format
date     datetime64[us] without a zone; missing is NaT. The format says whether the time of day counts
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pandas import DataFrame, Series
from pandas.api import types

from adam import coded
from adam.coded import Coded, Plain, Positions
from adam.metadata.model import variable
from adam.problems import InputError

TEXT = coded.TEXT
DATE = np.dtype("datetime64[us]")
DAY = pd.Timedelta(days=1)

Kind = Literal["text", "number", "date"]
#: A column without its index, for work in which pandas' overhead would dominate: `Coded`, or a numpy array.
Values = Any


def kind_of(column: Series | Values) -> Kind:
    dtype = column.dtype
    if isinstance(dtype, pd.StringDtype):
        return "text"
    return "date" if dtype.kind == "M" else "number" if dtype.kind == "f" or types.is_numeric_dtype(dtype) else "text"


def tidy(column: Series) -> Series:
    """Any pandas column as one of the three kinds. True and False become Y and N."""
    if isinstance(column.dtype, np.dtype) and column.dtype in (float, DATE):
        return column
    if column.dtype == TEXT:
        return column if isinstance(column.array, Coded) or not column.array.isna().any() else column.fillna("")
    if column.dtype == bool:
        return texts(["N", "Y"], column, column.index).rename(column.name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    inferred = types.infer_dtype(column, skipna=True)
    if inferred == "boolean":
        return column.map({True: "Y", False: "N"}).astype(TEXT).fillna("")
    if inferred in ("date", "datetime", "datetime64"):
        return column if column.dtype == DATE else pd.to_datetime(column).dt.tz_localize(None).astype(DATE)
    if inferred in ("floating", "integer", "mixed-integer-float", "decimal"):
        return column if column.dtype == float else pd.to_numeric(column).astype(float)
    return column.astype(TEXT).fillna("")


def compact(column: Series) -> Series:
    """The tidy column, with text coded. A frame holds its columns so."""
    column = tidy(column)
    if kind_of(column) != "text" or isinstance(column.array, Coded):
        return column
    return Series(coded.encode(column.array), index=column.index, name=column.name, copy=False)


def texts(choices: Sequence[str], positions: Any, index: pd.Index) -> Series:
    """The chosen text for each record; missing where the position is -1."""
    return Series(Coded.of([*choices, ""], np.asarray(positions, dtype=np.intp)), index=index, copy=False)


def encoded(column: Series) -> tuple[Positions, pa.Array]:
    """Each record's position among the distinct values of a text column, and those values, in no fixed order."""
    return coded.encode(column.array).used()


def levels(column: Series) -> tuple[NDArray[np.intp], list[str]]:
    """Each record's position among the distinct values of a text column, and those values in order."""
    codes, values = encoded(column)
    found = values.to_pylist()
    order = sorted(range(len(found)), key=found.__getitem__)
    return np.argsort(order).take(codes), [found[n] for n in order]


def each(column: Series, function: Callable[[Any], Any], dtype: Any = bool) -> NDArray[Any]:
    """The function's result for every text, worked out once for each distinct one."""
    return coded.encode(column.array).each(function, dtype)


def reworded(column: Series, function: Callable[[Any], str]) -> Series:
    """As `each`, for a function that gives text."""
    return Series(coded.encode(column.array).reworded(function), index=column.index, copy=False)


def matches(column: Series, pattern: str) -> NDArray[np.bool_]:
    """Whether each text has the pattern in it, whatever its case."""
    return each(column, lambda text: bool(re.search(pattern, text, re.IGNORECASE)))


def replaced(column: Series, where: Any, other: Series) -> Series:
    """`column.mask(where, other)` for text, which pandas would do by way of Python strings."""
    mask = np.asarray(where, dtype=bool)
    if not mask.any():
        return column
    return Series(either(~mask, coded.encode(column.array), other.array), index=column.index, name=column.name)


def put(frame: DataFrame, **columns: Any) -> DataFrame:
    """The frame with these values, and its descriptions as they were. Unlike `assign`, it copies no other column."""
    changed = frame.copy(deep=False)
    for name, values in columns.items():
        changed[name] = Coded.filled(values, len(frame)) if isinstance(values, str) else values
    return changed


def blank(kind: Kind, index: pd.Index) -> Series:
    """A column of missing values."""
    return Series(nothing(kind, len(index)), index=index, copy=False)


def nothing(kind: Kind, length: int) -> Values:
    return Coded.filled("", length) if kind == "text" else np.full(length, None, DATE if kind == "date" else float)


def array(frame: DataFrame, name: str) -> Any:
    """The column as the frame holds it, which must not be written to. `frame[name].array` takes twenty times as long."""
    place = frame.columns.get_loc(name)
    if not isinstance(place, int):
        raise InputError(f"The data has more than one variable {name}. Give each its own name.")
    return frame._get_column_array(place)


def values_of(frame: DataFrame, name: str) -> Values:
    """The column as one of the three kinds."""
    found = array(frame, name)
    if not (isinstance(found, Coded) or (isinstance(found.dtype, np.dtype) and found.dtype in (float, DATE))):
        found = compact(frame[name]).array
    return found if isinstance(found, Coded) else np.asarray(found)


def missing_values(values: Values) -> NDArray[np.bool_]:
    return values == "" if isinstance(values, Coded) else pd.isna(values)


def either(condition: NDArray[np.bool_], chosen: Values, other: Values) -> Values:
    """The chosen values where the condition holds, and the others elsewhere."""
    return chosen._where(condition, other) if isinstance(chosen, Coded) else np.where(condition, chosen, other)


def missing(column: Series) -> Series:
    if isinstance(column.array, Coded):
        return Series(column.array == "", column.index, name=column.name, copy=False)
    return column.isna() | (column == "") if kind_of(column) == "text" else column.isna()


def get(frame: DataFrame, name: str, kind: Kind = "text") -> Series:
    """The column, or missing values where the frame has no such column."""
    return frame[name] if name in frame else blank(kind, frame.index)


def only(frame: DataFrame, names: Iterable[str], rows: NDArray[np.intp] | None = None) -> DataFrame:
    """Like `frame[names]`, without copying the columns; or like `frame[names].take(rows)`."""
    columns = {name: array(frame, name) if rows is None else array(frame, name).take(rows) for name in names}
    part = DataFrame(columns, index=frame.index if rows is None else frame.index.take(rows), copy=False)
    part.attrs = frame.attrs
    return part


def keep_where(column: Series, condition: Any) -> Series:
    """The column's values where the condition holds, and missing values elsewhere."""
    if not isinstance(condition, Series) or condition.index.equals(column.index):
        condition = np.asarray(condition, dtype=bool)  # which spares pandas the aligning
        if condition.all():
            return column
    return column.where(condition, "") if kind_of(column) == "text" else column.where(condition)


def stacked(frames: Sequence[DataFrame], name: str) -> Values:
    """The variable's values in each frame, end to end; missing where a frame lacks it."""
    kind = next(kind_of(array(frame, name)) for frame in frames if name in frame)
    columns = [array(frame, name) if name in frame else nothing(kind, len(frame)) for frame in frames]
    if all(isinstance(column, Plain) for column in columns):
        return Coded._concat_same_type(columns)
    if all(isinstance(column.dtype, np.dtype) and column.dtype == columns[0].dtype for column in columns):
        return np.concatenate([np.asarray(column) for column in columns])
    return pd.concat(map(Series, columns), ignore_index=True).array


def taken(column: Series, rows: NDArray[np.intp], index: pd.Index) -> Series:
    """The column's values at these positions, on a new index; missing where the position is -1."""
    if not len(column):
        return blank(kind_of(column), index)
    values = compact(column).array
    if isinstance(values, Coded):
        found = values.take(rows, allow_fill=True, fill_value="")
    else:
        found = np.concatenate([np.asarray(values), nothing(kind_of(values), 1)]).take(rows)
    return Series(found, index=index, name=column.name, copy=False)


def has_time(frame: DataFrame, name: str) -> bool:
    """Whether a column of the date kind is a date-time: by its format, else by its name, else by its values."""
    if known := variable(frame, name).format.upper():
        return known.startswith(("DATETIME", "DATEAMPM", "E8601DT", "IS8601DT", "B8601DT"))
    if name.endswith("DTM"):
        return True
    values = np.asarray(array(frame, name), dtype=DATE)
    return bool((values > values.astype("datetime64[D]")).any())


def show(value: Any) -> str:
    """One value as a message or a key shows it: 3 rather than 3.0, dates in ISO 8601, missing as nothing."""
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp | np.datetime64):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_text(column: Series) -> Series:
    """A column of any kind as text, each value as `show` gives it."""
    if kind_of(column) == "text":
        return tidy(column)
    codes, values = pd.factorize(column)
    return texts([show(value) for value in values], codes, column.index)
