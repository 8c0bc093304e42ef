"""What every verb shares: adding described columns and rows, grouping, ordering and picking records."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.coded import Coded, Plain, encode
from adam.columns import Values, array, blank, compact, encoded, kind_of, nothing, texts
from adam.expressions import evaluate, names
from adam.metadata.model import Origin, Variable, metadata, with_metadata
from adam.numbers import significant
from adam.records import ROW, report_records, require

Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]


def add(
    frame: DataFrame,
    name: str,
    values: Any,
    method: str,
    *,
    label: str = "",
    format: str = "",
    codes: Sequence[str] = (),
    origin: Origin = "Derived",
) -> DataFrame:
    """The frame with one more column, or one replaced. `method` is its rule, as the specification will state it.

    A standard variable needs no label or SAS format. `codes` are the values that it may take, in display order.
    """
    column = compact(values if isinstance(values, Series) else Series(values, index=frame.index))
    described = Variable(label, format, origin, method, tuple(codes))
    added = with_metadata(frame, variables={**metadata(frame).variables, name: described})
    added[name] = column
    return added


def append(frame: DataFrame, *rows: DataFrame) -> DataFrame:
    """The frame with more rows. A column that one side lacks is missing there."""
    parts = [frame, *(part for part in rows if len(part))]
    order = dict.fromkeys(name for part in parts for name in part.columns.tolist())
    whole = DataFrame({name: stacked(parts, name) for name in order}, copy=False)
    lowest = min(frame.index.min(), 0) if len(frame) else 0
    added = lowest - 1 - np.arange(len(whole) - len(frame))
    whole.index = pd.Index(np.concatenate([frame.index.to_numpy(np.int64), added]), name=frame.index.name)
    variables = {name: described for part in reversed(parts) for name, described in metadata(part).variables.items()}
    return with_metadata(whole, metadata(frame), variables=variables)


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


def positions(column: Series, among: Any) -> NDArray[np.intp]:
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


def repeated(frame: DataFrame, keys: Sequence[str]) -> Mask:
    """Marks every record that shares its keys with another."""
    group = groups(frame, keys)
    return np.bincount(group)[group] > 1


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


def sort_keys(frame: DataFrame, order: Sequence[str], last: bool = False) -> list[Codes]:
    """One array for each term of an order. A term is an expression; a minus before it reverses it.

    `last` reverses them all. Either way a missing value comes after the others, so it is never the one picked.
    """
    keys = []
    for term in order:
        rank = ranks(evaluate(frame, term.removeprefix("-")))
        keys.append(np.where(rank < 0, len(frame), -rank if term.startswith("-") != last else rank))
    return keys


def pick(
    frame: DataFrame,
    by: Sequence[str] | Codes,
    order: Sequence[str],
    where: Any = None,
    *,
    last: bool = False,
    purpose: str,
    value: Series | None = None,
) -> Mask:
    """Marks the first (or last) record of each group among those where the mask holds.

    A tie that the order does not break is an error, unless the tied records agree on `value`. `purpose` names the
    variable being derived.
    """
    rows = np.arange(len(frame)) if where is None else np.flatnonzero(np.asarray(where, dtype=bool))
    group = by if isinstance(by, np.ndarray) else groups(frame, by)
    place = combined([key[rows] for key in (group, *sort_keys(frame, order, last))], len(rows))
    ordered = np.argsort(place, kind="stable")
    rows, place = rows[ordered], place[ordered]
    opens = np.diff(group[rows], prepend=-1) != 0
    leader = np.flatnonzero(opens)[np.cumsum(opens) - 1]
    rival = ~opens & (place == place[leader])
    if value is not None and rival.any():
        outcome = ranks(value)[rows]
        rival &= outcome != outcome[leader]
    tied, chosen = np.zeros(len(frame), bool), np.zeros(len(frame), bool)
    tied[rows[rival]] = tied[rows[leader[rival]]] = chosen[rows[opens]] = True
    message = (
        f"{purpose}: these records tie on {', '.join(order)}. Add a variable to the order that tells them apart."
        if order
        else f"{purpose}: more than one record qualifies. Narrow the condition, or say which to take and in what order."
    )
    shown = [*([] if isinstance(by, np.ndarray) else by), *order_names(order)]
    report_records("error", frame, tied, message, *shown)
    return chosen


def order_names(order: Iterable[str]) -> list[str]:
    return [name for term in order for name in names(term.removeprefix("-"))]


def spread(frame: DataFrame, name: str, by: Sequence[str], chosen: Any) -> Series:
    """On every record of a group, the value that the variable has on the group's one chosen record."""
    return taken(frame[name], row_of_group(groups(frame, by), np.flatnonzero(chosen)), frame.index)


def row_of_group(group: Codes, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """For every record, the one of these rows that is in its group, or -1."""
    found = np.full(group.max(initial=-1) + 1, -1)
    found[group[rows]] = rows
    return found[group]


def flag(condition: Any, index: pd.Index) -> Series:
    """Y where the condition holds, and missing elsewhere."""
    return texts(["", "Y"], np.asarray(condition, dtype=bool), index)


def add_first_flag(
    frame: DataFrame, name: str, by: Sequence[str], order: Sequence[str], where: str = "", *, last: bool = False
) -> DataFrame:
    """Y on the first (or last) record of each group among those that meet the condition."""
    eligible = evaluate(frame, where, check_values=False) if where else None
    chosen = pick(frame, by, order, eligible, last=last, purpose=name)
    method = (
        f"Y on the {'last' if last else 'first'} record for each {', '.join(by)}, in the order {', '.join(order)}"
        + (f", among those where {where}." if where else ".")
    )
    return add(frame, name, flag(chosen, frame.index), method)


def sort_records(frame: DataFrame, keys: Sequence[str]) -> DataFrame:
    """In the order of the key variables, missing values first, as SAS sorts."""
    return frame.take(np.argsort(groups(frame, keys), kind="stable"))


def places_within(group: Codes, key: Codes) -> NDArray[np.float64]:
    """Numbers each group's records from 1, in the order of a key that sorts the groups too."""
    order, numbers = np.argsort(key, kind="stable"), np.empty(len(key))
    sizes = np.bincount(group)
    numbers[order] = np.arange(1, len(key) + 1) - (sizes.cumsum() - sizes)[group[order]]
    return numbers


def add_sequence(frame: DataFrame, order: Sequence[str]) -> DataFrame:
    """Adds ASEQ, which numbers each subject's records in this order."""
    numbers = places_within(groups(frame, ["USUBJID"]), groups(frame, ["USUBJID", *order]))
    return add(frame, "ASEQ", numbers, f"Numbers each subject's records from 1, in the order {', '.join(order)}.")


def numbered(frame: DataFrame) -> DataFrame:
    """The frame with an index that verbs can rely on: its file's row numbers if it has them, else any unique ones."""
    return frame if frame.index.name == ROW and frame.index.is_unique else frame.reset_index(drop=True)
