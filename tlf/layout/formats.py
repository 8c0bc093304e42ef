"""The study's decimal rules, and how numbers and dates are printed under them."""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from adam.numbers import collected_decimals, round_half_away
from adam.settings import Settings
from tlf.layout.text import MONTHS

Places = Annotated[int, Field(ge=0, le=10)]

_ISO = re.compile(r"(\d{4}|-)(?:-(\d\d|-)(?:-(\d\d|-)(?:T([\d:.-]+))?)?)?", re.ASCII)
#: The rule that each statistic follows. Any other is a count.
_RULE = {
    **dict.fromkeys(("mean", "geomean", "estimate"), "mean"),
    **dict.fromkeys(("q1", "q3", "iqr"), "quartiles"),
    **dict.fromkeys(("min", "max", "sum", "value"), "range"),
    **dict.fromkeys(("lower", "upper"), "ci"),
    **{name: name for name in ("median", "sd", "se")},
}


class Decimals(Settings):
    """The [decimals] section. Halves always round away from zero."""

    collected: Places | None = None
    """The places to which values were collected; unless given, as many as the data shows."""
    mean: Places = 1
    """Places beyond the collected ones for means and model estimates."""
    median: Places = 1
    """Likewise for medians."""
    quartiles: Places = 1
    """Likewise for quartiles and the range between them."""
    sd: Places = 2
    """Likewise for standard deviations."""
    se: Places = 2
    """Likewise for standard errors."""
    ci: Places = 1
    """Likewise for confidence limits."""
    range: Places = 0
    """Likewise for minimum and maximum."""
    percent: Places = 1
    """The places of a percentage. One that would round to 0 or 100 without being so prints as <0.1 or >99.9."""
    percent_sign: bool = True
    """Whether a count prints as 12 (8.5%) or as 12 (8.5)."""
    ratio: Places = 2
    """The places of odds, hazard and other ratios, and of their limits."""
    p: Places = 4
    """The places of a p-value."""
    p_least: float | None = None
    """A p-value under this prints as <0.0001; unless given, the least that its places can show."""
    p_most: float | None = None
    """A p-value over this prints as >0.9999; unless given, the most that its places can show."""
    p_zero: bool = True
    """Whether a p-value under the least prints as <0.0001 or, as SAS has it, <.0001."""
    p_mark: float | None = None
    """A p-value under this is marked with an asterisk."""
    not_estimable: str = "NE"
    """What is printed for a statistic that cannot be estimated."""
    dates: Literal["29AUG2001", "2001-08-29"] = "29AUG2001"
    """How dates are printed."""
    parameters: dict[str, "Places | Decimals"] = {}
    """For a PARAMCD or a variable: its collected places, or a table of any of these keys."""

    def updated(self, other: "Decimals") -> "Decimals":
        """These rules, with those that the other states in their place."""
        stated = {name: getattr(other, name) for name in other.model_fields_set}
        return self.model_copy(update=stated | {"parameters": self.parameters | other.parameters})

    def of(self, values: ArrayLike, *names: str) -> "Decimals":
        """The rules for one quantity, known by any of these names, with its collected places settled."""
        own = next((self.parameters[name] for name in names if name in self.parameters), Decimals())
        rules = self.updated(Decimals(collected=own) if isinstance(own, int) else own)
        return rules if rules.collected is not None else rules.model_copy(update={"collected": precision(values)})

    def number(self, value: float, places: int) -> str:
        return f"{round_half_away(value, places):.{places}f}" if math.isfinite(value) else self.not_estimable

    def statistic(self, name: str, value: float) -> str:
        """A value, printed as a statistic of this name is: mean, sd, lower, pct, ratio, p and so on."""
        if name == "p":
            return self.p_value(value)
        if name == "pct":
            return self.percentage(value)
        if name.startswith("ratio"):
            return self.number(value, self.ratio)
        if name.startswith("pct") or name in ("cv", "geocv"):
            return self.number(value, self.percent)
        return self.number(value, (self.collected or 0) + getattr(self, _RULE[name]) if name in _RULE else 0)

    def percentage(self, value: float) -> str:
        text, step = self.number(value, self.percent), 10.0**-self.percent
        if 0 < value < 100 and float(text) in (0, 100):
            return f"<{step:.{self.percent}f}" if value < 50 else f">{100 - step:.{self.percent}f}"
        return text

    def p_value(self, value: float) -> str:
        step = 10.0**-self.p
        least = round(step, self.p) if self.p_least is None else self.p_least
        most = round(1 - step, self.p) if self.p_most is None else self.p_most
        if value < least or value > most:
            text = "<>"[value > most] + np.format_float_positional(most if value > most else least)
        else:
            text = self.number(value, self.p)
        return (text if self.p_zero else text.replace("<0.", "<.")) + "*" * (value < (self.p_mark or 0))

    def date(self, value: Any) -> str:
        """A date, or ISO 8601 text that may be partial: 2020-01 is UNJAN2020. Other text is left as it is."""
        text = value if isinstance(value, str) else value.isoformat()
        match = _ISO.fullmatch(text)
        if not match or self.dates != "29AUG2001":
            return text.replace("T", " ") if match else text
        year, month, day, time = (None if part == "-" else part for part in match.groups())
        if month and not 1 <= int(month) <= 12:
            return text
        written = f"{day or 'UN'}{MONTHS[int(month) - 1] if month else 'UNK'}{year or 'UNKN'}"
        return f"{written} {time}" if time else written


def precision(values: ArrayLike) -> int:
    """The places to which values were collected.

    Values with more digits than an instrument gives were converted or computed. They count as having three
    significant digits at their median.
    """
    x = np.abs(np.asarray(values, dtype=float))
    x = x[np.isfinite(x) & (x > 0)]
    if not len(x):
        return 0
    places, magnitude = collected_decimals(x, 10), math.floor(math.log10(np.median(x))) + 1
    computed = places + magnitude > (4 if places > 3 else 5)
    return min(places, max(0, 3 - magnitude)) if computed else places
