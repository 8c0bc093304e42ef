"""SAS's dates, formats and special missing values, which several file formats share."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.columns import DATE, array, has_time, kind_of
from adam.io.source import Column, Source
from adam.metadata.model import variable
from adam.problems import report

EPOCH = np.datetime64("1960-01-01", "us")
_MICROSECONDS = {"date": 86_400_000_000, "datetime": 1_000_000}
#: The years 1 to 9999, in days from the epoch.
_FIRST_DAY, _LAST_DAY = -715_509, 2_936_550

USUAL_FORMATS = {"date": "DATE9.", "datetime": "DATETIME20.", "time": "TIME8."}
Temporal = Literal["date", "datetime", "time", ""]
_FAMILIES: dict[Temporal, re.Pattern[str]] = {
    "datetime": re.compile(r"DATETIME|DATEAMPM|MDYAMPM|(E|B|IS)8601(D[TNZX]|LX)|NLDATM\w*|DT(DATE|MONYY|WKDATX|YEAR)"),
    "date": re.compile(
        r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(E|B|IS)8601DA|MONYY|YYMON|JULIAN|YEAR"
        r"|WORDDAT[EX]|WEEKDAT[EX]|NLDATE\w*|EURDF(DD|DE|MY|WDX|WKX)|NENGO|MINGUO"
    ),
    "time": re.compile(r"TIME|TIMEAMPM|TOD|HHMM|MMSS|(E|B|IS)8601T[MZ]|NLTIME"),
}
_FORMAT = re.compile(r"(\$?(?:[A-Z_](?:\w*[A-Z_])?)?)(\d{0,5})(?:\.(\d{0,2}))?", re.ASCII)


@lru_cache
def split_format(text: str) -> tuple[str, int, int] | None:
    """DATE9. as its name, width and decimals; None if it is no SAS format."""
    found = _FORMAT.fullmatch(text.strip().upper())
    return (found[1], int(found[2] or 0), int(found[3] or 0)) if found else None


def join_format(name: str, width: int, decimals: int) -> str:
    return f"{name.upper()}{width or ''}.{decimals or ''}" if name or width else ""


@lru_cache
def temporal(format_: str) -> Temporal:
    """What a number with this format counts: days, seconds since the epoch, or seconds since midnight."""
    name = (split_format(format_) or ("",))[0]
    return next((family for family, names in _FAMILIES.items() if names.fullmatch(name)), "")


def format_of(frame: DataFrame, name: str) -> str:
    """The format to write: the variable's own if it suits the column, else the usual one for its kind."""
    own, kind = variable(frame, name).format, kind_of(array(frame, name))
    if kind != "date":
        return own if own.startswith("$") == (kind == "text") else ""
    if temporal(own) in ("date", "datetime"):
        return own
    return USUAL_FORMATS["datetime" if has_time(frame, name) else "date"]


def to_dates(numbers: NDArray[np.float64], unit: str) -> NDArray[np.datetime64]:
    """Days or seconds from 1960 as dates; missing where they lie outside the years 1 to 9999."""
    days = numbers / (_MICROSECONDS["date"] // _MICROSECONDS[unit])
    usable = (days >= _FIRST_DAY) & (days < _LAST_DAY)
    fraction, whole = np.modf(np.where(usable, numbers, 0.0))
    ticks = whole.astype(np.int64) * _MICROSECONDS[unit] + np.rint(fraction * _MICROSECONDS[unit]).astype(np.int64)
    return np.where(usable, EPOCH + ticks.astype("timedelta64[us]"), np.datetime64("NaT")).astype(DATE)


def from_dates(dates: NDArray[np.datetime64], unit: str) -> NDArray[np.float64]:
    return (dates - EPOCH) / np.timedelta64(_MICROSECONDS[unit], "us")


def with_dates(column: Column, source: Source) -> Column:
    """A number column as dates, if its format says that it holds them."""
    unit = temporal(column.described.format)
    if unit not in _MICROSECONDS or kind_of(column.values) != "number":
        return column
    numbers = column.values.to_numpy(float)
    dates = to_dates(numbers, unit)
    if len(lost := np.flatnonzero(np.isnat(dates) & ~np.isnan(numbers))):
        report(
            "error",
            f"{source}: {column.name} has the format {column.described.format} but holds numbers that are no {unit}. "
            "Correct them, or the format.",
            (f"{source}, row {row + 1}: {column.name} {numbers[row]:.15g}" for row in lost),
        )
    return column._replace(values=Series(dates))


def report_special_missing(place: object, name: str, found: Iterable[str]) -> None:
    """A float has one missing value, so the reason that .A to .Z stand for is lost."""
    if codes := sorted(set(found)):
        report("warning", f"{place}: {name} has special missing values ({', '.join(codes)}), read as plain missing.")
