"""A study's datasets described once, for define.xml and the specification workbook to print in their own ways."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series

from adam.coded import encode
from adam.columns import Values, encoded, kind_of, missing_values, values_of
from adam.datasets import BASIC
from adam.io import sas
from adam.io.arrow import longest, matching
from adam.metadata.codelists import CodeList, code_list
from adam.metadata.labels import standard_label
from adam.metadata.model import metadata, variable
from adam.metadata.structure import SUBJECTS, class_of, prepared, subclass_of, twins
from adam.numbers import collected_decimals

#: Variables that ADaM requires and allows no null in.
_MANDATORY = re.compile(r"STUDYID|USUBJID|PARAM|PARAMCD|ASEQ|AESEQ|AETERM")
_MANDATORY_IN_ADSL = re.compile(r"SUBJID|SITEID|AGEU?|SEX|RACE|ARM|TRT01P|(COMPL|FAS|ITT|PPROT|SAF|RAND|ENRL)FL")
_PARAMETER_KEYS = ("PARAMCD", "BASETYPE", "AVISIT", "ATPT", "ADT", "DTYPE")
_ISO_DATE = r"(\d{4}(-\d\d){0,2})?"
_MOST_DECIMALS = 8


class Item(NamedTuple):
    """A variable, or its values within one parameter."""

    name: str
    label: str
    #: As Define-XML has them: text, integer, float, date or datetime. A SAS date is an integer with a format.
    data_type: str
    length: int
    decimals: int | None
    format: str
    origin: str
    method: str
    mandatory: bool = False
    codes: CodeList | None = None
    #: By PARAMCD.
    values: tuple[tuple[str, "Item"], ...] = ()


class Described(NamedTuple):
    name: str
    label: str
    dataset_class: str
    subclass: str
    structure: str
    selection: str
    keys: tuple[str, ...]
    records: int
    #: The domains and datasets that its variables are copied from.
    sources: tuple[str, ...]
    items: tuple[Item, ...]
    #: PARAMCD and PARAM.
    parameters: tuple[tuple[str, str], ...]


def describe(datasets: Mapping[str, DataFrame]) -> list[Described]:
    return [_dataset(name, frame) for name, frame in prepared(datasets).items()]


def code_list_names(study: list[Described]) -> dict[CodeList, str]:
    """A name of its own for each code list. Variables with the same label and values share one."""
    names: dict[CodeList, str] = {}
    for dataset in study:
        for item in dataset.items:
            if item.codes and item.codes not in names:
                plain = item.codes.name
                names[item.codes] = plain if plain not in names.values() else f"{plain} ({dataset.name}.{item.name})"
    return names


def _dataset(name: str, frame: DataFrame) -> Described:
    described, dataset_class, coded = metadata(frame), class_of(name, frame), twins(frame)
    by_parameter = dataset_class == BASIC and "PARAMCD" in frame and kind_of(frame["PARAMCD"]) == "text"
    rows = _rows_by_value(frame["PARAMCD"]) if by_parameter else {}
    items = {n: _item(frame, n, dataset_class)._replace(codes=code_list(frame, n, coded.get(n, ""))) for n in frame}
    listed = items["PARAMCD"].codes if by_parameter else None
    parameters = listed.items if listed else tuple((code, code) for code in sorted(rows))
    rows = {code: rows.get(code, np.array([], int)) for code, _ in parameters}
    items = {n: item._replace(values=_by_parameter(frame, item, rows)) for n, item in items.items()}
    keys = tuple(key for key in described.keys if key in frame) or likely_keys(frame, dataset_class)
    copied = (item.method.partition(".")[0] for item in items.values() if item.origin == "Predecessor")
    return Described(
        name=name.upper(),
        label=described.label or name.upper(),
        dataset_class=dataset_class,
        subclass=subclass_of(name, frame),
        structure=described.structure or _structure(keys),
        selection=described.selection,
        keys=keys,
        records=len(frame),
        sources=tuple(sorted({source for source in copied if source.isalnum()} - {name.upper()})),
        items=tuple(items.values()),
        parameters=parameters,
    )


def _rows_by_value(column: Series) -> dict[str, np.ndarray]:
    codes, values = encoded(column)
    parts = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
    return {value: rows for value, rows in zip(values.to_pylist(), parts, strict=False) if value}


def likely_keys(frame: DataFrame, dataset_class: str) -> tuple[str, ...]:
    """For a dataset that declares none: the fewest of the usual keys that tell its records apart."""
    usual = ["USUBJID", *(_PARAMETER_KEYS if dataset_class == BASIC else ())]
    usual = [name for name in (*usual, *(n for n in frame if re.fullmatch(r"\w{1,2}SEQ", n))) if name in frame]
    least = 2 if dataset_class == BASIC else 1
    fitting = (usual[:n] for n in range(least, len(usual) + 1) if not frame.duplicated(usual[:n]).any())
    return tuple(next(fitting, ()))


def _structure(keys: tuple[str, ...]) -> str:
    words = {"USUBJID": "subject", "PARAMCD": "parameter", "AVISIT": "analysis visit"}
    return "one record per " + (" per ".join(words.get(key, key) for key in keys) or "observation")


def _item(frame: DataFrame, name: str, dataset_class: str) -> Item:
    described, values, written = variable(frame, name), values_of(frame, name), sas.format_of(frame, name)
    required = _MANDATORY.fullmatch(name) or (dataset_class == SUBJECTS and _MANDATORY_IN_ADSL.fullmatch(name))
    data_type, length, decimals = _measure(values, written)
    if data_type == "text":
        length = max(length, described.length)
        if name.endswith("DTC") and not matching(frame[name], r"|[\d-][\dT:.-]*", wanted=False):
            data_type = "datetime" if matching(frame[name], _ISO_DATE, wanted=False) else "date"
    return Item(
        name=name,
        label=described.label or standard_label(name) or name,
        data_type=data_type,
        length=length,
        decimals=decimals,
        format=written,
        origin=described.origin,
        method=_explained(frame, described.method),
        mandatory=bool(required) and not missing_values(values).any(),
    )


def _explained(frame: DataFrame, method: str) -> str:
    """The method, then that of each working variable which it relies on and the dataset does not keep."""
    unexplained, lines = dict(metadata(frame).working), [method]
    for line in lines:
        names = re.findall(r"(?<![\w.])\w+", line)
        lines += [f"{n}: {unexplained.pop(n)}" for n in names if unexplained.get(n) and n not in frame]
    return "\n".join(lines)


def _measure(values: Values, written: str) -> tuple[str, int, int | None]:
    """The type, the length and the decimal places. Every number takes 8 bytes in a transport file."""
    if kind_of(values) == "text":
        return "text", longest(encode(values).used()[1]), None
    values = sas.from_dates(values, sas.temporal(written)) if kind_of(values) == "date" else values
    decimals = collected_decimals(values, _MOST_DECIMALS)
    if not sas.temporal(written):
        decimals = max(decimals, (sas.split_format(written) or ("", 0, 0))[2])
    return ("float", 8, decimals) if decimals else ("integer", 8, None)


def _by_parameter(frame: DataFrame, item: Item, rows: dict[str, np.ndarray]) -> tuple[tuple[str, Item], ...]:
    """Value-level metadata: for the analysis value, and for any variable whose rule depends on the parameter."""
    methods = dict(variable(frame, item.name).value_methods)
    if not methods and item.name not in ("AVAL", "AVALC"):
        return ()
    found, values = [], values_of(frame, item.name)
    for code, positions in rows.items():
        part = values.take(positions)
        if code in methods or not missing_values(part).all():
            data_type, length, decimals = _measure(part, item.format)
            own = item._replace(data_type=data_type, length=length, decimals=decimals, mandatory=False, codes=None)
            if code in methods:
                copied = re.fullmatch(r"[A-Z]\w+\.[A-Z]\w*", methods[code])
                own = own._replace(
                    method=_explained(frame, methods[code]), origin="Predecessor" if copied else "Derived"
                )
            found.append((code, own))
    return tuple(found)
