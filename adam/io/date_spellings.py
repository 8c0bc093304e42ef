"""One date, however it is spelt, as ISO 8601 text in SDTM's manner: 2001-08-29T10:30, 2020-01, 2019---07."""

import re
from datetime import date

_NAMES = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTHS = {short: number for number, name in enumerate(_NAMES.split(), 1) for short in (name, name[:3])} | {"SEPT": 9}
#: As SAS writes them, whatever the locale.
MONTHS = tuple(name[:3] for name in _NAMES.split())
_UNKNOWN = r"UNKNOWN|UNKN|UNUN|UNK|UKN|UN|UK|NK|X{2,4}|\?{1,4}|-{1,3}"
_PARTS = {
    "year": rf"(?P<year>\d{{4}}|{_UNKNOWN})",
    "name": rf"(?P<month>{'|'.join(_MONTHS)})",
    "month": rf"(?P<month>\d\d?|{'|'.join(_MONTHS)}|{_UNKNOWN})",
    "day": rf"(?P<day>\d\d?|{_UNKNOWN})(?:ST|ND|RD|TH)?",
    "unknown": _UNKNOWN,
    "gap": r"(?: ?[-/.,] ?| )",
}
#: The first that fits counts. "first" and "second" are day and month in an order that the spelling does not give.
_SPELLINGS = [
    spelling.format(**_PARTS)
    for spelling in (
        r"(?P<year>\d{{4}})(?:{gap}{month}(?:{gap}{day})?)?",
        r"(?P<year>\d{{4}}){name}(?:{day})?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?:{day}{gap}?)?{name}{gap}?{year}",
        r"{name}{gap}?{day}{gap}{year}",
        r"{day}[- ]?(?:UNK|UKN|XXX|\?\?\?|---)[- ]?{year}",
        r"(?:(?:{unknown}){gap}?){{1,2}}(?P<year>\d{{4}})",
        r"(?P<first>\d\d?|{unknown}){gap}(?P<second>\d\d?|{unknown}){gap}(?P<year>\d{{4}})",
        r"(?P<month>\d\d?){gap}(?P<year>\d{{4}})",
        r"(?:(?:{unknown}){gap}?){{1,3}}",
    )
]
_TIME = re.compile(
    r"(?:T| ?, ?| |:)(?P<hour>\d\d?|UN|UK|\?\?):(?P<minute>\d\d|UN|UK|\?\?)(?::(?P<second>\d\d(?:\.\d+)?|UN|UK|\?\?))?"
    r" ?(?P<half>[AP]M)?(?P<zone>Z|[-+]\d\d:\d\d)?$",
    re.ASCII,
)
#: Typographic dashes, and the marks that follow year, month and day in Chinese, Japanese and Korean.
_PLAIN = str.maketrans("\u2010\u2011\u2013\u2212年月日년월일", "------ -- ")
_LONGEST = 60


def to_iso(text: str, order: str = "dmy") -> str | None:
    """None if the text is no date, or an impossible one. `order` counts only where day and month are both digits."""
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.upper().translate(_PLAIN).split())
    clock = _TIME.search(text)
    day = _date(text[: clock.start()] if clock else text, order)
    time = _time(clock) if clock else ""
    if day is None or time is None:
        return None
    return f"{day}T{time}" if time else day.rstrip("-")


def _date(text: str, order: str) -> str | None:
    found = next(filter(None, (re.fullmatch(spelling, text, re.ASCII) for spelling in _SPELLINGS)), None)
    if not found:
        return None
    parts = found.groupdict()
    if "first" in parts:
        parts["day"], parts["month"] = (parts["first"], parts["second"])[:: 1 if order == "dmy" else -1]
    year, month, day = (_number(parts.get(part) or "") for part in ("year", "month", "day"))
    try:
        date(2000 if year is None else year, 1 if month is None else month, 1 if day is None else day)
    except ValueError:
        return None
    return "-".join("-" if n is None else f"{n:0{width}}" for n, width in ((year, 4), (month, 2), (day, 2)))


def _number(part: str) -> int | None:
    return int(part) if part.isdigit() else _MONTHS.get(part)


def _time(clock: re.Match[str]) -> str | None:
    hour, minute, second = (p if p and p[0].isdigit() else "-" for p in clock.group("hour", "minute", "second"))
    if hour != "-":
        if clock["half"] and not 1 <= int(hour) <= 12:
            return None
        hour = f"{int(hour) % 12 + 12 * (clock['half'] == 'PM') if clock['half'] else int(hour):02}"
    if hour > "23" or minute > "59" or second[:2] > "59":  # a dash sorts before the digits
        return None
    time = f"{hour}:{minute}:{second}".rstrip(":-")
    return time and time + (clock["zone"] or "")
