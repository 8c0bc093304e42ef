"""What lies behind one number, for a program, a terminal or a workbook."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pandas import DataFrame

from adam.columns import as_text, missing
from adam.files import write_whole
from adam.problems import InputError, counted
from adam.workbooks import Sheet, legible, workbook_bytes
from tlf.programs.records import all_of
from tlf.qc.trace.lineage import Source

#: The column that gives an SDTM record's file and row.
PLACE = "Record"
#: What a terminal shows of a record, beside the variables of the filter.
_TELLING = re.compile(
    rf"{PLACE}|USUBJID|(A|[A-Z]{{2}}|SRC)SEQS?|SRCDOM|PARAMCD|A?VISIT|AVAL|ADT|ASTDT|CNSR|(ACT)?ARM"
    r"|(?!RF)[A-Z]{2}(TERM|TRT|DECOD|TESTCD|STRESC|DOSE|STDTC|ENDTC|DTC)"
)


@dataclass(frozen=True)
class Trace:
    output: str
    title: str
    row: int
    #: The row's label, after the headings above it.
    label: str
    column: str
    #: The cell as it is printed, and its statistics unrounded.
    text: str
    values: dict[str, float]
    #: The ADaM dataset, the conditions on it, and the subjects and records that meet them.
    dataset: str
    filters: tuple[str, ...]
    subjects: tuple[str, ...]
    records: DataFrame = field(repr=False)
    #: The subjects of a percentage's denominator, and the conditions that they meet; None if there is none.
    denominator: tuple[str, ...] | None
    denominator_filters: tuple[str, ...]
    #: The rule of each variable in the filters, where it is known.
    rules: dict[str, str]
    #: The records behind those: of other ADaM datasets, and of SDTM with their file and row under "Record".
    sources: tuple[Source, ...] = field(repr=False)
    #: What has changed since the build, or could not be followed.
    warnings: tuple[str, ...]

    def summary(self, *, most: int | None = 20) -> str:
        lines = [f"{name + ':':<13}{value}" for name, value in self._facts()]
        lines += ["", counted(len(self.subjects), "subject")]
        shown = ", ".join(self.subjects[: most and 5 * most]) + _more(len(self.subjects), most and 5 * most, " ")
        lines += textwrap.wrap(shown, 118, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
        wanted = [*self.rules, *re.findall(r"\w+", " ".join(self.rules.values()))]
        for source in self._tables():
            wanted_here = list(self.rules) if source.dataset.startswith("ad") else wanted
            lines += ["", f"{source.dataset.upper()}: {counted(len(source.records), 'record')}, {source.link}"]
            lines += _aligned(source.records, wanted_here, most)
        if described := [f"{name}: {rule}" for name, rule in self.rules.items() if rule]:
            lines += ["", "Rules"]
            lines += [textwrap.fill(r, 118, initial_indent="  ", subsequent_indent="      ") for r in described]
        return legible("\n".join(lines))

    def write(self, path: Path | str) -> None:
        """An xlsx workbook with every subject, record and variable."""
        path = Path(path)
        if path.suffix.lower() != ".xlsx":
            raise InputError(f"{path}: a trace is written as a workbook. End its name in .xlsx.")
        facts = [*self._facts(), *(("Warning", text) for text in self.warnings), *self.rules.items()]
        own, base = set(self.subjects), set(self.denominator or ())
        members = [(s, "Y" * (s in own), "Y" * (s in base)) for s in sorted(own | base)]
        sheets = [
            Sheet("Cell", ("Item", "Value"), facts),
            Sheet("Subjects", ("USUBJID", "Cell", "Denominator"), members),
        ]
        for name, link, frame in self._tables():
            texts = [frame[n].tolist() if frame[n].dtype == float else as_text(frame[n]).tolist() for n in frame]
            rows = list(zip(*texts, strict=True))
            sheets.append(Sheet(name.upper(), list(frame), rows, (f"{name.upper()}: {link}",)))
        write_whole(path, workbook_bytes(sheets, f"Trace of {self.output}"))

    def _tables(self) -> list[Source]:
        return [Source(self.dataset, "behind the cell", self.records), *self.sources]

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "Output", f"{self.output}  {self.title}"
        yield "Row", f"{self.row}  {self.label}"
        yield from [("Column", self.column)] if self.column else ()
        exact = ", ".join(f"{name} = {value:.15g}" for name, value in self.values.items() if value == value)
        yield "Cell", " ".join(self.text.split()) + f"   [{exact}]" * bool(exact)
        yield "Filter", f"{self.dataset.upper()}{where(self.filters)}"
        if self.denominator is not None:
            yield "Denominator", f"{counted(len(self.denominator), 'subject')}{where(self.denominator_filters)}"


def where(filters: tuple[str, ...]) -> str:
    return f" where {all_of(filters)}" if any(filters) else ""


def _aligned(frame: DataFrame, wanted: list[str], most: int | None) -> list[str]:
    head = frame.iloc[:most]
    names = [name for name in head if _TELLING.fullmatch(name) and not missing(head[name]).all()]
    names += [name for name in head if name in wanted and name not in names]
    columns = [[name, *(" ".join(text.split()) for text in as_text(head[name]))] for name in names]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
    return [*lines, *filter(None, [_more(len(frame), most, "  ")])] if len(head) else []


def _more(count: int, most: int | None, before: str) -> str:
    return f"{before}... and {count - most} more; --all or --report shows them" if most and count > most else ""
