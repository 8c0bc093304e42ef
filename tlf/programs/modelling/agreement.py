"""Two measurements of the same subjects, paired by visit: what the agreement table and the Bland-Altman plot share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame
from pydantic import Field

from adam.expressions import Expression
from adam.settings import Settings, Several
from tlf import stats
from tlf.layout.formats import Decimals
from tlf.outputs import Output
from tlf.programs.job import Job
from tlf.programs.modelling.notes import add_item
from tlf.programs.modelling.sample import analysed
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, cell, count
from tlf.programs.visits import VisitOptions, visits


class Measurement(Settings):
    """A bare name is short for { parameter = "..." }."""

    shorthand = "parameter"

    parameter: str = ""
    """Its PARAMCD."""
    value: Expression = "AVAL"
    """Its variable."""
    source: str | None = Field(default=None, alias="from")
    """Its dataset, if not the output's, whose records and where then do not apply."""
    where: Expression | None = None
    """A condition on its records."""
    label: str = ""
    """Its name; unless given, the parameter's."""


class AgreementOptions(Output):
    first: Measurement
    """One measurement."""
    second: Measurement
    """The other, which is subtracted from the first."""
    visits: Several[str] = ()
    """The values of AVISIT to show, in order; unless given, all at which a subject has both."""


@dataclass(frozen=True)
class Pairs:
    job: Job
    visit: str
    labels: tuple[str, str]
    first: Records
    second: Records
    #: The measurements' variables.
    values: tuple[str, str]

    def frame(self, first: Records) -> DataFrame:
        """The pairs of these records of the first measurement, in the order of their subjects."""
        sides = [
            DataFrame({name: side.numbers(value)}, side.one_each("Agreement").column("USUBJID").to_numpy())
            for name, side, value in zip(
                ("first", "second"), (first, self.second.among(first)), self.values, strict=True
            )
        ]
        return sides[0].join(sides[1]).sort_index()

    def cells(self, first: Records) -> dict[str, Cell]:
        job, data = self.job, self.frame(first)
        decimals, level = job.decimals_for(self.first, self.values[0]), job.output.level
        r = stats.pearson(data, "first", "second", level=level).get("correlation")
        agreement = stats.bland_altman(data, "first", "second", level=level)
        three = decimals.model_copy(update={"collected": 0, "mean": 3, "ci": 3})

        def interval(e: stats.Estimate, rules: Decimals = decimals) -> Cell:
            if np.isnan([e.estimate, e.lower, e.upper]).any():
                job.footnote(f"{decimals.not_estimable} = not estimable, as {e.reason or 'there are too few pairs'}.")
            return cell(
                "{estimate} ({lower}, {upper})", rules, first, estimate=e.estimate, lower=e.lower, upper=e.upper
            )

        return {
            "Pairs": count(first, None, decimals),
            f"Pearson correlation ({job.confidence})": interval(r, three),
            "p-value": cell("{p}", decimals, first, p=r.p),
            f"Mean difference ({job.confidence})": interval(agreement.get("bias")),
            "SD of the differences": cell("{sd}", decimals, first, sd=agreement.get("sd").estimate),
            f"Lower limit of agreement ({job.confidence})": interval(agreement.get("lower_limit")),
            f"Upper limit of agreement ({job.confidence})": interval(agreement.get("upper_limit")),
        }


def pairs(job: Job, options: AgreementOptions) -> Iterator[Pairs]:
    (one, first), (other, second) = (_by_visit(job, options, side) for side in (options.first, options.second))
    for visit in (visit for visit in first if visit in second):
        both = first[visit].among(second[visit])
        if alone := first[visit].n + second[visit].n - 2 * both.n:
            add_item(job.footnotes, "Results left out for want of the other measurement", visit, str(alone))
        if both:
            yield Pairs(job, visit, (one, other), both, second[visit], (options.first.value, options.second.value))


def _by_visit(job: Job, options: AgreementOptions, side: Measurement) -> tuple[str, dict[str, Records]]:
    records, label = analysed(job, side.source).where(side.where, f"not missing({side.value})"), side.value
    if side.parameter:
        ((_, label, records),) = job.parameters(records, [side.parameter])
    if "AVISIT" not in records.data.frame:
        return side.label or label, {"": records}
    return side.label or label, dict(visits(records, VisitOptions.model_construct(visits=options.visits)))
