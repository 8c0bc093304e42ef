"""Writing SAS transport files, version 5. What does not fit is refused, never cut."""

import re
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas import DataFrame

from adam.coded import Positions
from adam.columns import array, kind_of, values_of
from adam.files import now, replacing
from adam.io import sas
from adam.io.arrow import batches, is_ascii, longest, text_bytes
from adam.io.date_spellings import MONTHS
from adam.io.frames import kinds_of
from adam.io.xpt_layout import CARD, LARGEST, NAMESTR, NAMESTR_SIZE, NUMBER, SMALLEST, TEXT, header, to_ibm
from adam.metadata.model import metadata, variable
from adam.problems import report, together
from adam.records import locate, report_records

#: FDA's Study Data Technical Conformance Guide asks for a larger dataset both whole and in parts, in a folder "split".
SPLIT_BYTES = 5 * 10**9
MOST_NAME, MOST_LABEL, MOST_TEXT, MOST_VARIABLES = 8, 40, 200, 9999
#: The bytes of the rows that are converted at once, and of those put together at once, which stay in the cache.
_BATCH_BYTES, _BLOCK_BYTES = 2**23, 2**19


class _Field(NamedTuple):
    name: str
    label: str
    format: tuple[str, int, int]
    width: int
    #: Numbers or dates, or each record's position among the `texts`.
    values: NDArray[Any]
    #: The distinct texts, padded to the width.
    texts: NDArray[np.void] | None = None
    #: What a date is counted in.
    unit: str = ""


def write(frame: DataFrame, path: Path) -> tuple[Path, ...]:
    name, label = metadata(frame).name.upper(), metadata(frame).label
    with together():
        _check_description(f"{path.name}: dataset {name}", name, label)
        fields = [_field(frame, column, f"{path.name}: {column}") for column in frame]
        _check_shape(fields, len(frame), path)
        _report_beyond_ascii(frame, path)
    opening = _header(name, label, fields)
    _write_rows(path, opening, fields, slice(0, len(frame)))
    rows_per_part = max(1, (SPLIT_BYTES - len(opening)) // CARD * CARD // sum(field.width for field in fields))
    if len(frame) <= rows_per_part:
        return (path,)
    written = [path]
    for number, rows in enumerate(batches(len(frame), rows_per_part), 1):
        part = f"{name[: MOST_NAME - len(str(number))]}{number}"
        written.append(path.parent / "split" / f"{part.lower()}.xpt")
        _write_rows(written[-1], _header(part, label, fields), fields, rows)
    return tuple(written)


def _check_description(place: str, name: str, label: str) -> None:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,7}", name):
        report("error", f"{place} is no name for XPT version 5: use at most 8 letters and digits, a letter first.")
    if (size := len(label.encode())) > MOST_LABEL:
        report("error", f'{place} has a label of {size} bytes, "{label}". Shorten it to the {MOST_LABEL} of XPT.')


def _report_beyond_ascii(frame: DataFrame, path: Path) -> None:
    """Once for the file, with each such label and the first record of each such value."""
    labels = {"the dataset": metadata(frame).label} | {name: variable(frame, name).label for name in frame}
    found = {f"the label of {name}": [f'Label "{label}"'] for name, label in labels.items() if not label.isascii()}
    for name in (name for name, kind in kinds_of(frame).items() if kind == "text"):
        codes, values = values_of(frame, name).used()
        if not is_ascii(values):
            first = np.unique(codes, return_index=True)[1][~np.asarray(pc.string_is_ascii(values))]
            found[name] = locate(frame.take(np.sort(first)), [name])
    if found:
        message = f"{path.name} has text that is not ASCII in {', '.join(found)}. It is written as UTF-8"
        report("warning", f"{message}, which not every reader expects.", chain.from_iterable(found.values()))


def _check_shape(fields: list[_Field], rows: int, path: Path) -> None:
    if len(fields) > MOST_VARIABLES:
        report("error", f"{path.name} has {len(fields):,} variables, and XPT version 5 holds {MOST_VARIABLES:,}.")
    if rows and all(f.texts is not None and not bytes(f.texts[f.values[-1]]).strip(b" ") for f in fields):
        report("error", f"{path.name}: the last record is blank, which XPT cannot tell from padding. Remove it.")


def _field(frame: DataFrame, name: str, place: str) -> _Field:
    label, written = variable(frame, name).label, sas.format_of(frame, name)
    _check_description(place, name, label)
    format_ = sas.split_format(written)
    if format_ is None or len(format_[0]) > MOST_NAME or format_[1] > 32_767:
        report("error", f'{place} has the format "{written}". XPT needs a SAS format with a name of at most 8 letters.')
    described = name.upper(), label, format_ or ("", 0, 0)
    kind = kind_of(array(frame, name))
    if kind == "text":
        codes, texts = _text(frame, name, place)
        return _Field(*described, texts.itemsize, codes, texts)
    if kind == "date":
        return _Field(*described, 8, values_of(frame, name), unit=sas.temporal(written))
    return _Field(*described, 8, _numbers(frame, name, place))


def _text(frame: DataFrame, name: str, place: str) -> tuple[Positions, NDArray[np.void]]:
    codes, values = values_of(frame, name).used()
    if (width := longest(values)) > MOST_TEXT:
        too_long = pc.binary_length(pc.ascii_rtrim(values, " ")).to_numpy() > MOST_TEXT
        message = f"{place} has values longer than the {MOST_TEXT} bytes of XPT. Shorten them, or split the variable."
        report_records("error", frame, too_long[codes], message, name)
    width = max(width, min(variable(frame, name).length, MOST_TEXT))
    padded = pc.ascii_rpad(pc.ascii_rtrim(values, " "), width, " ")
    return codes, np.frombuffer(text_bytes(padded), f"V{width}")


def _numbers(frame: DataFrame, name: str, place: str) -> NDArray[np.float64]:
    values = values_of(frame, name)
    size = np.abs(values)
    message = f"{place} has numbers outside the range of XPT, {SMALLEST:.1e} to {LARGEST:.1e}. Round or remove them."
    report_records("error", frame, (size >= LARGEST) | ((size > 0) & (size < SMALLEST)), message, name)
    return values


def _header(name: str, label: str, fields: list[_Field]) -> bytes:
    moment = now()
    stamp = f"{moment:%d}{MONTHS[moment.month - 1]}{moment:%y:%H:%M:%S}"
    zeros = b"0" * 30
    sections = [
        header("LIBRARY") + zeros,
        f"SAS     SAS     SASLIB  9.4     {'':32}{stamp}".encode(),
        stamp.encode(),
        header("MEMBER") + b"000000000000000001600000000140",
        header("DSCRPTR") + zeros,
        f"SAS     {name:<8}SASDATA 9.4     {'':32}{stamp}".encode(),
        f"{stamp:<32}{label}".encode(),
        header("NAMESTR") + f"{len(fields):010}".encode() + zeros[:20],
        _namestrs(fields),
        header("OBS") + zeros,
    ]
    return b"".join(section + b" " * (-len(section) % CARD) for section in sections)


def _namestrs(fields: list[_Field]) -> bytes:
    packed, position = [], 0
    for number, field in enumerate(fields, 1):
        kind = NUMBER if field.texts is None else TEXT
        name, label = field.name.encode().ljust(MOST_NAME), field.label.encode().ljust(MOST_LABEL)
        format_ = (field.format[0].encode().ljust(MOST_NAME), *field.format[1:], 0)
        packed.append(NAMESTR.pack(kind, 0, field.width, number, name, label, *format_, b" " * 8, 0, 0, position))
        position += field.width
    return b"".join(namestr.ljust(NAMESTR_SIZE, b"\0") for namestr in packed)


def _write_rows(path: Path, opening: bytes, fields: list[_Field], rows: slice) -> None:
    record = np.dtype([("", ">u8" if field.texts is None else field.texts.dtype) for field in fields])
    block = np.empty(max(1, _BLOCK_BYTES // record.itemsize), record)
    columns = [block[f"f{number}"] for number in range(len(fields))]
    with replacing(path) as stream:
        stream.write(opening)
        for batch in batches(rows.stop, len(block) * (_BATCH_BYTES // _BLOCK_BYTES), rows.start):
            cells = [_cells(field, batch) for field in fields]
            for part in batches(batch.stop - batch.start, len(block)):
                count = part.stop - part.start
                for column, values in zip(columns, cells, strict=True):
                    column[:count] = values[part]
                stream.write(block[:count].view(np.uint8).data)
        stream.write(b" " * (-(rows.stop - rows.start) * record.itemsize % CARD))


def _cells(field: _Field, rows: slice) -> NDArray[Any]:
    values = field.values[rows]
    if field.texts is not None:
        return field.texts.take(values)
    return to_ibm(sas.from_dates(values, field.unit) if field.unit else values).astype(">u8")
