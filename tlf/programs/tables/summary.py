"""Rows that each count subjects or summarise a variable, by arm: populations, disposition, demographics, overviews."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from adam.columns import kind_of
from adam.expressions import Expression, names
from adam.problems import InputError, report
from adam.settings import Settings
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.comparing import Share, Test
from tlf.programs.counting import Cells, Counter, CountOptions
from tlf.programs.describing import (
    USUAL,
    Categories,
    Statistics,
    at_worst,
    collected,
    describe,
    graded,
    labelled,
    mention_periods,
    title_case,
    with_value,
)
from tlf.programs.job import Job
from tlf.programs.records import Records, all_of
from tlf.programs.sheet import Cell, Sheet, count, stub


class RowSpec(Settings):
    """One row, or one block of rows. A bare name is short for { value = "..." }."""

    shorthand = "value"

    label: str | None = None
    """The row's or block's label; unless given, the variable's. With an empty one, it has no line of its own."""
    source: str | None = Field(default=None, alias="from")
    """Another dataset than the output's, to which the output's conditions do not apply."""
    where: Expression | None = None
    """Its records. Without a variable, the row counts their subjects."""
    by: Expression | None = None
    """Repeats the row for each value that its records have, such as each PARAM, with that value as its label."""
    value: Expression | None = None
    """What to summarise: statistics of a number, or counts of the categories of text."""
    categories: Categories = ()
    """The categories to show even if empty, in order, perhaps with labels; they also make a number categorical."""
    case: Literal["as-is", "title"] = "as-is"
    """With title, a category in capitals, as SDTM's terms are, is printed as in "Lost to Follow-up"."""
    order: Literal["declared", "frequency"] = "declared"
    """The order of the categories."""
    take: Literal["only", "worst"] = "only"
    """With worst, a subject counts only in the last of the categories that the subject has."""
    statistics: Statistics | None = None
    """The lines for a number, where they differ from the table's."""
    denominator: str | None = None
    """Where it differs from the table's."""
    test: Test | None = None
    """A test across the arms, in a last column: anova, kruskal-wallis, chi-square, fisher, cmh or row-mean-scores."""
    compare: bool = True
    """Whether its counts get the table's limits and comparisons."""
    optional: bool = False
    """Leaves the row out, with a note, if a variable of it is absent or blank throughout."""
    gap: bool = False
    """Puts space above the row, as a block has anyway."""
    rows: tuple["RowSpec", ...] = ()
    """Rows indented under it, which count within its records."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.label is None and not (self.value or self.by):
            raise ValueError("A row needs a label or a value.")
        return self

    def tests(self) -> bool:
        return bool(self.test) or any(row.tests() for row in self.rows)


class SummaryOptions(CountOptions):
    rows: tuple[RowSpec, ...] = Field(min_length=1)
    """The rows, from the top."""
    stub: str = ""
    """The header of the row labels."""
    statistics: Statistics = USUAL
    """The lines for a number: each label with its template, as in "Mean (SD)" = "{mean} ({sd})"."""
    denominator: str = "population"
    """Of percentages: population, non-missing, parent (the row above it in the nesting), none, or a condition on ADSL."""
    category_n: bool = False
    """Whether categories are headed by a line with the number who have a value, as they are for non-missing."""


def summary(job: Job, options: SummaryOptions) -> Iterator[Sheet]:
    table = Summary(job, options)
    after_block = False
    for spec in options.rows:
        block = bool(spec.value or spec.rows or (options.beneath and spec.compare))
        table.opens = table.opens or spec.gap or block or after_block
        table.add(spec, table.records, 0)
        after_block = block
    yield table.sheet


class Summary:
    """A sheet under way, to which rows are added."""

    def __init__(self, job: Job, options: SummaryOptions) -> None:
        self.job, self.options, self.counter = job, options, Counter(job, options)
        self.records = job.records()
        self.tested = any(row.tests() for row in options.rows)
        self.sheet = Sheet(
            [stub(options.stub), *self.counter.columns(), *([Column("p-value")] * self.tested)], job.columns
        )
        #: Whether the next line opens a group.
        self.opens = False

    def add(self, spec: RowSpec, parent: Records, indent: int) -> None:
        used = [name for text in (spec.where, spec.value, spec.by) if text for name in names(text)]
        source = spec.source or parent.data.name
        if spec.optional and not (self.job.has(source) and all(collected(self.job.data(source), n) for n in used)):
            report("note", f'The row "{spec.label or spec.value}" is left out, as the data cannot support it.')
            return
        inherited = parent if not spec.source else self.job.records(spec.source)
        narrowed = spec.source and parent.filters != self.records.filters
        records = (inherited.among(parent) if narrowed else inherited).where(spec.where)
        if not spec.by:
            label = spec.label
            if label is None:
                label = records.data.describe(str(spec.value)).label or str(spec.value)
            self._block(spec, label, records, parent, indent)
            return
        if spec.label:
            self._line(spec.label, None, indent)
            indent += 1
        for level, part in records.split(spec.by).items():
            self.opens |= bool(spec.value or spec.rows) and not spec.label
            label = (title_case(level) if spec.case == "title" else level) or "Missing"
            self._block(spec, "" if spec.label == "" else label, part, parent, indent)

    def _block(self, spec: RowSpec, label: str, records: Records, parent: Records, indent: int) -> None:
        if spec.value or spec.where:
            mention_periods(self.job, records)
        if label and not spec.value and (spec.where or spec.source or (spec.by and not spec.rows)):
            base = self._denominator(spec, parent, parent)
            shares = [Share(records.of(arm), base and base.of(arm)) for arm in self.job.arms if spec.test]
            p = self.counter.comparer.test_shares(spec.test, shares) if spec.test and shares else ""
            self._count(spec, label, self._inside(records, base), base, indent, p)
        elif label:
            self._line(label, None, indent)
        indent += bool(label)
        if spec.value and kind_of(records.data.values(spec.value)) == "number" and not spec.categories:
            self._number(spec, spec.value, records, indent)
        elif spec.value:
            self._categories(spec, spec.value, records, records if spec.where or spec.by else parent, indent)
        for row in spec.rows:
            self.opens |= row.gap
            self.add(row, records, indent)

    def _number(self, spec: RowSpec, variable: str, records: Records, indent: int) -> None:
        job, lines = self.job, spec.statistics or self.options.statistics
        decimals = job.decimals_for(records, variable)
        columns = [describe(records.of(arm), variable, lines.values(), decimals, job.level) for arm in job.columns]
        p = self.counter.comparer.test(spec.test, records, variable) if spec.test else ""
        for label, cells in zip(lines, zip(*columns, strict=True), strict=True):
            self._line(label, self.counter.spread(cells), indent, p)
            p = ""

    def _categories(self, spec: RowSpec, variable: str, records: Records, parent: Records, indent: int) -> None:
        job, labels = self.job, (graded if spec.take == "worst" else labelled)(records, variable, spec.categories)
        records = at_worst(job, records, variable, list(labels)) if spec.take == "worst" else records
        known = with_value(records, variable)
        if spec.case == "title":
            labels = {level: title_case(label) if label == level else label for level, label in labels.items()}
        base = self._denominator(spec, known, parent)
        parts = self._inside(known, base).split(variable, list(labels))
        if spec.order == "frequency":
            parts = dict(sorted(parts.items(), key=lambda part: (-part[1].n, labels[part[0]].casefold())))
        p = self.counter.comparer.test(spec.test, records, variable, list(labels)) if spec.test else ""
        if (base is known or self.options.category_n) and spec.label != "":
            cells = [count(known.of(arm), None, job.decimals) for arm in job.columns]
            self._line("n", self.counter.spread(cells), indent, p)
            p = ""
        for level, part in parts.items():
            self._count(spec, labels[level], part, base, indent, p)
            p = ""
        if absent := records.where(f"missing({variable})"):
            of = None if base is known else base
            self._line("Missing", self.counter.cells(self._inside(absent, of), of, compare=False), indent)

    def _count(
        self, spec: RowSpec, label: str, records: Records, base: Records | None, indent: int, p: Cell | str
    ) -> None:
        self._line(label, self.counter.cells(records, base, compare=spec.compare), indent, p)
        for name, cells in self.counter.beneath(records, base).items() if spec.compare else ():
            self._line(name, cells, indent + 1)

    def _denominator(self, spec: RowSpec, known: Records, parent: Records) -> Records | None:
        choice = spec.denominator or self.options.denominator
        if choice == "non-missing" and spec.value:
            return known
        named = {"population": self.job.subjects, "non-missing": self.job.subjects, "parent": parent, "none": None}
        return named[choice] if choice in named else self.job.subjects.where(choice)

    def _inside(self, records: Records, base: Records | None) -> Records:
        """A percentage whose numerator has subjects that its denominator lacks would be wrong, and might not look it."""
        if base is not None and base is not self.job.subjects and records.among(base).n < records.n:
            raise InputError(
                f"{records.n - records.among(base).n} of the subjects where {all_of(records.filters)} are not in "
                f'the denominator, where {all_of(base.filters)}. Narrow the row, or give it denominator = "none".'
            )
        return records

    def _line(self, label: str, cells: Cells | None, indent: int, p: Cell | str = "") -> None:
        self.sheet.add(label, () if cells is None else [*cells, *[p] * self.tested], indent=indent, gap=self.opens)
        self.opens = False


PROGRAM = Program(SummaryOptions, summary)
