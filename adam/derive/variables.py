"""Variables given by a definition rather than by code: a formula, a grouping, or a look-up in any dataset."""

import re
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field, model_validator

from adam.columns import (
    array,
    as_text,
    blank,
    each,
    keep_where,
    kind_of,
    missing,
    only,
    put,
    show,
    taken,
    texts,
    tidy,
)
from adam.derive.base import add, add_first_flag, order_names, pick, sort_keys
from adam.derive.quantiles import quantile_groups
from adam.expressions import Expression, evaluate, holds, names
from adam.grouping import Codes, combined, positions, ranks, shared_groups
from adam.metadata.model import Origin, metadata, variable, with_variables
from adam.numbers import significant
from adam.problems import InputError
from adam.records import report_records, require
from adam.settings import Settings, Several

Take = Literal["only", "first", "last", "min", "max", "sum", "mean", "median", "sd", "count", "distinct", "any", "join"]

_TAKEN = {
    "only": "{value}",
    "first": "{value} of the first record",
    "last": "{value} of the last record",
    "min": "The least {value}",
    "max": "The greatest {value}",
    "sum": "The sum of {value}",
    "mean": "The mean of {value}",
    "median": "The median of {value}",
    "sd": "The standard deviation of {value}",
    "count": "The number of records",
    "distinct": "The number of distinct values of {value}",
    "any": "Y, or else N, if there is a record",
    "join": "The distinct values of {value}, joined by semicolons",
}
#: ADaM gives a grouping variable a numeric twin that orders it: AGEGR1 and AGEGR1N.
_GROUPING = re.compile(r"\w{1,4}(GR|CAT|CA)\d|\w{5}G\d")


class Definition(Settings):
    """How one variable is derived. A bare expression is short for { value = "..." }."""

    shorthand = "value"

    value: Expression | None = None
    """The formula; a condition gives Y or N."""
    label: str = ""
    """The variable's label; a standard variable has one already."""
    source: str | None = Field(default=None, alias="from")
    """The domain or dataset to look the value up in; its expressions also see this dataset's variables."""
    where: Expression | None = None
    """The records that count; without `from` or `take`, the records that get a value."""
    take: Take | None = None
    """What to make of several records; first or last without a value flags that record."""
    by: Several[str] = ("USUBJID",)
    """The variables that match or group the records."""
    order: Several[Expression] = ()
    """The order for first and last; a minus before a term reverses it."""
    cases: dict[str, Expression] = {}
    """Categories in display order, each with its condition; the first that holds is taken."""
    map: dict[str, str | float] = {}
    """What each value becomes; a value that is not listed is an error, unless there is an `otherwise`."""
    quantiles: Literal["median", "tercile", "quartile"] | None = None
    """Groups the values at these cut points; a value that is the same on all of a subject's records counts once."""
    otherwise: str | float | None = None
    """The value wherever the rest gives none."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.value and self.cases:
            raise ValueError("Give either value or cases.")
        if self.quantiles and (self.cases or self.map):
            raise ValueError("quantiles groups a number, so it takes no cases or map.")
        if self.take in ("first", "last") and not self.order:
            raise ValueError(f'take = "{self.take}" needs an order.')
        if not (self.value or self.cases or self.take in ("count", "any") or self.flags_a_record):
            raise ValueError("Give a value, or cases.")
        if len({isinstance(v, str) for v in self.map.values() if v != ""}) > 1:
            raise ValueError("map gives both text and numbers.")
        return self

    @property
    def flags_a_record(self) -> bool:
        return self.take in ("first", "last") and not (self.value or self.cases or self.source)

    @property
    def names(self) -> list[str]:
        """The variables that its expressions use."""
        given = filter(None, (self.value, self.where, *self.cases.values()))
        return list(dict.fromkeys([*(name for text in given for name in names(text)), *order_names(self.order)]))

    def method(self) -> str:
        """The definition in words."""
        value = self.value or "; ".join(f'"{label}" if {condition}' for label, condition in self.cases.items())
        text = _TAKEN[self.take or "only"].format(value=value)
        if self.source or self.take:
            text += f" in {self.source.upper()}" if self.source else ""
            text += f" with the same {', '.join(self.by)}" if self.by else " over all records"
        text += f", where {self.where}" if self.where else ""
        text += f", in the order {', '.join(self.order)}" if self.order else ""
        text += (
            ", mapped as " + "; ".join(f"{k} = {show(v) or 'missing'}" for k, v in self.map.items()) if self.map else ""
        )
        return text + (f"; otherwise {show(self.otherwise)}." if self.otherwise not in (None, "") else ".")


def add_variable(
    frame: DataFrame,
    name: str,
    definition: Definition,
    sources: Mapping[str, DataFrame] | None = None,
    *,
    check_values: bool = True,
) -> DataFrame:
    """Adds the defined variable and, if it is a grouping such as AGEGR1, its numeric twin."""
    d = definition
    if d.flags_a_record:
        holds(frame, d.where, check_values=check_values)
        flagged = add_first_flag(frame, name, d.by, d.order, d.where or "", last=d.take == "last")
        return with_variables(flagged, {name: variable(flagged, name)._replace(label=d.label)})
    if d.source or d.take:
        values = look_up(frame, (sources or {})[d.source.lower()] if d.source else frame, d, name, check_values)
    else:
        values = keep_where(_values(frame, d, check_values), holds(frame, d.where, check_values=check_values))
    bands, cuts = list(d.cases), ""
    if d.quantiles:
        values, bands, cuts = quantile_groups(frame, name, values, d.quantiles)
    values = _recoded(frame, name, values, d)
    listed = [*(d.map.values() or bands), *([d.otherwise] if d.map or bands else [])]
    codes = tuple(dict.fromkeys(code for code in listed if isinstance(code, str) and code))
    if not codes and d.value in frame and not (d.source or d.map):
        codes = variable(frame, str(d.value)).codes
    origin: Origin = "Derived" if d.names or d.take else "Assigned"
    frame = add(frame, name, values, d.method() + cuts, label=d.label, codes=codes, origin=origin)
    return add_code_numbers(frame, name) if codes and _GROUPING.fullmatch(name) else frame


def add_code_numbers(frame: DataFrame, name: str, first: int = 1) -> DataFrame:
    """Adds <name>N: the place of each value in the variable's code list."""
    described = variable(frame, name)
    numbers = {code: float(n) for n, code in enumerate(described.codes, first)}
    method = f"{name} as a number: " + "; ".join(f"{code} = {n:g}" for code, n in numbers.items()) + "."
    label = f"{described.label[:36]} (N)" if described.label else ""
    twin = re.sub(r"^(\w{4}CA)T(\d)$", r"\1\2", name) + "N"  # eight characters: AVALCAT1 has AVALCA1N
    return add(
        frame, twin, each(as_text(frame[name]), lambda code: numbers.get(code, np.nan), float), method, label=label
    )


def look_up(frame: DataFrame, other: DataFrame, d: Definition, name: str, check_values: bool = True) -> Series:
    """For each record of the frame, the definition's value over the matching records of the other frame."""
    own, group = shared_groups(frame, other, d.by)
    borrowed = [n for n in d.names if n not in other and n in frame]
    require(other, [n for n in d.names if n not in borrowed], f"for {name}")
    used = [n for n in other.columns.tolist() if n in d.names or n == "USUBJID" or n.endswith("SEQ")]
    if borrowed:  # the answer may differ from record to record, so each is paired with all that it matches
        holds(other, d.where if not set(names(d.where or "0")) & set(borrowed) else None, check_values=check_values)
        own, (group, rows) = np.arange(len(frame)), _pairs(own, group)
        other = put(only(other, used, rows), **{n: array(frame, n).take(group) for n in borrowed})
        other = with_variables(other, {**metadata(frame).variables, **metadata(other).variables})
    if d.where:
        rows = np.flatnonzero(holds(other, d.where, check_values=check_values))
        other, group = only(other, [*used, *borrowed], rows), group[rows]
    if d.take == "any" or (d.take == "count" and not (d.value or d.cases)):
        found = np.bincount(group, minlength=own.max(initial=0) + 1)[own]
        return tidy(Series(found > 0 if d.take == "any" else found, index=frame.index))
    values = _values(other, d, check_values=False)
    summary = _summarise(other, values, group, d, name)
    found = taken(summary, summary.index.get_indexer(own), frame.index)
    return found.fillna(0.0) if d.take in ("count", "distinct") else found


def _pairs(left: Codes, right: Codes) -> tuple[Codes, Codes]:
    """The positions on each side of every pair of records that are in one group."""
    sizes = np.bincount(right, minlength=left.max(initial=0) + 1)
    counts = sizes[left]
    shift = np.repeat((sizes.cumsum() - sizes)[left] - (counts.cumsum() - counts), counts)
    return np.repeat(np.arange(len(left)), counts), np.argsort(right, kind="stable")[np.arange(len(shift)) + shift]


def _summarise(other: DataFrame, values: Series, group: np.ndarray, d: Definition, name: str) -> Series:
    """One value for each group that has any, indexed by the group's number."""
    if d.take in (None, "only", "first", "last"):
        chosen = pick(other, group, d.order, last=d.take == "last", purpose=name, value=values)
        return values[chosen].set_axis(group[chosen])
    if d.take in ("sum", "mean", "median", "sd") and kind_of(values) != "number":
        raise InputError(f'{name}: take = "{d.take}" needs numbers, but "{d.value}" is {kind_of(values)}.')
    # In the order of the values too, so that no sum depends on row order.
    ordered = np.argsort(combined([*sort_keys(other, d.order), ranks(values)], len(other)), kind="stable")
    ordered = ordered[~missing(values).to_numpy()[ordered]]
    grouped = values.take(ordered).set_axis(group[ordered]).groupby(level=0)
    if d.take == "join":
        return grouped.agg(lambda found: "; ".join(dict.fromkeys(map(show, found)))).astype(str).pipe(tidy)
    summary = grouped.agg({"sd": "std", "distinct": "nunique"}.get(str(d.take), d.take))
    return Series(significant(summary), index=summary.index) if kind_of(summary) == "number" else summary


def _values(frame: DataFrame, d: Definition, check_values: bool) -> Series:
    if d.value:
        values = evaluate(frame, d.value, check_values=check_values)
        return values.astype(float) if values.dtype == bool and d.take in ("sum", "mean") else tidy(values)
    met = np.array([holds(frame, condition, check_values=check_values) for condition in d.cases.values()])
    case = np.where(met.any(axis=0), met.argmax(axis=0), -1)
    if d.otherwise is None and check_values and len(d.cases) > 1:
        used = list(dict.fromkeys(name for condition in d.cases.values() for name in names(condition)))
        known = np.logical_and.reduce([~missing(frame[n]) for n in used]) & holds(
            frame, d.where if not d.source else None
        )
        message = f"None of the cases {', '.join(d.cases)} fits. Close the gap, or give an otherwise."
        report_records("warning", frame, known & (case < 0), message, *used)
    return texts(list(d.cases), case, frame.index)


def _recoded(frame: DataFrame, name: str, values: Series, d: Definition) -> Series:
    if d.map:
        keys = as_text(values)
        numeric = any(not isinstance(v, str) for v in d.map.values())
        becomes = Series([np.nan if numeric and v == "" else v for v in d.map.values()])
        position = positions(keys, d.map)
        if d.otherwise is None:
            message = f"{name}: the map has no entry for these values. Add them, or give an otherwise."
            report_records("error", frame.assign(**{name: keys}), (position < 0) & (keys != ""), message, name)
        values = taken(becomes, position, frame.index)
        lacking = position < 0
    else:
        lacking = missing(values).to_numpy()
    if d.otherwise is None or d.otherwise == "":
        return values
    if kind_of(values) != ("text" if isinstance(d.otherwise, str) else "number"):
        raise InputError(f"{name} is {kind_of(values)}, so its otherwise cannot be {d.otherwise!r}.")
    return values.where(~lacking, d.otherwise) if len(values) else blank(kind_of(values), frame.index)
