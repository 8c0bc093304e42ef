"""The columns of a table of counts: subjects in each arm and, on request, events and comparisons with the control."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator

from adam.expressions import Expression
from adam.settings import Several
from tlf import stats
from tlf.layout.model import Column
from tlf.outputs import Output
from tlf.programs.comparing import Comparer, Comparison, Interval, Share
from tlf.programs.job import Job
from tlf.programs.rates import Rate, Rates
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, cell, count

_LIMITS = {"wald": "Wald", "clopper-pearson": "Clopper-Pearson (exact)", "wilson": "Wilson score"}

Cells = list[Cell | str]


class CountOptions(Output):
    events: bool = False
    """Whether each arm also has a column with the number of records."""
    subsets: dict[str, Expression] = {}
    """Further columns under each arm, each with its header and a condition, as in "Grade 3+" = "ATOXGRN >= 3"."""
    interval: Literal["clopper-pearson", "wilson", "wald"] | None = None
    """Gives each percentage confidence limits, by this method."""
    compare: Several[Comparison] = ()
    """How each arm is compared with the control: risk-difference, odds-ratio, rate-difference, fisher, chi-square, cmh."""
    difference_interval: Interval = "miettinen-nurminen"
    """The limits of a difference: miettinen-nurminen, newcombe, wald, or mantel-haenszel for a stratified one."""
    strata: Several[str] = ()
    """The ADSL variables that stratify the CMH tests, the odds ratio and a Mantel-Haenszel difference."""
    beneath: bool = False
    """Puts limits and comparisons in lines beneath their row, instead of in columns."""
    rate: Rate | None = None
    """Gives exposure-adjusted rates instead of percentages."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.rate is None and "rate-difference" in self.compare:
            raise ValueError("A rate-difference needs `rate`.")
        if self.rate and (self.interval or self.subsets or set(self.compare) - {"rate-difference"}):
            raise ValueError(
                "With `rate`, the only comparison is rate-difference, and there is no interval and no subsets."
            )
        return self


class Counter:
    """Lays out the columns once, and fills them for each row."""

    def __init__(self, job: Job, options: CountOptions) -> None:
        self.job, self.options = job, options
        self.rates = Rates(job, options.rate) if options.rate else None
        self.comparer = Comparer(job, options.difference_interval, options.strata, self.rates)
        pairs = (arm for arm in job.columns if arm.members and job.control.label not in arm.members)
        self.compared = list(pairs) if options.compare else []
        self.methods = options.compare if self.compared else ()
        #: What has a column of its own.
        self._limits = bool(options.interval) and not options.beneath
        self._across = () if options.beneath else self.methods
        if options.interval:
            job.footnote(
                f"CI = confidence interval; that of a percentage is by the {_LIMITS[options.interval]} method."
            )

    def columns(self, unit: str = "") -> list[Column]:
        job, parts = self.job, self._parts()
        if len(parts) > 1:
            columns = [Column(part, spans=(arm.title,)) for arm in job.columns for part in parts]
        else:
            columns = [Column(f"{arm.title}\n{unit}".strip()) for arm in job.columns]
        for method in self._across:
            name = self.comparer.name(method)
            if len(self.compared) == 1:
                columns.append(Column(name.replace(" (", "\n(")))
                job.footnote(f"Comparisons are of {self.compared[0].label} with {job.control.label}.")
            else:
                columns += [Column(f"{arm.label}\nvs {job.control.label}", spans=(name,)) for arm in self.compared]
        return columns

    def cells(
        self, records: Records, denominator: Records | None, events: Records | None = None, compare: bool = True
    ) -> Cells:
        """A row's cells. The denominator is narrowed to each arm as the records are.

        `events` are the records for the column of events, where they differ from those whose subjects are counted.
        """
        decimals, shares = self.job.decimals, self._shares(records, denominator)
        cells: Cells = []
        for arm, (found, base) in shares.items():
            cells += self.rates.cells(found, base) if self.rates else [count(found, base, decimals)]
            if self._limits:
                cells.append(self._interval(shares[arm]) if compare else "")
            if self.options.events:
                own = found if events is None else events.of(arm)
                cells.append(cell("[{events}]", decimals, own, events=len(own)) if own else "")
            cells += [count(found.where(condition), base, decimals) for condition in self.options.subsets.values()]
        for method in self._across:
            cells += [self._comparison(method, shares, arm) if compare else "" for arm in self.compared]
        return cells

    def beneath(self, records: Records, denominator: Records | None) -> dict[str, Cells]:
        """The lines that go under a row, by their labels."""
        job = self.job
        if not self.options.beneath or denominator is None:
            return {}
        shares, lines = self._shares(records, denominator), {}
        if self.options.interval:
            lines[job.confidence] = self.spread([self._interval(share) for share in shares.values()])
        for method in self.methods:
            job.footnote(f"Comparisons are with {job.control.label}.")
            cells = [self._comparison(method, shares, arm) if arm in self.compared else "" for arm in job.columns]
            lines[self.comparer.name(method)] = self.spread(cells)
        return lines

    def spread(self, cells: Sequence[Cell | str]) -> Cells:
        """A row that has just one cell for each arm, with the other columns left empty."""
        padded = [part for first in cells for part in (first, *[""] * (len(self._parts()) - 1))]
        return [*padded, *[""] * (len(self._across) * len(self.compared))]

    def _parts(self) -> list[str]:
        options = self.options
        return [
            *(self.rates.headers if self.rates else ["All\nn (%)" if options.subsets else "n (%)"]),
            *[self.job.confidence] * self._limits,
            *["Events"] * options.events,
            *(f"{label}\nn (%)" for label in options.subsets),
        ]

    def _shares(self, records: Records, denominator: Records | None) -> dict[Arm, Share]:
        def base(arm: Arm) -> Records | None:
            if denominator is None:
                return None
            return arm.subjects if denominator is self.job.subjects else denominator.of(arm)

        return {arm: Share(records.of(arm), base(arm)) for arm in self.job.columns}

    def _interval(self, share: Share) -> Cell | str:
        if not share.base:
            return ""
        method, level = str(self.options.interval), self.options.level
        e = stats.proportion(share.found.n, share.base.n, interval=method, level=level).get("proportion")
        limits = {"pct_lower": 100 * e.lower, "pct_upper": 100 * e.upper}
        return cell("({pct_lower}, {pct_upper})", self.job.decimals, share.found, **limits)._replace(
            denominator=share.base
        )

    def _comparison(self, method: Comparison, shares: dict[Arm, Share], arm: Arm) -> Cell | str:
        return self.comparer.compare(method, shares[arm], shares[self.job.control])
