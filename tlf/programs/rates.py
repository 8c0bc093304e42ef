"""Exposure-adjusted incidence and event rates, as cells of a table of counts."""

from typing import Literal

import numpy as np
from pydantic import Field

from adam.expressions import Expression, names
from adam.problems import InputError, report
from adam.settings import Settings
from tlf import stats
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, Stat, cell

_YEAR = 365.25


class Rate(Settings):
    """Subjects or events per so many years at risk."""

    take: Literal["subjects", "events"] = "subjects"
    """Counts subjects, each at risk until their first event in the row; or all events, over all the time at risk."""
    days: Expression = "TRTDURD"
    """A subject's days at risk, in ADSL."""
    onset: Expression = "ASTDY"
    """The day of an event, counted as those days are."""
    per: float = Field(default=100, gt=0)
    """The number of subject-years to which a rate refers."""


class Rates:
    """Fills the columns of one table of rates."""

    def __init__(self, job: Job, rate: Rate) -> None:
        if job.arms and job.arms[0].by_record:
            raise InputError('Rates need one treatment per subject. In a crossover, set arms = "sequence".')
        self.job, self.rate = job, rate
        self.headers = [f"{'n' if rate.take == 'subjects' else 'Events'} / SY", "Rate"]
        self.days = job.subjects.data.numbers(rate.days)
        unknown = ~(job.subjects.numbers(rate.days) >= 0)
        message = f"These subjects have no time at risk, {rate.days}. Give rate.days a value for everyone."
        job.subjects.report("error", unknown, message)
        if unknown.any():
            raise InputError()
        self.decimals = job.decimals.of([], "rate")
        ends = ", which end at the subject's first event in the row" * (rate.take == "subjects")
        job.footnote(f"SY = subject-years at risk{ends}. Rates are {rate.take} per {rate.per:g} SY.")

    def cells(self, found: Records, base: Records | None) -> list[Cell | str]:
        if base is None:
            raise InputError('A rate needs a denominator. Remove denominator = "none".')
        self._mention_late(found)
        n, years = self._totals(found, base)
        shown = (Stat("n", n, str(n)), Stat("years", years, self.decimals.number(years, 1)))
        rate = stats.incidence_rate(n, years, per=self.rate.per).get("rate").estimate
        return [
            Cell(f"{n} / {shown[1].text}", shown, found, base),
            cell("{estimate}", self.decimals, found, estimate=rate)._replace(denominator=base),
        ]

    def value(self, found: Records, base: Records) -> float:
        """For sorting by; zero where nobody was at risk."""
        n, years = self._totals(found, base)
        return n / years if years else 0.0

    def difference(self, found: Records, base: Records, other: Records, other_base: Records, method: str) -> Cell:
        if method not in ("wald", "miettinen-nurminen"):
            raise InputError(f"interval: the limits of a rate difference are wald or miettinen-nurminen, not {method}.")
        self.job.footnote(f"Rate differences have {method.title()} confidence limits.")
        counts = (*self._totals(found, base), *self._totals(other, other_base))
        e = stats.rate_difference(*counts, interval=method, level=self.job.level, per=self.rate.per).get("diff")
        self.job.footnote(e.reason and f"{self.decimals.not_estimable}: not estimable, as {e.reason}.")
        values = {"estimate": e.estimate, "lower": e.lower, "upper": e.upper}
        return cell("{estimate} ({lower}, {upper})", self.decimals, found.union(other), **values)

    def _mention_late(self, found: Records) -> None:
        """An event after the time at risk adds to a rate's numerator, while the time before it is not all there."""
        onset, days = self.rate.onset, self.days[found.data.subject[found.rows]]
        if found.data.has(*names(onset)) and (found.numbers(onset) > days).any():
            self.job.footnote("Some events began after the subject's time at risk had ended, and are counted.")
            report(
                "warning",
                f"Some events have {onset} after the time at risk, {self.rate.days}. Lengthen that with rate.days, "
                "or leave them out with where.",
            )

    def _totals(self, found: Records, base: Records) -> tuple[int, float]:
        days = self.days.copy()
        if self.rate.take == "subjects":
            onset = found.numbers(self.rate.onset)
            if np.isnan(onset).any():
                self.job.footnote("An event with no date is taken to have begun on the first day at risk.")
            np.minimum.at(days, found.data.subject[found.rows], np.fmax(onset, 1))
        # Sorted, so that row order cannot move the last digit.
        years = float(np.sort(days[base.subjects]).sum()) / _YEAR
        return found.n if self.rate.take == "subjects" else len(found), years
