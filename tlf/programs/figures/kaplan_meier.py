"""Kaplan-Meier curves with censoring marks, numbers at risk and a summary of each arm."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from tlf import stats
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.drawing import axis_step, draw_counts, line_height, series_style, wrapped
from tlf.programs.job import Job
from tlf.programs.modelling.notes import p_is
from tlf.programs.sheet import Cell, Plot, Sheet, Stat, count, stub
from tlf.programs.survival import Analysis, SurvivalOptions, analyses

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class KaplanMeierOptions(SurvivalOptions):
    x_step: float | None = Field(default=None, gt=0)
    """The time between the ticks at which numbers at risk are given."""
    y_label: str = "Probability of no event"
    """The label of the vertical axis."""


def kaplan_meier(job: Job, options: KaplanMeierOptions) -> Iterator[Plot | Sheet]:
    for analysis in analyses(job, options):
        if analysis.records:
            curves = _Curves(analysis, options)
            yield Plot(curves.draw, curves.numbers(), heading=analysis.heading)
        else:
            yield job.sheet()


class _Curves:
    def __init__(self, analysis: Analysis, options: KaplanMeierOptions) -> None:
        job = analysis.job
        self.analysis, self.options, self.arms = analysis, options, job.columns
        longest = analysis.records.numbers("AVAL").max() or 1
        step = options.x_step or axis_step(longest, months=analysis.unit == "months")
        self.ticks = [round(step * n, 9) for n in range(int(np.ceil(round(longest / step, 9))) + 1)]
        self.steps = [stats.survival_curve(analysis.frame(arm), "time", "event") for arm in self.arms]
        self.at_risk = [
            [count(analysis.records.of(arm).where(f"AVAL >= {tick}"), None, job.decimals) for arm in self.arms]
            for tick in self.ticks
        ]
        counts = [analysis.counts(arm) for arm in self.arms]
        self.summary: dict[str, list[Cell | str]] = {name: [c[name] for c in counts] for name in counts[0]}
        self.summary[f"Median ({job.confidence})"] = [
            analysis.quantile(a, analysis.estimates(a), 50) for a in self.arms
        ]
        compared = options.compare if len(job.arms) > 1 else ()
        if "log-rank" in compared and len(job.arms) > 2:
            job.footnote("The log-rank test is of any difference between the groups.")
        if "cox" in compared:
            ratios = [analysis.hazard_ratio(arm) if arm in job.others else "" for arm in self.arms]
            self.summary[f"Hazard ratio ({job.confidence})"] = ratios
        self.test = analysis.log_rank(*job.arms) if "log-rank" in compared else None

    def numbers(self) -> Sheet:
        decimals, tested = self.analysis.job.decimals, self.test is not None
        sheet = Sheet([stub(), *(Column(arm.title) for arm in self.arms), *[Column("p-value")] * tested], self.arms)
        unit = self.analysis.unit.removesuffix("s").capitalize()
        for label, cells in self.summary.items():
            sheet.add(label, [*cells, *[""] * tested])
        if self.test:
            sheet.add("Log-rank", [*[""] * len(self.arms), self.test])
        sheet.add("At risk")
        for tick, at_risk in zip(self.ticks, self.at_risk, strict=True):
            sheet.add(f"{unit} {tick:g}", [*at_risk, *[""] * tested], indent=1)
        sheet.add("Curve")
        for place, (arm, steps) in enumerate(zip(self.arms, self.steps, strict=True)):
            own = self.analysis.records.of(arm)
            for time, survival in steps[steps["events"] > 0][["time", "survival"]].to_numpy():
                text = decimals.number(survival, 4)
                cells = [""] * (len(sheet.columns) - 1)
                cells[place] = Cell(text, (Stat("survival", survival, text),), own)
                sheet.add(f"{unit} {time:.10g}", cells, indent=1)
        return sheet

    def draw(self, figure: "Figure") -> None:
        line = line_height()
        names = [wrapped(arm.label, 30) for arm in self.arms]
        strip = line * (len(self.arms) + 1) * (1 + 0.8 * max(name.count("\n") for name in names))
        heights = [strip, max(figure.get_figheight() - 2 * strip - 4 * line, 1.0), strip]
        above, axes, below = figure.subplots(3, 1, height_ratios=heights)
        for place, steps in enumerate(self.steps):
            style = series_style(place)
            axes.step(
                steps["time"], steps["survival"], where="post", color=style["color"], linestyle=style["linestyle"]
            )
            censored = steps[steps["censored"] > 0]
            axes.plot(
                censored["time"], censored["survival"], "|", color=style["color"], markersize=6, markeredgewidth=0.9
            )
        span = (-0.02 * self.ticks[-1], 1.02 * self.ticks[-1])
        axes.set(
            xlim=span,
            ylim=(0, 1.03),
            xticks=self.ticks,
            xlabel=f"Time ({self.analysis.unit})",
            ylabel=self.options.y_label,
        )
        if self.test:
            name = "Stratified log-rank" if self.options.strata else "Log-rank"
            axes.text(0.015, 0.04, f"{name} {p_is(self.test.text)}", transform=axes.transAxes)
        self._draw_summary(above, names)
        at_risk = {tick: [found.text for found in cells] for tick, cells in zip(self.ticks, self.at_risk, strict=True)}
        draw_counts(below, "Number at risk", names, at_risk, span)

    def _draw_summary(self, axes: "Axes", names: list[str]) -> None:
        axes.set(xlim=(0, 1), ylim=(len(self.arms) + 0.5, -0.5))
        axes.axis("off")
        widths = np.array([max(len(label), 10) for label in self.summary], float)
        centres = 0.3 + 0.7 * (np.cumsum(widths) - widths / 2) / widths.sum()
        for place, name in enumerate(names, 1):
            style = series_style(place - 1)
            axes.plot([0, 0.06], [place] * 2, color=style["color"], linestyle=style["linestyle"])
            axes.text(0.07, place, name, va="center")
        for x, (label, cells) in zip(centres, self.summary.items(), strict=True):
            for y, text in enumerate([label, *(c if isinstance(c, str) else c.text for c in cells)]):
                axes.text(x, y, text, ha="center", va="center")


PROGRAM = Program(KaplanMeierOptions, kaplan_meier)
