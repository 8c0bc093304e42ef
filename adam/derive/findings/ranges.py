"""Results against their reference range and the investigator's judgement, and the shift from baseline."""

import re

import numpy as np
from pandas import DataFrame

from adam.columns import each, encoded, get, put, texts
from adam.derive.base import add
from adam.derive.findings.rows import marked, prefix_of, sdtm
from adam.metadata.model import variable
from adam.numbers import compare, significant
from adam.records import report_records

INDICATORS = ("LOW", "NORMAL", "HIGH")
SIGNIFICANCE = ("Normal", "Abnormal NCS", "Abnormal CS")

_COLLECTED = {
    0: r"L|LL|.*\bLOW\b.*|BELOW.*",
    1: r"N|NORMAL|WNL|WITHIN.*",
    2: r"H|HH|.*\bHIGH\b.*|ABOVE.*",
    3: r"A|ABN.*",
}
#: What the investigator said, from the mildest to the worst.
_NORMAL, _UNIMPORTANT, _NCS, _ABNORMAL, _CS = range(5)


def add_range_indicator(frame: DataFrame) -> DataFrame:
    """Adds ANRIND. The limits themselves are normal."""
    low, high = (compare(frame["AVAL"], frame[name]) for name in ("ANRLO", "ANRHI"))
    message = "The reference range is upside down, so it is not used. Correct it."
    reversed_ = compare(frame["ANRLO"], frame["ANRHI"]) > 0
    report_records("warning", frame, reversed_, message, "PARAMCD", "ANRLO", "ANRHI")
    collected = each(frame["_NRIND"], _indicator, np.int64)
    unranged = (np.isnan(low) & np.isnan(high)) | reversed_
    name = f"{prefix_of(frame)}NRIND"
    unknown = unranged & (collected < 0) & (frame["_NRIND"] != "")
    report_records("warning", frame, unknown, f"{name} is not LOW, NORMAL, HIGH or ABNORMAL. Recode it.", name)
    parameter, measured = (
        encoded(frame["PARAMCD"])[0],
        frame["AVAL"].notna().to_numpy() & (frame["DTYPE"] == "").to_numpy(),
    )
    usual = (np.bincount(parameter, measured & ~unranged) > np.bincount(parameter, measured & unranged))[parameter]
    message = "These results have no reference range, though most of their parameter's do. No limit can flag them."
    report_records("warning", frame, measured & unranged & ~reversed_ & usual, message, "PARAMCD", "AVAL")
    beyond_absent_limit = (np.isnan(low) & (collected == 0)) | (np.isnan(high) & (collected == 2))
    position = np.select([unranged, low < 0, high > 0, beyond_absent_limit], [collected, 0, 2, collected], 1)
    # <x or >x is not x: the laboratory's own indicator holds or, without one, only what the bound itself proves.
    side = each(frame["AVALC"], lambda text: (text[:1] in (">", "≥")) - (text[:1] in ("<", "≤")), np.int64)
    under = np.select([low <= 0, (high <= 0) & ~(frame["ANRLO"] > 0)], [0, 1], -1)
    proven = np.where(side < 0, under, np.select([high >= 0, np.isnan(high) & (low >= 0)], [2, 1], -1))
    position = np.where((side != 0) & ~unranged, np.where(collected >= 0, collected, proven), position)
    codes = (*INDICATORS, "ABNORMAL") if (position == 3).any() else INDICATORS
    method = f"LOW if AVAL < ANRLO, HIGH if AVAL > ANRHI, else NORMAL. Where AVAL or the limit is missing, {name}."
    method += f" For a result <x or >x, {name}; without that, what follows from x, if anything does."
    return add(frame, "ANRIND", texts(codes, position, frame.index), method, codes=codes)


def read_significance(frame: DataFrame) -> DataFrame:
    """Notes what the investigator made of each result, in --CLSIG or in a result such as "ABNORMAL, NCS"."""
    said = each(sdtm(frame, "CLSIG"), lambda text: _judgement(text, answer=True), float)
    written = each(frame["AVALC"], _judgement, float)
    both = np.where(
        written == _ABNORMAL, np.where(said >= _UNIMPORTANT, np.fmax(said, _NCS), written), np.fmax(said, written)
    )
    return put(frame, _CLSIG=np.where((written == _NORMAL) & (both == _UNIMPORTANT), _NORMAL, both))


def add_significance(frame: DataFrame) -> DataFrame:
    """Adds ACLSIG, where clinical significance was collected."""
    said, p = frame["_CLSIG"].to_numpy(float), prefix_of(frame)
    if not np.isin(said, (_UNIMPORTANT, _NCS, _CS)).any():
        return frame
    normal = (frame["ANRIND"] == "NORMAL").to_numpy()
    cases = [said == _CS, said == _NCS, said == _ABNORMAL, (said == _NORMAL) | normal, said == _UNIMPORTANT]
    position = np.select(cases, [2, 1, -1, 0, 1], -1)
    unjudged = (position < 0) & ((said == _ABNORMAL) | (frame["ANRIND"] != "")) & (frame["_SOURCES"] == "")
    message = f"These results are abnormal, but {p}CLSIG does not say whether that is significant. They have no ACLSIG."
    report_records("warning", frame, unjudged, message, "PARAMCD", "AVAL", "AVALC")
    method = (
        f"Abnormal CS if {p}CLSIG or the result says clinically significant; else Normal if the result or ANRIND says "
        "normal; else Abnormal NCS if it is said not to be significant. Replicates take their worst."
    )
    return add(frame, "ACLSIG", texts(SIGNIFICANCE, position, frame.index), method, codes=SIGNIFICANCE)


def add_shift(frame: DataFrame, name: str, baseline: str, current: str) -> DataFrame:
    """Adds "<baseline> to <current>" on post-baseline records that have both."""
    if baseline not in frame or current not in frame:
        return frame
    known = variable(frame, current).codes
    codes = [*known, *sorted({*frame[baseline].unique(), *frame[current].unique()} - {"", *known})]
    place = {code: n for n, code in enumerate(codes)}
    old, new = (each(frame[n], lambda code: place.get(code, -1), np.int64) for n in (baseline, current))
    shifts = [f"{a} to {b}" for a in codes for b in codes]
    position = np.where((old >= 0) & (new >= 0) & marked(frame, "POSTFL"), old * len(codes) + new, -1)
    method = f'{baseline}, " to " and {current}, where POSTFL is Y and neither is missing.'
    return add(frame, name, texts(shifts, position, frame.index), method, codes=tuple(shifts))


def add_ratios(frame: DataFrame) -> DataFrame:
    """Adds R2BASE and, where there are reference ranges, R2ANRLO and R2ANRHI."""
    for name in ("BASE", "ANRLO", "ANRHI"):
        divisor = get(frame, name, "number")
        if name == "BASE" or divisor.notna().any():
            ratio = significant(frame["AVAL"] / divisor.where(divisor != 0), 14)
            frame = add(frame, f"R2{name}", ratio, f"AVAL / {name}, unless {name} is 0.")
    return frame


def _indicator(text: str) -> int:
    return next((n for n, pattern in _COLLECTED.items() if re.fullmatch(pattern, text.strip().upper())), -1)


def _judgement(text: str, answer: bool = False) -> float:
    text = text.strip().upper()
    if re.search(r"\bNCS\b|\b(NOT|NON)[ -]?(CLINICALLY )?SIGNIFICANT|INSIGNIFICANT", text):
        return _NCS if "ABNORMAL" in text or "NCS" in text else _UNIMPORTANT
    if re.search(r"\bCS\b|\bSIGNIFICANT", text) or (answer and text in ("Y", "YES")):
        return _CS
    if answer and text in ("N", "NO"):
        return _UNIMPORTANT
    return _ABNORMAL if text.startswith("ABNORMAL") else _NORMAL if text == "NORMAL" else np.nan
