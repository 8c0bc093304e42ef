"""What every format's reader is given, what it hands back, and the limits that it keeps."""

from pathlib import Path
from typing import Literal, NamedTuple

from pandas import Series

from adam.metadata.model import Metadata, Variable
from adam.problems import InputError

MOST_COLUMNS = 32_767
#: Rows times columns. Six million lab records of 60 variables are under a tenth of it.
MOST_VALUES = 4_000_000_000
#: For the formats that are parsed as text: CSV, Dataset-JSON and, once unpacked, workbooks.
MOST_TEXT_BYTES = 16 * 2**30


class Source(NamedTuple):
    """A file, or one sheet of a workbook."""

    path: Path
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.path.name}, sheet {self.sheet}" if self.sheet else self.path.name

    @property
    def name(self) -> str:
        return (self.sheet or self.path.stem).strip().lower()


class Column(NamedTuple):
    name: str
    values: Series
    described: Variable = Variable()


class Content(NamedTuple):
    """A file's columns as it holds them, before any cleaning."""

    columns: list[Column]
    described: Metadata = Metadata()
    #: False where a column of text may really hold numbers or dates.
    typed: bool = True
    delimiter: str = ""
    #: Whether it has number cells such as 1.234, whose point is sure not to be a mark between thousands.
    has_points: bool = False
    #: Whose day numbers a date without a format would be, where the file format settles that.
    date_numbers: Literal["sas"] | None = None


def damaged(source: Source, detail: object) -> InputError:
    return InputError(f"{source} is cut short or damaged: {str(detail).strip().rstrip('.')}. Copy or export it again.")


def check_size(source: Source, *, rows: int = 0, columns: int = 0, text_bytes: int = 0) -> None:
    for found, most, what in (
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_VALUES, "values"),
        (text_bytes, MOST_TEXT_BYTES, "bytes of text"),
    ):
        if found > most:
            raise InputError(
                f"{source} holds {found:,} {what}, and the limit is {most:,}. Split it into several files."
            )
