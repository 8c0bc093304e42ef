"""CSV and other delimited text."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pandas import DataFrame

from adam.files import replacing
from adam.io.arrow import batches, joined, text_bytes
from adam.io.encoding import as_utf8
from adam.io.grid import TOP_ROWS, filled, header_row, named_columns
from adam.io.rules import FileRules
from adam.io.source import Content, Source, check_size
from adam.io.standard import expected
from adam.io.value_text import value_text
from adam.problems import InputError, Problem, report

_DELIMITERS = ",;\t|"
_LONGEST_FIELD = 2**27


def read(source: Source, rules: FileRules) -> Content:
    check_size(source, text_bytes=source.path.stat().st_size)
    raw = as_utf8(source.path.read_bytes(), rules.encoding, source).rstrip(b"\x1a")
    if b"\0" in raw:
        raise InputError(f"{source} is damaged, or is not a text file: it holds zero bytes. Export it again.")
    if re.match(rb'\s*(\{\s*"|\[\s*[{\[])', raw):
        raise InputError(f"{source} is JSON, not delimited text. If it is Dataset-JSON, end its name in .json.")
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_FIELD))
    lines = io.TextIOWrapper(io.BytesIO(raw), "utf-8", newline="")
    top = list(islice(lines, 10 * TOP_ROWS))
    delimiter = rules.delimiter or _delimiter(top)
    rows = list(islice(_records(top, delimiter), TOP_ROWS))
    position = header_row([row for _, row in rows], source)
    header_end, header = rows[position]
    check_size(source, columns=len(header))
    body = raw[len("".join(top[:header_end]).encode()) :]
    cells = _cells(body, delimiter, header, source, header_end)
    quoted = top[header_end - 1].startswith('"') and b'"' in body.partition(b"\n")[0]
    cells = _without_r_missings(header, cells, quoted, source)
    return Content(named_columns(header, cells, source), typed=False, delimiter=delimiter)


def write(frame: DataFrame, path: Path) -> tuple[Path, ...]:
    """UTF-8 with commas, ISO 8601 dates, and numbers to their last digit."""
    names = _quoted(pa.array(list(frame), pa.large_string())).to_pylist()
    columns = [value_text(frame, name) for name in frame]
    with replacing(path) as stream:
        stream.write(",".join(names).encode() + b"\n")
        for rows in batches(len(frame)):
            stream.write(text_bytes(joined([_quoted(values[rows]) for values in columns], ",", end="\n")))
    return (path,)


def _quoted(values: pa.Array) -> pa.Array:
    needed = pc.match_substring_regex(values, '[",\r\n]|^NA$')
    if not pc.any(needed).as_py():
        return values
    return pc.if_else(needed, joined([pc.replace_substring(values, '"', '""')], "", start='"', end='"'), values)


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of its last line."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
    with suppress(csv.Error):
        for row in reader:
            yield reader.line_num, [] if reader.line_num == 1 and lines[0].startswith("sep=") else row


def _delimiter(top: list[str]) -> str:
    """The one that Excel's "sep=" line states, else the one that cuts most lines into the same number of fields."""
    if top and (stated := re.fullmatch(r"sep=([,;\t|])\s*", top[0])):
        return stated[1]

    def evenness(delimiter: str) -> tuple[int, int]:
        widths = [len(row) for _, row in islice(_records(top, delimiter), TOP_ROWS) if len(row) > 1]
        return max(((widths.count(width), width) for width in widths), default=(0, 0))

    return max(_DELIMITERS, key=evenness)


def _cells(body: bytes, delimiter: str, header: list[str], source: Source, lines_before: int) -> list[pa.Array]:
    """The columns, with null for an NA without quotes. Arrow is quick, but lax about quotes and vague about faults."""
    names = [str(number) for number in range(len(header))]
    cells = None
    if not re.search(rb'%s +"' % re.escape(delimiter.encode()), body[:100_000]):
        with suppress(pa.ArrowInvalid):
            table = pyarrow.csv.read_csv(
                pa.BufferReader(body),
                pyarrow.csv.ReadOptions(column_names=names, block_size=2**24),
                pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.large_string()),
                    null_values=["NA"],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
            cells = [column.combine_chunks() for column in table.columns]
    if cells and body.count(b'"') % 2 == 0 and not any(re.search(rb"[\r\n]", text_bytes(c)) for c in cells):
        return cells
    rows = _checked_rows(body.decode(), delimiter, len(header), source, lines_before)
    return cells or [pa.array([row[number] for row in rows], pa.large_string()) for number in range(len(header))]


def _checked_rows(text: str, delimiter: str, width: int, source: Source, lines_before: int) -> list[list[str]]:
    # A blank after a closing quote is harmless, but the strict reader would refuse it.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text) if delimiter != " " else text
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, faults, line = [], [], lines_before + 1
    try:
        for row in reader:
            if len(row) >= width and not filled(row[width:]):
                rows.append(row)
            elif filled(row):
                faults.append(f"{source}, line {line}: {len(row)} fields")
            spanned = lines[line - lines_before - 1 : reader.line_num]
            if (
                len(spanned) > 1
                and width > 1
                and all(own.count(delimiter) >= width - 1 for own in spanned if own.strip())
            ):
                _report_swallowed(source, line, len(spanned), width)
            line = lines_before + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed, so the file may be cut short. "
            'Export it again; a quotation mark inside a quoted value is written twice ("").'
        ) from None
    if faults:
        message = (
            f"{source} has lines without the {width} fields of its header, so it may be cut short. Remove lines that "
            f"are not data, put quotes around values that hold {delimiter!r}, or set `delimiter` in [sdtm]."
        )
        raise InputError(Problem("error", message, tuple(faults)))
    return rows


def _report_swallowed(source: Source, line: int, count: int, width: int) -> None:
    """A stray quotation mark runs on to the next. With very few fields, real text might look so by chance."""
    report(
        "error" if width > 3 else "warning",
        f"{source}, line {line}: a quoted value runs over {count} lines that each look like a whole record. "
        'Remove a stray quotation mark, or write it twice ("") within quotes.',
    )


def _without_r_missings(header: list[str], cells: list[pa.Array], quoted: bool, source: Source) -> list[pa.Array]:
    """R writes a missing value as NA without quotes. From any other source NA is text, such as sodium's code.

    write.csv quotes the header. readr does not, but has NA among its numbers or dates, and no empty cell.
    """
    names = [name.strip().upper() for name in header]
    holding = [name for name, values in zip(names, cells, strict=True) if values.null_count]
    numeric = [name for name in holding if expected(name).role in ("number", "iso date", "date", "datetime")]
    from_r = quoted or (bool(numeric) and not any(pc.any(pc.equal(values, "")).as_py() for values in cells))
    blanked = [name for name in holding if from_r and not name.endswith(("TESTCD", "PARAMCD"))]
    if not quoted and (text := [name for name in blanked if name not in numeric]):
        report("warning", f"{source}: NA is read as R's missing value in {', '.join(text)}. Quote it to keep it.")
    return [values.fill_null("" if name in blanked else "NA") for name, values in zip(names, cells, strict=True)]
