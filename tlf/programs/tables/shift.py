"""Subjects by their category at baseline and at a later visit, for each parameter."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from adam.expressions import Expression
from adam.problems import InputError, report
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.describing import Categories, at_worst, labelled, with_value
from tlf.programs.job import Job
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, Sheet, count, stub
from tlf.programs.visits import VisitTableOptions, mention_carried, paged, require_one_baseline, visits


class ShiftOptions(VisitTableOptions):
    baseline: Expression = "BNRIND"
    """The category at baseline, which goes across the page."""
    value: Expression = "ANRIND"
    """The category at the visit, which goes down it."""
    categories: Categories = ()
    """The categories to show even if empty, in order, perhaps with labels."""
    denominator: Literal["non-missing", "baseline", "population"] = "non-missing"
    """Of percentages: those with both categories, those in the same category at baseline, or the column's N."""
    worst_label: str = ""
    """A heading, such as "Worst post-baseline", under which each subject counts at the last category that they reach."""
    stacked: bool | None = None
    """Whether the arms go down the page instead of across; unless given, where there would be over 10 columns."""
    stub: str = "Visit\n  Result, n (%)"
    """The header of the row labels."""

    @model_validator(mode="after")
    def _worst_or_visits(self) -> Self:
        if self.worst_label and self.visits:
            raise ValueError("The worst is of all records, whatever `visits` says. Choose its records with where.")
        return self


_DENOMINATORS = {
    "non-missing": "the subjects of the group whose results can be classified both at baseline and {}",
    "baseline": "the subjects of the group who were in that category at baseline and whose result can be classified {}",
    "population": "N; subjects whose result is missing or cannot be classified at baseline or {} are not shown",
}


def shift(job: Job, options: ShiftOptions) -> list[Sheet]:
    return paged(_sheets(job, options), options)


def _sheets(job: Job, options: ShiftOptions) -> Iterator[Sheet]:
    when = "after it" if options.worst_label else "at the visit"
    job.footnote(f"Percentages are of {_DENOMINATORS[options.denominator].format(when)}.")
    paired = with_value(with_value(job.records(), options.baseline), options.value)
    require_one_baseline(paired)
    parameters = [(f"Parameter: {name}", found) for _, name, found in job.parameters(paired, options.parameters)]
    for heading, records in parameters or [("", paired)]:
        labels = _categories(records, options)
        heads = (*labels.values(), "Total")
        stacked = len(job.columns) * len(heads) > 10 if options.stacked is None else options.stacked
        spans = [("Baseline",)] if stacked else [(arm.title, "Baseline") for arm in job.columns]
        columns = [Column(head, spans=span, width=1) for span in spans for head in heads]
        sheet = Sheet([stub(options.stub), *columns], job.columns, heading=heading)
        for visit, found in _occasions(job, records, options, list(labels)):
            mention_carried(job, found)
            sheet.add(visit, gap=True)
            squares = [_square(job, options, found, arm, list(labels)) for arm in job.columns]
            if not stacked:
                for place, head in enumerate(heads):
                    sheet.add(head, [cell for square in squares for cell in square[place]], indent=1)
            for arm, square in zip(job.columns, squares, strict=True) if stacked else ():
                sheet.add(arm.title.replace("\n", " "), indent=1, gap=arm is not job.columns[0])
                for head, cells in zip(heads, square, strict=True):
                    sheet.add(head, cells, indent=2)
        yield sheet


def _occasions(job: Job, records: Records, options: ShiftOptions, scale: list[str]) -> Iterator[tuple[str, Records]]:
    if not options.worst_label:
        yield from visits(records, options)
    elif records:
        declared = options.categories or labelled(records.where("False"), options.value)
        if unranked := [level for level in scale if level not in declared]:
            raise InputError(f"categories: list them from best to worst. They lack {', '.join(unranked)}.")
        if {"LOW", "HIGH"} <= set(scale):
            job.footnote(f"The worst is the last of these categories that a subject reached: {', '.join(scale)}.")
            report(
                "warning", "LOW and HIGH lie on either side of normal, so one hides the other. Make a table of each."
            )
        yield options.worst_label, at_worst(job, records, options.value, scale)


def _square(job: Job, options: ShiftOptions, records: Records, arm: Arm, levels: list[str]) -> list[list[Cell]]:
    """An arm's counts: a row for each later category and the total, with a cell for each at baseline and the total."""
    own = records.of(arm) if options.worst_label else records.of(arm).one_each("A shift")
    befores = own.split(options.baseline, levels).values()
    if sum(before.n for before in befores) > own.n:
        raise InputError(f"Subjects have several values of {options.baseline}. Choose one BASETYPE with where.")
    columns = []
    for before in (*befores, own):
        base = {"non-missing": own, "baseline": before, "population": arm.subjects}[options.denominator]
        parts = (*before.split(options.value, levels).values(), before)
        columns.append([count(part, base, job.decimals) for part in parts])
    return [list(row) for row in zip(*columns, strict=True)]


def _categories(records: Records, options: ShiftOptions) -> dict[str, str]:
    """The listed or declared categories, and any other that occurs before or after.

    Where a parameter uses another scale, such as normal and abnormal, the listed ones that it lacks are left out.
    """
    given = options.categories if isinstance(options.categories, dict) else {c: c for c in options.categories}
    usual = given or {level: level for level in labelled(records.where("False"), options.value)}
    present = [*records.split(options.value), *records.split(options.baseline)]
    if set(present) <= set(usual):
        return usual
    others = {level: level.capitalize() if given else level for level in present if level not in usual}
    return {level: label for level, label in usual.items() if level in present} | others


PROGRAM = Program(ShiftOptions, shift)
