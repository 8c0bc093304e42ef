"""Events and censoring, Kaplan-Meier quartiles and rates, log-rank tests and hazard ratios."""

from collections.abc import Callable, Iterator
from typing import Annotated

from pydantic import Field

from adam.settings import Several
from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.records import Arm
from tlf.programs.sheet import Cell, Sheet, count
from tlf.programs.survival import Analysis, SurvivalOptions, analyses


class TimeToEventOptions(SurvivalOptions):
    landmarks: Several[float] = ()
    """The times at which to give the event-free rate and the number at risk."""
    more_levels: Several[Annotated[float, Field(gt=0, lt=1)]] = ()
    """Further confidence levels, at which every interval is given as well."""
    unstratified: bool = False
    """Whether stratified comparisons are followed by the same without strata."""
    reasons: bool = True
    """Whether events and censorings are broken down by EVNTDESC, where it has several values."""


def time_to_event(job: Job, options: TimeToEventOptions) -> Iterator[Sheet]:
    for analysis in analyses(job, options):
        sheet = job.sheet(heading=analysis.heading)
        _add_counts(sheet, analysis, options.reasons)
        levels = [analysis.but(level=level) for level in dict.fromkeys((options.level, *options.more_levels))]
        _add_estimates(sheet, levels, options.landmarks)
        if len(job.arms) > 1:
            _add_comparisons(sheet, levels, ", stratified" * bool(options.strata))
            if options.unstratified and options.strata:
                _add_comparisons(sheet, [each.but(strata=()) for each in levels], ", unstratified")
        yield sheet


def _add_counts(sheet: Sheet, analysis: Analysis, reasons: bool) -> None:
    job, records = analysis.job, analysis.records
    counts = [analysis.counts(arm) for arm in job.columns]
    sheet.add("Subjects analyzed", [c["Subjects"] for c in counts])
    for name, label, condition in (("Events", "With an event", "CNSR == 0"), ("Censored", "Censored", "CNSR > 0")):
        sheet.add(f"{label}, n (%)", [c[name] for c in counts])
        parts = records.where(condition).split("EVNTDESC") if reasons and records.data.has("EVNTDESC") else {}
        for reason, part in parts.items() if len(parts) > 1 else ():
            sheet.add(
                reason or "Not stated",
                [count(part.of(arm), records.of(arm), job.decimals) for arm in job.columns],
                indent=1,
            )


def _add_estimates(sheet: Sheet, levels: list[Analysis], landmarks: tuple[float, ...]) -> None:
    """Each analysis is at another confidence level."""
    job, unit = levels[0].job, levels[0].unit
    results = [(each, {arm: each.estimates(arm, landmarks) for arm in job.columns}) for each in levels]
    for each, found in results:
        sheet.add(f"Time to event, {unit} ({each.confidence})", gap=True)
        for percent, label in ((25, "25th percentile"), (50, "Median"), (75, "75th percentile")):
            sheet.add(label, [each.quantile(arm, result, percent) for arm, result in found.items()], indent=1)
    for time in landmarks:
        sheet.add(f"At {time:g} {unit}", gap=True)
        for each, found in results:
            sheet.add(
                f"Event-free, % ({each.confidence})",
                [each.rate(a, result, time) for a, result in found.items()],
                indent=1,
            )
        at_risk = levels[0].records.where(f"AVAL >= {time}")
        sheet.add("Subjects at risk", [count(at_risk.of(arm), None, job.decimals) for arm in job.columns], indent=1)


def _add_comparisons(sheet: Sheet, levels: list[Analysis], how: str) -> None:
    job, compare = levels[0].job, levels[0].options.compare

    def row(label: str, make: Callable[[Arm], Cell]) -> None:
        sheet.add(label, [make(arm) if arm in job.others else "" for arm in job.columns], indent=1)

    if compare:
        sheet.add(f"Compared with {job.control.label}{how}", gap=True)
    for each in levels if "cox" in compare else ():
        row(f"Hazard ratio ({each.confidence})", each.hazard_ratio)
    if "log-rank" in compare:
        row("Log-rank p-value", lambda arm: levels[0].log_rank(job.control, arm))


PROGRAM = Program(TimeToEventOptions, time_to_event)
