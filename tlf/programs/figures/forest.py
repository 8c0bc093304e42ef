"""A forest plot: treatment effects with their limits, beside the numbers of the effects table."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from tlf import stats
from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.modelling.effects import Effects, EffectsOptions, effects
from tlf.programs.sheet import Plot, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: As many lines as stay legible on a landscape page with its footnotes.
_MOST_LINES = 20
#: Where a logarithmic axis has its ticks in each decade, by how many times its start its end is.
_TICKS = {500: (1,), 50: (1, 3), 8: (1, 2, 5), 2: (1, 1.5, 2, 3, 5, 7), 0: (1, 1.1, 1.25, 1.5, 6, 7, 8, 9)}


class ForestOptions(EffectsOptions):
    better: Literal["lower", "higher"] | None = None
    """Whether a lower or a higher effect favors the compared arm; if given, the axis says so."""
    x_range: tuple[float, float] | None = None
    """The ends of the axis. An interval that goes beyond them ends in an arrow."""


def forest(job: Job, options: ForestOptions) -> Iterator[Plot | Sheet]:
    pages = effects(job, options)
    for whole in pages:
        limits = options.x_range or _span(whole)
        for page in _paged(whole):
            yield Plot(
                partial(_draw, page, options, limits), replace(page.sheet, heading=""), heading=page.sheet.heading
            )
    if not pages:
        yield job.sheet()


def _paged(whole: Effects) -> Iterator[Effects]:
    """Pages of even length that break between groups of lines, unless one group is too long."""
    lines, start = whole.sheet.lines, 0
    while start < len(lines):
        left = len(lines) - start
        aim = start + left / np.ceil(left / _MOST_LINES)
        ends = range(start + 1, min(start + _MOST_LINES, len(lines)) + 1)
        between = [end for end in ends if end == len(lines) or not lines[end].indent] or [ends[-1]]
        end = next((end for end in between if end >= aim), between[-1])
        yield replace(whole, sheet=replace(whole.sheet, lines=lines[start:end]), estimates=whole.estimates[start:end])
        start = end


def _span(page: Effects) -> tuple[float, float]:
    """Room for every finite estimate and limit, and for no effect."""
    values = np.array([x for e in page.estimates if e for x in (e.estimate, e.lower, e.upper)])
    values = np.log(values[values > 0]) if page.scale.ratio else values
    values = np.append(values[np.isfinite(values)], 0)
    reach = np.ptp(values) or 1
    ends = np.array([min(values.min() - 0.05 * reach, -0.15 * reach), max(values.max() + 0.05 * reach, 0.15 * reach)])
    low, high = np.exp(ends.clip(-7, 7)) if page.scale.ratio else ends
    return low, high


def _draw(page: Effects, options: ForestOptions, limits: tuple[float, float], figure: "Figure") -> None:
    from matplotlib import rcParams

    sheet = page.sheet
    texts = [[cell if isinstance(cell, str) else cell.text for cell in line.cells] for line in sheet.lines]
    labels = ["    " * line.indent + row[0] for line, row in zip(sheet.lines, texts, strict=True)]
    of_arms = [place for place, column in enumerate(sheet.columns) if column.spans]
    counts = [place for place in of_arms if "n/N" in sheet.columns[place].label] or of_arms[::2]
    columns = [(sheet.columns[0].label, labels)]
    # The last column is the p-value: within subgroups, that of the interaction.
    for place in (*counts, of_arms[-1] + 1, len(sheet.columns) - 1):
        column = sheet.columns[place]
        head = "\n".join([*(span.splitlines()[0] for span in column.spans), column.label])
        columns.append((head, [row[place] if row[1:] else "" for row in texts]))
    letter = 0.5 * rcParams["font.size"] / 72
    widths = [letter * (max(map(len, [*head.splitlines(), *cells])) + 2) for head, cells in columns]
    room = max(figure.get_figwidth() - sum(widths), 0.25 * figure.get_figwidth())
    left, axes, right = figure.subplots(1, 3, width_ratios=[sum(widths[:3]), room, sum(widths[3:])])
    # A few lines stay close together at the top, rather than spread over the page.
    rows = max(len(labels), int(figure.get_figheight() / 0.36) - 4)
    for panel in (left, axes, right):
        panel.set_ylim(rows - 0.3, -2.4)
    _write(left, columns[:3], widths[:3], first="left")
    _write(right, columns[3:], widths[3:], first="center")
    _axis(axes, page, options, limits, len(labels) - 0.3)
    for y, e in enumerate(page.estimates):
        if e:
            _interval(axes, y, e, limits, "D" if options.by and not sheet.lines[y].indent else "s")


def _write(axes: "Axes", columns: list[tuple[str, list[str]]], widths: list[float], first: str) -> None:
    axes.axis("off")
    axes.set_xlim(0, sum(widths))
    for place, (head, cells) in enumerate(columns):
        align = "center" if place else first
        x = sum(widths[:place]) + widths[place] / 2 * (align == "center")
        axes.text(x, -0.8, head, ha=align, va="bottom", fontweight="bold")
        for y, text in enumerate(cells):
            axes.text(x, y, text, ha=align, va="center")


def _axis(axes: "Axes", page: Effects, options: ForestOptions, limits: tuple[float, float], bottom: float) -> None:
    none = float(page.scale.ratio)
    if page.scale.ratio:
        axes.set_xscale("log")
        reach = limits[1] / limits[0]
        steps = next(steps for least, steps in _TICKS.items() if reach > least)
        ticks = [step * 10.0**power for power in range(-4, 5) for step in steps]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
    axes.set(xlim=limits, yticks=[])
    axes.spines["left"].set_visible(False)
    axes.spines["bottom"].set_position(("data", bottom))
    axes.plot([none, none], [-0.6, bottom], color="black", linewidth=0.6, linestyle=(0, (4, 3)))
    if not options.better:
        axes.set_xlabel(page.scale.effect)
        return
    arms = [arm.label for arm in page.pair][:: 1 if options.better == "lower" else -1]
    for text, align, shift in ((f"← Favors {arms[0]}", "right", -5), (f"Favors {arms[1]} →", "left", 5)):
        axes.annotate(
            text, (none, bottom), (shift, -20), textcoords="offset points", ha=align, va="top", annotation_clip=False
        ).set_in_layout(False)
    axes.set_xlabel(" ")


def _interval(axes: "Axes", y: int, e: stats.Estimate, limits: tuple[float, float], marker: str) -> None:
    if not np.isnan([e.lower, e.upper]).any():
        ends = np.clip([e.lower, e.upper], *limits)
        axes.plot(ends, [y, y], color="black", linestyle="-")
        for end, limit, arrow in zip(ends, (e.lower, e.upper), "<>", strict=True):
            axes.plot(end, y, marker="|" if end == limit else arrow, color="black", clip_on=False)
    if limits[0] <= e.estimate <= limits[1]:
        axes.plot(e.estimate, y, marker=marker, color="black", markersize=5)


PROGRAM = Program(ForestOptions, forest)
