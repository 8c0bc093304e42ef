"""CDISC Dataset-JSON 1.1, as one JSON object or as NDJSON: the description on the first line, then a row on each."""

import json
from collections.abc import Callable
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.coded import arrow
from adam.columns import DATE, TEXT, kind_of, show
from adam.files import now, replacing
from adam.io import sas
from adam.io.arrow import batches, converted, joined, matching, text_bytes
from adam.io.encoding import as_utf8
from adam.io.rules import FileRules
from adam.io.source import Column, Content, Source, check_size, damaged
from adam.io.value_text import temporal_type, value_text
from adam.metadata.model import Metadata, Variable, metadata, variable
from adam.problems import InputError, report, together

_NUMBERS = ("integer", "float", "double", "decimal")


def read(source: Source, rules: FileRules) -> Content:
    check_size(source, text_bytes=source.path.stat().st_size)
    dataset, rows = _parse(as_utf8(source.path.read_bytes(), None, source).decode(), source)
    described = dataset["columns"]
    check_size(source, rows=len(rows), columns=len(described))
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(described):
            raise damaged(source, f"row {number} does not have a value for each of the {len(described)} columns")
    if str(dataset.get("records", len(rows))) != str(len(rows)):
        raise damaged(source, f"it states {dataset['records']} records and holds {len(rows)}")
    try:
        columns = [_column(item, [row[n] for row in rows], source) for n, item in enumerate(described)]
    except UnicodeError:
        raise damaged(source, "it holds half of a Unicode character") from None
    keyed = sorted((c["keySequence"], c["name"].upper()) for c in described if isinstance(c.get("keySequence"), int))
    return Content(columns, Metadata(label=str(dataset.get("label") or ""), keys=tuple(name for _, name in keyed)))


def _parse(text: str, source: Source) -> tuple[dict[str, Any], list[Any]]:
    text = text.strip()
    if not text.startswith("{"):
        raise InputError(f"{source} is not Dataset-JSON. Export it again, or correct its suffix.")
    try:
        dataset, end = json.JSONDecoder().raw_decode(text)
        lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    except RecursionError:
        raise InputError(f"{source} is nested hundreds of levels deep, and Dataset-JSON has three.") from None
    except ValueError as error:
        raise damaged(source, f"it is not valid JSON ({error})") from None
    if "clinicalData" in dataset or "referenceData" in dataset:
        raise InputError(f"{source} is Dataset-JSON 1.0. Export it as version 1.1.")
    columns, rows = dataset.get("columns"), dataset.get("rows", lines)
    if not isinstance(columns, list) or not all(
        isinstance(c, dict) and isinstance(c.get("name"), str) for c in columns
    ):
        raise InputError(f"{source} is JSON, but not Dataset-JSON 1.1: it lists no named columns. Export it again.")
    if not isinstance(rows, list) or (lines and rows is not lines):
        raise damaged(source, "its rows are not one list")
    return dataset, rows


def _column(item: dict[str, Any], values: list[Any], source: Source) -> Column:
    name, stated, length = item["name"], str(item.get("dataType")), item.get("length")
    format_ = str(item.get("displayFormat") or "")
    convert: Callable[[Any], Any] = _text
    dtype: Any = TEXT
    if stated in _NUMBERS:
        convert, dtype = _number, float
    elif stated in ("date", "datetime", "time") and item.get("targetDataType"):
        convert, dtype = (_seconds, float) if stated == "time" else (_moment, DATE)
        if sas.temporal(format_) != stated:
            format_ = sas.USUAL_FORMATS[stated]
    empty = "" if dtype is TEXT else None
    read, wrong = [], []
    for row, value in enumerate(values, 1):
        try:
            read.append(empty if value is None or value == "" else convert(value))
        except (TypeError, ValueError, OverflowError):
            read.append(empty)
            wrong.append(f"{source}, row {row}: {name} {json.dumps(value)[:80]}")
    if wrong:
        report("error", f"{source}: {name} has values that are not of its type, {stated}. Correct them.", wrong)
    described = Variable(str(item.get("label") or ""), format_, length=length if isinstance(length, int) else 0)
    return sas.with_dates(Column(name, Series(read, dtype=dtype), described), source)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list | dict):
        raise TypeError
    return "NY"[value] if isinstance(value, bool) else show(value)


def _number(value: Any) -> float:
    """A decimal is sent as text, which may have commas between its thousands."""
    if isinstance(value, str) and "." in value:
        value = value.replace(",", "")
    return float(value)


def _moment(value: str) -> datetime:
    if len(value) == len(date.min.isoformat()):
        return datetime.combine(date.fromisoformat(value), time.min)
    return datetime.fromisoformat(value).replace(tzinfo=None)


def _seconds(value: str) -> float:
    return (datetime.combine(date.min, time.fromisoformat(value).replace(tzinfo=None)) - datetime.min).total_seconds()


def write(frame: DataFrame, path: Path) -> tuple[Path, ...]:
    described = metadata(frame)
    name = described.name.upper()
    with together():
        columns = [_json_values(frame, column) for column in frame]
    dataset = {
        "datasetJSONCreationDateTime": now().isoformat(),
        "datasetJSONVersion": "1.1.0",
        "itemGroupOID": f"IG.{name}",
        "records": len(frame),
        "name": name,
        "label": described.label,
        "columns": [_item(frame, column) for column in frame],
    }
    opening = json.dumps(dataset, ensure_ascii=False, separators=(",", ":"))
    by_line = path.suffix.lower() == ".ndjson"
    with replacing(path) as stream:
        stream.write((opening if by_line else f'{opening[:-1]},"rows":[').encode())
        for rows in batches(len(frame)):
            lines = joined([values[rows] for values in columns], ",", start="\n[" if by_line else ",\n[", end="]")
            stream.write(text_bytes(lines)[0 if by_line or rows.start else 1 :])
        stream.write(b"\n" if by_line else b"\n]}\n")
    return (path,)


def _item(frame: DataFrame, name: str) -> dict[str, Any]:
    column, described, keys = frame[name], variable(frame, name), metadata(frame).keys
    item: dict[str, Any] = {
        "itemOID": f"IT.{metadata(frame).name.upper()}.{name}",
        "name": name,
        "label": described.label,
    }
    if temporal := temporal_type(frame, name):
        item |= {"dataType": temporal, "targetDataType": "integer"}
    elif kind_of(column) == "number":
        values = column.dropna()
        item["dataType"] = "integer" if ((values % 1 == 0) & (values.abs() < 2**31)).all() else "double"
    elif name.endswith("DTC") and not matching(column, r"|\d{4}-\d\d-\d\d", wanted=False):
        item["dataType"] = "date"
    else:
        longest = int(np.max(pc.utf8_length(arrow(column)).to_numpy(), initial=1))
        item |= {"dataType": "string", "length": max(longest, described.length)}
    if format_ := sas.format_of(frame, name):
        item["displayFormat"] = format_
    if name in keys:
        item["keySequence"] = keys.index(name) + 1
    return item


def _json_values(frame: DataFrame, name: str) -> pa.Array:
    if kind_of(frame[name]) == "text":
        return arrow(converted(frame[name], lambda value: json.dumps(value, ensure_ascii=False)))
    text = value_text(frame, name)
    shown = joined([text], "", start='"', end='"') if temporal_type(frame, name) else text
    return pc.if_else(pc.equal(text, ""), pa.scalar("null", pa.large_string()), shown)
