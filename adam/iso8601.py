"""Dates and times as SDTM writes them: ISO 8601, cut short or with a hyphen for each unknown part."""

import re
from calendar import monthrange
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame, Series

from adam.coded import Positions, encode
from adam.columns import DATE, as_text
from adam.records import report_records

_PATTERN = re.compile(
    r"(\d{4}|-)(?:-(\d\d|-)(?:-(\d\d|-)"
    r"(?:T(\d\d|-)(?::(\d\d|-)(?::(\d\d(?:\.\d+)?|-))?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?)?)?",  # clock time; no zone
    re.ASCII,
)
_UNKNOWN = (np.nan,) * 6

Floats = NDArray[np.float64]
Dates = NDArray[np.datetime64]


class Parts(NamedTuple):
    """The parts of each value of a column; NaN where one is unknown."""

    year: Floats
    month: Floats
    day: Floats
    hour: Floats
    minute: Floats
    second: Floats

    def earliest(self) -> Dates:
        """The first day that the known year and month allow. A day under an unknown month is not used."""
        day = np.where(np.isnan(self.month), np.nan, self.day)
        return make_dates(self.year, np.nan_to_num(self.month, nan=1), np.nan_to_num(day, nan=1))

    def latest(self) -> Dates:
        day = np.where(np.isnan(self.month), np.nan, self.day)
        return make_dates(self.year, np.nan_to_num(self.month, nan=12), np.nan_to_num(day, nan=31))

    def complete(self) -> Dates:
        """The date, where all of it is known."""
        return make_dates(self.year, self.month, self.day)

    def seconds(self, last: bool = False) -> Floats:
        """The time of day, with its first unknown part and all below it at their lowest or highest."""
        unknown = np.logical_or.accumulate(np.isnan([self.hour, self.minute, self.second]))
        filled = np.where(unknown, np.array([[23], [59], [59]]) * last, [self.hour, self.minute, self.second])
        return 3600 * filled[0] + 60 * filled[1] + filled[2]


def parse(frame: DataFrame, name: str) -> Parts:
    """The parts of a --DTC variable. A value that is not a date is reported as an error, with its record."""
    parts, invalid = split(frame[name])
    message = f'{name} is not a date. Correct it, or write only the known parts, as in "2024-02" for an unknown day.'
    report_records("error", frame, invalid, message, name)
    return parts


def split(column: Series) -> tuple[Parts, NDArray[np.bool_]]:
    """The parts of each value, and whether the value is not a date, in which case no part is known."""
    parts, invalid, codes = split_distinct(as_text(column).array)
    rows = codes.astype(np.intp)
    return Parts(*(part.take(rows) for part in parts)), invalid.take(rows)


def earliest(column: Series) -> Dates:
    """The first day that each value allows; missing where it is not a date."""
    parts, _, codes = split_distinct(as_text(column).array)
    return parts.earliest().take(codes)


def latest(column: Series) -> Dates:
    parts, _, codes = split_distinct(as_text(column).array)
    return parts.latest().take(codes)


def split_distinct(text: Any) -> tuple[Parts, NDArray[np.bool_], Positions]:
    """As `split`, for the distinct values of an array of text; and each record's place among them."""
    codes, texts = encode(text).used()
    found = [_split_one(text) for text in texts.to_pylist()]
    table = np.array([parts or _UNKNOWN for parts in found], dtype=float).reshape(-1, 6)
    return Parts(*table.T), np.array([parts is None for parts in found], dtype=bool), codes


def make_dates(year: Floats, month: Floats, day: Floats) -> Dates:
    """Dates from their parts. A day past the end of its month becomes the month's last."""
    known = ~(np.isnan(year) | np.isnan(month) | np.isnan(day))
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(known, day - 1, 0).astype(np.int64)
    dates = np.minimum(days, (months + 1).astype("datetime64[D]") - 1).astype(DATE)
    return np.where(known, dates, np.datetime64("NaT"))


def at_time(dates: Dates, seconds: Floats) -> Dates:
    return dates + np.rint(seconds * 1e6).astype("timedelta64[us]")


@lru_cache(maxsize=2**16)
def _split_one(text: str) -> tuple[float, ...] | None:
    if not text:
        return _UNKNOWN
    match = _PATTERN.fullmatch(text)
    if not match:
        return None
    parts = tuple(np.nan if part in (None, "-") else float(part) for part in match.groups())
    year, month, day, hour, minute, second = parts
    if year < 1800 or year > 2200 or month < 1 or month > 12 or hour > 23 or minute > 59 or second >= 60:
        return None  # 0000 and 9999 are stand-ins for "unknown", which would otherwise pass for real years
    longest = 31 if np.isnan(month) else monthrange(2000 if np.isnan(year) else int(year), int(month))[1]
    return None if day < 1 or day > longest else parts
