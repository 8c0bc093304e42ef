"""Subjects with a result beyond each of some levels, in whatever unit the results are."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from adam.derive.findings.units import conversion
from adam.expressions import Expression, names
from adam.problems import report
from adam.settings import Settings, Several
from tlf.programs import Program
from tlf.programs.counting import Counter, CountOptions
from tlf.programs.describing import at_worst, mention_unjudged, with_value
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Sheet, count, stub
from tlf.programs.visits import require_one_baseline

Levels = tuple[Annotated[str, Field(pattern=r"^([<>]=? ?-?\d+(\.\d+)?)?$")], ...]


class Criterion(Settings):
    """The levels of one test in one direction."""

    label: str
    """Its heading."""
    tests: Several[str] = Field(min_length=1)
    """The values of PARAMCD or of --TESTCD that it is for. Tests of urine are never taken."""
    where: Expression | None = None
    """The records that it is for, such as those of one sex."""
    value: Expression = "AVAL"
    """What is compared with the levels, such as AVAL / ANRHI."""
    take: Literal["any", "max"] = "any"
    """Whether a subject counts by any result, or by the greatest alone."""
    thresholds: Levels = ()
    """From level 1, where they hold in any unit, as in ["> 3", "> 5"]; "" is a level that is not defined."""
    units: dict[str, Levels] = {}
    """The levels by unit; a unit that differs from one of these only in scale or spelling is converted."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.thresholds) == bool(self.units):
            raise ValueError("Give either thresholds or units.")
        return self

    def in_unit(self, unit: str) -> tuple[Levels, float, str] | None:
        """The levels for results in this unit, the factor that converts those, and the unit that it converts them to."""
        if not self.units:
            return self.thresholds, 1.0, ""
        stated = [(levels, name.strip()) for listed, levels in self.units.items() for name in listed.split(",")]
        found = [
            (levels, to.factor, name) for levels, name in stated if (to := conversion(unit, name)) and not to.shift
        ]
        return min(found, key=lambda option: option[1] != 1, default=None)


class LevelsOptions(CountOptions):
    criteria: tuple[Criterion, ...] = Field(min_length=1)
    """The blocks, from the top. One whose test the data lacks is left out."""
    numbered: bool = True
    """Whether a line reads "Level 1 (<132)" or just "<132"."""
    stub: str = "Test\n  Level, n (%)"
    """The header of the row labels."""


def levels(job: Job, options: LevelsOptions) -> Iterator[Sheet]:
    counter, parameters = Counter(job, options), job.parameters(job.records())
    require_one_baseline(job.records())
    sheet = Sheet([stub(options.stub), *counter.columns()], job.columns)
    job.footnote("A heading gives the subjects with a result, on whom its percentages are based.")
    known = [(name, records, *_identity(code, name, records)) for code, name, records in parameters]
    untested: list[str] = []
    for criterion in options.criteria:
        matching = [(name, records, unit) for name, records, codes, unit in known if codes & set(criterion.tests)]
        untested += [] if matching else criterion.tests
        for name, records, unit in matching:
            if not with_value(records, "AVAL"):
                continue
            stated = criterion.in_unit(unit)
            usable = stated and records.data.has(*names(criterion.value), *names(criterion.where or "True"))
            if not (stated and usable):
                lack = f"the data lacks what {criterion.value} needs" if stated else f'there are no levels in "{unit}"'
                report("warning", f'"{criterion.label}" is left out for {name}, as {lack}. Give criteria of your own.')
                job.footnote(f"{name} could not be held against all of its levels.")
                continue
            label = criterion.label + f" ({stated[2]})" * bool(stated[2]) + f": {name}" * (len(matching) > 1)
            _add_block(sheet, counter, options, criterion, label, records, stated[:2])
    if untested:
        report("note", f"Some criteria are left out, as there is no result of {', '.join(dict.fromkeys(untested))}.")
    yield sheet


def _identity(code: str, name: str, records: Records) -> tuple[set[str], str]:
    """The codes by which a parameter is known, and its unit."""

    def said(pattern: str) -> list[str]:
        return [level for n in records.data.frame if re.fullmatch(pattern, n) for level in records.split(n) if level]

    if any("URIN" in text.upper() for text in (name, *said(r"PARCAT\d|..CAT|..SPEC"))):
        return set(), ""
    codes = {code, *said("..TESTCD")}
    in_name = re.search(r"\(([^()]*)\)[^()]*$", name)
    return codes, in_name[1] if in_name else "/".join(said("AVALU")[:1])


def _add_block(
    sheet: Sheet,
    counter: Counter,
    options: LevelsOptions,
    criterion: Criterion,
    label: str,
    records: Records,
    stated: tuple[Levels, float],
) -> None:
    job, value = counter.job, criterion.value
    records = records.where(criterion.where)
    mention_unjudged(job, records, value)
    base = judged = with_value(records, value)
    if criterion.take == "max":
        judged = at_worst(job, base, value, base.data.classes(value)[1][:-1])
    sheet.add(label, counter.spread([count(base.of(arm), None, job.decimals) for arm in job.columns]), gap=True)
    for number, level in enumerate(stated[0], 1):
        if level:
            condition = f"{value} {level}" if stated[1] == 1 else f"({value}) * {stated[1]!r} {level}"
            found, shown = judged.where(condition), level.replace(" ", "").replace(">=", "≥").replace("<=", "≤")
            sheet.add(f"Level {number} ({shown})" if options.numbered else shown, counter.cells(found, base), indent=1)
            for name, cells in counter.beneath(found, base).items():
                sheet.add(name, cells, indent=2)


PROGRAM = Program(LevelsOptions, levels)
