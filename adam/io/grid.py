"""What text files and worksheets have in common: a header somewhere near the top, and cells of text below it."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adam.io.arrow import to_text
from adam.io.frames import SPACES
from adam.io.source import Column, Source
from adam.metadata.model import Variable
from adam.problems import InputError, report

#: How far down a header is looked for.
TOP_ROWS = 100
_KEYS = {"STUDYID", "USUBJID", "SUBJID", "DOMAIN", "RECORD_ID"}
_NUMBER = re.compile(r" *-?\d+([.,]\d+)? *")
_KEY_LABELS = {"study identifier", "unique subject identifier"}


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip(SPACES)) for cell in row)


def has_identifier(cells: Sequence[str]) -> bool:
    return any(cell.strip(SPACES).upper() in _KEYS for cell in cells)


def header_row(top: Sequence[Sequence[str]], source: Source) -> int:
    """The first row that names an identifier or, failing that, the first that is about as full as any."""
    counts = [filled(row) for row in top]
    if not any(counts):
        raise InputError(f"{source} is empty: it has no column names and no data. Export it again.")
    for number, row in enumerate(top):
        # USUBJID may also be a value, as in a list of variables. Numbers beside it show that.
        if 2 * counts[number] > max(counts) and has_identifier(row) and not any(map(_NUMBER.fullmatch, row)):
            return number
    return next(number for number, count in enumerate(counts) if count >= max(counts) - (max(counts) > 3))


def named_columns(header: Sequence[str], cells: Sequence[pa.Array], source: Source) -> list[Column]:
    """The columns without empty rows, unused columns or row numbers. A row of labels under the names gives labels."""
    used = [pc.not_equal(pc.utf8_trim(values, SPACES), "").to_numpy(zero_copy_only=False) for values in cells]
    rows = np.flatnonzero(np.any(used, axis=0))
    labels = [values[rows[0]].as_py().strip() if len(rows) else "" for values in cells]
    if _KEY_LABELS & {label.lower() for label in labels} and not _KEY_LABELS & {name.lower() for name in header}:
        rows = rows[1:]
    else:
        labels = [""] * len(cells)
    columns = []
    for number, (name, values) in enumerate(zip(header, cells, strict=True)):
        values = values if len(rows) == len(values) else values.take(rows)
        if not name.strip(SPACES):
            if not used[number].any() or (number == 0 and pc.all(pc.ascii_is_decimal(values)).as_py()):
                continue
            name = f"COLUMN{number + 1}"
            report("warning", f"{source}: column {number + 1} has values but no name. It is read as {name}.")
        columns.append(Column(name, to_text(values), Variable(label=labels[number])))
    return columns
