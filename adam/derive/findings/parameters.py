"""Which parameter each record belongs to, and the parameter's name, number and category."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field, model_validator

from adam.columns import as_text, blank, get, keep_where, levels, matches, put, replaced, reworded, texts
from adam.derive.base import add
from adam.derive.findings.rows import prefix_of, sdtm
from adam.derive.parameters import AnyParameterCode
from adam.expressions import Expression, holds
from adam.grouping import natural_key, regrouped
from adam.problems import InputError, report, suggest
from adam.records import report_records, require, source
from adam.settings import Settings, Several

_BLOOD = r"^$|BLOOD|SERUM|PLASMA"


class Parameter(Settings):
    """One parameter: a collected test or, with `value` or `items`, one that is computed. A text is short for its label."""

    shorthand = "label"

    label: str = ""
    """PARAM; the unit is added unless the label has brackets."""
    number: float | None = None
    """PARAMN; unless given, parameters are numbered by category and name."""
    category: str | None = None
    """PARCAT1; unless given, --CAT."""
    test: Several[str] = ()
    """The --TESTCD of its records, where that is not the parameter's own code."""
    where: Expression | None = None
    """The records that belong to it or, if it is computed, the records that it is computed from."""
    unit: str = ""
    """The unit of analysis; unless given, the commonest."""
    convert: dict[str, Annotated[float, Field(gt=0)]] = {}
    """Other units, each with the factor that turns it into `unit`; metric, imperial and temperature scales need none."""
    low: Expression | None = None
    """ANRLO, in place of the collected one."""
    high: Expression | None = None
    """ANRHI, in place of the collected one."""
    items: tuple[Expression, ...] = ()
    """The parameters, or formulas of them, that make up a score."""
    take: Literal["sum", "mean", "prorated"] = "sum"
    """What to make of the answered items; prorated is their mean times the number of items."""
    at_least: Annotated[int, Field(ge=1)] | None = None
    """The fewest answered items that give a score; unless given, all."""
    value: Expression | None = None
    """A formula of other parameters, by their codes; with `items`, AVAL in it is the raw score."""
    by: Several[str] | None = None
    """What the records of one computation share, beyond the subject; unless given, visit, date and time point."""
    carry: Several[str] = ()
    """Parameters, such as height, whose latest earlier result (or else the first) serves where they were not measured."""
    map: dict[str, float] | str = {}
    """The AVAL that each result or score stands for: a table, or a file whose first two columns are one."""
    terms: Several[str] | None = None
    """The terms of the grading criteria that apply; unless given, those that list its test code."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.convert and not self.unit:
            raise ValueError("convert needs the unit to convert to.")
        if not self.items and self.model_fields_set & {"take", "at_least"}:
            raise ValueError("take and at_least need items.")
        if not self.is_computed and (self.carry or self.by is not None):
            raise ValueError("carry and by need a value or items.")
        if (self.at_least or 0) > len(self.items):
            raise ValueError(f"at_least is more than the {len(self.items)} items.")
        if len(set(self.items)) < len(self.items):
            raise ValueError("An item is listed twice.")
        return self

    @property
    def is_computed(self) -> bool:
        return bool(self.value or self.items)


Parameters = dict[AnyParameterCode, Parameter]


def add_parameter_codes(frame: DataFrame, parameters: Parameters, split: Sequence[str] | None) -> DataFrame:
    """Adds PARAMCD: the test's code, unless the study names the parameter or the test measures several things."""
    name = f"{prefix_of(frame)}TESTCD"
    test = as_text(frame[name])
    report_records("error", frame, test == "", f"{name} is missing. Fill it in, or leave the record out with `where`.")
    qualifier = _qualifiers(frame, test, split)
    codes, method = _qualified_codes(frame, test, qualifier, name)
    usual, claimed = codes, np.zeros(len(frame), bool)
    for code, parameter in parameters.items():
        where = None if parameter.is_computed else parameter.where
        if not (parameter.test or where):
            continue
        tests = parameter.test or ((code,) if (test == code).any() else ())
        # Without a condition, a code stands for the test as it is usually made: K for serum potassium, not urine's.
        own = (holds(frame, where) & (test.isin(tests) if tests else True) if where else usual.isin(tests)).to_numpy()
        message = f"These records belong to {code} and to an earlier parameter. Narrow `test` or `where`."
        report_records("error", frame, own & claimed, message, name)
        left = (codes == code).to_numpy() & ~own & ~claimed
        if left.any() and where:
            spare = unused_code(code, "", {*codes.unique(), *parameters})
            report_records("warning", frame, left, f"These records are not those of {code}, and become {spare}.", name)
            codes = codes.mask(left, spare)
        codes, claimed = codes.mask(own, code), claimed | own
        method += f" {code} for {' and '.join(filter(None, [', '.join(parameter.test), where]))}."
    names = sdtm(frame, "TEST")
    names = replaced(names, names == "", test)
    qualified = (qualifier != "").to_numpy()
    names = replaced(names, qualified, names + ", " + qualifier) if qualified.any() else names
    frame = put(frame, _TEST=test.where(_specimen(frame) == "", ""), _NAME=names, _CAT=sdtm(frame, "CAT"))
    return add(frame, "PARAMCD", codes, method)


def add_parameter_names(frame: DataFrame, parameters: Parameters) -> DataFrame:
    """Adds PARAM, PARAMN and PARCAT1, each of which depends on PARAMCD alone."""
    position, codes = levels(frame["PARAMCD"])
    for code in (c for c, p in parameters.items() if c not in codes and not p.is_computed and len(frame)):
        report("warning", f"{source(frame)} has no records of the parameter {code}.{suggest(code, codes)}")
    rules = [rule_of(parameters, code) for code in codes]
    names = _usual(frame, position, codes, "_NAME", "name", [bool(rule.label) for rule in rules])
    groups = _usual(frame, position, codes, "_CAT", "category", [rule.category is not None for rule in rules])
    groups = [group if rule.category is None else rule.category for rule, group in zip(rules, groups, strict=True)]
    units = ["" if unit == "1" else unit for unit in commonest(position, frame["_UNIT"], len(codes))]  # 1 is no unit
    labels = [
        (rule.label or name) + (f" ({unit})" if unit and "(" not in rule.label and f"({unit})" not in name else "")
        for rule, name, unit in zip(rules, names, units, strict=True)
    ]
    labels = [
        f"{label} [{code}]" if labels.count(label) > 1 else label for label, code in zip(labels, codes, strict=True)
    ]
    order = sorted(range(len(codes)), key=lambda i: (not groups[i], natural_key(groups[i]), natural_key(labels[i])))
    numbers = _numbers([rule.number for rule in rules], order)
    prefix = prefix_of(frame)
    method = f"{prefix}TEST, or the parameter's own label, with the unit of AVAL in brackets."
    frame = add(
        frame,
        "PARAM",
        texts(labels, position, frame.index),
        method,
        codes=tuple(labels[i] for i in np.argsort(numbers)),
    )
    method = "PARAMCD as a number: " + "; ".join(f"{codes[i]} = {numbers[i]:g}" for i in np.argsort(numbers)) + "."
    frame = add(frame, "PARAMN", numbers[position], method)
    method = f"The parameter's commonest {prefix}CAT, unless it is given a category of its own."
    return add(frame, "PARCAT1", texts(groups, position, frame.index), method)


def commonest(group: np.ndarray, column: Series, size: int) -> list[str]:
    """Each group's commonest value that is not missing; of two as common, the first in the alphabet."""
    codes, values = levels(column)
    counts = np.bincount(group * len(values) + codes, minlength=size * len(values)).reshape(size, len(values))
    counts[:, [not value for value in values]] = 0
    return [values[row.argmax()] if row.any() else "" for row in counts]


def unused_code(code: str, ending: str, used: Container[str]) -> str:
    """A code of at most 8 characters that no other parameter has."""
    endings = (ending + (str(n) if n > 1 else "") for n in range(1, 10_000))
    return next(new for end in endings if (new := code[: 8 - len(end)] + end) not in used)


def _usual(frame: DataFrame, group: np.ndarray, codes: list[str], name: str, what: str, given: list[bool]) -> list[str]:
    usual = commonest(group, frame[name], len(codes))
    differs = reworded(frame[name], str.casefold) != texts([text.casefold() for text in usual], group, frame.index)
    odd = (differs & (frame[name] != "")).to_numpy() & ~np.array(given, bool)[group]
    message = (
        f"These records have another {what} than most of their parameter. If they measure something else, set `split`."
    )
    prefix = prefix_of(frame)
    report_records("warning", frame, odd, message, "PARAMCD", f"{prefix}TEST", f"{prefix}CAT")
    return usual


def _numbers(given: list[float | None], order: list[int]) -> np.ndarray:
    stated = [number for number in given if number is not None]
    if len(set(stated)) < len(stated):
        raise InputError(f"Two parameters have the number {max(stated, key=stated.count):g}. Give each its own.")
    numbers, free = np.array(given, dtype=float), [i for i in order if given[i] is None]
    numbers[free] = np.floor(max(stated, default=0)) + 1 + np.arange(len(free))
    return numbers


def _qualifiers(frame: DataFrame, test: Series, split: Sequence[str] | None) -> Series:
    """What, beyond the test, says what was measured: "Urine", "Standing"."""
    if split is not None:
        require(frame, split, "by `split`")
        parts = [as_text(frame[name]) for name in split]
    else:
        specimen = _specimen(frame)
        # In TR the link is the lesion. Elsewhere it may be anything, such as a number for each tracing.
        sides = ("POS", "LAT", "EVAL", "EVALID", *(["LNKID"] if prefix_of(frame) == "TR" else []))
        parts = [_differing(test, specimen), _differing(test, sdtm(frame, "OBJ"))]
        parts += [_side_by_side(frame, test, suffix) for suffix in sides]
    joined = texts([], np.full(len(frame), -1), frame.index)
    for part in (part for part in parts if (part != "").any()):
        joined = reworded(joined + ", " + part, lambda text: text.strip(", ").title())
    for suffix in ("LOC", "METHOD", "SCAT") if split is None else ():
        name = prefix_of(frame) + suffix
        message = (
            f"These results of one occasion differ in {name}, but are one parameter. Confirm or change that by `split`."
        )
        report_records(
            "warning", frame, _beside_another(frame, test, joined, suffix), message, prefix_of(frame) + "TESTCD", name
        )
    return joined


def _specimen(frame: DataFrame) -> Series:
    """The specimen, unless it is blood."""
    specimen = sdtm(frame, "SPEC")
    specimen = specimen.mask((specimen == "") & matches(sdtm(frame, "CAT"), "URIN"), "URINE")
    return reworded(specimen, lambda text: "" if re.search(_BLOOD, text.upper()) else text.upper())


def _differing(test: Series, column: Series) -> Series:
    """The column's values, for the tests that have more than one."""
    if len(column.unique()) < 2:
        return blank("text", column.index)
    return keep_where(column, _varies(regrouped(np.zeros(len(test), np.int64), test), column))


def _side_by_side(frame: DataFrame, test: Series, suffix: str) -> Series:
    """A position, side or the like, for the tests that a subject had with two of them on one occasion."""
    beside = _beside_another(frame, test, blank("text", frame.index), suffix)
    return (
        keep_where(sdtm(frame, suffix), test.isin(test[beside].unique()))
        if beside.any()
        else blank("text", frame.index)
    )


def _beside_another(frame: DataFrame, test: Series, qualifier: Series, suffix: str) -> np.ndarray:
    """Marks the records whose subject has the same test on the same occasion with another value of the variable."""
    column, found = sdtm(frame, suffix), np.zeros(len(frame), bool)
    if len(set(column.unique()) - {""}) > 1:
        day = reworded(sdtm(frame, "DTC"), lambda text: text[:10])
        keys = (frame["USUBJID"], get(frame, "VISIT"), day, sdtm(frame, "TPT"), test, qualifier)
        given = (column != "").to_numpy()
        found[given] = _varies(regrouped(np.zeros(len(frame), np.int64), *keys)[given], column[given])
    return found


def _varies(group: np.ndarray, column: Series) -> np.ndarray:
    one_each = ~Series(regrouped(group, column)).duplicated().to_numpy()
    return np.bincount(group[one_each])[group] > 1


def _qualified_codes(frame: DataFrame, test: Series, qualifier: Series, name: str) -> tuple[Series, str]:
    qualified = (qualifier != "").to_numpy()
    if not qualified.any():
        return test, f"{name}."
    pairs = test + "\n" + qualifier
    made: dict[str, str] = {}
    for pair in sorted(pairs[qualified].unique()):
        code, words = pair.split("\n", 1)
        parts = re.findall(r"[A-Z]+|\d+", words.upper())
        ending = "".join(part.lstrip("0") if part.isdigit() else part[:2] for part in parts)[:4]
        made[pair] = unused_code(code, ending, {*test.unique(), *made.values()})
    told = "; ".join(f"{code} for {pair.replace(chr(10), ', ')}" for pair, code in made.items())
    report("note", f"{source(frame)}: some tests measure more than one thing, so each has a parameter: {told}.")
    return replaced(test, qualified, reworded(pairs, lambda pair: made.get(pair, ""))), f"{name}, but {told}."


def rule_of(parameters: Mapping[str, Parameter], code: str) -> Parameter:
    return parameters.get(code) or Parameter()
