"""Records as they are, a line each, arm by arm."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas import Series
from pydantic import Field, field_validator

from adam.columns import as_text, encoded, has_time, kind_of, texts
from adam.derive.base import order_names, sort_keys
from adam.expressions import Expression, names
from adam.grouping import ranks
from adam.numbers import round_half_away, significant
from adam.problems import report
from adam.settings import Settings, Several
from tlf.layout.formats import Decimals, precision
from tlf.layout.model import Align, Column
from tlf.outputs import Output
from tlf.programs import Program
from tlf.programs.describing import collected
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Line, Sheet

#: A variable in braces, perhaps in brackets that are dropped with it when it is missing. One in round brackets is also
#: dropped when the one before it is missing, so that a day is never shown without its date.
_FIELD = re.compile(r"( ?[(\[])\{([\w|]+)\}([)\]])|\{([\w|]+)\}")
_INDENTED_BRACKET = re.compile(r"^ ([(\[])", re.MULTILINE)
_GROUPINGS = {"planned": "Treatment", "actual": "Treatment", "sequence": "Sequence"}


class ListingColumn(Settings):
    """One column. A bare name is short for { value = "..." }."""

    shorthand = "value"

    value: str
    """An expression, or text with variables in braces, as in "{AESTDTC} ({ASTDY})"; {A|B} is B where A is missing."""
    label: str | None = None
    """Its header; unless given, the variable's label."""
    width: float | None = Field(default=None, gt=0)
    """Its width relative to the other columns that have one."""
    align: Align | None = None
    """Unless given, numbers line up on the decimal point and text on the left."""
    once: bool = False
    """Prints the value only where it changes, and repeats the column on further pages of a wide listing."""
    optional: bool = False
    """Takes a variable that the data lacks as missing, and leaves the column out if all are absent or blank."""

    @field_validator("value")
    @classmethod
    def _only_variables_in_braces(cls, value: str) -> str:
        if "{" in value and re.search("[{}]", _FIELD.sub("", value)):
            raise ValueError(f'"{value}": braces hold a variable, as in {{AGE}}. Define anything else in variables.')
        return value

    def variables(self, essential: bool = False) -> list[str]:
        """All, or the essential ones: those in round brackets only qualify what stands before them."""
        if "{" not in self.value:
            return list(names(self.value))
        every = list(_FIELD.finditer(self.value))
        chosen = [match for match in every if essential and match[1] != " ("] or every
        return [name for match in chosen for name in _alternatives(match)]


def _alternatives(field: re.Match[str]) -> list[str]:
    return (field[2] or field[4]).split("|")


class ListingOptions(Output):
    columns: tuple[ListingColumn, ...] = Field(min_length=1)
    """The columns, from the left."""
    order: Several[Expression] = ("USUBJID",)
    """The order of the lines within an arm; a minus before a term reverses it."""


def listing(job: Job, options: ListingOptions) -> Iterator[Sheet]:
    records = job.records()
    data = records.data
    usable = partial(collected, data) if records else data.has
    specs = [spec for spec in options.columns if not spec.optional or any(map(usable, spec.variables(essential=True)))]
    specs = specs or [ListingColumn(value="USUBJID")]
    for spec in (spec for spec in options.columns if spec not in specs):
        report(
            "note",
            f'The optional column "{" ".join((spec.label or spec.value).split())}" is left out, as it would be empty.',
        )
    columns = [_column(spec, records) for spec in specs]
    shown = [_texts(job, spec, records) for spec in specs]
    keys = sort_keys(records.frame("USUBJID", *order_names(options.order)), options.order)
    order = np.lexsort([*keys, *map(ranks, shown)][::-1])  # lines that tie on the order go by what they show
    rows, table = records.rows[order], np.array([text.to_numpy(object)[order] for text in shown]).T
    tall = any("\n" in spec.value for spec in specs)
    left = np.ones(len(rows), bool)
    parts, grouping = [], _GROUPINGS.get(options.arms or job.population.arms, "Group")
    for arm in job.arms:
        member = np.isin(rows, records.of(arm).rows)
        parts.append((f"{grouping}: {arm.label}", member))
        left &= ~member
    parts.append(("Not assigned to a treatment" if job.arms and len(rows) else "", left))
    for heading, member in [part for part in parts if part[1].any()] or parts[-1:]:
        subject = data.subject[rows[member]]
        new = np.diff(subject, prepend=subject[:1]) != 0
        # Records of several lines each are set apart from each other; others subject by subject.
        gaps = (new & specs[0].once & (1.5 * (new.sum() + 1) < len(subject))) | (tall & (np.arange(len(subject)) > 0))
        lines = [Line(tuple(cells), 0, gap) for cells, gap in zip(table[member].tolist(), gaps.tolist(), strict=True)]
        yield Sheet(columns, heading=heading, lines=lines, records=data.select(rows[member], records.filters))


def _column(spec: ListingColumn, records: Records) -> Column:
    fields = spec.variables() if "{" in spec.value else []
    first = next((name for name in fields if records.data.has(name)), spec.value)
    numeric = "{" not in spec.value and kind_of(records.data.values(first)) == "number"
    label = spec.label if spec.label is not None else records.data.describe(first).label or first
    return Column(
        label, align=spec.align or ("decimal" if numeric else "left"), width=spec.width, stub=spec.once, once=spec.once
    )


def _texts(job: Job, spec: ListingColumn, records: Records) -> Series:
    """What the column shows of each record. Each distinct combination of its variables is put together once."""
    if "{" not in spec.value:
        return _printed(job, records, spec.value)
    used = [name for name in spec.variables() if records.data.has(name) or not spec.optional]
    fields = {name: encoded(_printed(job, records, name)) for name in used}
    combination = np.zeros(len(records), np.intp)
    for codes, distinct in fields.values():
        combination = pd.factorize(combination * len(distinct) + codes)[0]
    firsts = np.unique(combination, return_index=True)[1]
    columns = [distinct.take(codes[firsts]).to_pylist() for codes, distinct in fields.values()]
    matches = list(_FIELD.finditer(spec.value))
    shown = [_filled(spec.value, matches, dict(zip(fields, row, strict=True))) for row in zip(*columns, strict=True)]
    return texts(shown, combination, pd.RangeIndex(len(records)))


def _filled(template: str, fields: list[re.Match[str]], values: dict[str, str]) -> str:
    """The template with these values in its fields, or nothing if no field has one."""
    text, position, previous, any_value = "", 0, "", False
    for field in fields:
        value = next((values[name] for name in _alternatives(field) if values.get(name)), "")
        if field[1] == " (" and 0 < position == field.start() and not previous:
            value = ""
        text += template[position : field.start()] + (value and f"{field[1] or ''}{value}{field[3] or ''}")
        position, previous, any_value = field.end(), value, any_value or bool(value)
    return _INDENTED_BRACKET.sub(r"\1", text + template[position:]).rstrip() if any_value else ""


def _printed(job: Job, records: Records, name: str) -> Series:
    values, decimals = records.column(name).reset_index(drop=True), job.decimals
    if name.endswith("DOSE"):  # the doses of different drugs share no precision
        return as_text(values)
    if kind_of(values) == "number" and not records.data.describe(name).format.startswith("TIME"):
        return _numbers(job, records, name, values)
    if kind_of(values) == "text" and not name.endswith("DTC"):
        return values
    if kind_of(values) == "number":
        seconds = bool((values % 60).any())
        return _each_once(values, lambda s: f"{s // 3600:02.0f}:{s % 3600 // 60:02.0f}" + f":{s % 60:02.0f}" * seconds)
    if kind_of(values) == "date":
        timed = name in records.data.frame and has_time(records.data.frame, name)
        pattern = "%Y-%m-%d" + "T%H:%M" * timed + ":%S" * (timed and bool(values.dt.second.any()))
        return _each_once(values, lambda moment: decimals.date(moment.strftime(pattern)))
    return _each_once(values, decimals.date)


def _numbers(job: Job, records: Records, name: str, values: Series) -> Series:
    """As collected, parameter by parameter. A computed value is rounded as the tables round its minimum."""
    numbers, codes, shown = values.to_numpy(float), np.zeros(len(values), np.intp), [""]
    parts = records.split("PARAMCD") if "PARAMCD" in records.data.frame else {"": records}
    for code, part in parts.items():
        own = np.searchsorted(records.rows, part.rows)
        rules: Decimals = job.decimals_for(part, name, code)
        places = rules.collected or 0
        if name in ("AVAL", "BASE", "CHG", "BCHG") and code not in job.decimals.parameters:
            places = max(places, precision(significant(numbers[own], 12)))  # a mean of replicates has more
        places += rules.range
        found, distinct = pd.factorize(round_half_away(numbers[own], places))
        codes[own] = np.where(found < 0, 0, found + len(shown))
        shown += [f"{number:.{places}f}" for number in distinct.tolist()]
    return texts(shown, codes, values.index)


def _each_once(values: Series, show: Callable[[Any], str]) -> Series:
    codes, distinct = pd.factorize(values)
    return texts([show(value) if value != "" else "" for value in distinct], codes, values.index)


PROGRAM = Program(ListingOptions, listing)
