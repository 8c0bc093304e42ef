"""Each parameter at each visit: statistics of its value and change, or counts of its categories."""

from collections.abc import Iterator
from itertools import product
from typing import Literal

from pydantic import Field

from adam.columns import kind_of
from adam.expressions import Expression
from adam.problems import InputError, report
from adam.settings import Settings, Several
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.comparing import Comparer, Test
from tlf.programs.describing import USUAL, Categories, Statistics, describe, labelled, with_value
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, Sheet, count, stub
from tlf.programs.visits import VisitTableOptions, mention_carried, mention_limits, paged, visits

Axis = Literal["arms", "values", "statistics"]
#: An arm's title, a value's label and a statistic's label.
Place = dict[Axis, str]


class Value(Settings):
    """One variable to summarise. A bare name is short for { value = "..." }."""

    shorthand = "value"

    value: Expression
    """A number gets statistics; text, or a number with categories, gets counts."""
    label: str = ""
    """Its header."""
    statistics: Statistics | None = None
    """Its lines, where they differ from the table's."""
    categories: Categories = ()
    """The categories to show even if empty, in order, perhaps with labels."""
    test: Test | None = None
    """A test across the arms at each visit, in a last column: anova, kruskal-wallis, fisher, row-mean-scores..."""


class ByVisitOptions(VisitTableOptions):
    values: Several[Value] = Field(min_length=1)
    """The variables to summarise, such as AVAL and CHG."""
    statistics: Statistics = USUAL
    """The lines for a number: each label with its template."""
    across: Several[Axis] = ("arms", "values")
    """What goes across the page, outermost first; the rest goes down it, under the visit."""
    denominator: Literal["non-missing", "population"] = "non-missing"
    """Of the percentages of categories: those with a value at the visit, or the column's N."""
    strata: Several[str] = ()
    """The ADSL variables that stratify a CMH test."""
    stub: str = "Visit"
    """The header of the row labels."""


def by_visit(job: Job, options: ByVisitOptions) -> list[Sheet]:
    return paged(_sheets(job, options), options)


def _sheets(job: Job, options: ByVisitOptions) -> Iterator[Sheet]:
    made, without = False, []
    for code, name, records in job.parameters(job.records(), options.parameters):
        if options.parameters or with_value(records, options.values[0].value):
            made = True
            mention_limits(job, records)
            yield _sheet(job, options, code, f"Parameter: {name}", records)
        else:
            without.append(code)
    if without:
        report("note", f"Left out, as they have no {options.values[0].value}: {', '.join(without)}.")
    if not made:
        yield _sheet(job, options, "", "", job.records().where("False"))


def _sheet(job: Job, options: ByVisitOptions, code: str, heading: str, records: Records) -> Sheet:
    makers = [_Lines(job, options, value, code, records) for value in options.values]
    _refuse_repeats("values", [maker.label for maker in makers])
    for maker in makers:
        _refuse_repeats(f"lines of {maker.variable}", maker.lines)
    places: list[Place] = [
        {"arms": arm.title, "values": maker.label, "statistics": line}
        for arm, maker in product(job.columns, makers)
        for line in maker.lines
    ]
    down: list[Axis] = [axis for axis in ("arms", "values", "statistics") if axis not in options.across]
    heads, rows = (_combinations(places, axes) for axes in (list(options.across), down))
    headers = ([label for label in head if label] or [""] for head in heads)
    columns = [Column(header[-1], spans=tuple(header[:-1])) for header in headers]
    tested = [maker for maker in makers if maker.test]
    columns += [Column(maker.label, spans=("p-value",)) if len(makers) > 1 else Column("p-value") for maker in tested]
    sheet = Sheet([stub(options.stub), *columns], job.columns, heading=heading)
    for visit, found in visits(records, options):
        cells = {}
        mention_carried(job, found)
        # A value that nobody has at this visit, such as the change at baseline, is left blank rather than n = 0.
        present = [maker for maker in makers if with_value(found, maker.variable)] or makers[: bool(options.visits)]
        for arm in job.columns:
            theirs = found.of(arm)
            for maker in present:
                for line, made in zip(maker.lines, maker.cells(theirs, arm.subjects), strict=True):
                    place: Place = {"arms": arm.title, "values": maker.label, "statistics": line}
                    cells[tuple(place[a] for a in down), tuple(place[a] for a in options.across)] = made
        tests = [maker.p(found) if maker in present else "" for maker in tested]
        above: tuple[str, ...] = ()
        for row in (row for row in rows if any((row, head) in cells for head in heads)):
            path = (visit, *(label.replace("\n", " ") for label in row if label))
            shared = next((i for i, (a, b) in enumerate(zip(above, path, strict=False)) if a != b), len(above))
            for depth in range(shared, len(path)):
                last = depth == len(path) - 1
                own = [*(cells.get((row, head), "") for head in heads), *tests] if last else ()
                sheet.add(path[depth], own, indent=depth, gap=not last and depth == shared)
            above, tests = path, [""] * len(tests)
    return sheet


def _refuse_repeats(what: str, labels: list[str]) -> None:
    """A cell finds its place by its labels, so it would take the place of another that had the same."""
    for label in (label for label in labels if labels.count(label) > 1):
        raise InputError(
            f'Two {what} have the label "{label}". Give each its own; to pool categories, map them in variables.'
        )


def _combinations(places: list[Place], axes: list[Axis]) -> list[tuple[str, ...]]:
    """The distinct labels along these axes, nested in the order of the axes."""
    found = list(dict.fromkeys(tuple(place[axis] for axis in axes) for place in places))
    first = {
        prefix: n
        for n, labels in reversed(list(enumerate(found)))
        for prefix in (labels[:i] for i in range(len(axes) + 1))
    }
    return sorted(found, key=lambda labels: [first[labels[: i + 1]] for i in range(len(axes))])


class _Lines:
    """The lines of one variable of one parameter."""

    def __init__(self, job: Job, options: ByVisitOptions, value: Value, code: str, records: Records) -> None:
        self.job, self.options, self.variable, self.test = job, options, value.value, value.test
        self.label = value.label or (value.value if len(options.values) > 1 else "")
        self.numeric = kind_of(records.data.values(value.value)) == "number" and not value.categories
        self.statistics = value.statistics or options.statistics
        self.categories = {} if self.numeric else labelled(records, value.value, value.categories)
        self.decimals = job.decimals_for(records, value.value, code) if self.numeric else job.decimals
        self.lines = list(self.statistics) if self.numeric else ["n", *self.categories.values()]

    def p(self, records: Records) -> Cell | str:
        if not self.test:
            return ""
        levels = None if self.numeric else list(self.categories)
        return Comparer(self.job, "wald", self.options.strata).test(self.test, records, self.variable, levels)

    def cells(self, records: Records, population: Records) -> list[Cell]:
        if self.numeric:
            return describe(records, self.variable, self.statistics.values(), self.decimals, self.options.level)
        known = with_value(records, self.variable).one_each(f"A count of {self.variable}")
        base = known if self.options.denominator == "non-missing" else population
        parts = known.split(self.variable, list(self.categories)).values()
        return [count(known, None, self.decimals), *(count(part, base, self.decimals) for part in parts)]


PROGRAM = Program(ByVisitOptions, by_visit)
