"""A file's date columns as ISO 8601 text. What one value leaves open is settled by the others, or by a setting."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.columns import as_text, kind_of
from adam.io.arrow import distinct, matching, recoded, to_text
from adam.io.date_spellings import to_iso
from adam.io.rules import FileRules
from adam.problems import report
from adam.records import report_records, source

#: What needs no second look. A year alone does, since it may be a day number.
_ISO = r"(\d{4}-\d\d(-\d\d(T\d\d(:\d\d(:\d\d(\.\d+)?)?)?)?)?)?"
_DATE = r"\d{4}-\d\d-\d\d"
_MIDNIGHT = re.compile(r"T00:00(:00(\.0+)?)?(Z|[-+]\d\d:\d\d)?$")
#: Readings round the clock fall on midnight less often than this.
_RARE = 0.1
_MISSING = re.compile(r"\.[A-Z_]?|NA|N/A|#N/A|NAN|NAT|NULL|<NA>", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d(\.0)?", re.ASCII)
_DAYS = re.compile(r"-?\d{1,5}(\.0+)?|\d{5}\.\d+", re.ASCII)
_SECONDS = re.compile(r"-?\d{9,10}(\.\d+)?", re.ASCII)
_ORIGINS = {"sas": datetime(1960, 1, 1), "excel": datetime(1899, 12, 30)}
#: 1980 to Excel and 2040 to SAS. No date in the conduct of a trial is before the one or after the other.
_DIVIDE = 29_221
#: Dates that may lie decades back, and so cannot show whose day numbers they are.
_HISTORY = ("BRTH", "MH", "CM", "PR", "SU")


def iso_dates(frame: DataFrame, names: Iterable[str], rules: FileRules) -> dict[str, Series]:
    """The columns as ISO 8601 text. A value that is no date, or an impossible one, is left as it is."""
    columns = {n: iso_text(frame[n]) if kind_of(frame[n]) == "date" else as_text(frame[n]) for n in names}
    odd = {name: matching(column, _ISO, wanted=False) for name, column in columns.items()}
    counted = {name: _day_numbers(name, columns[name], values, rules) for name, values in odd.items()}
    spelt = {name: set(values) - set(counted[name]) for name, values in odd.items()}
    order = rules.date_order or _proven_order(frame, spelt)
    origin = rules.date_numbers or _proven_origin(frame, counted)
    for name, column in columns.items():
        found = _without_midnight(column, {value: _respelt(value, order) for value in spelt[name]})
        _report_midnights(frame, name, column)
        columns[name] = recoded(column, found | {value: _from_number(value, origin) for value in counted[name]})
    return columns


def iso_text(dates: Series, with_time: bool | None = None) -> Series:
    """A date column as text. Unless `with_time` says, midnight is no time, and seconds show if any value has some."""
    coded = pa.array(dates.to_numpy(), from_pandas=True).dictionary_encode()
    values = coded.dictionary.to_numpy(zero_copy_only=False)
    units = ("D",) * (with_time is False) + ("m",) * (with_time is None) + ("s", "ms", "us")
    unit = next(unit for unit in units if (values.astype(f"datetime64[{unit}]") == values).all())
    text = pa.array(np.datetime_as_string(values, unit), pa.string())  # type: ignore[call-overload]
    if with_time is None:
        text = pc.replace_substring_regex(text, r"T00:00(:00(\.0+)?)?$", "")
    return to_text(text.cast(pa.large_string()).take(coded.indices), dates.index)


def looks_like_dates(column: Series) -> bool:
    values = [value for value in distinct(column) if value]
    return bool(values) and all(not v.isdigit() and (to_iso(v, "dmy") or to_iso(v, "mdy")) for v in values)


def _respelt(value: str, order: str) -> str:
    if _MISSING.fullmatch(value):
        return ""
    found = value[:4] if _YEAR.fullmatch(value) else to_iso(value, order)
    return value if found is None else found


def _without_midnight(column: Series, respelt: dict[str, str]) -> dict[str, str]:
    """A database writes a date as midnight. That is a time only beside dates without one, or where it is rare."""
    dates = {value: _MIDNIGHT.sub("", iso) for value, iso in respelt.items() if _MIDNIGHT.search(iso)}
    if not dates or matching(column, _DATE) or any(re.fullmatch(_DATE, iso) for iso in respelt.values()):
        return respelt
    share = column.isin(list(dates)).sum() / (column != "").sum()
    return respelt if share < _RARE else respelt | dates


def _report_midnights(frame: DataFrame, name: str, column: Series) -> None:
    """ISO 8601 text is taken at its word, though several times that are all midnight were hardly collected."""
    if name.endswith("DTC") and len(times := matching(column, f"{_DATE}T.*")) > 1 and all(map(_MIDNIGHT.search, times)):
        message = f"{source(frame)}: every time in {name} is midnight, and counts as such"
        report("warning", f"{message}. If the times were not collected, leave them out.")


def _day_numbers(name: str, column: Series, odd: list[str], rules: FileRules) -> list[str]:
    """The values that count days or seconds. A stray number among real dates is more likely a slip, and is left."""
    numbers = [v for v in odd if _DAYS.fullmatch(v) or (_SECONDS.fullmatch(v) and rules.date_numbers != "excel")]
    sure = [value for value in numbers if not _YEAR.fullmatch(value)]
    if not sure:
        return []
    if matching(column, f"{_DATE}.*") or any(len(to_iso(value) or "") >= 10 for value in odd):
        return [value for value in sure if rules.date_numbers and float(value) >= 10_000]
    early = any(float(value) < 10_000 for value in sure)
    if early and not rules.date_numbers and len(sure) == 1 and not name.startswith(_HISTORY):
        return []
    return numbers if early else sure


def _proven_order(frame: DataFrame, spelt: Mapping[str, set[str]]) -> str:
    readings = {value: (to_iso(value, "dmy"), to_iso(value, "mdy")) for values in spelt.values() for value in values}
    proofs = {"dmy" if dmy else "mdy": v for v, (dmy, mdy) in sorted(readings.items()) if bool(dmy) != bool(mdy)}
    doubtful = {value for value, (dmy, mdy) in readings.items() if dmy and mdy and dmy != mdy}
    if len(proofs) == 1:
        [(order, proof)] = proofs.items()
        if doubtful:
            message = f'dates are read with the {"day" if order == "dmy" else "month"} first, as "{proof}" must be'
            report("warning", f'{source(frame)}: {message}. Set date_order = "{order}" in [sdtm] to confirm that.')
        return order
    doubtful |= {value for value, (dmy, mdy) in readings.items() if dmy != mdy}
    for name, values in spelt.items():
        if found := values & doubtful:
            message = f"{source(frame)}: {name} does not show whether the day or the month comes first"
            remedy = 'Set date_order = "dmy" or "mdy" in [sdtm].'
            report_records("error", frame, as_text(frame[name]).isin(found), f"{message}. {remedy}", name)
    return "dmy"


def _proven_origin(frame: DataFrame, counted: Mapping[str, list[str]]) -> str:
    numbers = {name: [float(value) for value in values] for name, values in counted.items() if values}
    if not numbers:
        return "sas"
    everything = [number for values in numbers.values() for number in values]
    excel = any(_DIVIDE <= number < 100_000 for number in everything)
    sas = any(not 0 <= number < 100_000 for number in everything) or any(
        min(values) < _DIVIDE for name, values in numbers.items() if not name.startswith(_HISTORY)
    )
    origin, example = "excel" if excel else "sas", min(counted[next(iter(numbers))])
    start = f"{source(frame)}: the dates in {', '.join(numbers)} are plain numbers"
    if excel == sas:
        readings = " but ".join(f"{_from_number(example, name)} to {name.upper()}" for name in _ORIGINS)
        report("error", f'{start}, and {example} is {readings}. Set date_numbers = "sas" or "excel" in [sdtm].')
    else:
        reading = f"{example} is read as {_from_number(example, origin)}"
        report("warning", f'{start}; {reading}. Set date_numbers = "{origin}" in [sdtm] to confirm that.')
    return origin


def _from_number(value: str, origin: str) -> str:
    in_seconds = _SECONDS.fullmatch(value)
    moment = _ORIGINS[origin] + timedelta(seconds=round(float(value) * (1 if in_seconds else 86_400)))
    return moment.isoformat().removesuffix("T00:00:00").removesuffix("" if in_seconds else ":00")
