"""Two datasets, record by record and variable by variable: the work of PROC COMPARE."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.coded import arrow
from adam.columns import TEXT, as_text, kind_of, missing, show, tidy
from adam.grouping import Codes, groups
from adam.io import read_dataset, sas
from adam.io.arrow import converted, to_text
from adam.io.frames import frame_of
from adam.metadata.model import metadata, variable
from adam.numbers import significant
from adam.problems import InputError, counted, suggest
from tlf.qc.compare.model import Difference, Part, Tolerance, listed

_WITH_ATTRIBUTES = (".xpt", ".xport", ".sas7bdat", ".json", ".ndjson")
_WITHOUT_TYPES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


class Side(NamedTuple):
    name: str
    frame: DataFrame
    #: Of its file, which says what the dataset can be expected to know about its variables.
    suffix: str = ""


def read_side(given: Path | DataFrame, name: str) -> Side:
    """With names in capitals and no trailing blanks, since SAS sees neither."""
    if isinstance(given, Path):
        return Side(str(given), read_dataset(given, clean=False), given.suffix.lower())
    if any(level is not None and level != "row" for level in given.index.names):
        given = given.reset_index(drop=all(level in given for level in given.index.names))
    columns = {str(n).upper(): tidy(_local(column)) for n, column in given.items()}
    if len(columns) < given.shape[1]:
        raise InputError(f"{name} has several variables of one name, upper and lower case aside. Rename one.")
    columns |= {n: to_text(pc.ascii_rtrim(arrow(c), " ")) for n, c in columns.items() if kind_of(c) == "text"}
    described = metadata(given)
    described = described._replace(variables={n.upper(): v for n, v in described.variables.items()})
    return Side(name, frame_of(columns, pd.RangeIndex(len(given)), described))


def _local(column: Series) -> Series:
    return column.dt.tz_convert(None) if isinstance(column.dtype, pd.DatetimeTZDtype) else column


def compare_datasets(base: Side, other: Side, keys: Sequence[str], tolerance: Tolerance, values_only: bool) -> Part:
    for side in (base, other):
        if absent := [key for key in keys if key not in side.frame]:
            raise InputError(
                *(f"{side.name} has no variable {k} to use as a key.{suggest(k, side.frame)}" for k in absent)
            )
    a, b = base.frame, other.frame
    shared = [name for name in a if name in b]
    found = [Difference("variable only in base", column=name) for name in a if name not in b]
    found += [Difference("variable only in other", column=name) for name in b if name not in a]
    found += _types(base, other, shared)
    attributes = (
        []
        if values_only
        else [name for name in ("label", "format", "length") if _has(base, name) and _has(other, name)]
    )
    found += _attributes(a, b, shared, attributes)
    left, right, repeats = _by_keys(a, b, keys, shared) if keys else _by_position(a, b)
    frames = [listed(found), *repeats, _lone_rows(a, left, keys, "base"), _lone_rows(b, right, keys, "other")]
    frames += [_values(a, b, name, left, right, keys, tolerance) for name in shared]
    notes = [
        f"Base has {counted(len(a), 'record')} and {counted(a.shape[1], 'variable')}; other has {len(b):,} and {b.shape[1]:,}.",
        f"{counted(len(left), 'record')} matched by {', '.join(keys) or 'position'}.",
    ]
    if skipped := [f"{name}s" for name in ("label", "format", "length") if name not in attributes]:
        notes.append(f"Not compared{'' if values_only else ', as one side has none'}: {', '.join(skipped)}.")
    differences = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    if not keys and ((differences["kind"] == "value") & (differences["column"] == "USUBJID")).any():
        notes.append("The subjects differ at the same position. Give keys to match the records by.")
    return Part(Path(base.name).name, differences, len(left) * len(shared), tuple(notes))


def _has(side: Side, attribute: str) -> bool:
    if side.suffix in _WITHOUT_TYPES:
        return False
    given = any(getattr(described, attribute) for described in metadata(side.frame).variables.values())
    return given or (side.suffix in _WITH_ATTRIBUTES and attribute != "length")


def _types(base: Side, other: Side, shared: list[str]) -> Iterator[Difference]:
    """The type of a column in a text file, or of an empty one outside SAS, is only a guess."""

    def known(side: Side, name: str) -> bool:
        return side.suffix in _WITH_ATTRIBUTES or (
            side.suffix not in _WITHOUT_TYPES and not missing(side.frame[name]).all()
        )

    for name in shared:
        kinds = kind_of(base.frame[name]), kind_of(other.frame[name])
        if kinds[0] != kinds[1] and known(base, name) and known(other, name):
            yield Difference("type", "", name, *kinds)


def _attributes(a: DataFrame, b: DataFrame, shared: list[str], attributes: list[str]) -> Iterator[Difference]:
    if "label" in attributes and metadata(a).label != metadata(b).label:
        yield Difference("dataset label", "", "", visible(metadata(a).label), visible(metadata(b).label))
    for name in shared:
        for attribute in attributes:
            own, theirs = (_attribute(frame, name, attribute) for frame in (a, b))
            if own != theirs and (attribute != "length" or "0" not in (own, theirs)):
                yield Difference(attribute, "", name, own, theirs)


def _attribute(frame: DataFrame, name: str, attribute: str) -> str:
    if attribute == "format":
        parts = sas.split_format(written := sas.format_of(frame, name))
        return (sas.join_format(*parts) if parts else written) or "(none)"
    return visible(variable(frame, name).label) if attribute == "label" else str(variable(frame, name).length)


def _by_position(a: DataFrame, b: DataFrame) -> tuple[Codes, Codes, list[DataFrame]]:
    rows = np.arange(min(len(a), len(b)))
    return rows, rows, []


def _by_keys(
    a: DataFrame, b: DataFrame, keys: Sequence[str], shared: list[str]
) -> tuple[Codes, Codes, list[DataFrame]]:
    """The positions of the matched records, in the order of the keys, and the keys that either side repeats."""
    codes = np.zeros(len(a) + len(b), np.int64)
    for key in keys:
        both = pd.concat(_alike(a[key], b[key]), ignore_index=True)
        ranks = pd.factorize(significant(both) if kind_of(both) == "number" else both, sort=True)[0] + 1
        codes = pd.factorize(codes * (ranks.max(initial=0) + 1) + ranks, sort=True)[0]
    identities, repeats = [], []
    for side, frame, own in (("base", a, codes[: len(a)]), ("other", b, codes[len(a) :])):
        rows = np.flatnonzero(np.bincount(own)[own] > 1)
        # Records with one key are paired in the order of their content, so that the order of rows does not matter.
        rows = rows[np.lexsort((groups(frame.take(rows), shared), own[rows]))]
        turn = np.zeros(len(own), np.int64)
        turn[rows] = Series(own[rows]).groupby(own[rows]).cumcount()
        identities.append(own * len(codes) + turn)
        places = Series(np.sort(rows) + 1).astype(str).groupby(own[np.sort(rows)]).agg(", ".join)
        first = rows[turn[rows] == 0]
        repeats.append(
            _listing(f"repeated key in {side}", _named(frame, first, keys), **{side: [f"rows {p}" for p in places]})
        )
    _, left, right = np.intersect1d(identities[0], identities[1], assume_unique=True, return_indices=True)
    return left, right, repeats


def _alike(a: Series, b: Series) -> tuple[Series, Series]:
    """Two columns in one kind, so that their values can be compared although their types differ."""
    kinds = {kind_of(a), kind_of(b)}
    if len(kinds) == 1:
        return a, b
    if kinds == {"number", "date"}:
        date, number = (a, b) if kind_of(a) == "date" else (b, a)
        unit = "datetime" if number.abs().max() > 3e6 else "date"  # no date is so many days from 1960
        counts = Series(sas.from_dates(date.to_numpy(), unit), index=date.index)
        return (counts, b) if date is a else (a, counts)
    if kinds == {"number", "text"}:
        numbers = [c if kind_of(c) == "number" else converted(c, to_number, float) for c in (a, b)]
        if all((n.isna() == missing(c)).all() for n, c in zip(numbers, (a, b), strict=True)):
            return numbers[0], numbers[1]
    return as_text(a), as_text(b)


def to_number(text: str) -> float:
    """Missing, if the text is no number."""
    try:
        return float(text) if "_" not in text else np.nan
    except ValueError:
        return np.nan


def _lone_rows(frame: DataFrame, matched: Codes, keys: Sequence[str], side: str) -> DataFrame:
    lone = np.ones(len(frame), bool)
    lone[matched] = False
    return _listing(f"row only in {side}", _named(frame, np.flatnonzero(lone), keys))


def _values(
    a: DataFrame, b: DataFrame, name: str, left: Codes, right: Codes, keys: Sequence[str], tolerance: Tolerance
) -> DataFrame:
    own, theirs = _alike(a[name].take(left), b[name].take(right))
    if kind_of(own) == "number":
        same = tolerance.equal(own, theirs)
    else:
        same = np.asarray(own.array == theirs.array, bool) | (own.isna().to_numpy() & theirs.isna().to_numpy())
    if same.all():
        return listed([])
    base, other = _shown(a[name].take(left[~same])), _shown(b[name].take(right[~same]))
    return _listing("value", _named(a, left[~same], keys), column=name, base=base.array, other=other.array)


def _listing(kind: str, rows: Series, **fields: object) -> DataFrame:
    return DataFrame(Difference(kind)._asdict() | {"row": rows.array} | fields).astype(object)


def _named(frame: DataFrame, rows: Codes, keys: Sequence[str]) -> Series:
    """Each record by its keys, as "USUBJID 01-014, AESEQ 3", or else by its number."""
    if not keys:
        return "row " + Series(rows + 1).astype(TEXT)
    parts = [f"{key} " + converted(frame[key].take(rows), _key_text).reset_index(drop=True) for key in keys]
    return sum((", " + part for part in parts[1:]), parts[0])


def _key_text(value: object) -> str:
    text = show(value)
    return text if text and text == text.strip() and text.isprintable() else visible(text) if text else "(missing)"


def _shown(column: Series) -> Series:
    if kind_of(column) == "text":
        return converted(column, visible)
    # Every digit that tells two numbers apart is shown.
    return converted(
        column, lambda v: "." if pd.isna(v) else repr(v).removesuffix(".0") if isinstance(v, float) else show(v)
    )


def visible(text: str) -> str:
    """In quotation marks, so that blanks show, and with the code of any character that would not."""
    return '"' + "".join(c if c.isprintable() else f"<U+{ord(c):04X}>" for c in text) + '"'
