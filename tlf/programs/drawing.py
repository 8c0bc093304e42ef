"""What figures share. Series differ in dash and marker as well as in shade, so they read in black and white."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tlf.programs.sheet import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#000000", "#1f5fa8", "#b03a2e", "#2e7d4f", "#6c3483", "#7f6000")
_DASHES = ("-", (0, (5, 2)), (0, (1.2, 1.4)), (0, (6, 1.5, 1.2, 1.5)), (0, (9, 3)), (0, (4, 1.2, 1, 1.2, 1, 1.2)))
_MARKERS = "os^Dvp"
_FILLS = (("white", ""), ("#d4d4d4", ""), ("#909090", ""), ("white", "////"), ("white", "...."), ("white", "xxxx"))

#: Keywords for a reference line.
GUIDE: dict[str, Any] = {"color": "#555555", "linestyle": (0, (4, 3)), "linewidth": 0.7, "zorder": 1}


def series_style(place: int) -> dict[str, Any]:
    """Keywords for matplotlib's plot, for the series in this place."""
    n = len(_COLOURS)
    return {"color": _COLOURS[place % n], "linestyle": _DASHES[(place + place // n) % n], "marker": _MARKERS[place % n]}


def marker_style(place: int) -> dict[str, Any]:
    """Likewise, with every other marker hollow."""
    return series_style(place) | ({"markerfacecolor": "none"} if place % 2 == 0 else {})


def fill_style(place: int) -> dict[str, Any]:
    """Keywords for a bar or a box."""
    shade, hatch = _FILLS[place % len(_FILLS)]
    return {"facecolor": shade, "hatch": hatch, "edgecolor": "black", "linewidth": 0.6, "linestyle": "-"}


def axis_step(longest: float, months: bool = False) -> float:
    """A round step that covers the length in at most twelve."""
    if months and longest > 6:
        return next((step for step in (1, 2, 3, 6, 12) if longest <= 12 * step), 24)
    scale = 10.0 ** math.floor(math.log10(max(longest, 1e-9) / 12))
    return next(step * scale for step in (1, 2, 5, 10) if longest <= 12 * step * scale)


def use_logarithms(axes: "Axes", which: str) -> None:
    """Makes the x or y axis logarithmic, with plain labels. Call it once the data is drawn."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (1,) if high > 3000 * low else (1, 2, 3, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 5 * low else MaxNLocator(steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    axis.set_minor_locator(NullLocator())


def value_of(cell: Cell, name: str) -> float:
    return next((stat.value for stat in cell.stats if stat.name == name), math.nan)


def line_height() -> float:
    """Of a line of text, in inches."""
    from matplotlib import rcParams

    return 1.45 * rcParams["font.size"] / 72


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, width, break_long_words=False) for line in text.split("\n"))


def draw_counts(
    axes: "Axes", title: str, labels: Sequence[str], counts: dict[float, list[str]], span: tuple[float, float]
) -> None:
    """A strip under a plot, with a line for each label and a column at each position."""
    axes.set(xlim=span, ylim=(len(labels) + 0.5, -0.5), xticks=[])
    axes.set_yticks(range(len(labels) + 1), [title, *labels])
    axes.tick_params(length=0, pad=8)
    axes.spines[:].set_visible(False)
    for position, texts in counts.items():
        for place, text in enumerate(texts, 1):
            axes.text(position, place, text, ha="center", va="center")
