"""Parquet. Labels and formats go in each field's metadata, and the whole description in the file's."""

import json
from base64 import b64encode
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pandas import DataFrame, Series

from adam.coded import encode
from adam.columns import DATE, Values, kind_of, values_of
from adam.files import replacing
from adam.io import sas
from adam.io.arrow import batches, to_text
from adam.io.rules import FileRules
from adam.io.source import Column, Content, Source, check_size, damaged
from adam.metadata.model import Metadata, Variable, metadata, variable
from adam.problems import InputError

#: Where the whole description is kept in the file's metadata, and the version of its form.
_KEY, _FORMAT = b"adam", 1
_STRINGS = (pa.string(), pa.large_string())
#: Rows are written this many at a time.
_GROUP = 2**20


def read(source: Source, rules: FileRules) -> Content:
    with source.path.open("rb") as stream:
        if stream.read(4) != b"PAR1":
            raise InputError(f"{source} is not a Parquet file. Export it again, or correct its suffix.")
    try:
        with pq.ParquetFile(source.path) as file:
            check_size(source, rows=file.metadata.num_rows, columns=file.metadata.num_columns)
            text = [field.name for field in file.schema_arrow if field.type in _STRINGS]
        with pq.ParquetFile(source.path, read_dictionary=text) as file:
            table = file.read()
        table.validate(full=True)
        described = _description(table.schema.metadata or {}, source)
        columns = [
            _column(field, values, described, source)
            for field, values in zip(table.schema, table.columns, strict=True)
            if not field.name.startswith("__index_level_")
        ]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(source, error) from error
    return Content(columns, described)


def write(frame: DataFrame, path: Path) -> tuple[Path, ...]:
    described = metadata(frame)
    variables = {name: known._asdict() for name, known in described.variables.items()}
    whole = {"format": _FORMAT, **described._asdict(), "variables": variables}
    schema = pa.schema([_field(frame, name) for name in frame], {"label": described.label, _KEY: json.dumps(whole)})
    # Text is handed over coded, as Parquet stores it. The schema that readers are given calls it plain text.
    text = [field.name for field in schema if field.type in _STRINGS]
    coded = pa.schema(f.with_type(pa.dictionary(pa.int32(), f.type)) if f.name in text else f for f in schema)
    options = {"compression": "snappy", "use_dictionary": text, "write_statistics": False, "store_schema": False}
    with replacing(path) as stream, pq.ParquetWriter(stream, coded, **options) as writer:
        for rows in batches(len(frame), _GROUP):
            arrays = [_array(_part(values_of(frame, field.name), rows), field.type) for field in schema]
            writer.write_table(pa.table(arrays, schema=coded))
        writer.add_key_value_metadata(schema.metadata | {b"ARROW:schema": b64encode(schema.serialize())})
    return (path,)


def _field(frame: DataFrame, name: str) -> pa.Field:
    values, format_ = values_of(frame, name), sas.format_of(frame, name)
    described = {"label": variable(frame, name).label, "format": format_}
    return pa.field(name, _type(values, format_), nullable=kind_of(values) != "text", metadata=described)


def _type(values: Values, format_: str) -> pa.DataType:
    if kind_of(values) != "date":
        return pa.large_string() if kind_of(values) == "text" else pa.float64()
    whole_days = (np.isnat(values) | (values == values.astype("datetime64[D]"))).all()
    return pa.date32() if whole_days and sas.temporal(format_) == "date" else pa.timestamp("us")


def _part(values: Values, rows: slice) -> Values:
    return values if len(values) <= _GROUP else values[rows]


def _array(values: Values, type_: pa.DataType) -> pa.Array:
    if type_ in _STRINGS:
        codes, texts = encode(values).used()
        order = pc.sort_indices(texts).to_numpy()  # so that the same data always gives the same file
        positions = order.argsort().astype(np.int32).take(codes)
        return pa.DictionaryArray.from_arrays(positions, texts.take(order), safe=False)
    # Arrow would look for the missing values one by one.
    present, data = np.packbits(~np.isnan(values), bitorder="little"), np.ascontiguousarray(values).view(np.int64)
    held_as = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(held_as, len(values), [pa.py_buffer(present), pa.py_buffer(data)]).cast(type_)


def _description(stored: dict[bytes, bytes], source: Source) -> Metadata:
    version = _FORMAT
    with suppress(KeyError, TypeError, ValueError, AttributeError, RecursionError):
        whole = json.loads(stored[_KEY])
        if (version := int(whole.pop("format", _FORMAT))) <= _FORMAT:
            variables = {name: Variable(**_frozen(fields)) for name, fields in whole.pop("variables").items()}
            return Metadata(**_frozen(whole), variables=variables)
    if version > _FORMAT:
        raise InputError(f"{source} was written by a newer adam-tlf, in format {version}. Upgrade this one to read it.")
    return Metadata(label=stored.get(b"label", b"").decode())


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _column(field: pa.Field, values: pa.ChunkedArray, described: Metadata, source: Source) -> Column:
    if pa.types.is_dictionary(field.type) and field.type.value_type not in _STRINGS:
        values = values.cast(field.type.value_type)
    if pa.types.is_nested(values.type):
        raise InputError(f"{source}: {field.name} holds lists or structures. A dataset has one value in each cell.")
    column, usual_format = _values(values)
    if field.name in described.variables or described.name:
        return Column(field.name, column, described.variables.get(field.name, Variable()))
    stored = field.metadata or {}
    known = Variable(stored.get(b"label", b"").decode(), stored.get(b"format", b"").decode() or usual_format)
    return sas.with_dates(Column(field.name, column, known), source)


def _values(values: pa.ChunkedArray) -> tuple[Series, str]:
    """The column as one of the three kinds, and the format that its type implies."""
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        return Series(encode(values), copy=False), ""
    if types.is_timestamp(kind) or types.is_date(kind):
        local = pc.local_timestamp(values) if getattr(kind, "tz", None) else values
        return Series(local.to_numpy().astype(DATE)), "DATE9." if types.is_date(kind) else ""
    if types.is_time(kind) or types.is_duration(kind):
        ticks = values.cast(pa.time64("ns") if types.is_time(kind) else pa.duration("ns")).cast(pa.int64())
        return Series(ticks.to_numpy() / 1e9), "TIME8."
    if types.is_boolean(kind):
        return to_text(pc.if_else(values, "Y", "N")), ""
    if types.is_decimal(kind) or types.is_float32(kind):
        values = values.cast(pa.string()).cast(pa.float64())  # by way of text, so that 0.1 stays 0.1
    if types.is_integer(kind) and any(abs(end or 0) >= 10**15 for end in pc.min_max(values).as_py().values()):
        return to_text(values), ""  # an identifier, with more digits than a float keeps
    if types.is_integer(values.type) or types.is_floating(values.type):
        return Series(values.cast(pa.float64()).to_numpy(), copy=True), ""
    return to_text(values), ""
