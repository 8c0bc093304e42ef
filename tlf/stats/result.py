"""The one shape in which every method answers, so that a table program need not know the model."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Literal

import pandas as pd

#: "two-sided", or the side that the alternative hypothesis takes; a one-sided interval is open on that side.
Sides = Literal["two-sided", "less", "greater"]

NE = math.nan

#: The opening of the note that counts incomplete records.
LEFT_OUT = "Records left out for a missing value"


class StatsError(ValueError):
    """The call itself is wrong: an unknown column, level or option. Data that is merely too thin gives NE instead."""


@dataclass(frozen=True)
class Estimate:
    """One estimated quantity or one test. A field that does not apply, or cannot be estimated, is NaN.

    `kind`, `term`, `versus` and `at` say which quantity it is: ("diff", "High", "Placebo", "Week 8") is the
    difference High minus Placebo at Week 8. `df` is the denominator's and `num_df` the numerator's degrees of
    freedom; a chi-square has `num_df` alone. `reason` says why something is not estimable, and is otherwise empty.
    """

    kind: str
    term: str = ""
    versus: str = ""
    at: str = ""
    estimate: float = NE
    se: float = NE
    lower: float = NE
    upper: float = NE
    statistic: float = NE
    num_df: float = NE
    df: float = NE
    p: float = NE
    n: float = NE
    reason: str = ""

    def exp(self) -> "Estimate":
        """The ratio that this estimate on the log scale stands for. The test is unchanged; the SE does not carry."""
        estimate, lower, upper = (math.inf if x > 700 else math.exp(x) for x in (self.estimate, self.lower, self.upper))
        return replace(self, estimate=estimate, lower=lower, upper=upper, se=NE)


@dataclass(frozen=True)
class Result:
    """What a method found.

    `method` describes what was finally done, in words fit for a footnote. `notes` are what a reader must be told,
    such as a fallback or dropped records. `reason` is filled when the analysis as a whole failed; every quantity
    asked of such a result is then not estimable, for that reason.
    """

    method: str
    estimates: tuple[Estimate, ...] = field(default=(), repr=False)
    n: int = 0
    level: float = 0.95
    sides: Sides = "two-sided"
    notes: tuple[str, ...] = ()
    reason: str = ""

    def select(
        self, kind: str, term: str | None = None, versus: str | None = None, at: str | None = None
    ) -> tuple[Estimate, ...]:
        """Every estimate of this kind, narrowed by whichever of term, versus and at are given."""
        return tuple(
            e
            for e in self.estimates
            if e.kind == kind and term in (None, e.term) and versus in (None, e.versus) and at in (None, e.at)
        )

    def get(self, kind: str, term: str = "", versus: str = "", at: str = "") -> Estimate:
        """The one estimate with exactly this identity."""
        found = self.select(kind, term, versus, at)
        if found:
            return found[0]
        if self.reason:
            return Estimate(kind, term, versus, at, reason=self.reason)
        kinds = sorted({e.kind for e in self.estimates})
        known = [(e.term, e.versus, e.at) for e in self.select(kind)] if kind in kinds else kinds
        raise StatsError(f"{self.method} has no {kind} for {(term, versus, at)}. It has: {known}.")

    def to_frame(self) -> pd.DataFrame:
        """One row per estimate."""
        return pd.DataFrame([asdict(e) for e in self.estimates], columns=[f.name for f in fields(Estimate)])
