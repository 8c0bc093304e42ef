"""A lane for each subject, as long as the time on treatment or in response, with marks for what happened."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from adam.expressions import Expression
from tlf.layout.model import Column
from tlf.outputs import Output
from tlf.programs import Program
from tlf.programs.drawing import marker_style
from tlf.programs.job import Job
from tlf.programs.measures import Measure, Points, Single
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, Plot, Sheet, Stat, cell, stub

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SwimmerOptions(Output):
    x: Single
    """The length of a subject's lane."""
    marks: tuple[Measure, ...] = ()
    """Kinds of event, each with its label, its records, and its time in the unit of the lanes."""
    ongoing: Expression | None = None
    """The lanes that end in an arrow."""
    lanes: int = Field(default=25, ge=1)
    """The most lanes on a page."""


def swimmer(job: Job, options: SwimmerOptions) -> Iterator[Plot | Sheet]:
    own = job.records()
    records = options.x.records(job, own)
    if not records:
        yield job.sheet()
        return
    marks = [mark.records(job, own).among(records) for mark in options.marks]
    times = np.concatenate(
        [m.numbers(spec.value) for spec, m in zip((options.x, *options.marks), (records, *marks), strict=True)]
    )
    span = (min(times.min(), 0), 1.06 * times.max() or 1)
    names = [spec.name(found) for spec, found in zip(options.marks, marks, strict=True)]
    for arm in job.columns:
        points = options.x.points(records.of(arm), options.ongoing or "True")
        points = points.at(np.argsort(-points.values, kind="stable"))
        pages = math.ceil(len(points.values) / options.lanes)
        for places in np.array_split(np.arange(len(points.values)), pages) if pages else ():
            page = points.at(places)
            numbers = Sheet([stub(), Column("Length"), *map(Column, names)], job.columns)
            draw = _lanes(job, options, page, [found.of(arm) for found in marks], numbers, span)
            yield Plot(draw, numbers, heading=f"{arm.label} (n={len(points.values)})")


def _lanes(
    job: Job, options: SwimmerOptions, page: Points, marks: list[Records], numbers: Sheet, span: tuple[float, float]
) -> Callable[["Figure"], None]:
    decimals = job.decimals.of([], options.x.value)
    spots: list[list[tuple[float, int]]] = [[] for _ in marks]
    for lane, subject in enumerate(page.subjects):
        cells = [cell("{estimate}", decimals, page.source(lane), estimate=page.values[lane])]
        for spec, found, drawn in zip(options.marks, marks, spots, strict=True):
            theirs = found.among(page.source(lane))
            shown = tuple(
                Stat("time", t, decimals.statistic("estimate", t)) for t in np.unique(theirs.numbers(spec.value))
            )
            cells.append(Cell(", ".join(stat.text for stat in shown), shown, theirs))
            drawn += [(stat.value, lane) for stat in shown]
        numbers.add(str(subject), cells)
    ongoing = page.records.data.holds(options.ongoing or "False")[page.rows]

    def draw(figure: "Figure") -> None:
        axes, lanes = figure.subplots(), np.arange(len(page.values))
        axes.barh(lanes, page.values, 0.6, color="#d9d9d9", edgecolor="#777777", linewidth=0.4)
        # A thin line leads the eye from a lane to the marks that lie beyond it.
        for x, lane in (spot for drawn in spots for spot in drawn):
            axes.hlines(lane, 0, x, color="#bbbbbb", linewidth=0.4, linestyle="-", zorder=0)
        for place, (column, drawn) in enumerate(zip(numbers.columns[2:], spots, strict=True)):
            style: dict[str, Any] = marker_style(place) | {"linestyle": "none", "markersize": 5}
            axes.plot([x for x, _ in drawn], [y for _, y in drawn], label=column.label, **style)
        if options.ongoing:
            tips = page.values[ongoing] + 0.008 * span[1]
            axes.plot(tips, lanes[ongoing], marker=">", color="black", linestyle="none", label="Ongoing")
        axes.set_yticks(lanes, page.subjects, fontsize="small")
        axes.tick_params(axis="y", length=0)
        axes.set(xlim=span, ylim=(max(len(lanes), 8) - 0.4, -0.6), xlabel=options.x.name(page.records))
        if options.marks or options.ongoing:
            figure.legend(loc="outside upper center", ncols=5)

    return draw


PROGRAM = Program(SwimmerOptions, swimmer)
