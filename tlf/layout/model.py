"""What an output says, before it has pages or a file format. All of its text is plain text, never markup."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = Literal["table", "listing", "figure"]
Align = Literal["left", "center", "right", "decimal"]


@dataclass(frozen=True)
class Column:
    #: A line feed breaks the line, as in "Placebo\n(N=86)".
    label: str
    _: KW_ONLY
    #: The headers above it, outermost first. Neighbours that agree share one spanning header.
    spans: tuple[str, ...] = ()
    #: "decimal" lines up the first number of each cell on its decimal point, and centres the column's block.
    align: Align = "decimal"
    #: Relative to the other columns that have one; the rest are sized from their content.
    width: float | None = None
    #: It names the row, and is repeated on each further page of a table that is too wide for one.
    stub: bool = False
    #: A value is printed only where it, or such a column to its left, changes, and at the top of each page.
    once: bool = False


class Row(NamedTuple):
    #: One text per column. A row of a single cell is a heading, and may run across the table.
    cells: tuple[str, ...]
    #: A row belongs under the nearest row above it that is indented less. That row is never left alone at the foot
    #: of a page, and its label is repeated, marked as continued, on the next.
    indent: int = 0
    #: It opens a group: there is space above it, and the group stays on one page if a page can hold it.
    gap: bool = False


@dataclass(frozen=True)
class Table:
    columns: tuple[Column, ...]
    #: With no rows, the page shows the column headers and the document's `empty` text.
    rows: tuple[Row, ...]
    #: A line above the table on each of its pages, such as "Parameter: Sodium (mmol/L)".
    heading: str = ""


@dataclass(frozen=True)
class Picture:
    #: Draws on an empty figure, which has been sized to the room left on the page.
    draw: Callable[["Figure"], None]
    heading: str = ""


@dataclass(frozen=True)
class Document:
    """One table, listing or figure. Each part starts a new page."""

    kind: Kind
    number: str
    title: str
    parts: tuple[Table | Picture, ...]
    subtitles: tuple[str, ...] = ()
    population: str = ""
    footnotes: tuple[str, ...] = ()
    #: The datasets and the program behind it, for the foot of the page.
    source: str = ""
    program: str = ""
    empty: str = "No data to report."
    #: Where it differs from the house style.
    orientation: Literal["landscape", "portrait"] | None = None

    @property
    def caption(self) -> str:
        """As in "Table 14.1.1". A sponsor's number may already carry the kind's initial: F14-1 is Figure 14-1."""
        initial = self.kind[0].upper()
        bare = (
            self.number[1:].lstrip("-_ ")
            if self.number[:1] == initial and not self.number[1:2].isalpha()
            else self.number
        )
        return f"{self.kind.capitalize()} {bare}"


@dataclass(frozen=True)
class Stamp:
    """What a page's header and footer may say about the study and the run."""

    study: str
    run: datetime
    sponsor: str = ""
    title: str = ""
    cutoff: date | None = None
    #: A line for every page, such as "Synthetic data: not a real trial".
    notice: str = ""
