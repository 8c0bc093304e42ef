"""A bar for each subject, from the greatest value to the least, with a panel for each arm."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from adam.expressions import Expression
from adam.problems import InputError
from adam.settings import Several
from tlf.outputs import Output
from tlf.programs import Program
from tlf.programs.describing import Categories, labelled
from tlf.programs.drawing import GUIDE, fill_style, wrapped
from tlf.programs.job import Job
from tlf.programs.measures import Single
from tlf.programs.sheet import Cell, Plot, Sheet, cell, count

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class WaterfallOptions(Output):
    y: Single
    """The height of a subject's bar."""
    lines: Several[float] = ()
    """The heights of dashed reference lines."""
    by: Expression | None = None
    """A category, such as the best overall response, by which bars are shaded."""
    categories: Categories = ()
    """Its categories in order, perhaps with labels."""


def waterfall(job: Job, options: WaterfallOptions) -> Iterator[Plot | Sheet]:
    records, numbers = options.y.records(job, job.records()), job.sheet()
    if not records:
        yield numbers
        return
    if "PARAMCD" in records.data.frame and len(found := records.split("PARAMCD")) > 1:
        raise InputError(f"A waterfall is of one parameter, not of {', '.join(found)}. Choose one with where.")
    decimals, by = job.decimals_for(records, options.y.value), options.by or "''"
    codes, levels = records.data.classes(by)
    panels = [options.y.points(records.of(arm), by) for arm in job.columns]
    panels = [points.at(np.argsort(-points.values, kind="stable")) for points in panels]
    kinds = [np.array(levels)[codes[points.rows]] for points in panels]
    labels = labelled(records, by, options.categories) | {"": "Missing" if options.by else ""}
    shades = [level for level in labels if any(level in own for own in kinds)]
    numbers.add("Subjects", [count(points.source(), None, decimals) for points in panels])
    for place, points in enumerate(panels):
        for n, subject in enumerate(points.subjects):
            cells: list[Cell | str] = [""] * len(panels)
            cells[place] = cell("{estimate}", decimals, points.source(n), estimate=points.values[n])
            numbers.add(f"{subject} ({labels[kinds[place][n]]})" if options.by else str(subject), cells, indent=1)

    def draw(figure: "Figure") -> None:
        from matplotlib.collections import PolyCollection
        from matplotlib.patches import Patch

        slots = max(len(points.values) for points in panels)
        styles = [_shade(place, len(shades), slots) for place in range(len(shades))]
        grid = figure.subplots(len(panels), 1, sharey=True, squeeze=False)[:, 0]
        for axes, arm, points, own in zip(grid, job.columns, panels, kinds, strict=True):
            half = 0.4 if slots <= 80 else 0.5
            for level, style in zip(shades, styles, strict=True):
                bars = [
                    [(x - half, 0), (x - half, points.values[x]), (x + half, points.values[x]), (x + half, 0)]
                    for x in np.flatnonzero(own == level)
                ]
                axes.add_collection(PolyCollection(bars, **style))
            for height in options.lines:
                axes.axhline(height, **GUIDE)
            axes.axhline(0, color="black", linewidth=0.6, linestyle="-")
            axes.autoscale_view()
            axes.set(xlim=(-1, max(len(points.values), 10)), xticks=[])
            axes.spines["bottom"].set_visible(False)
            axes.set_title(f"{arm.label} (n={len(points.values)})")
        figure.supylabel(wrapped(options.y.name(records), 70))
        if options.by:
            outline: dict[str, Any] = {"edgecolor": "black", "linewidth": 0.4}
            handles = [Patch(**style | outline) for style in styles]
            figure.legend(handles, [labels[level] for level in shades], loc="outside lower center", ncols=4)

    yield Plot(draw, numbers)


def _shade(place: int, shades: int, bars: int) -> dict[str, Any]:
    """Thin bars have no room for outlines or hatching, so they differ in grey alone."""
    if bars <= 80:
        return fill_style(place if shades > 1 else 1)
    return {"facecolor": str(0.85 * place / (shades - 1) if shades > 1 else 0.4), "linewidth": 0}


PROGRAM = Program(WaterfallOptions, waterfall)
