"""One number for each subject, for the figures that draw subjects singly."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from adam.expressions import Expression
from adam.settings import Settings
from tlf.programs.describing import mention_unjudged, with_value
from tlf.programs.job import Job
from tlf.programs.records import Records, Rows
from tlf.programs.visits import mention_carried


class Measure(Settings):
    """A number from some records. A bare name is short for { value = "..." }."""

    shorthand = "value"

    value: Expression
    """The number."""
    label: str = ""
    """What it is called in the figure; unless given, the variable's label."""
    source: str | None = Field(default=None, alias="from")
    """Another dataset than the output's, to which the output's conditions do not apply."""
    where: Expression | None = None
    """The records that it comes from."""

    def records(self, job: Job, own: Records) -> Records:
        """Those that have the number. `own` are the output's records."""
        records = (job.records(self.source) if self.source else own).where(self.where)
        mention_unjudged(job, records, self.value)
        mention_carried(job, records)
        return with_value(records, self.value)

    def name(self, records: Records) -> str:
        return self.label or (self.value.isidentifier() and records.data.describe(self.value).label) or self.value


class Single(Measure):
    """A number of which each subject has one."""

    take: Literal["only", "min", "max"] = "only"
    """Which of a subject's values; unless given, two are an error."""

    def points(self, records: Records, shown: str = "True") -> "Points":
        """`shown` is what else is drawn of the chosen record. It breaks a tie, which the order of rows must not."""
        records = records.one_each(f"A plot of {self.value}") if self.take == "only" else records
        values, subject = records.numbers(self.value), records.data.subject[records.rows]
        order = np.lexsort(
            [records.data.classes(shown)[0][records.rows], -values if self.take == "max" else values, subject]
        )
        chosen = order[np.unique(subject[order], return_index=True)[1]]
        names = records.data.adsl["USUBJID"].to_numpy(str)[subject[chosen]]
        return Points(records, records.rows[chosen], names, values[chosen]).at(np.argsort(names))


class Points(NamedTuple):
    """Each subject's value, with the row that it is from."""

    records: Records
    rows: Rows
    subjects: NDArray[np.str_]
    values: NDArray[np.float64]

    def at(self, places: Any) -> "Points":
        return Points(self.records, self.rows[places], self.subjects[places], self.values[places])

    def source(self, places: Any = slice(None)) -> Records:
        """The records behind the points in these places, or behind all."""
        return self.records.data.select(np.sort(np.atleast_1d(self.rows[places])), self.records.filters)
