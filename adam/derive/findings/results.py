"""Analysis values and reference ranges, in one unit for each parameter."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
from pandas import DataFrame, Series

from adam.columns import as_text, each, get, kind_of, levels, matches, put, replaced, show, texts
from adam.derive.base import add
from adam.derive.findings.parameters import Parameter, Parameters, commonest, rule_of, unused_code
from adam.derive.findings.rows import prefix_of, sdtm, with_value_methods
from adam.derive.findings.units import Conversion, conversion
from adam.expressions import evaluate
from adam.grouping import regrouped
from adam.numbers import NUMERAL
from adam.problems import InputError
from adam.records import report_records, source

BeyondLimit = Literal["limit", "half", "missing"]

_RESULT = re.compile(rf"\s*([<>]=?|[≤≥])?\s*({NUMERAL})\s*", re.ASCII)
_SEMIQUANTITATIVE = r"^(?:NEG(?:ATIVE)?|POS(?:ITIVE)?|TRACE|ABSENT|PRESENT|TNTC|\d?\++|\d+ ?- ?\d+)$"
_BEYOND = {
    "limit": "A result <x or >x is taken as x.",
    "half": "A result <x is taken as half of x, and >x as x.",
    "missing": "A result <x or >x gives no value.",
}


def add_results(frame: DataFrame, parameters: Parameters, beyond: BeyondLimit, folder: Path) -> DataFrame:
    """Adds AVAL, AVALC, ANRLO and ANRHI from the standard result or, for a record that has none, the original one."""
    p = prefix_of(frame)
    if not any(p + suffix in frame for suffix in ("STRESN", "STRESC", "ORRES")):
        raise InputError(f"{source(frame)} has no results: it needs {p}STRESN, {p}STRESC or {p}ORRES.")
    stated, text = get(frame, f"{p}STRESN", "number"), sdtm(frame, "STRESC")
    if kind_of(stated) == "text":
        text, stated = replaced(text, text == "", stated), _numbers(stated)
    number = np.asarray(stated, dtype=float)
    original = np.isnan(number) & (text == "").to_numpy() & (sdtm(frame, "ORRES") != "").to_numpy()
    text = replaced(text, original, sdtm(frame, "ORRES"))
    plain, limit = _numbers(text), each(text, lambda result: _limit(result, beyond), float)
    value = np.where(np.isnan(number), np.where(np.isnan(plain), limit, plain), number)
    message = f"These results lie beyond a limit. {_BEYOND[beyond]}"
    bounded = np.isnan(number) & np.isnan(plain) & ~np.isnan(limit)
    report_records("note", frame, bounded, message, "PARAMCD", f"{p}STRESC" if f"{p}STRESC" in frame else f"{p}ORRES")
    words = (text != "").to_numpy() & np.isnan(each(text, lambda result: _limit(result, "limit"), float))
    group = levels(frame["PARAMCD"])[0]
    wordy = (np.bincount(group, words) > np.bincount(group, ~words & ~np.isnan(value)))[group]
    unit = sdtm(frame, "STRESU") if f"{p}STRESU" in frame else sdtm(frame, "ORRESU")
    frame = put(frame, _UNIT=replaced(unit, original, sdtm(frame, "ORRESU")), _NRIND=sdtm(frame, "NRIND"))
    method = f"{p}STRESN; else the number in {p}STRESC or, if that is missing too, in {p}ORRES. {_BEYOND[beyond]}"
    frame = add(frame, "AVAL", value, method)
    method = f"{p}STRESC (else {p}ORRES), where it is not a number or most results of the parameter are not."
    frame = add(frame, "AVALC", text.where(np.isnan(plain) | wordy, ""), method)
    frame = _in_one_unit(_add_limits(frame, original), parameters)
    for code, rule in parameters.items():
        if rule.map and not rule.is_computed:
            frame = _mapped(frame, code, replaced(text, text == "", as_text(frame["AVAL"])), rule, folder)
    found = frame["AVAL"].notna().to_numpy() | (wordy & (text != "").to_numpy()) | matches(text, _SEMIQUANTITATIVE)
    message = "These results are not numbers, though most of their parameter's are. They are not analysed."
    report_records("warning", frame, words & ~found, message, "PARAMCD", "AVALC")
    method = "Y where there is an AVAL or, if most results of the parameter are not numbers or it is such as NEGATIVE or 2+, an AVALC."
    return add(frame, "_RESULT", texts(["N", "Y"], found, frame.index), method)


def _add_limits(frame: DataFrame, original: np.ndarray) -> DataFrame:
    """Adds ANRLO and ANRHI. A local laboratory's range is often given in the original unit only."""
    p = prefix_of(frame)
    collected, standard = (
        np.array([_numbers(get(frame, f"{p}{kind}{end}", "number"), "limit") for end in ("LO", "HI")])
        for kind in ("ORNR", "STNR")
    )
    limits = np.where(original, collected, standard)
    rows = np.flatnonzero((np.isnan(limits) & ~np.isnan(collected)).any(axis=0))
    if len(rows):
        old, new = sdtm(frame, "ORRESU").iloc[rows], frame["_UNIT"].iloc[rows]
        unchanged = _numbers(sdtm(frame, "ORRES"))[rows] == frame["AVAL"].to_numpy()[rows]
        pair, units = levels(old + "\n" + new)
        for n, (given, wanted) in enumerate(both.split("\n", 1) for both in units):
            convert = conversion(given, wanted) if given else Conversion()
            if convert is not None:
                own = rows[(pair == n) & (unchanged | bool(given))]
                limits[:, own] = np.where(np.isnan(limits[:, own]), convert(collected[:, own]), limits[:, own])
    for end, values in zip(("LO", "HI"), limits, strict=True):
        method = f"{p}STNR{end}; or {p}ORNR{end} where AVAL is from {p}ORRES, or there is no standard limit; in the unit of AVAL."
        frame = add(frame, f"ANR{end}", values, method)
    return frame


def add_ranges(frame: DataFrame, parameters: Parameters) -> DataFrame:
    """Puts the study's own reference ranges in place of the collected ones."""
    for code, rule in parameters.items():
        for name, limit in (("ANRLO", rule.low), ("ANRHI", rule.high)):
            if limit:
                values = evaluate(frame, limit)
                if kind_of(values) != "number":
                    raise InputError(f'Parameter {code}: the limit "{limit}" is not a number.')
                frame = put(frame, **{name: frame[name].mask(frame["PARAMCD"] == code, values)})
                frame = with_value_methods(frame, name, {code: f"{limit}."})
    return frame


def looked_up(values: Series, rule: Parameter, folder: Path) -> tuple[np.ndarray, str]:
    """What the parameter's table gives for each value, and the table in words."""
    table = _read_table(folder, rule.map) if isinstance(rule.map, str) else rule.map
    keyed = {_key(key): value for key, value in table.items()}
    listed = "; ".join(f"{key} = {show(value)}" for key, value in table.items())
    found = each(as_text(values), lambda value: keyed.get(_key(value), np.nan), float)
    return found, f"looked up in {rule.map}" if isinstance(rule.map, str) else f"mapped as {listed}"


def _key(text: str) -> str:
    found = _RESULT.fullmatch(text)
    return f"{float(found[2]):.12g}" if found and not found[1] else text.strip().casefold()


def _read_table(folder: Path, name: str) -> Mapping[str, float]:
    from adam.io import read_dataset

    table = read_dataset(folder / name)
    if table.shape[1] < 2:
        raise InputError(f"{name} needs two columns: the raw value, and the value that it stands for.")
    keys, values = as_text(table.iloc[:, 0]), _numbers(table.iloc[:, 1])
    message = "A look-up table needs each raw value once, with a number beside it."
    report_records(
        "error", table, keys.map(_key).duplicated(keep=False) | np.isnan(values), message, *table.columns[:2]
    )
    return dict(zip(keys, values, strict=True))


def _mapped(frame: DataFrame, code: str, text: Series, rule: Parameter, folder: Path) -> DataFrame:
    own = (frame["PARAMCD"] == code).to_numpy()
    values, words = looked_up(text, rule, folder)
    frame = put(frame, AVAL=frame["AVAL"].mask(own, values), AVALC=replaced(frame["AVALC"], own, text))
    message = f"The map of {code} has no entry for these results. Add them."
    report_records("error", frame, own & np.isnan(values) & (text != ""), message, "AVALC")
    return with_value_methods(frame, "AVAL", {code: f"AVALC, {words}."})


def _numbers(column: Series, beyond: BeyondLimit = "missing") -> np.ndarray:
    if kind_of(column) == "number":
        return column.to_numpy(float)
    return each(as_text(column), lambda text: _limit(text, beyond), float)


@lru_cache(maxsize=2**16)
def _limit(text: str, beyond: BeyondLimit) -> float:
    found = _RESULT.fullmatch(text)
    if not found or (found[1] and beyond == "missing") or math.isinf(float(found[2])):
        return np.nan
    return float(found[2]) / (2 if beyond == "half" and (found[1] or " ")[0] in "<≤" else 1)


def _in_one_unit(frame: DataFrame, parameters: Parameters) -> DataFrame:
    """Converts each parameter to one unit. Results that cannot be converted become a parameter of their own."""
    group, codes = levels(frame["PARAMCD"])
    measured = frame["AVAL"].notna().to_numpy()
    usual = commonest(group[measured], frame["_UNIT"][measured], len(codes))
    wanted = [rule_of(parameters, code).unit or unit for code, unit in zip(codes, usual, strict=True)]
    given, target = frame["_UNIT"], texts(wanted, group, frame.index)
    unit_name = prefix_of(frame) + "STRESU"
    unitless = measured & (given == "").to_numpy() & np.array([bool(unit) for unit in usual], bool)[group]
    message = "These results have no unit. They are taken to be in their parameter's commonest."
    report_records("warning", frame, unitless, message, "PARAMCD", "AVAL")
    given = replaced(given, given == "", texts(usual, group, frame.index))
    odd = np.flatnonzero((given != target) & (given != "") & (target != ""))
    frame = put(frame, _UNIT=target)
    kinds = Series(odd).groupby(regrouped(group[odd], given.iloc[odd])).agg("first")
    for code, unit, to in sorted((codes[group[row]], given.iloc[row], target.iloc[row]) for row in kinds):
        own = (group == codes.index(code)) & (given == unit).to_numpy()
        rule = rule_of(parameters, code)
        stated = (Conversion(factor) for other, factor in rule.convert.items() if conversion(unit, other) == (1, 0))
        convert = next(stated, None) or conversion(unit, to)
        if convert is None:
            frame = _set_apart(frame, own, code, unit, to, rule, parameters)
        elif convert != (1, 0):
            message = f"{code} has mixed units. These results in {unit} are converted to {to}: {convert}. State its `unit` to confirm."
            report_records("warning", frame, own & measured & (not rule.unit), message, "AVAL", unit_name)
            frame = put(frame, **{n: frame[n].mask(own, convert(frame[n])) for n in ("AVAL", "ANRLO", "ANRHI")})
            frame = with_value_methods(frame, "AVAL", {code: f"A result in {unit} is converted to {to}: {convert}."})
    return frame


def _set_apart(
    frame: DataFrame, own: np.ndarray, code: str, unit: str, to: str, rule: Parameter, parameters: Parameters
) -> DataFrame:
    measured = own & frame["AVAL"].notna().to_numpy()
    if not measured.any():
        return put(frame, **{name: frame[name].mask(own) for name in ("ANRLO", "ANRHI")})
    spare = unused_code(code, "", {*frame["PARAMCD"].unique(), *parameters})
    remedy = f'Give the parameter unit = "{to}" and convert = {{ "{unit}" = FACTOR }}.'
    outcome = "" if rule.unit else f", so they become the parameter {spare}"
    message = f"{code} has mixed units. These results in {unit} cannot be converted to {to}{outcome}. {remedy}"
    report_records("error" if rule.unit else "warning", frame, measured, message, "AVAL")
    return put(frame, PARAMCD=frame["PARAMCD"].mask(own, spare), _UNIT=frame["_UNIT"].mask(own, unit))
