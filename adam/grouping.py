"""Grouping and ordering records, by turning their values into whole numbers."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.coded import encode
from adam.columns import Values, array, encoded, kind_of, stacked
from adam.numbers import significant
from adam.records import require

#: For each record, the number of its group, or its rank.
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: The positions of some records in their frame.
Rows = NDArray[np.intp]


def positions(column: Series, among: Any) -> Rows:
    """Where each value stands among some distinct ones; -1 if it is not there."""
    if kind_of(column) != "text":
        return pd.Index(among).get_indexer(column)
    codes, values = encoded(column)
    return pd.Index(list(among), dtype=object).get_indexer(values.to_numpy(zero_copy_only=False)).take(codes)


def ranks(column: Series | Values) -> Codes:
    """Whole numbers in the order of the values, equal where they are equal but for noise; -1 where missing."""
    if kind_of(column) == "text":
        codes, values = encode(column.array if isinstance(column, Series) else column).used()
        rank = pc.rank(values).to_numpy().astype(np.int64) - 1
        return np.where(pc.binary_length(values).to_numpy() > 0, rank, -1).take(codes)
    values = np.asarray(column)
    counts = (
        (values - np.datetime64(0, "D")) / np.timedelta64(1, "D") if values.dtype.kind == "M" else values.astype(float)
    )
    known = ~np.isnan(counts)
    if known.any() and np.abs(whole := counts[known]).max() < 1e6 and (whole == np.rint(whole)).all():
        found = np.full(len(values), -1)  # days and sequence numbers need no sorting
        found[known] = _renumbered((whole - whole.min()).astype(np.int64))
        return found
    codes, values = pd.factorize(values)
    rank = np.unique(significant(values, 12) if kind_of(column) == "number" else values, return_inverse=True)[1]
    return np.append(rank, -1)[codes]


def groups(frame: DataFrame, by: Sequence[str]) -> Codes:
    """A number from 0 for each record's group, in the sorted order of the `by` variables. Missing is a value too."""
    require(frame, by, "to group its records")
    return _renumbered(combined([ranks(array(frame, name)) for name in by], len(frame)))


def regrouped(group: Codes, *more: Any) -> Codes:
    """The groups divided by further columns, and numbered in the order in which they are met."""
    keys = [encoded(c)[0] if kind_of(c) == "text" else pd.factorize(np.asarray(c))[0] for c in more]
    return pd.factorize(combined([group, *keys], len(group)))[0] if more else group


def combined(keys: Iterable[NDArray[np.signedinteger[Any]]], length: int) -> Codes:
    """One whole number for each record, which sorts and ties as the keys do, the first key first."""
    codes, size = np.zeros(length, np.int64), 1
    for key in keys if length else ():
        least = int(key.min())
        span = int(key.max()) - least + 1
        if size * span >= 2**62:
            codes, size = _renumbered(codes), length
        codes, size = codes * span + key - least, size * span
    return codes


def _renumbered(codes: Codes) -> Codes:
    """The same order, without gaps."""
    if codes.max(initial=0) > 4 * len(codes) + 1000:
        return np.unique(codes, return_inverse=True)[1]
    return ((np.bincount(codes) > 0).cumsum() - 1)[codes]


def shared_groups(left: DataFrame, right: DataFrame, by: Sequence[str]) -> tuple[Codes, Codes]:
    """Group numbers that mean the same in two frames."""
    for frame in (left, right):
        require(frame, by, "to match records")
    both = DataFrame({n: stacked([left, right], n) for n in by}, range(len(left) + len(right)), copy=False)
    codes = groups(both, by)
    return codes[: len(left)], codes[len(left) :]


def repeated(frame: DataFrame, keys: Sequence[str]) -> Mask:
    """Marks every record that shares its keys with another."""
    group = groups(frame, keys)
    return np.bincount(group)[group] > 1


def any_within(group: Codes, condition: Any) -> Mask:
    """Marks every record of the groups in which some record meets the condition."""
    return np.bincount(group, condition)[group] > 0


def sort_records(frame: DataFrame, keys: Sequence[str]) -> DataFrame:
    """In the order of the key variables, missing values first, as SAS sorts."""
    return frame.take(np.argsort(groups(frame, keys), kind="stable"))


def places_within(group: Codes, key: Codes) -> NDArray[np.float64]:
    """Numbers each group's records from 1, in the order of a key that sorts the groups too."""
    order, numbers = np.argsort(key, kind="stable"), np.empty(len(key))
    sizes = np.bincount(group)
    numbers[order] = np.arange(1, len(key) + 1) - (sizes.cumsum() - sizes)[group[order]]
    return numbers


def row_of_group(group: Codes, rows: Rows) -> Rows:
    """For every record, the one of these rows that is in its group, or -1."""
    found = np.full(group.max(initial=-1) + 1, -1)
    found[group[rows]] = rows
    return found[group]


def lowest(group: Codes, keys: Sequence[Any], where: Any) -> Rows:
    """The row of each group that comes first by these numbers, which must not tie, among those where the mask holds."""
    rows = np.flatnonzero(where)
    for key in keys:
        values, least = np.asarray(key, dtype=float)[rows], np.full(group.max(initial=-1) + 1, np.inf)
        values[np.isnan(values)] = np.inf
        np.minimum.at(least, group[rows], values)
        rows = rows[values == least[group[rows]]]
    return rows


def as_mask(rows: Rows, length: int) -> Mask:
    mask = np.zeros(length, bool)
    mask[rows] = True
    return mask


def natural_key(text: str) -> tuple[tuple[float, str], ...]:
    """Sorts numbers within texts by their value: 5 mg before 10 mg."""
    return tuple(
        (float(t), "") if t[0].isdigit() else (np.inf, t)
        for t in re.findall(r"\d+(?:\.\d+)?|\D+", text.casefold(), re.ASCII)
    )
