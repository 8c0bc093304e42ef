"""Moving text between pandas and Arrow without copying it, and working on each distinct value once."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas import Series

from adam.coded import Coded, encode
from adam.columns import TEXT, encoded


def to_text(values: pa.Array | pa.ChunkedArray, index: pd.Index | None = None) -> Series:
    values = values.cast(pa.large_string())
    filled = values.fill_null("") if values.null_count else values
    return Series(TEXT.__from_arrow__(filled), index=index, copy=False)


def distinct(column: Series) -> list[str]:
    return encoded(column)[1].to_pylist()


def converted(column: Series, convert: Callable[[Any], Any], dtype: Any = TEXT) -> Series:
    """The column with `convert` applied to each of its distinct values."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    results = Series([convert(v) for v in values.tolist()], dtype=dtype).array
    return Series((encode(results) if dtype is TEXT else results).take(codes), index=column.index)


def joined(fields: list[pa.Array], between: str, start: str = "", end: str = "") -> pa.Array:
    """One line of text for each row of the fields."""
    first, separator, last, nothing = pa.array([start, between, end, ""], pa.large_string())
    return pc.binary_join_element_wise(first, pc.binary_join_element_wise(*fields, separator), last, nothing)


def text_bytes(values: pa.Array) -> memoryview:
    """The values' UTF-8 bytes, end to end."""
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, np.int64)[values.offset :]
    return memoryview(data or b"")[ends[0] : ends[len(values)]]


def longest(values: pa.Array) -> int:
    """The bytes of the longest value, and at least 1. Trailing blanks are padding, as in SAS."""
    return int(pc.binary_length(pc.ascii_rtrim(values, " ")).to_numpy().max(initial=1))


def is_ascii(values: pa.Array) -> bool:
    return bool(np.frombuffer(text_bytes(values), np.uint8).max(initial=0) < 128)


def batches(rows: int, size: int = 50_000, start: int = 0) -> Iterator[slice]:
    """Rows are written a batch at a time, so that a file never has to fit in memory."""
    return (slice(first, min(first + size, rows)) for first in range(start, rows, size))


def matching(column: Series, pattern: str, wanted: bool = True) -> list[str]:
    """The distinct values that match the pattern from end to end or, if not `wanted`, those that do not."""
    values = encoded(column)[1]
    found = pc.match_substring_regex(values, f"^(?:{pattern})$")
    return values.filter(found if wanted else pc.invert(found)).to_pylist()


def recoded(column: Series, changes: Mapping[str, str]) -> Series:
    changes = {old: new for old, new in changes.items() if old != new}
    if not changes:
        return column
    codes, values = encoded(column)
    positions = pc.index_in(values, pa.array(changes, pa.large_string()))
    changed = pc.coalesce(pa.array(changes.values(), pa.large_string()).take(positions), values)
    return Series(Coded.of(changed, codes), index=column.index)
