"""Numbers written as text: decimal commas, thousands marks, and the ways to write a missing one."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pandas import DataFrame, Series

from adam.columns import encoded, kind_of
from adam.io import sas
from adam.io.arrow import distinct, matching, recoded
from adam.io.source import Content
from adam.io.standard import expected
from adam.records import report_records, source

_PLAIN = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"
_MISSING = r"|\.|\.[A-Za-z_]|(?i:NA|N/A|#N/A|NAN|NULL|<NA>)"
#: SAS exports the special missing value .A as A. Only in a column that must hold numbers can that be told from text.
_SPECIAL = r"\.?[A-Z_]|\.[a-z]"
#: Zeros in front, or more digits than a float keeps, mark an identifier.
_IDENTIFIER = r"[-+]?0\d.*|\d{16,}|\d+[eE]\d+"
_FULL_WIDTH = "\uff0b-\uff0e\uff10-\uff19"
_SPACES = " '\u00a0\u2019\u202f"
_SIGN = "(?:[<>]=? ?|[\u2264\u2265] ?)?[-+\u2212]?"
#: Each decimal mark's numbers, with or without a comparison in front and groups of thousands.
_WRITTEN = {
    mark: re.compile(
        rf"({_SIGN})([1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+|\d+|(?=[{mark}]\d))([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_MARKED = f"{_SIGN}[0-9.,{_SPACES}]*[.,{_SPACES}][0-9]+([eE][-+]?[0-9]+)?|\u2212[0-9]+|[{_FULL_WIDTH}]+"


def with_decimal_points(
    frame: DataFrame, names: Sequence[str], decimal: str | None, content: Content
) -> dict[str, Series]:
    """The text columns that hold numbers, with a point for the decimal mark and no marks between thousands."""
    roles = ("number",) if content.typed else ("number", "result", "")
    candidates = [name for name in names if expected(name).role in roles]
    marked = {name: matching(frame[name], _MARKED) for name in candidates if kind_of(frame[name]) == "text"}
    marked = {name: values for name, values in marked.items() if values and _mostly_numbers(frame[name], name)}
    mark = decimal or _proven_mark(frame, marked, content)
    for name, values in marked.items():
        if mark == "." and expected(name).role == "result":  # collected text, in which 1,234 may mean either
            marked[name] = [value for value in values if not _WRITTEN[","].fullmatch(value) or "," not in value]
    return {name: recoded(frame[name], {v: _plain(v, mark) for v in values}) for name, values in marked.items()}


def looks_numeric(column: Series) -> bool:
    """Whether every value of a column whose name says nothing is a number or missing."""
    return not not_numbers(column)


def not_numbers(column: Series) -> list[str]:
    """The values that keep a column from being numbers: words or, failing those, identifiers such as 007."""
    return matching(column, f"{_PLAIN}|{_MISSING}", wanted=False) or matching(column, _IDENTIFIER)


def has_numbers(column: Series) -> bool:
    return bool(matching(column, _PLAIN))


def to_numbers(frame: DataFrame, name: str) -> Series:
    """The text column as numbers. Any other value is an error."""
    column = frame[name]
    codes, values = encoded(column)
    plain = pc.match_substring_regex(values, f"^{_PLAIN}$")
    others = values.filter(pc.invert(plain)).to_pylist()
    special = [value for value in others if re.fullmatch(_SPECIAL, value)]
    sas.report_special_missing(source(frame), name, (f".{value[-1].upper()}" for value in special))
    if wrong := [value for value in others if value not in special and not re.fullmatch(_MISSING, value)]:
        hint = ", or set `decimal` in [sdtm]" if any(re.fullmatch(_MARKED, value) for value in wrong) else ""
        message = f"{source(frame)}: {name} must hold numbers. Correct these values or leave them blank{hint}."
        report_records("error", frame, column.isin(wrong), message, name)
    numbers = pc.if_else(plain, values, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Series(numbers.take(codes), index=frame.index)


def _mostly_numbers(column: Series, name: str) -> bool:
    if expected(name).role:
        return True
    words = matching(column, f"{_MARKED}|{_SIGN}[0-9]+|{_MISSING}", wanted=False)
    return 2 * len(words) <= len(set(distinct(column)) - {""})


def _proven_mark(frame: DataFrame, marked: Mapping[str, list[str]], content: Content) -> str:
    """1,5 and 0.125 can each be read in one way only. 1,234 takes its meaning from them."""
    proofs = set()
    doubtful: dict[str, list[str]] = {}
    for name, values in marked.items():
        # In a file with commas between fields, "1,2" under an unknown name is more likely a list than a number.
        telling = expected(name).role == "number" or content.delimiter != ","
        for value in values:
            fits = [mark for mark, written in _WRITTEN.items() if written.fullmatch(value)]
            if len(fits) == 1 and (telling or fits == ["."]):
                proofs.add((fits[0], expected(name).role == "number"))
            elif len(fits) == 2 and ("," in value or ("." in value and content.delimiter == ";")):
                doubtful.setdefault(name, []).append(value)
    marks = {mark for mark, standard in proofs if standard} or {mark for mark, _ in proofs}
    if len(marks) == 1 and not (content.has_points and marks == {","}):
        return marks.pop()
    for name, values in doubtful.items():
        if expected(name).role != "result":
            message = f"{source(frame)}: {name} does not show whether its mark is for decimals or for thousands"
            remedy = 'Set decimal = "." or "," in [sdtm].'
            report_records("error", frame, frame[name].isin(values), f"{message}. {remedy}", name)
    return "."


def _plain(value: str, mark: str) -> str:
    found = _WRITTEN[mark].fullmatch(unicodedata.normalize("NFKC", value))
    if not found:
        return value
    sign, whole, fraction, power = found.groups("")
    return sign.replace("\u2212", "-") + re.sub(r"\D", "", whole) + fraction.replace(",", ".") + power
