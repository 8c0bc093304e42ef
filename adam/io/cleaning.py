"""The one place where input is cleaned, so that the same data gives the same frame in every format."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.columns import DATE, Kind, as_text, blank, encoded, kind_of, missing
from adam.io import numerals, sas
from adam.io.arrow import converted, distinct, matching, recoded
from adam.io.dates import iso_dates
from adam.io.frames import kinds_of, with_columns
from adam.io.rules import FileRules
from adam.io.source import Content
from adam.io.standard import SEXES, YES_NO, Role, expected
from adam.metadata.model import Variable, variable, with_variables
from adam.problems import collecting
from adam.records import report_records, source

_CLOCK = r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"


def clean(frame: DataFrame, rules: FileRules, content: Content, only: Sequence[str] | None = None) -> DataFrame:
    """Each column in the kind that its name calls for, with dates in ISO 8601 and controlled terms as SDTM has them."""
    names = list(frame) if only is None else only
    if only is None and not content.typed:
        _check_subjects(frame)
    tidied = with_columns(frame, numerals.with_decimal_points(frame, names, rules.decimal, content))
    dates = [name for name in names if _holds_dates(tidied, name)]
    # A number in a SAS file counts days as SAS does, whatever the rules say of text.
    counted = [name for name in dates if content.date_numbers and kind_of(frame[name]) == "number"]
    as_the_file_counts = FileRules.model_construct(date_numbers=content.date_numbers)
    tidied = with_columns(tidied, iso_dates(tidied, counted, as_the_file_counts))
    tidied = with_columns(tidied, iso_dates(tidied, [name for name in dates if name not in counted], rules))
    kinds = kinds_of(tidied)
    unsettled = [name for name in names if not _is_settled(expected(name).role, kinds[name], content.typed)]
    tidied = with_columns(tidied, {name: _in_kind(tidied, frame, name, content.typed) for name in unsettled})
    terms = [name for name in names if expected(name).role in ("flag", "term") and kind_of(tidied[name]) == "text"]
    return _described(with_columns(tidied, {name: _terms(tidied, name) for name in terms}), frame, names)


def assign_kinds(frame: DataFrame, rules: FileRules, content: Content) -> DataFrame:
    """Only what a format without types needs: numbers and dates as such, where the whole column is one."""
    if content.typed:
        return frame
    columns = {}
    for name in frame:
        if expected(name).role in ("number", "date", "datetime", "time", ""):
            with collecting() as problems:
                column = clean(frame, rules, content, only=[name])[name]
            if kind_of(column) != "text" and not any(problem.severity == "error" for problem in problems):
                columns[name] = column
    return _described(with_columns(frame, columns), frame, columns)


def _check_subjects(frame: DataFrame) -> None:
    """A total or a note under the data would pass for a record. Only relations, comments and pools need no subject."""
    if "USUBJID" in frame and not {"RELID", "COSEQ", "POOLID"} & set(frame):
        message = f"{source(frame)} has rows without a USUBJID. Fill it in, or remove them if they are totals or notes."
        report_records("error", frame, missing(frame["USUBJID"]), message, frame.columns[0])


def _holds_dates(frame: DataFrame, name: str) -> bool:
    """Whether to read the column as date text. An unknown name that ends in DT may be anything, such as PSADT."""
    (role, strict), column = expected(name), frame[name]
    if role == "iso date":
        return True
    if role not in ("date", "datetime") or kind_of(column) == "date":
        return False
    return strict or name.startswith("BRTH") or not matching(as_text(column), r"-?\d{1,4}(\.\d*)?")


def _is_settled(role: Role, kind: Kind, typed: bool) -> bool:
    """Whether the column is plainly of its kind already, as most are in a format with types."""
    return (role, kind) in (("text", "text"), ("result", "text"), ("number", "number")) or (typed and not role)


def _in_kind(frame: DataFrame, given: DataFrame, name: str, typed: bool) -> Series:
    (role, strict), column = expected(name), frame[name]
    if role in ("date", "datetime") and kind_of(column) != "date" and _holds_dates(given, name):
        dates = _to_dates(frame, name, strict)
        return given[name] if dates is None else dates
    if role == "time" and kind_of(column) == "text" and not matching(column, f"|{_CLOCK}", wanted=False):
        return converted(column, _seconds, float)
    if role == "flag" and not strict and _is_measurement(as_text(column)):
        role = ""
    if role in ("text", "result", "flag", "term"):
        return as_text(column)
    if role == "number" and kind_of(column) == "date":
        message = f"{source(frame)}: {name} must hold numbers, not dates. Correct its format."
        report_records("error", frame, column.notna(), message, name)
        return blank("number", frame.index)
    if kind_of(column) != "text" or role == "iso date" or (typed and role != "number"):
        return column
    if strict or (numerals.looks_numeric(column) and (role == "number" or numerals.has_numbers(column))):
        return numerals.to_numbers(frame, name)
    return column


def _is_measurement(column: Series) -> bool:
    """Whether a variable that only ends like a flag, such as NFL, holds numbers other than codes for yes and no."""
    return bool(matching(column, r"\d+\.\d+|\d\d+")) and numerals.looks_numeric(column)


def _to_dates(frame: DataFrame, name: str, strict: bool) -> Series | None:
    codes, values = encoded(frame[name])
    whole = pc.match_substring_regex(values, r"^\d{4}-\d\d-\d\d(T[\d:.]+)?$").to_pylist()
    moments = [_moment(text if fits else "") for text, fits in zip(values.to_pylist(), whole, strict=True)]
    dates = Series(np.array(moments, DATE).take(codes), index=frame.index)
    wrong = dates.isna() & ~missing(frame[name])
    if strict:
        message = f"{source(frame)}: {name} must hold whole dates. Correct these values or leave them blank."
        report_records("error", frame, wrong, message, name)
    return dates if strict or not wrong.any() else None


def _moment(text: str) -> np.datetime64:
    try:
        return np.datetime64(text, "us")
    except ValueError:
        return np.datetime64("NaT", "us")


def _seconds(text: str) -> float:
    found = re.fullmatch(_CLOCK, text)
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3] or 0) if found else np.nan


def _terms(frame: DataFrame, name: str) -> Series:
    (role, standard), values = expected(name), distinct(frame[name])
    terms = {value: " ".join(value.upper().split()) if value != "." else "" for value in values}
    if role == "term":
        return recoded(frame[name], {v: SEXES.get(t, t) if name == "SEX" else t for v, t in terms.items()})
    words = YES_NO | ({"1": "Y", "0": "N"} if set(values) <= {"", ".", "0", "1"} else {})
    terms = {value: words.get(term, term) for value, term in terms.items()}
    unknown = [value for value, term in terms.items() if term not in ("", "Y", "N", "U", "NA")]
    if standard and unknown:
        message = f"{source(frame)}: {name} has values other than Y and N, which count as neither. Recode them."
        report_records("warning", frame, frame[name].isin(unknown), message, name)
    return recoded(frame[name], {value: term for value, term in terms.items() if value not in unknown})


def _described(frame: DataFrame, given: DataFrame, names: Iterable[str]) -> DataFrame:
    """A column that changed its kind loses the format and length of the old one."""
    changed, kinds, before = {}, kinds_of(frame), kinds_of(given)
    for name in names:
        if kinds[name] != before[name]:
            usual = sas.USUAL_FORMATS.get(expected(name).role, "")
            fits = kinds[name] == "date" or sas.temporal(usual) == "time"
            changed[name] = Variable(variable(given, name).label, usual if fits else "")
    return with_variables(frame, changed) if changed else frame
