"""The Basic Data Structure, and time-to-event datasets within it."""

import re

import numpy as np

from adam.datasets import BASIC
from adam.grouping import Mask
from adam.metadata.conformance.dataset import Dataset, Findings
from adam.metadata.structure import TIME_TO_EVENT
from adam.numbers import collected_decimals

_SERIES = ["USUBJID", "PARAMCD", "BASETYPE"]
#: Days in a day, a week, a month and a year, as plans count them.
_UNITS = (1, 7, 30.4375, 30.4, 30, 365.25, 365)


def _is_basic(d: Dataset) -> bool:
    return d.dataset_class == BASIC and "PARAMCD" in d and "USUBJID" in d


def parameters(d: Dataset) -> Findings:
    if d.dataset_class != BASIC:
        return
    yield from d.needs({"PARAM": "194", "PARAMCD": "195", "AVAL|AVALC": "198"}, "The Basic Data Structure needs it.")
    for name, rule in (("PARAM", "196"), ("PARAMCD", "197")):
        yield d.records(rule, name, ~d.filled(name) & (name in d), f"{name} must never be blank.")
    both = d.filled("PARAM") & d.filled("PARAMCD")
    for name, other, rule in (("PARAM", "PARAMCD", "141"), ("PARAMCD", "PARAM", "142")):
        message = f"One {other} has more than one {name}. One record of each is shown."
        yield d.records(rule, name, d.ambiguous(name, [other], both), message, other)
    for name in d.names(r"PARCAT\d+"):
        message = f"{name} must depend on the parameter alone. One record of each value is shown."
        yield d.records("124", name, d.ambiguous(name, ["PARAMCD"], d.filled(name) & both), message)


def parameter_codes(d: Dataset) -> Findings:
    if _is_basic(d) and d.kind("PARAMCD") == "text":
        for rule, pattern, fault in (
            ("143", r".{9}", "is longer than 8 characters"),
            ("144", r"[^A-Za-z]", "must begin with a letter"),
            ("145", r".*[^A-Z0-9_]", "may hold only capital letters, digits and underscores"),
        ):
            yield d.records(rule, "PARAMCD", d.where("PARAMCD", re.compile(pattern).match), f"PARAMCD {fault}.")


def baselines(d: Dataset) -> Findings:
    if not _is_basic(d):
        return
    typed, flagged, series = "BASETYPE" in d, d.equals("ABLFL", "Y"), d.groups(_SERIES)
    scope = "subject, parameter and BASETYPE" if typed else "subject and parameter"
    doubled = d.repeated(_SERIES, flagged)
    yield d.records(
        "154" if typed else "155",
        "ABLFL",
        doubled,
        f"There is more than one baseline for a {scope}.",
        "BASETYPE",
        "AVAL",
    )
    baseline = np.full(len(series), -1)
    baseline[series[flagged]] = np.flatnonzero(flagged)
    rows, untyped = baseline[series], _lacks_type(d)
    yield d.records(
        "131", "BASETYPE", untyped, "BASETYPE is blank, though other records of the parameter have one.", "BASE"
    )
    for name, rule in (("BASE", "127"), ("BASEC", "128")):
        message = f"{name} is filled, but no record of the {scope} has ABLFL Y."
        yield d.records(rule, name, d.filled(name) & (rows < 0) & ~untyped, message, "BASETYPE")
    single = (rows >= 0) & ~doubled[rows]
    wrong = single & _departs(d.numbers("BASE"), d.numbers("AVAL")[rows])
    yield d.records(
        "152" if typed else "181", "BASE", wrong, "BASE must equal the AVAL of the record with ABLFL Y.", "BASETYPE"
    )


def _lacks_type(d: Dataset) -> Mask:
    parameter, typed = d.groups(["PARAMCD"]), d.filled("BASETYPE")
    return ~typed & (d.filled("BASE") | d.filled("BASEC")) & np.isin(parameter, parameter[typed])


def changes(d: Dataset) -> Findings:
    # A dataset may keep CHG and leave out what it was made from.
    if _is_basic(d) and "AVAL" in d and "BASE" in d:
        value, base = d.numbers("AVAL"), d.numbers("BASE")
        wrong = _departs(d.numbers("CHG"), value - base, np.abs(value) + np.abs(base))
        yield d.records("223", "CHG", wrong, "CHG must be AVAL - BASE.", "AVAL", "BASE")
        wrong = _departs(d.numbers("PCHG"), 100 * (value - base) / np.where(base == 0, np.nan, base), 100.0)
        yield d.records("225", "PCHG", wrong, "PCHG must be 100 * (AVAL - BASE) / BASE.", "AVAL", "BASE")


def _departs(given: np.ndarray, expected: np.ndarray, size: np.ndarray | float = 0.0) -> Mask:
    """Where a value is given and is not the expected one. Nine digits allow for a journey through a text file."""
    return ~np.isnan(given) & ~(np.abs(given - expected) <= 1e-9 * (np.abs(expected) + size))


def added_records(d: Dataset) -> Findings:
    """One source record gives a parameter one observed record, in each period and for each baseline."""
    if _is_basic(d) and d.subclass != TIME_TO_EVENT:
        for seq in d.names(r"[A-Z]{2}SEQ"):
            copies = d.repeated([*_SERIES, "APERIOD", "ASPER", seq], d.filled(seq) & ~d.filled("DTYPE"))
            message = f"These records of one parameter share their {seq}. A record that was added needs a DTYPE."
            yield d.records("dtype", "DTYPE", copies, message, "AVISIT", severity="warning")


def time_to_event(d: Dataset) -> Findings:
    if d.subclass != TIME_TO_EVENT or not _is_basic(d):
        return
    yield from d.needs({"CNSR": "373", "AVAL": "374"}, "A time-to-event dataset needs it.")
    censor = d.numbers("CNSR")
    wrong = d.filled("CNSR") & ~((censor >= 0) & (censor == np.floor(censor)))
    yield d.records("169", "CNSR", wrong, "CNSR must be 0 for an event, or a positive whole number.")
    if "CNSR" in d:
        yield d.records("censor", "CNSR", d.filled("AVAL") & ~d.filled("CNSR"), "A time has no CNSR.", "AVAL")
    message = "A subject usually has one record for each time-to-event parameter."
    yield d.records("tte-records", "PARAMCD", d.repeated(["USUBJID", "PARAMCD"]), message, severity="warning")
    yield d.records("tte-order", "ADT", d.numbers("ADT") < d.numbers("STARTDT"), "ADT is before STARTDT.", "STARTDT")
    message = "AVAL is not the time from STARTDT to ADT, counted as in the rest of the parameter."
    yield d.records("tte-time", "AVAL", _odd_times(d), message, "STARTDT", "ADT", severity="warning")
    if absent := [name for name in ("STARTDT", "ADT", "EVNTDESC", "SRCDOM", "SRCVAR") if name not in d]:
        yield d.finding("tte-source", absent[0], f"Without {', '.join(absent)} a time cannot be traced.", "warning")


def _odd_times(d: Dataset) -> Mask:
    """Each parameter is held to the unit, and the choice of counting the first day, that fits most of its records."""
    days, value, parameter = d.numbers("ADT") - d.numbers("STARTDT"), d.numbers("AVAL"), d.groups(["PARAMCD"])
    known = ~np.isnan(days + value)
    odd = np.zeros(len(days), bool)
    for rows in (known & (parameter == code) for code in np.unique(parameter[known])):
        rounding = 0.5 * 10.0 ** -collected_decimals(value[rows]) + 1e-9
        misfits = (np.abs((days[rows] + first) / unit - value[rows]) > rounding for first in (1, 0) for unit in _UNITS)
        odd[rows] = min(misfits, key=np.count_nonzero)
    return odd


RULES = (parameters, parameter_codes, baselines, changes, added_records, time_to_event)
