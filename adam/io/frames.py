"""Putting columns together into a described frame, and frames into one."""

import unicodedata
import warnings
from collections import Counter
from collections.abc import Container, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.coded import Coded, encode
from adam.columns import DATE, Kind, Values, array, as_text, blank, compact, kind_of, missing, only, tidy
from adam.io.arrow import converted, is_ascii
from adam.io.source import Content, Source
from adam.metadata.model import Metadata, Variable, metadata, with_metadata
from adam.problems import InputError
from adam.records import ROW

#: Blanks of every sort that typing and pasting leave around a value.
_ASCII_SPACES = " \t\r\n\0"
SPACES = _ASCII_SPACES + "\u00a0\u2007\u200b\u202f\u3000\ufeff"


def frame_of(columns: Mapping[str, Series], index: pd.Index, described: Metadata) -> DataFrame:
    frame = DataFrame({name: column.array for name, column in columns.items()}, index=index, copy=False)
    return with_metadata(frame, described)


def tidied(frame: DataFrame) -> DataFrame:
    """Anyone's frame with text for names and the three kinds of column. One that is so already is handed back."""
    held = [array(frame, name) for name in frame]
    if all(isinstance(name, str) for name in frame) and all(map(_is_compact, held)):
        return frame
    return frame_of({str(name): compact(column) for name, column in frame.items()}, frame.index, metadata(frame))


def _is_compact(values: Values) -> bool:
    return isinstance(values, Coded) or (isinstance(values.dtype, np.dtype) and values.dtype in (float, DATE))


def kinds_of(frame: DataFrame) -> dict[str, Kind]:
    return {name: kind_of(array(frame, name)) for name in frame}


def with_columns(frame: DataFrame, columns: Mapping[str, Series]) -> DataFrame:
    """Like `assign`, without copying the other columns, and by position rather than by index."""
    columns = {name: c for name, c in columns.items() if name not in frame or c.array is not array(frame, name)}
    if not columns:
        return frame
    changed = frame.copy(deep=False)
    with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
        for name, column in columns.items():
            changed[name] = column.array
    return changed


def assemble(content: Content, source: Source, trim: bool) -> DataFrame:
    """A file's content with upper-case names and numbered rows. Text loses its trailing blanks, or all stray ones."""
    names = [column.name.strip(SPACES).upper() for column in content.columns]
    if not names:
        raise InputError(f"{source} has no columns. Export it again.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{source} has more than one column named {', '.join(repeated)}. Rename or remove one.")
    columns = {name: _trimmed(column.values, trim) for name, column in zip(names, content.columns, strict=True)}
    rows = len(columns[names[0]])
    described = content.described._replace(
        name=content.described.name or source.name,
        variables={name: column.described for name, column in zip(names, content.columns, strict=True)},
        files=((str(source), rows),),
    )
    return frame_of(columns, pd.RangeIndex(1, rows + 1, name=ROW), described)


def _trimmed(column: Series, both_ends: bool) -> Series:
    if kind_of(column) != "text":
        return column
    text = encode(column.array)
    if not both_ends or is_ascii(text.values):
        values = pc.ascii_trim(text.values, _ASCII_SPACES) if both_ends else pc.ascii_rtrim(text.values, " ")
        trimmed = text if values.equals(text.values) else Coded.of(values, text.codes)
        return column if trimmed is column.array else Series(trimmed, copy=False)
    # A Mac may write an accent apart from its letter, which would make two terms of one.
    return converted(column, lambda text: unicodedata.normalize("NFC", text.strip(SPACES)))


def stack(frames: Sequence[DataFrame], without: Container[str] = ()) -> DataFrame:
    """The rows of all the frames. Each row's number still leads back to its own file and row."""
    names = list(dict.fromkeys(name for frame in frames for name in frame if name not in without))
    if len(frames) == 1:
        return only(frames[0], names)
    files: list[tuple[str, int]] = []
    numbers = []
    variables: dict[str, Variable] = {}
    for frame in frames:
        numbers.append(frame.index + sum(rows for _, rows in files))
        files += metadata(frame).files
        for name, described in metadata(frame).variables.items():
            known = variables.get(name, described)
            variables[name] = known._replace(
                label=known.label or described.label, length=max(known.length, described.length)
            )
    columns = {name: _stacked(frames, name) for name in names}
    index = numbers[0].append(numbers[1:]).rename(ROW)
    return frame_of(columns, index, metadata(frames[0])._replace(files=tuple(files), variables=variables))


def _stacked(frames: Sequence[DataFrame], name: str) -> Series:
    """A column without values takes the others' kind. Where kinds still differ, text holds them all."""
    present = [frame[name] for frame in frames if name in frame]
    if len(present) == len(frames) and all(column.dtype == present[0].dtype for column in present):
        return tidy(pd.concat(present, ignore_index=True))
    kinds = {kind_of(column) for column in present if not missing(column).all()} or {kind_of(present[0])}
    kind = kinds.pop() if len(kinds) == 1 else "text"

    def piece(frame: DataFrame) -> Series:
        if name in frame and kind in ("text", kind_of(frame[name])):
            return as_text(frame[name]) if kind == "text" else frame[name]
        return blank(kind, frame.index)

    return pd.concat(map(piece, frames), ignore_index=True)
