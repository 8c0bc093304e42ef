"""The functions that an expression may call, on arrays. Each docstring is the function's entry in the reference."""

import inspect
import re
from collections.abc import Callable
from functools import reduce
from types import UnionType
from typing import Any, Literal, NamedTuple

import numpy as np
from pandas import Series

from adam.coded import Coded
from adam.columns import DATE, Kind, Values, as_text, either, kind_of, missing_values, nothing, tidy
from adam.expressions.syntax import ExpressionError
from adam.iso8601 import Dates, Floats, Parts, at_time
from adam.numbers import NUMERAL, round_half_away, significant

#: What an argument must be: a column of some kind, or a literal of some type. The text of a date arrives as `Parts`.
Argument = Literal["any", "number", "text", "date", "date or its text"] | type | UnionType


class Function(NamedTuple):
    compute: Callable[..., Any]
    arguments: tuple[Argument, ...]
    signature: inspect.Signature

    def kinds(self, count: int) -> list[Argument] | None:
        """What each of so many arguments must be, or None if it cannot take so many. The last kind repeats."""
        try:
            self.signature.bind(*range(count))
        except TypeError:
            return None
        return [self.arguments[min(n, len(self.arguments) - 1)] for n in range(count)]


FUNCTIONS: dict[str, Function] = {}


def _takes(*arguments: Argument) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(compute: Callable[..., Any]) -> Callable[..., Any]:
        FUNCTIONS[compute.__name__.strip("_")] = Function(compute, arguments, inspect.signature(compute))
        return compute

    return register


def alike(*given: Values) -> list[Values]:
    """The columns as one kind. '' stands for a missing value of any kind."""
    if all(values.dtype == np.dtype(bool) for values in given):
        return list(given)
    kinds = [kind_of(values) for values in given]
    kind: Kind = next((kind for kind in kinds if kind != "text"), "text")
    if any(own != kind and (own != "text" or (v != "").any()) for own, v in zip(kinds, given, strict=True)):
        raise ExpressionError(f"{' and '.join(dict.fromkeys(kinds))} cannot be mixed in one value.")
    same = [v if own == kind else nothing(kind, len(v)) for own, v in zip(kinds, given, strict=True)]
    return [values.astype(float, copy=False) for values in same] if kind == "number" else same


def in_order(a: Values, b: Values) -> tuple[Any, Any]:
    """The two columns in a form that < and > can compare."""
    return (a.to_numpy(), b.to_numpy()) if kind_of(a) == "text" else (a, b)


def finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _last(side: str) -> bool:
    if side not in ("first", "last"):
        raise ExpressionError(f"'{side}' must be 'first' or 'last'.")
    return side == "last"


def _extreme(beats: Callable[[Any, Any], Any], *given: Values) -> Values:
    def better(a: Values, b: Values) -> Values:
        return either(~missing_values(b) & (missing_values(a) | beats(*in_order(b, a))), b, a)

    return reduce(better, alike(*given))


def _days(x: Dates) -> Dates:
    return x.astype("datetime64[D]").astype(DATE)


@_takes("any")
def _missing(x: Values) -> Values:
    """missing(X): whether X is missing."""
    return missing_values(x)


@_takes("any")
def _coalesce(x: Values, *others: Values) -> Values:
    """coalesce(X, Y, ...): the first that is not missing."""
    return reduce(lambda a, b: either(missing_values(a), b, a), alike(x, *others))


@_takes("any")
def _min(x: Values, y: Values, *others: Values) -> Values:
    """min(X, Y, ...): the least of those that are not missing."""
    return _extreme(np.less, x, y, *others)


@_takes("any")
def _max(x: Values, y: Values, *others: Values) -> Values:
    """max(X, Y, ...): the greatest of those that are not missing."""
    return _extreme(np.greater, x, y, *others)


@_takes("number")
def _sum(x: Floats, *others: Floats) -> Floats:
    """sum(X, Y, ...): the sum of those that are not missing."""
    table = np.array([x, *others])
    return np.where(np.isnan(table).all(axis=0), np.nan, np.nansum(table, axis=0))


@_takes("number")
def _mean(x: Floats, *others: Floats) -> Floats:
    """mean(X, Y, ...): the mean of those that are not missing."""
    return _sum(x, *others) / (~np.isnan([x, *others])).sum(axis=0)


@_takes("number", int)
def _round(x: Floats, places: int = 0) -> Floats:
    """round(X, places): halves go away from zero."""
    if abs(places) > 15:
        raise ExpressionError("round takes at most 15 places.")
    return round_half_away(x, places)


@_takes("number")
def _floor(x: Floats) -> Floats:
    """floor(X): the whole number at or below X."""
    return np.floor(significant(x, 13))


@_takes("number")
def _ceil(x: Floats) -> Floats:
    """ceil(X): the whole number at or above X."""
    return np.ceil(significant(x, 13))


@_takes("number")
def _abs(x: Floats) -> Floats:
    """abs(X): X without its sign."""
    return np.abs(x)


@_takes("number", int | float)
def _log(x: Floats, offset: float = 0) -> Floats:
    """log(X, offset): the natural logarithm; missing unless X is positive. If any X is 0, the offset is added to all."""
    return finite(np.log(x + offset * bool((x == 0).any())))


@_takes("number")
def _exp(x: Floats) -> Floats:
    """exp(X): e to the power X."""
    return finite(np.exp(x))


@_takes("number")
def _sqrt(x: Floats) -> Floats:
    """sqrt(X): the square root; missing if X is negative."""
    return np.sqrt(x)


@_takes("any")
def _number(x: Values) -> Floats:
    """number(X): text as a number; missing where it is not one."""
    if kind_of(x) == "date":
        raise ExpressionError("number() cannot convert a date. Subtract another date to get days.")
    if kind_of(x) == "number":
        return x.astype(float)
    return finite(
        x.each(lambda text: float(text) if re.fullmatch(rf"\s*{NUMERAL}\s*", text, re.ASCII) else np.nan, float)
    )


@_takes("any")
def _text(x: Values) -> Values:
    """text(X): a number or date as text."""
    return as_text(tidy(Series(x, copy=False))).array


@_takes("text")
def _upper(x: Coded) -> Coded:
    """upper(X): in capitals."""
    return x.reworded(str.upper)


@_takes("text")
def _title(x: Coded) -> Coded:
    """title(X): each word with a capital first."""
    return x.reworded(str.title)


@_takes("text", str)
def _contains(x: Coded, part: str, *parts: str) -> Values:
    """contains(X, 'A', 'B', ...): whether X has any of the texts in it."""
    return x.each(lambda text: any(wanted in text for wanted in (part, *parts)))


@_takes("text", str)
def _startswith(x: Coded, part: str, *parts: str) -> Values:
    """startswith(X, 'A', 'B', ...): whether X begins with any of the texts."""
    return x.each(lambda text: text.startswith((part, *parts)))


@_takes("text", int, str)
def _word(x: Coded, n: int, separator: str = " ") -> Coded:
    """word(X, n, separator): the nth word, counted from 1, or from the end if n is negative."""

    def nth(text: str) -> str:
        words = [word for word in text.split(separator or " ") if word]
        return words[n - (n > 0)] if 0 < abs(n) <= len(words) else ""

    return x.reworded(nth)


@_takes("date or its text", str)
def _date(x: Dates | Parts, side: str | None = None) -> Dates:
    """date(X, side): the date of ISO 8601 text or of a date-time. A partial date is missing, unless side is 'first' or 'last'."""
    if not isinstance(x, Parts):
        return _days(x)
    return x.complete() if side is None else x.latest() if _last(side) else x.earliest()


@_takes("date or its text", str)
def _datetime(x: Dates | Parts, side: str | None = None) -> Dates:
    """datetime(X, side): the date and time of ISO 8601 text. It is missing without hour and minute, unless side is 'first' or 'last'."""
    if not isinstance(x, Parts):
        return x
    if side is not None:
        return at_time(_date(x, side), x.seconds(last=_last(side)))
    return np.where(np.isnan(x.hour + x.minute), np.datetime64("NaT"), at_time(x.complete(), x.seconds())).astype(DATE)


@_takes("date or its text")
def _year(x: Dates | Parts) -> Floats:
    """year(X): the year of a date or of ISO 8601 text."""
    return x.year if isinstance(x, Parts) else Series(x).dt.year.to_numpy(float)


@_takes("date or its text")
def _hour(x: Dates | Parts) -> Floats:
    """hour(X): the time of day in hours, so that 06:30 is 6.5."""
    if isinstance(x, Parts):
        return np.where(np.isnan(x.hour), np.nan, x.seconds() / 3600)
    return (x - _days(x)) / np.timedelta64(1, "h")


@_takes("date")
def _age(born: Dates, on: Dates) -> Floats:
    """age(X, Y): the whole years from date X to date Y."""
    a, b = Series(born).dt, Series(on).dt
    return (b.year - a.year - (b.month * 100 + b.day < a.month * 100 + a.day)).to_numpy(float)


def _seconds(rr: Floats) -> Floats:
    """No heart beats ten seconds apart, or ten milliseconds, so the size tells the unit."""
    return np.where(rr > 0, rr / np.where(rr > 10, 1000, 1), np.nan)


@_takes("number")
def _qtcf(qt: Floats, rr: Floats) -> Floats:
    """qtcf(QT, RR): QT over the cube root of RR in seconds (Fridericia). RR may be in ms or s; from heart rate, 60 / HR."""
    return qt / np.cbrt(_seconds(rr))


@_takes("number")
def _qtcb(qt: Floats, rr: Floats) -> Floats:
    """qtcb(QT, RR): QT over the square root of RR in seconds (Bazett). RR may be in ms or s."""
    return qt / np.sqrt(_seconds(rr))


@_takes("number")
def _bmi(weight: Floats, height: Floats) -> Floats:
    """bmi(WEIGHT, HEIGHT): body mass index, from kg and cm."""
    return finite(weight / (height / 100) ** 2)


@_takes("number", "number", str)
def _bsa(weight: Floats, height: Floats, formula: str = "mosteller") -> Floats:
    """bsa(WEIGHT, HEIGHT, formula): body surface area in square metres, from kg and cm, by 'mosteller' or 'dubois'."""
    if formula not in ("mosteller", "dubois"):
        raise ExpressionError(f"'{formula}' must be 'mosteller' or 'dubois'.")
    return np.sqrt(weight * height / 3600) if formula == "mosteller" else 0.007184 * weight**0.425 * height**0.725
