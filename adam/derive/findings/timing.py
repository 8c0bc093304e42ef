"""When a record was made: its time point, its period, and which side of the first dose it lies on."""

import re

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import DAY, as_text, blank, each, encoded, get, kind_of, matches, put, reworded, taken
from adam.derive.base import add, flag
from adam.derive.dates import DateRule, add_date, add_study_days, days_between
from adam.derive.findings.rows import marked, prefix_of, sdtm
from adam.expressions import evaluate
from adam.grouping import Mask, groups, natural_key, positions, regrouped
from adam.records import report_records

_DOSING = r"(?:DOS|INFUS|INJECT|ADMIN|TREAT|DRUG|VACC)"
_ELAPSED = r"^\+?(?=[\d.]*[1-9])[\d.]+\s*(?:H|HR|HOUR|MIN|MINUTE)S?(?:\s*(?:POST|AFTER))?$"
AFTER_DOSE = rf"(?:POST|AFTER|END OF|DURING).*{_DOSING}|^POST$|^EOI\b"
_REPEATED = r"STAND|SUPINE|SITT|LYING|READING|REPLICATE|ECG ?\d"
BEFORE_DOSE = rf"(?:PRE|BEFORE|PRIOR).*{_DOSING}|^PRE$|^-\s*\d|^0+\s*(?:H|HR|HOUR|MIN|MINUTE)S?$"
BEFORE_TREATMENT = r"SCREEN|(?<!POST)(?<!POST.)BASELINE|RUN.?IN|ENROL"


def add_timing(frame: DataFrame, rule: DateRule) -> DataFrame:
    """Adds ADT, ADY and, where they were collected, ADTM, ATPT and ATPTN."""
    p = prefix_of(frame)
    if f"{p}DTC" in frame:
        frame = add_date(frame, "A", f"{p}DTC", rule)
    else:
        frame = add(frame, "ADT", blank("date", frame.index), f"Missing, as there is no {p}DTC.")
    frame = _add_time_points(add_study_days(frame, "ADT"))
    return put(frame, _SEQ=as_numbers(frame, f"{p}SEQ"), _SOURCES="", _USED=True)


def add_order(frame: DataFrame, adsl: DataFrame) -> DataFrame:
    """Places each record in time and, as the dose of an untreated subject, takes the day of randomisation."""
    when = frame["ADT"]
    if when.hasnans:
        when = when.fillna(Series(iso8601.earliest(sdtm(frame, "DTC")), index=frame.index))
    keys = {
        "date": when,
        "time": get(frame, "ADTM", "date"),
        "visit": as_numbers(frame, "VISITNUM").fillna(np.inf),
        "point": get(frame, "ATPTN", "number"),
    }
    moment = groups(DataFrame(keys, copy=False), list(keys))
    rank, numbers = pd.factorize(frame["_SEQ"], sort=True)
    position = positions(frame["USUBJID"], adsl["USUBJID"])
    randomised = taken(get(adsl, "RANDDT", "date"), position, frame.index)
    frame = put(frame, _SUBJECT=position, _MOMENT=moment, _TIME=2.0 * (moment * len(numbers) + rank))
    origin = frame["TRTSDT"].fillna(randomised)
    left = (get(adsl, "EOSSTT") == "DISCONTINUED") | (get(adsl, "EOTSTT") == "DISCONTINUED")
    frame = put(frame, _START=origin, _END=frame["TRTEDT"], _DOSED=frame["TRTSDT"].notna())
    frame = put(frame, _AFTER=_after_the_days_dose(frame), _LEFT=left.to_numpy()[position])
    return put(frame, _BEFORE=_before_first_dose(frame, origin))


def periods(frame: DataFrame) -> list[int]:
    """The numbers of the treatment periods; none if the study has only one."""
    found = sorted(int(name[2:4]) for name in frame if re.fullmatch(r"TR\d\dSDT", name))
    return found if len(found) > 1 else []


def before(frame: DataFrame, dose: str) -> Mask:
    """By the times, where both were collected. Otherwise the day of the dose is before it, unless the time point is after."""
    gap = days_between(frame, dose, "A").to_numpy()
    return (gap < 0) | ((gap == 0) & ~frame["_AFTER"].to_numpy(bool))


def add_treatment_flag(frame: DataFrame, days: int) -> DataFrame:
    """Adds ONTRTFL."""
    ended = (frame["ADT"] - frame["_END"]) / DAY > days
    on = frame["_DOSED"] & frame["ADT"].notna() & ~frame["_UNDOSED"] & ~ended
    dose = "the period's" if periods(frame) else "the"
    method = f"Y if ADT is after {dose} first dose (as for POSTFL) and not after {dose} last"
    return add(frame, "ONTRTFL", flag(on, frame.index), method + (f" plus {days} days." if days else "."))


def as_numbers(frame: DataFrame, name: str) -> Series:
    column = get(frame, name, "number")
    return column if kind_of(column) == "number" else evaluate(frame, f"number({name})")


def _add_time_points(frame: DataFrame) -> DataFrame:
    p = prefix_of(frame)
    name, number = sdtm(frame, "TPT"), as_numbers(frame, f"{p}TPTNUM")
    if (name == "").all():
        name = reworded(as_text(number), lambda text: text and f"Time Point {text}")
    given = (name != "").to_numpy()
    if not given.any():
        return frame
    numbers = number[given].groupby(name[given]).min()
    method = f"The least {p}TPTNUM of the ATPT."
    if numbers.hasnans or not numbers.is_unique:
        known = numbers.fillna(np.inf).to_dict()
        order = sorted(known, key=lambda t: (known[t], not re.search(r"PRE|BEFORE", t.upper()), natural_key(t), t))
        numbers, method = (
            Series(np.arange(1.0, len(order) + 1), order),
            f"Numbers ATPT in the order of {p}TPTNUM and name.",
        )
    frame = add(
        frame,
        "ATPT",
        name,
        f"{p}TPT; missing on a baseline or summary that serves every time point.",
        codes=tuple(numbers.sort_values().index),
    )
    return add(frame, "ATPTN", each(name, lambda text: numbers.get(text, np.nan), float), method)


def _after_the_days_dose(frame: DataFrame) -> Mask:
    """Marks a time point that says so, that has elapsed since a dose, or that follows the day's pre-dose one."""
    if "ATPT" not in frame:
        return np.zeros(len(frame), bool)
    before_dose = matches(frame["ATPT"], BEFORE_DOSE) | matches(sdtm(frame, "ELTM"), "^-P")
    after = matches(frame["ATPT"], AFTER_DOSE) & ~matches(frame["ATPT"], rf"\bPRE.?{_DOSING}")
    after |= ~before_dose & matches(sdtm(frame, "ELTM"), r"^\+?P.*[1-9]") & matches(sdtm(frame, "TPTREF"), _DOSING)
    implied = matches(frame["ATPT"], _ELAPSED)
    if before_dose.any() and f"{prefix_of(frame)}TPTNUM" in frame:
        day = regrouped(frame["_SUBJECT"].to_numpy(), frame["PARAMCD"], frame["ADT"])
        last_before = frame["ATPTN"].where(before_dose & ~after).groupby(day).transform("max")
        implied |= (frame["ATPTN"] > last_before).to_numpy()
    # A time point that is also met on earlier days, as a minute of standing is at screening, is not timed from a dose.
    point = encoded(frame["ATPT"])[0]
    met_earlier = (np.bincount(point, frame["ADT"] < frame["TRTSDT"]) > 0.05 * np.bincount(point))[point]
    return after | (implied & ~before_dose & ~met_earlier & ~matches(frame["ATPT"], _REPEATED))


def _before_first_dose(frame: DataFrame, origin: Series) -> Mask:
    found = np.where(frame["_DOSED"], before(frame, "TRTS"), frame["ADT"] <= origin)
    unplaced = (frame["ADT"].isna() | origin.isna()).to_numpy()
    if not unplaced.any():
        return found
    parts = iso8601.split(sdtm(frame, "DTC"))[0]
    earlier, later = parts.latest() < origin.to_numpy(), parts.earliest() > origin.to_numpy()
    visit = as_text(get(frame, "VISIT"))
    code = pd.factorize(visit)[0]
    votes = np.bincount(code, np.where(unplaced | (visit == ""), 0, np.where(found, 1, -1)))[code]
    named = matches(visit, BEFORE_TREATMENT) | marked(frame, f"{prefix_of(frame)}BLFL")
    day = as_numbers(frame, f"{prefix_of(frame)}DY").to_numpy()
    by_visit = np.where(np.isnan(day), named | (votes > 0), day <= 1)
    undated = frame["ADT"].isna().to_numpy() & marked(frame, "_RESULT")
    message = "These results have no full date. Their partial date, study day or visit places them before or after the first dose."
    report_records("warning", frame, undated & frame["ADT"].notna().any(), message, f"{prefix_of(frame)}DTC", "VISIT")
    return np.where(unplaced, earlier | (by_visit & ~later), found)
