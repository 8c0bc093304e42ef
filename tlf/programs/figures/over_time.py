"""Each arm's mean or median at each visit, joined by lines, with error bars."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np
from pandas import Series

from adam.expressions import Expression
from adam.problems import InputError
from tlf.programs import Program
from tlf.programs.charting import Chart, ChartOptions, charts
from tlf.programs.drawing import series_style
from tlf.programs.job import Job
from tlf.programs.sheet import Plot, Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = {
    "ci": (["mean", "lower", "upper"], "Means, with their {}. CI = confidence interval."),
    "se": (["mean", "se"], "Means, plus and minus one standard error."),
    "sd": (["mean", "sd"], "Means, plus and minus one standard deviation."),
    "quartiles": (["median", "q1", "q3"], "Medians, with bars from the first quartile to the third."),
    "none": (["mean"], "Means."),
}


class OverTimeOptions(ChartOptions):
    bars: Literal["ci", "se", "sd", "quartiles", "none"] = "ci"
    """The error bars around the mean; with quartiles, the median is plotted instead."""
    time: Expression | None = None
    """A number, such as AWTARGET or ADY, whose median places each visit; unless given, visits are evenly spaced."""


def over_time(job: Job, options: OverTimeOptions) -> Iterator[Plot | Sheet]:
    statistics, footnote = _SHOWN[options.bars]
    job.footnote(footnote.format(job.confidence))
    return charts(job, options, statistics, lambda chart: _drawer(chart, options))


def _drawer(chart: Chart, options: OverTimeOptions) -> Callable[["Figure"], None]:
    centre, *spread = map(chart.found, chart.names[1:])
    limits = spread if len(spread) != 1 else [centre - spread[0], centre + spread[0]]
    positions = np.arange(len(centre), dtype=float)
    if options.time:
        positions = np.array([Series(found.numbers(options.time)).median() for found in chart.visits.values()], float)
        if np.isnan(positions).any() or len(set(positions)) < len(positions):
            raise InputError(f"time: {options.time} does not give each visit a place of its own. Narrow visits.")
    gap = np.diff(np.sort(positions)).min() if len(positions) > 1 else 1.0

    def draw(figure: "Figure") -> None:
        axes, handles, arms = chart.frame(figure, positions, 0.4 * gap), [], centre.shape[1]
        for place in range(arms):
            # Arms are set a little apart, so that their bars do not hide each other.
            x = positions + (place - (arms - 1) / 2) * min(0.012 * (np.ptp(positions) + gap), 0.5 * gap / arms)
            style, known = series_style(place), ~np.isnan(centre[:, place])
            handles += axes.plot(x[known], centre[known, place], markersize=5, **style)
            if limits:
                lengths = np.abs([limit[:, place] - centre[:, place] for limit in limits])
                axes.errorbar(
                    x, centre[:, place], lengths, fmt="none", ecolor=style["color"], capsize=2, elinewidth=0.7
                )
        chart.finish(figure, handles)

    return draw


PROGRAM = Program(OverTimeOptions, over_time)
