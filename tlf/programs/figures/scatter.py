"""A point for each subject, with regression lines, reference lines or quadrants."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame
from pydantic import model_validator

from adam.numbers import compare
from adam.settings import Several
from tlf import stats
from tlf.layout.model import Column
from tlf.outputs import Output
from tlf.programs import Program
from tlf.programs.drawing import GUIDE, marker_style, series_style, use_logarithms, wrapped
from tlf.programs.job import Job
from tlf.programs.measures import Points, Single
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, Plot, Sheet, Stat, count

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]


class Axis(Single):
    """One axis. A bare name is short for { value = "..." }."""

    log: bool = False
    """Whether it is logarithmic."""
    lines: Several[float] = ()
    """Where dashed reference lines cross it."""


class ScatterOptions(Output):
    x: Axis
    """The horizontal axis."""
    y: Axis
    """The vertical axis."""
    parameters: Several[str] = ()
    """The values of PARAMCD, each on its own page; unless given, all, if neither axis chooses its own records."""
    regression: Literal["none", "arms", "all"] = "none"
    """Least-squares lines with their equations: one for each arm, or one through all points."""
    correlation: bool = False
    """Whether Pearson's correlation of x and y over all points is given."""
    identity: bool = False
    """Whether the line y = x is drawn."""
    quadrants: tuple[str, str, str, str] | None = None
    """Names for the parts that each axis's first line makes, with counts: upper left, upper right, lower left, lower right."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.quadrants and not (self.x.lines and self.y.lines):
            raise ValueError("quadrants needs `lines` on both axes.")
        return self


def scatter(job: Job, options: ScatterOptions) -> Iterator[Plot | Sheet]:
    records = job.records()
    chosen = any(axis.where or axis.source for axis in (options.x, options.y))
    pages = (
        job.parameters(records, options.parameters)
        if options.parameters or (not chosen and "PARAMCD" in records.data.frame)
        else [("", "", records)]
    )
    made = False
    for _, name, found in pages:
        cloud, heading = _Cloud(job, options, found), name and f"Parameter: {name}"
        if len(cloud.used) or options.parameters:
            made = True
            yield Plot(cloud.draw, cloud.numbers, heading=heading) if len(cloud.used) else job.sheet(heading=heading)
    if not made:
        yield job.sheet()


class _Cloud:
    """The points of one page, and what is worked out from them."""

    def __init__(self, job: Job, options: ScatterOptions, records: Records) -> None:
        self.job, self.options, self.axes = job, options, (options.x, options.y)
        found = [axis.records(job, records) for axis in self.axes]
        self.labels = [axis.name(own) for axis, own in zip(self.axes, found, strict=True)]
        self.decimals = [job.decimals_for(own, axis.value) for axis, own in zip(self.axes, found, strict=True)]
        self.pairs = [self._paired(arm, found) for arm in job.columns]
        self.series = [(x.values, y.values) for x, y in self.pairs]
        # Pools and a total repeat the arms' points.
        distinct = slice(len(job.arms) or 1)
        self.all = tuple(np.concatenate(axis) for axis in zip(*self.series[distinct], strict=True))
        rows = np.sort(np.concatenate([y.rows for _, y in self.pairs[distinct]]))
        self.used = found[1].data.select(rows, found[1].filters)
        self.numbers = job.sheet("", Column("All points"))
        self.numbers.add("Subjects", [*(count(y.source(), None, job.decimals) for _, y in self.pairs), ""])
        self.notes: list[str] = []
        self.fits = self._fits()
        self.corners = self._quadrants(options.quadrants) if options.quadrants else []
        if options.correlation:
            self._correlation()
        self._list_points()

    def _paired(self, arm: Arm, found: list[Records]) -> tuple[Points, Points]:
        x, y = (axis.points(own.of(arm)) for axis, own in zip(self.axes, found, strict=True))
        _, first, second = np.intersect1d(x.subjects, y.subjects, return_indices=True)
        x, y = x.at(first), y.at(second)
        shown = ((x.values > 0) | (not self.options.x.log)) & ((y.values > 0) | (not self.options.y.log))
        if not shown.all():
            self.job.footnote(
                f"{arm.label}: values of zero or less are off the logarithmic scale (n={(~shown).sum()})."
            )
        return x.at(shown), y.at(shown)

    def _overall(self, label: str, found: Cell) -> str:
        self.numbers.add(label, [*[""] * len(self.pairs), found])
        return found.text

    def _fits(self) -> dict[int | None, Cell]:
        """By the place of the arm; None is all points."""
        if self.options.regression == "none":
            return {}
        self.job.footnote(
            f"Lines are fitted by least squares{' on the logarithmic scale' * any(a.log for a in self.axes)}."
        )
        if self.options.regression == "all":
            fit = self._fit(self.all[0], self.all[1], self.used)
            self.notes.append(self._overall("Regression", fit))
            return {None: fit}
        fits = [self._fit(*xy, y.source()) for xy, (_, y) in zip(self.series, self.pairs, strict=True)]
        self.numbers.add("Regression", [*fits, ""])
        return dict(enumerate(fits))

    def _fit(self, x: Floats, y: Floats, records: Records) -> Cell:
        x, y = (np.log(values) if axis.log else values for axis, values in zip(self.axes, (x, y), strict=True))
        if len(np.unique(x)) < 2:
            return Cell("no line can be fitted")
        slope = float((x - x.mean()) @ (y - y.mean()) / ((x - x.mean()) @ (x - x.mean())))
        a, b = self._coefficient("intercept", float(y.mean() - slope * x.mean())), self._coefficient("slope", slope)
        across, up = (f"ln({name})" if axis.log else name for axis, name in zip(self.axes, "xy", strict=True))
        return Cell(f"{up} = {a.text} {'-' if slope < 0 else '+'} {b.text.lstrip('-')} {across}", (a, b), records)

    def _coefficient(self, name: str, value: float) -> Stat:
        """To three significant digits, and at least two places."""
        magnitude = int(np.floor(np.log10(abs(value)))) if abs(value) > 1e-9 else 0
        return Stat(name, value, self.job.decimals.number(value, max(2, 2 - magnitude)))

    def _correlation(self) -> None:
        points = DataFrame({"x": self.all[0], "y": self.all[1]})
        e = stats.pearson(points, "x", "y", level=self.job.level).get("correlation")
        values = {"r": e.estimate, "r_lower": e.lower, "r_upper": e.upper}
        shown = tuple(Stat(name, value, self.job.decimals.number(value, 3)) for name, value in values.items())
        label = f"Pearson's r ({self.job.confidence})"
        found = Cell("{} ({}, {})".format(*(stat.text for stat in shown)), shown, self.used)
        self.notes.append(f"{label}: {self._overall(label, found)}")

    def _quadrants(self, names: tuple[str, ...]) -> list[str]:
        """A point on a line is above it, or to its right."""
        texts = []
        for name, (right, upper) in zip(
            names, ((False, True), (True, True), (False, False), (True, False)), strict=True
        ):
            cells = []
            for (x, y), (_, points) in zip(self.series, self.pairs, strict=True):
                sides = compare(x, self.options.x.lines[0]) >= 0, compare(y, self.options.y.lines[0]) >= 0
                cells.append(
                    count(points.source((sides[0] == right) & (sides[1] == upper)), points.source(), self.job.decimals)
                )
            self.numbers.add(name or f"{'Upper' if upper else 'Lower'} {'right' if right else 'left'}", [*cells, ""])
            counts = [f"{arm.label}: {found.text}" for arm, found in zip(self.job.columns, cells, strict=True)]
            texts.append("\n".join([name, *counts]) if name else "")
        return texts

    def _list_points(self) -> None:
        self.numbers.add("Points")
        for place, (pair, xy) in enumerate(zip(self.pairs, self.series, strict=True)):
            for n, subject in enumerate(pair[1].subjects):
                shown = tuple(
                    Stat(name, v[n], d.statistic("estimate", v[n]))
                    for name, v, d in zip("xy", xy, self.decimals, strict=True)
                )
                cells: list[Cell | str] = [""] * (len(self.pairs) + 1)
                cells[place] = Cell(", ".join(stat.text for stat in shown), shown, pair[1].source(n))
                self.numbers.add(str(subject), cells, indent=1)

    def draw(self, figure: "Figure") -> None:
        axes, options = figure.subplots(), self.options
        axes.set(xlabel=wrapped(self.labels[0], 110), ylabel=wrapped(self.labels[1], 50))
        axes.set(xscale="log" if options.x.log else "linear", yscale="log" if options.y.log else "linear")
        for place, (arm, (x, y)) in enumerate(zip(self.job.columns, self.series, strict=True)):
            fit = self.fits.get(place)
            dots: dict[str, Any] = marker_style(place) | {"linestyle": "none"}
            label = f"{arm.label} (n={len(x)})" + (f": {fit.text}" if fit else "")
            axes.plot(x, y, **dots, markeredgewidth=0.7)
            axes.plot([], [], **(marker_style(place) if fit else dots), label=label)
        for place_of_fit, fit in self.fits.items():
            self._draw_fit(axes, fit, place_of_fit)
        for position in options.x.lines:
            axes.axvline(position, **GUIDE)
        for position in options.y.lines:
            axes.axhline(position, **GUIDE)
        if options.identity:
            ends = [min(map(np.min, self.all)), max(map(np.max, self.all))]
            axes.plot(ends, ends, **GUIDE, label="y = x")
        if self.corners:
            self._draw_corners(axes)
        for which in (which for which, axis in zip("xy", self.axes, strict=True) if axis.log):
            use_logarithms(axes, which)
        axes.set_title(";   ".join(self.notes), fontweight="normal", loc="right")
        figure.legend(loc="outside upper center", ncols=2 if len(self.fits) > 1 else 4)

    def _draw_fit(self, axes: "Axes", fit: Cell, place: int | None) -> None:
        if fit.stats:
            x = self.all[0] if place is None else self.series[place][0]
            ends = np.array([x.min(), x.max()])
            y = fit.stats[0].value + fit.stats[1].value * (np.log(ends) if self.options.x.log else ends)
            axes.plot(ends, np.exp(y) if self.options.y.log else y, **series_style(place or 0))[0].set_marker("")

    def _draw_corners(self, axes: "Axes") -> None:
        """Widens the axes, so that every quadrant has room for its text."""
        limits: list[Any] = []
        for axis, values, room in zip(self.axes, self.all, (0.3, 0.38), strict=True):
            ends = np.array([min(values.min(), axis.lines[0]), max(values.max(), axis.lines[0])])
            ends = np.log(ends) if axis.log else ends
            wider = ends + np.array([-0.1, room]) * (np.ptp(ends) or 1)
            limits.append(np.exp(wider) if axis.log else wider)
        axes.set(xlim=limits[0], ylim=limits[1])
        for text, (x, y) in zip(self.corners, ((0, 1), (1, 1), (0, 0), (1, 0)), strict=True):
            where: dict[str, Any] = {
                "ha": ("left", "right")[x],
                "va": ("bottom", "top")[y],
                "transform": axes.transAxes,
            }
            axes.text(0.01 + 0.98 * x, 0.015 + 0.97 * y, text, fontsize="small", **where)


PROGRAM = Program(ScatterOptions, scatter)
