"""Toxicity grades of laboratory results, by criteria that are kept as data."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pandas import DataFrame
from pydantic import BeforeValidator, Field, model_validator

from adam.columns import array, each, keep_where, levels, put, texts
from adam.derive.base import add
from adam.derive.findings.parameters import Parameters, commonest, rule_of
from adam.derive.findings.rows import marked, narrow, sdtm, with_value_methods
from adam.derive.findings.units import Conversion, conversion
from adam.expressions import Expression, holds, names
from adam.grouping import Rows, positions
from adam.problems import InputError, report, suggest
from adam.records import report_records, source
from adam.settings import Settings, Several

GRADES = ("0", "1", "2", "3", "4")

_BUNDLED = {path.stem.replace("-", " "): path for path in sorted((Path(__file__).parent / "criteria").glob("*.toml"))}
_A_LITTLE = 1e-9
_MEASURED = ("AVAL", "ANRLO", "ANRHI", "BASE")


def _condition(text: Any) -> Any:
    """ "> 3" is short for "AVAL > 3", and "" for a grade that no result has."""
    return f"AVAL {text}" if str(text).startswith(("<", ">")) else text or None


Grades = Annotated[tuple[Annotated[Expression | None, BeforeValidator(_condition)], ...], Field(max_length=4)]


class Term(Settings):
    """One term of a criteria file."""

    tests: Several[str] = ()
    """The test codes that it grades, when made on blood."""
    direction: Literal["low", "high"]
    """Whether it is about low or high results."""
    grades: Grades = ()
    """The condition for each grade from 1, where they hold in any unit."""
    units: dict[str, Grades] = {}
    """The conditions by unit; a unit that differs from one of these only in scale or spelling is converted."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.grades and self.units) or (self.tests and not (self.grades or self.units)):
            raise ValueError("Give either grades or units.")
        return self

    def in_unit(self, unit: str) -> tuple[Grades, Conversion, str] | None:
        """The conditions for results in this unit, with the conversion to the unit that they are stated in."""
        if not self.units:
            return self.grades, Conversion(), ""
        stated = [(grades, name.strip()) for listed, grades in self.units.items() for name in listed.split(",")]
        found = [(grades, convert, name) for grades, name in stated if (convert := conversion(unit, name))]
        return min(found, key=lambda option: option[1] != (1, 0), default=None)


class Grading(Settings):
    """How results are graded. A text is short for `from`."""

    shorthand = "from"

    source: str = Field(alias="from")
    """The criteria: "ctcae 4.03", "ctcae 5.0", or a TOML file of the study's own."""
    symptoms: Expression = "False"
    """The records taken to have symptoms, where two grades differ only by those; true gives the worst case."""


def read_criteria(name: str, folder: Path) -> dict[str, Term]:
    """The terms of bundled criteria or of a study's file, which may extend bundled ones."""
    path = _BUNDLED.get(name.lower(), folder / name)
    try:
        tables = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError:
        raise InputError(f'grading: "{name}" is not a file that can be read, nor {" or ".join(_BUNDLED)}.') from None
    except ValueError as error:
        raise InputError(f"{name} is not a TOML file in UTF-8: {error}.") from None
    base = str(tables.pop("extends", "")).lower()
    if base and base not in _BUNDLED:
        raise InputError(f'{name} extends "{base}", which is not known.{suggest(base, _BUNDLED)}')
    own = {term: Term.parse(table, f"{name}, [{term}]") for term, table in tables.items()}
    return (read_criteria(base, folder) if base else {}) | own


def add_grades(frame: DataFrame, rule: Grading | None, parameters: Parameters, folder: Path) -> DataFrame:
    """Adds ATOXDSCL and ATOXGRL for low results, and ATOXDSCH and ATOXGRH for high ones."""
    if rule is None:
        return frame
    criteria = read_criteria(rule.source, folder)
    group, codes = levels(frame["PARAMCD"])
    tests, units = (commonest(group, frame[name], len(codes)) for name in ("_TEST", "_UNIT"))
    post = marked(frame, "POSTFL") & ~marked(frame, "ABLFL")
    facts = put(
        frame,
        **{name: keep_where(frame[name], post) for name in ("BASE", "BNRIND")},
        AVAL=frame["AVAL"] + _A_LITTLE * frame["AVAL"].abs() * each(frame["AVALC"], _side, float),
        FASTING=sdtm(frame, "FAST"),
        SYMPTOMS=texts(["N", "Y"], holds(frame, rule.symptoms), frame.index),
    )
    graded: set[str] = set()
    for direction, letter in (("low", "L"), ("high", "H")):
        terms = [_term(code, test, direction, criteria, parameters) for code, test in zip(codes, tests, strict=True)]
        grade, methods = np.full(len(frame), -1), {}
        for n, term in ((n, term) for n, term in enumerate(terms) if term):
            rows = np.flatnonzero(group == n)
            grade[rows], methods[codes[n]] = _grade(facts, rows, f"{codes[n]}, {term}", criteria[term], units[n])
        method = f"The parameter's term in {rule.source} for {direction} results."
        frame = add(frame, f"ATOXDSC{letter}", texts(terms, group, frame.index), method)
        method = (
            f"The highest grade of {rule.source} whose condition holds; else 0, unless AVAL or a limit that a condition "
            f"uses is missing. BASE and BNRIND count only after the baseline. SYMPTOMS is Y where {rule.symptoms}. "
            "A result <x or >x lies just beyond x."
        )
        frame = add(frame, f"ATOXGR{letter}", texts(GRADES, grade, frame.index), method, codes=GRADES)
        frame = with_value_methods(frame, f"ATOXGR{letter}", methods)
        graded |= set(methods)
    if ungraded := [code for code in codes if code and code not in graded]:
        report("note", f"{source(frame)}: {rule.source} has no term for {', '.join(ungraded)}. `terms` gives one.")
    return frame


def add_overall_grade(frame: DataFrame) -> DataFrame:
    """Adds ATOXGR, which is negative for a low result."""
    if "ATOXGRL" not in frame or "ATOXGRH" not in frame:
        return frame
    low, high = (positions(frame[f"ATOXGR{letter}"], GRADES) for letter in "LH")
    settled = ((low == 0) | (frame["ATOXDSCL"] == "")) & ((high == 0) | (frame["ATOXDSCH"] == ""))
    position = np.select(
        [low > np.maximum(high, 0), high > 0, settled & (np.maximum(low, high) == 0)], [4 - low, 4 + high, 4], -1
    )
    codes = tuple(str(grade) for grade in range(-4, 5))
    method = "The higher of ATOXGRH and ATOXGRL, the latter with a minus; 0 if every term of the parameter gives 0."
    return add(frame, "ATOXGR", texts(codes, position, frame.index), method, codes=codes)


def _side(result: str) -> int:
    """A result of <25 is under 25, and so meets a condition that 25 itself does not."""
    return {"<": -1, ">": 1}.get(result[:1], 0) if result[1:2] != "=" else 0


def _term(code: str, test: str, direction: str, criteria: dict[str, Term], parameters: Parameters) -> str:
    chosen = rule_of(parameters, code).terms
    for unknown in (
        term for term in chosen or () if term not in criteria or not (criteria[term].grades or criteria[term].units)
    ):
        raise InputError(f'Parameter {code}: the criteria grade no term "{unknown}".{suggest(unknown, criteria)}')
    listed = [name for name, term in criteria.items() if test in term.tests] if chosen is None else chosen
    found = [name for name in listed if criteria[name].direction == direction]
    if len(found) > 1:
        raise InputError(
            f"Parameter {code} has two terms for {direction} results: {', '.join(found)}. Choose one in `terms`."
        )
    return "".join(found)


def _grade(facts: DataFrame, rows: Rows, what: str, term: Term, unit: str) -> tuple[np.ndarray, str]:
    """The grades of one parameter's records, -1 where there is none, and the rule in words."""
    found = term.in_unit(unit)
    conditions, convert, stated = found or ((), Conversion(), "")
    used = list(dict.fromkeys(name for condition in filter(None, conditions) for name in names(condition)))
    records = narrow(facts, [*_MEASURED, *used], rows)
    measured = ~np.isnan(array(records, "AVAL"))
    if found is None:
        message = (
            f"{what}: the criteria are in {' or '.join(term.units)}, so these results in {unit or 'no unit'} are not "
            "graded. Give the parameter a `unit` and `convert`."
        )
        report_records("warning", records, measured, message, "AVAL")
        return np.full(len(rows), -1), f"Not graded: the criteria do not cover {unit or 'results without a unit'}."
    if convert != Conversion():
        records = put(records, **{name: convert(records[name]) for name in _MEASURED})
    limits = [name for name in ("ANRLO", "ANRHI") if name in used]
    grade = np.where(np.isnan([array(records, name) for name in ("AVAL", *limits)]).any(axis=0), -1, 0)
    for n, condition in enumerate(conditions, 1):
        if condition:
            grade[holds(records, condition, check_values=False).to_numpy() & measured] = n
    message = f"{what}: these results are not graded, as they have no reference range."
    report_records("warning", records, measured & (grade < 0), message, "AVAL", *limits)
    words = "; ".join(f"{n} if {condition}" for n, condition in enumerate(conditions, 1) if condition)
    return grade, f"In {stated}: {words}." if stated else f"{words}."
