"""Subjects with an event or a medication, by nested terms such as system organ class and preferred term."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, Self

from pydantic import Field, model_validator

from adam.expressions import Expression
from adam.problems import InputError, suggest
from adam.settings import Several
from tlf.programs import Program
from tlf.programs.counting import Counter, CountOptions
from tlf.programs.describing import Categories, at_worst, graded, mention_periods
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Sheet, stub


class IncidenceOptions(CountOptions):
    terms: Several[Expression] = Field(min_length=1)
    """The variables to nest, outermost first. A subject counts once at each level."""
    stub: str = ""
    """The header of the row labels."""
    any: str = "Subjects with at least one event"
    """The label of a first row for all records; if empty, there is no such row."""
    order: Several[str] = Field(default=("frequency",), min_length=1)
    """For each level, or for all: alphabetical, declared, frequency, events, risk-difference, rate-difference or an arm."""
    threshold: float = Field(default=0, ge=0, le=100)
    """Shows only the innermost terms that at least this percentage of some arm have."""
    worst: Expression | None = None
    """A variable such as ASEV: under each row, subjects are counted once, at their worst."""
    categories: Categories = ()
    """Its categories from least to worst, perhaps with labels; unless given, as it declares them."""
    missing: Literal["least", "worst"] = "least"
    """Where a missing category ranks."""
    zeros: bool = True
    """Whether such a category has a line where nobody is in it."""
    uncoded: str = "Uncoded"
    """The label of a term that is missing."""

    @model_validator(mode="after")
    def _threshold_without_panels(self) -> Self:
        if self.threshold and self.panels:  # a term that is rare in one panel would seem to have nobody there
            raise ValueError("A threshold would leave each panel with terms of its own. Use subgroups for panels.")
        return self


def incidence(job: Job, options: IncidenceOptions) -> Iterator[Sheet]:
    records, counter = job.records(), Counter(job, options)
    sheet = Sheet([stub(options.stub), *counter.columns("n (%)")], job.columns)
    grades = graded(records, options.worst, options.categories) if options.worst else {}
    mention_periods(job, records)
    for term in options.terms:
        records.data.values(term)  # a misspelt variable is an error even when there are no records

    def add(label: str, found: Records, indent: int, gap: bool) -> None:
        sheet.add(label, counter.cells(found, job.subjects), indent=indent, gap=gap)
        for name, cells in counter.beneath(found, job.subjects).items():
            sheet.add(name, cells, indent=indent + 1)
        if options.worst and found:
            highest = at_worst(job, found, options.worst, list(grades), options.missing)
            worst = highest.split(options.worst, [*grades, ""])
            # A subject counts at the worst grade alone, but every event counts at its own.
            for grade, events in found.split(options.worst, [*grades, ""]).items():
                if (events if options.events else worst[grade]) or (grade and options.zeros):
                    cells = counter.cells(worst[grade], job.subjects, events)
                    sheet.add(grades.get(grade, "Missing"), cells, indent=indent + 1)

    def descend(parent: Records, depth: int) -> None:
        order = options.order[min(depth, len(options.order) - 1)]
        nested = len(options.terms) > 1
        for place, (term, found) in enumerate(_sorted(counter, parent.split(options.terms[depth]), order)):
            if _common(job, found, options, depth):
                gap = bool(options.worst) or (depth == 0 and (nested or not place))
                add(term or options.uncoded, found, depth, gap)
                if depth + 1 < len(options.terms):
                    descend(found, depth + 1)

    if options.any:
        add(options.any, records, 0, False)
    first = len(sheet.lines)
    descend(records, 0)
    if options.any and len(sheet.lines) == first:
        rare = f"No term occurred in at least {options.threshold:g}% of any group."
        sheet.add(rare if records else options.empty, gap=True)
    yield sheet


def _sorted(counter: Counter, parts: dict[str, Records], order: str) -> list[tuple[str, Records]]:
    job = counter.job
    arms = {arm.label: arm for arm in job.columns} | {"frequency": None}
    rules = [*arms, "events", "risk-difference", "alphabetical", "declared", *["rate-difference"] * bool(counter.rates)]
    if order not in rules:
        raise InputError(f'order: "{order}" is neither a rule nor a column.{suggest(order, rules)}')

    def weight(found: Records) -> Fraction | float:
        if order == "rate-difference" and counter.rates:
            rates = [counter.rates.value(found.of(arm), arm.subjects) for arm in (job.control, *job.others)]
            return round(max(rates[1:], default=rates[0]) - rates[0], 9)
        if order == "risk-difference":  # exact fractions, so that equal differences tie
            risks = [Fraction(found.of(arm).n, arm.n or 1) for arm in (job.control, *job.others)]
            return max(risks[1:], default=risks[0]) - risks[0]
        if order in arms:
            arm = arms[order]
            return (found.of(arm) if arm else found).n
        return len(found) if order == "events" else 0

    if order == "declared":
        return list(parts.items())
    return sorted(parts.items(), key=lambda part: (not part[0], -weight(part[1]), part[0].casefold(), part[0]))


def _common(job: Job, found: Records, options: IncidenceOptions, depth: int) -> bool:
    if not options.threshold:
        return True
    if depth + 1 < len(options.terms):
        return any(_common(job, part, options, depth + 1) for part in found.split(options.terms[depth + 1]).values())
    least = Fraction(str(options.threshold))
    return any(arm.n and Fraction(100 * found.of(arm).n, arm.n) >= least for arm in job.arms or job.columns)


PROGRAM = Program(IncidenceOptions, incidence)
