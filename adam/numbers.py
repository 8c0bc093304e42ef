"""Decimal arithmetic on binary floats: SAS's rounding, and comparisons that binary noise cannot tip."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Two numbers this close, relative to the larger, are one number written by two routes (1.1 * 100 and 110).
NOISE = 1e-12
#: The pattern of a number that is written plainly.
NUMERAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
#: The powers of ten that a float holds exactly.
_POWERS = np.array([float(10**n) for n in range(23)])


def significant(values: ArrayLike, digits: int = 15) -> NDArray[np.float64]:
    """The values rounded to so many significant digits, which drops the noise in the last binary places."""
    x = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(x)))
        usable = np.abs(places) < len(_POWERS)
        scale = _POWERS.take(np.abs(places).astype(np.intp), mode="clip")
        rounded = np.rint(x * scale) / scale
        if (places < 0).any():
            rounded = np.where(places < 0, np.rint(x / scale) * scale, rounded)
    return np.where(usable, rounded, x)


def round_half_away(values: Any, decimals: int = 0) -> Any:
    """Round as SAS does: halves go away from zero, judged on the decimal value (2.675 gives 2.68).

    Takes a number, an array or a Series, and returns the same kind. Never returns a negative zero.
    """
    scale = 10.0 ** abs(decimals)
    if isinstance(values, float | int) and decimals >= 0 and 1e-8 < (size := abs(values) * scale) < 1e14:
        # The same steps without numpy, which is slow for the single numbers that tables print by the thousand.
        places = 10.0 ** (14 - math.floor(math.log10(size)))
        return math.copysign(math.floor(round(size * places) / places + 0.5) / scale, values) + 0.0
    x = np.asarray(values, dtype=float)
    whole = np.floor(significant(np.abs(x) * scale if decimals >= 0 else np.abs(x) / scale) + 0.5)
    rounded = np.copysign(whole / scale if decimals >= 0 else whole * scale, x) + 0.0
    if hasattr(values, "to_frame"):
        return type(values)(rounded, index=values.index, name=values.name)
    return rounded if rounded.ndim else float(rounded)


def compare(left: ArrayLike, right: ArrayLike) -> NDArray[np.float64]:
    """-1, 0 or 1 as left is below, at or above right, noise aside; NaN where either is missing."""
    a, b = np.asarray(left, dtype=float), np.asarray(right, dtype=float)
    with np.errstate(invalid="ignore"):
        gap = a - b
        same = (a == b) | (np.isfinite(gap) & (np.abs(gap) <= NOISE * np.maximum(np.abs(a), np.abs(b))))
    return np.where(same, 0.0, np.sign(gap))


def difference(left: ArrayLike, right: ArrayLike) -> NDArray[np.float64]:
    """left - right, without the noise that cancellation magnifies: 100.1 - 100 is 0.1, not 0.09999999999999432."""
    a, b = np.asarray(left, dtype=float), np.asarray(right, dtype=float)
    with np.errstate(all="ignore"):
        gap, size = a - b, np.maximum(np.abs(a), np.abs(b))
        scale = _POWERS.take((13 - np.floor(np.log10(size))).astype(np.intp), mode="clip")
        return np.where((size > 1e-8) & (size < 1e13), np.rint(gap * scale) / scale, gap) + 0.0


def collected_decimals(values: ArrayLike, most: int = 6) -> int:
    """The fewest decimal places that show every value exactly, up to `most`."""
    x = np.asarray(values, dtype=float)
    x = np.unique(x[np.isfinite(x) & (x != np.rint(x))])
    return next((places for places in range(most) if not compare(np.round(x, places), x).any()), most)
