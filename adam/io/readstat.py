"""SAS datasets, Stata and SPSS files, which the ReadStat library reads."""

import re
from typing import Any

import pandas as pd
import pyreadstat
from pandas import Series

from adam.columns import TEXT, show
from adam.io import sas
from adam.io.arrow import converted
from adam.io.rules import FileRules
from adam.io.source import Column, Content, Source, check_size, damaged
from adam.io.standard import expected
from adam.metadata.model import Metadata, Variable
from adam.problems import InputError

_READERS: dict[str, Any] = {"SAS": pyreadstat.read_sas7bdat, "Stata": pyreadstat.read_dta, "SPSS": pyreadstat.read_sav}
_SPSS_TO_SAS = -11_903_760_000  # seconds from 14 October 1582 to 1960
#: Stata's and SPSS's date formats: what they are to SAS, and the divisor and shift that give SAS's number.
_DATE_FORMATS: tuple[tuple[str, str, float, float], ...] = (
    (r"%-?t?d.*", "date", 1, 0),
    (r"%-?t[cC].*[YDy].*|%-?t[cC]", "datetime", 1000, 0),
    (r"%-?t[cC].*", "time", 1000, 0),
    (r"(DATETIME|YMDHMS)[\d.]*", "datetime", 1, _SPSS_TO_SAS),
    (r"([AEJS]?DATE|MOYR|QYR|WKYR)\d*", "date", 86_400, _SPSS_TO_SAS / 86_400),
    (r"[DM]?TIME[\d.]*", "time", 1, 0),
)


def read(source: Source, rules: FileRules) -> Content:
    program = {".sas7bdat": "SAS", ".dta": "Stata"}.get(source.path.suffix.lower(), "SPSS")
    reader = _READERS[program]
    try:
        encoding = None if _is_unicode(source, reader) else rules.encoding
        options = {"encoding": encoding and encoding.replace("euc_", "euc-"), "disable_datetime_conversion": True}
        _, stated = reader(source.path, metadataonly=True, **options)
        check_size(source, rows=stated.number_rows or 0, columns=stated.number_columns)
        # What SPSS declares missing is an ordinary value, such as 99, which must not come through as one.
        frame, found = reader(source.path, user_missing=program != "SPSS", **options)
    except InputError:
        raise
    except Exception as error:  # ReadStat's faults arrive under several unrelated types
        raise InputError(
            f"{source} is cut short, damaged or not a {program} file: {str(error).rstrip('.')}. "
            "Export it again or, if its text is at fault, set `encoding` in [sdtm]."
        ) from error
    if len(frame) < (stated.number_rows or 0) and program != "SAS":  # SAS counts deleted rows
        raise InputError(f"{source} is cut short: it has {len(frame)} of {stated.number_rows} rows. Export it again.")
    if not all(found.column_names):
        raise damaged(source, "a variable has no name")
    columns = [_column(name, frame[name], found, program, source) for name in frame]
    return Content(columns, Metadata(label=found.file_label or ""), date_numbers="sas" if program == "SAS" else None)


def _is_unicode(source: Source, reader: Any) -> bool:
    """Such a file is right about its encoding. One in a code page often names the wrong one, so the setting counts."""
    with source.path.open("rb") as stream:
        if re.match(rb"<stata_dta><header><release>1(1[89]|2)", stream.read(40)):
            return True
    try:
        return reader(source.path, metadataonly=True)[1].file_encoding == "UTF-8"
    except (pyreadstat.ReadstatError, UnicodeError):
        return False


def _column(name: str, values: Series, found: Any, program: str, source: Source) -> Column:
    own_format = found.original_variable_types.get(name) or ""
    is_text = found.readstat_variable_types[name] == "string"
    described = Variable(
        label=found.column_names_to_labels.get(name) or "",
        format=sas.join_format(*(sas.split_format(own_format) or ("", 0, 0))) if program == "SAS" else "",
        length=found.variable_storage_width.get(name, 0) if program == "SAS" else 0,
    )
    if is_text:
        return Column(name, values.astype(TEXT).fillna(""), described)
    sas.report_special_missing(source, name, (f".{code}" for code in found.missing_user_values.get(name, ())))
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    if found.readstat_variable_types[name] == "float":
        numbers = converted(numbers.astype("float32").astype(str), float, float)  # so that 0.1 stays 0.1
    if terms := _terms(name, numbers, found.variable_value_labels.get(name, {})):
        return Column(name, converted(numbers, lambda code: terms.get(code, show(code))), described)
    for pattern, unit, divisor, shift in _DATE_FORMATS if program != "SAS" else ():
        if re.fullmatch(pattern, own_format):
            numbers, described = numbers / divisor + shift, described._replace(format=sas.USUAL_FORMATS[unit])
            break
    return sas.with_dates(Column(name, numbers, described), source)


def _terms(name: str, codes: Series, labels: dict[Any, str]) -> dict[Any, str]:
    """The value labels, where they are the values: in a variable that should be text, or one coded throughout."""
    role = expected(name.upper()).role
    if role in ("text", "result", "flag", "term") or (not role and codes.dropna().isin(list(labels)).all()):
        return labels
    return {}
