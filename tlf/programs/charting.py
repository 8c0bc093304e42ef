"""A value's statistics by visit and arm, and the frame of a figure that shows them."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adam.expressions import Expression
from adam.problems import InputError
from adam.settings import Several
from tlf.programs.describing import describe, with_value
from tlf.programs.drawing import GUIDE, draw_counts, line_height, use_logarithms, value_of, wrapped
from tlf.programs.job import Job
from tlf.programs.records import Records
from tlf.programs.sheet import Plot, Sheet
from tlf.programs.visits import VisitOptions, mention_carried, visits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = {"AVAL": "Value", "CHG": "Change from baseline", "PCHG": "Percent change from baseline"}


class ChartOptions(VisitOptions):
    value: Expression = "AVAL"
    """What is plotted, such as CHG."""
    y_label: str = ""
    """The label of the vertical axis; unless given, the value's."""
    lines: Several[float] = ()
    """The heights of dashed reference lines."""
    log: bool = False
    """Whether the vertical axis is logarithmic."""


class Chart:
    """One parameter. `numbers` has the statistics that were asked for, and `found` gives them for drawing."""

    def __init__(self, job: Job, options: ChartOptions, code: str, records: Records, statistics: list[str]) -> None:
        self.job, self.options = job, options
        self.decimals = job.decimals_for(records, options.value, code)
        self.visits = dict(visits(records, options))
        for found in self.visits.values():
            mention_carried(job, found)
        self.label = options.y_label or _NAMES.get(options.value) or records.data.describe(options.value).label
        if options.log and any((found.numbers(options.value) <= 0).any() for found in self.visits.values()):
            raise InputError(f"{code}: a logarithmic axis cannot show {options.value} of zero or less. Remove log.")
        self.numbers, self.names = job.sheet(), ["n", *statistics]
        templates = [f"{{{name}}}" for name in self.names]
        self._cells = [
            [describe(found.of(arm), options.value, templates, self.decimals, options.level) for arm in job.columns]
            for found in self.visits.values()
        ]
        for visit, columns in zip(self.visits, self._cells, strict=True):
            self.numbers.add(visit)
            for name, cells in zip(self.names, zip(*columns, strict=True), strict=True):
                self.numbers.add(name, cells, indent=1)

    def found(self, name: str) -> NDArray[np.float64]:
        """A statistic, with a row for each visit and a column for each arm."""
        return np.array([[value_of(cells[self.names.index(name)], name) for cells in row] for row in self._cells])

    def frame(self, figure: "Figure", positions: NDArray[np.float64], margin: float) -> "Axes":
        """The labelled axes, with the number of subjects at each visit under them."""
        arms = self.job.columns
        strip = line_height() * (len(arms) + 1)
        axes, below = figure.subplots(2, 1, height_ratios=[max(figure.get_figheight() - strip - 1, 1), strip])
        span = (positions.min() - margin, positions.max() + margin)
        axes.set(xlim=span, ylabel=wrapped(self.label or self.options.value, 45))
        axes.set_xticks(positions, [wrapped(visit, max(100 // len(positions), 5)) for visit in self.visits])
        if self.options.log:
            axes.set_yscale("log")
        for height in self.options.lines:
            axes.axhline(height, **GUIDE)
        counts = {x: [f"{n:.0f}" for n in row] for x, row in zip(positions, self.found("n"), strict=True)}
        draw_counts(below, "Subjects", [arm.label for arm in arms], counts, span)
        return axes

    def finish(self, figure: "Figure", handles: list) -> None:
        if self.options.log:
            use_logarithms(figure.axes[0], "y")
        labels = [f"{arm.label} (N={arm.n})" for arm in self.job.columns]
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 3))


def charts(
    job: Job, options: ChartOptions, statistics: list[str], drawer: Callable[[Chart], Callable[["Figure"], None]]
) -> Iterator[Plot | Sheet]:
    records, made = with_value(job.records(), options.value).where("not missing(AVISIT)"), False
    for code, name, found in job.parameters(records, options.parameters):
        made, heading = True, f"Parameter: {name}"
        if found:
            chart = Chart(job, options, code, found, statistics)
            yield Plot(drawer(chart), chart.numbers, heading=heading)
        else:
            yield job.sheet(heading=heading)
    if not made:
        yield job.sheet()
