"""What a program gives back: rows of cells, in which every printed number is a result record."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from string import Formatter
from typing import TYPE_CHECKING, NamedTuple

from tlf.layout.formats import Decimals
from tlf.layout.model import Column, Row, Table
from tlf.programs.records import Arm, Records

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Stat(NamedTuple):
    name: str
    #: Unrounded. A percentage runs to 100.
    value: float
    text: str


class Cell(NamedTuple):
    """What is printed in one place of a table. Make one with `cell` or `count`."""

    text: str
    stats: tuple[Stat, ...] = ()
    #: The records behind it and, for a percentage, those whose subjects are its denominator.
    records: Records | None = None
    denominator: Records | None = None


def cell(template: str, decimals: Decimals, records: Records | None = None, /, **values: float) -> Cell:
    """A cell such as "{mean} ({sd})". Each value's name decides how it is printed; see `Decimals.statistic`."""
    stats = tuple(Stat(name, float(values[name]), decimals.statistic(name, values[name])) for name in fields(template))
    return Cell(template.format(**{stat.name: stat.text for stat in stats}), stats, records)


def count(records: Records, denominator: Records | None, decimals: Decimals) -> Cell:
    """The number of subjects and their percentage. A count of zero is printed without one."""
    n = records.n
    stats = [Stat("n", n, str(n))]
    text = str(n)
    if n and denominator is not None and denominator.n:
        percent = 100 * n / denominator.n
        stats.append(Stat("pct", percent, decimals.percentage(percent)))
        text += f" ({stats[1].text}{'%' * decimals.percent_sign})"
    return Cell(text, tuple(stats), records, denominator)


@lru_cache(maxsize=1024)
def fields(template: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for _, name, _, _ in Formatter().parse(template) if name is not None))


class Line(NamedTuple):
    cells: tuple[Cell | str, ...]
    indent: int = 0
    gap: bool = False


@dataclass
class Sheet:
    """A table, or one part of it. Its first column holds the row labels."""

    columns: Sequence[Column]
    #: The arms whose N its headers state.
    arms: Sequence[Arm] = ()
    _: KW_ONLY
    #: A line above the table, such as "Parameter: Sodium (mmol/L)".
    heading: str = ""
    lines: list[Line] = field(default_factory=list)
    #: In a listing, the record that each line shows.
    records: Records | None = None
    #: The subgroup that it is of, where the output has several.
    subgroup: str = ""

    def add(self, label: str, cells: Sequence[Cell | str] = (), *, indent: int = 0, gap: bool = False) -> None:
        """A row; without cells, a heading. `gap` opens a group of rows, which stays together on a page."""
        if cells and len(cells) != len(self.columns) - 1:
            raise ValueError(f'The row "{label}" has {len(cells)} cells, for {len(self.columns) - 1} columns.')
        for given in (label, *cells):
            if not isinstance(given, Cell | str):
                raise TypeError(
                    f'The row "{label}" has {given!r}, which is not text. A number goes in a cell or a count.'
                )
        self.lines.append(Line((label, *cells), int(indent), bool(gap and self.lines)))

    def table(self) -> Table:
        rows = (
            Row(tuple(c if isinstance(c, str) else c.text for c in line.cells), line.indent, line.gap)
            for line in self.lines
        )
        return Table(tuple(self.columns), tuple(rows), full_heading(self))


@dataclass
class Plot:
    """A figure, or one page of it."""

    #: Draws on an empty matplotlib figure, from the same numbers as are in `numbers`.
    draw: Callable[["Figure"], None]
    #: What the figure shows, for the results file. It is not printed.
    numbers: Sheet
    _: KW_ONLY
    heading: str = ""
    subgroup: str = ""


def sheet_of(part: Sheet | Plot) -> Sheet:
    """The table itself, or a figure's numbers."""
    return part.numbers if isinstance(part, Plot) else part


def full_heading(part: Sheet | Plot, joint: str = "; ") -> str:
    return joint.join(filter(None, (part.subgroup, part.heading)))


def stub(label: str = "") -> Column:
    """The column of row labels."""
    return Column(label, align="left", stub=True)
