"""Each arm's LS mean at each visit, with its limits and the numbers of subjects."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from adam.problems import InputError
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.drawing import series_style
from tlf.programs.job import Job
from tlf.programs.modelling.analysis import Point, analyses
from tlf.programs.modelling.cells import estimate_cell, scale_of
from tlf.programs.modelling.options import CHANGES, ModelOptions
from tlf.programs.sheet import Cell, Plot, Sheet, count, stub

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LsMeansOptions(ModelOptions):
    bars: Literal["ci", "se"] = "ci"
    """Whether the bars are confidence limits (ci), or one standard error each way (se), which ratios cannot have."""
    y_label: str = ""
    """The label of the vertical axis."""


def ls_means(job: Job, options: LsMeansOptions) -> Iterator[Plot | Sheet]:
    columns, made = [stub(), *(Column(arm.title) for arm in job.arms)], False
    for group in analyses(job, options):
        endpoint, scale, made = group[0].endpoint, scale_of(group[0]), True
        if not scale.mean or (scale.ratio and options.bars == "se"):
            raise InputError(
                f"This {options.method} has no LS means{' with standard errors' * bool(scale.mean)} to draw."
            )
        template = "{estimate} ({se})" if options.bars == "se" else scale.mean_template
        sheet = Sheet(columns, job.arms)
        points = [Point(a, visit, visit) for a in group for visit in a.visits if not options.at or visit in options.at]
        found = [_add(sheet, point, scale.mean, template) for point in points]
        bars = "± SE" if options.bars == "se" else job.confidence
        of = "" if scale.ratio or endpoint.label else f" of {endpoint.words(endpoint.response)}"
        label = options.y_label or f"{scale.mean}{of} ({bars})"
        unchanged = float(scale.ratio) if endpoint.response in CHANGES else None
        draw = partial(_draw, job, [point.label for point in points], found, label, unchanged)
        yield Plot(draw, sheet, heading=endpoint.heading)
    if not made:
        yield Sheet(columns, job.arms)


def _add(sheet: Sheet, point: Point, label: str, template: str) -> list[tuple[Cell, Cell]]:
    analysis, cells = point.analysis, []
    for arm in analysis.job.arms:
        used = analysis.used(point.records, arm)
        e = analysis.fitted.get("lsmean", arm.label, at=point.at(analysis.fitted))
        cells.append((count(used, None, analysis.job.decimals), estimate_cell(analysis, e, template, used)))
    sheet.add(point.label)
    sheet.add("n", [n for n, _ in cells], indent=1)
    sheet.add(label, [mean for _, mean in cells], indent=1)
    return cells


def _draw(
    job: Job,
    visits: list[str],
    found: list[list[tuple[Cell, Cell]]],
    label: str,
    unchanged: float | None,
    figure: "Figure",
) -> None:
    from matplotlib import rcParams

    arms, x = job.arms, np.arange(len(visits))
    strip = 1.45 * rcParams["font.size"] / 72 * (len(arms) + 1)
    axes, below = figure.subplots(2, 1, height_ratios=[max(figure.get_figheight() - strip - 0.6, 1), strip])
    if unchanged is not None:
        axes.axhline(unchanged, color="black", linewidth=0.6, linestyle=(0, (4, 3)))
    for place, arm in enumerate(arms):
        mean, *ends = np.array([[stat.value for stat in cells[place][1].stats] for cells in found]).T
        reach = np.array([mean - ends[0], ends[1] - mean]) if ends[1:] else ends[0]
        shift = 0.02 * len(visits) * (place - (len(arms) - 1) / 2)
        reach = np.where(np.isfinite(reach), reach, np.nan)
        axes.errorbar(
            x + shift, mean, reach, capsize=3, elinewidth=0.8, label=f"{arm.label} (N={arm.n})", **series_style(place)
        )
        for visit, cells in enumerate(found):
            below.text(visit, place + 1, cells[place][0].text, ha="center", va="center")
    span = (-0.5, len(visits) - 0.5)
    axes.set(xlim=span, ylabel=label)
    axes.set_xticks(x, [visit.replace(", ", "\n") for visit in visits])
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(arms), 4))
    below.set(xlim=span, ylim=(len(arms) + 0.5, -0.5), xticks=[])
    below.set_yticks(range(len(arms) + 1), ["Subjects analyzed", *(arm.label for arm in arms)])
    below.tick_params(length=0, pad=8)
    below.spines[:].set_visible(False)


PROGRAM = Program(LsMeansOptions, ls_means)
