"""The difference between two measurements against their mean, with the limits of agreement."""

from collections.abc import Iterator
from functools import partial
from math import isfinite
from textwrap import fill
from typing import TYPE_CHECKING, Any

from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.drawing import series_style
from tlf.programs.job import Job
from tlf.programs.modelling.agreement import AgreementOptions, Pairs, pairs
from tlf.programs.sheet import Cell, Plot, Sheet, stub

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def bland_altman(job: Job, options: AgreementOptions) -> Iterator[Plot | Sheet]:
    found = list(pairs(job, options))
    for own in found:
        sheet, cells = Sheet([stub(), Column("Total")], job.arms), own.cells(own.first)
        for label, cell in cells.items():
            sheet.add(label, [cell])
        yield Plot(partial(_draw, own, cells), sheet, heading=own.visit)
    if not found:
        yield job.sheet()


def _draw(found: Pairs, cells: dict[str, Cell], figure: "Figure") -> None:
    axes, arms = figure.subplots(), found.job.arms or found.job.columns
    for place, arm in enumerate(arms):
        data = found.frame(found.first.of(arm))
        style: dict[str, Any] = series_style(place) | {"linestyle": "none", "fillstyle": "none"}
        axes.plot(data.mean(axis=1), data["first"] - data["second"], label=f"{arm.label} (n={len(data)})", **style)
    for label, cell in cells.items():
        if label.startswith(("Mean", "Lower", "Upper")) and isfinite((line := cell.stats[0]).value):
            axes.axhline(line.value, color="black", linewidth=0.8, linestyle="-" if label[0] == "M" else (0, (5, 3)))
            text = f" {' '.join(label.split()[:2])}: {line.text}"
            axes.text(1, line.value, text, va="center", transform=axes.get_yaxis_transform())
    first, second = found.labels
    axes.set(xlabel=f"Mean of {first} and {second}", ylabel=fill(f"{first} minus {second}", 60))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(arms), 4))


PROGRAM = Program(AgreementOptions, bland_altman)
