"""What every verb shares: adding described columns and rows, and picking records by an order."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from adam.columns import as_text, compact, get, replaced, stacked, taken, texts
from adam.expressions import evaluate, names
from adam.grouping import Codes, Mask, combined, groups, places_within, ranks, row_of_group
from adam.metadata.model import Origin, Variable, metadata, with_metadata
from adam.records import ROW, report_records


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


def result_text(frame: DataFrame, prefix: str) -> Series:
    """--STRESC or, where that is missing, --ORRES."""
    standard = as_text(get(frame, f"{prefix}STRESC"))
    return replaced(standard, standard == "", as_text(get(frame, f"{prefix}ORRES")))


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


def add_sequence(frame: DataFrame, order: Sequence[str]) -> DataFrame:
    """Adds ASEQ, which numbers each subject's records in this order."""
    numbers = places_within(groups(frame, ["USUBJID"]), groups(frame, ["USUBJID", *order]))
    return add(frame, "ASEQ", numbers, f"Numbers each subject's records from 1, in the order {', '.join(order)}.")


def numbered(frame: DataFrame) -> DataFrame:
    """The frame with an index that verbs can rely on: its file's row numbers if it has them, else any unique ones."""
    return frame if frame.index.name == ROW and frame.index.is_unique else frame.reset_index(drop=True)
