"""Which exposure records count as a dose, and each subject's first and last."""

import re
from collections.abc import Sequence

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import DAY, as_text, each, get, keep_where, matches, put, replaced
from adam.derive.dates import MONTH, DateRule, add_date
from adam.derive.treatment import CONTROL
from adam.derive.variables import Definition, look_up
from adam.expressions import evaluate, holds
from adam.grouping import any_within, groups
from adam.metadata.model import variable, with_variables
from adam.problems import Severity
from adam.records import report_records

RUN_IN = "RUN.?IN|LEAD.?IN"
#: Administrations per day, for the terms of CDISC's Frequency code list and their usual spellings.
_PER_DAY = {
    **dict.fromkeys(["QD", "DAILY", "OD", "QAM", "QPM", "QHS", "QN", "ONCE DAILY", "ONCE A DAY"], 1.0),
    **dict.fromkeys(["BID", "TWICE DAILY", "TWICE A DAY"], 2.0),
    **{"TID": 3.0, "QID": 4.0, "QH": 24.0, "QOD": 1 / 2, "QM": 1 / MONTH},
    **dict.fromkeys(["QW", "QS", "WEEKLY", "EVERY WEEK"], 1 / 7),
}
_DAYS_IN = {"H": 1 / 24, "D": 1.0, "W": 7.0, "M": MONTH}


def per_day(frequency: str) -> float:
    """The administrations per day that a dosing frequency stands for; NaN if it is not a regular one."""
    if every := re.fullmatch(r"(?:Q|EVERY )([1-9]\d*) ?([HDWM])(?:OURS?|AYS?|EEKS?|ONTHS?)?", frequency):
        return 1 / (int(every[1]) * _DAYS_IN[every[2]])
    if times := re.fullmatch(r"(\d+) TIMES? PER ([DWM])(?:AY|EEK|ONTH)", frequency):
        return int(times[1]) / _DAYS_IN[times[2]]
    return _PER_DAY.get(frequency, np.nan)


def doses(ex: DataFrame, dosed: str | None) -> DataFrame:
    """The exposure records that count as a dose given."""
    if dosed is not None:
        return ex[holds(ex, dosed)]
    amount = get(ex, "EXDOSE", "number").to_numpy()
    drug, course = _drugs(ex)
    # A placebo's dose is often recorded as 0. It is known by its name, or by never having a dose above zero.
    active = any_within(drug, amount > 0) & ~matches(get(ex, "EXTRT"), CONTROL)
    given = ex[~((amount == 0) & (active | any_within(course, amount > 0))) & (get(ex, "EXOCCUR") != "N")]
    message = "These doses precede the treatment epoch, yet count for TRTSDT. If they should not, set [adsl] dosed."
    report_records("warning", given, matches(get(given, "EPOCH"), f"SCREEN|{RUN_IN}"), message, "EXTRT", "EPOCH")
    return given


def with_ends(ex: DataFrame, whole: DataFrame) -> DataFrame:
    """A record with no end that is a single dose ends when it starts. `whole` is EX before any cut-off or selection."""
    start, end = get(ex, "EXSTDTC"), get(ex, "EXENDTC")
    single = np.asarray(end == "")
    if single.any():
        single = single & Series(~_goes_on(whole), whole.index).reindex(ex.index).to_numpy()
        message = (
            "These records have no EXENDTC, and are taken as single doses, as the drug's other records seem to be."
        )
        severity: Severity = "warning" if (end != "").any() else "note"
        report_records(severity, ex, single & (get(ex, "EXDOSFRQ") != "ONCE"), message, "EXTRT", "EXSTDTC")
    return put(ex, EXSTDTC=start, EXENDTC=replaced(end, single, start))


def _goes_on(ex: DataFrame) -> np.ndarray:
    """Marks the records that would stand for continued dosing if they had no end."""
    frequency, (drug, course) = as_text(get(ex, "EXDOSFRQ")), _drugs(ex)
    start, end = (iso8601.earliest(get(ex, name)) for name in ("EXSTDTC", "EXENDTC"))
    between = 1 / each(frequency, lambda term: per_day(term.upper()), float)
    apart = (Series(start).sort_values().groupby(Series(course)).diff() / DAY).groupby(Series(drug)).transform("median")
    dose_by_dose = apart.sort_index().to_numpy() <= np.maximum(1, 1.5 * between)
    dose_by_dose |= (2 * np.bincount(drug, end == start) > np.bincount(drug))[drug]
    likely = any_within(drug, end > start) | (~dose_by_dose & (~np.isnan(between) | (end > start).any()))
    stated = matches(get(ex, "EXENRTPT"), "ONGOING") | matches(get(ex, "EXENRF"), "ONGOING")
    return (likely | stated) & np.asarray(frequency != "ONCE")


def _drugs(ex: DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A number for each drug, and one for each subject's drug."""
    by = ["EXTRT"] if "EXTRT" in ex else []
    return groups(ex, by), groups(ex, ["USUBJID", *by])


def add_first_dose(
    adsl: DataFrame, given: DataFrame, rule: DateRule, source: str = "EXSTDTC", prefix: str = "TRT"
) -> DataFrame:
    """Adds <prefix>SDT, with its time and flags, from the earliest dose."""
    iso8601.parse(given, source)
    earliest = Definition(value=source, take="first", order=(f"date({source}, 'first')", f"datetime({source})", source))
    dated = _valid(given, source)
    text = look_up(adsl, dated[dated[source] != ""], earliest, f"{prefix}SDT")
    undated = adsl["USUBJID"].isin(given["USUBJID"]) & (text == "")
    report_records(
        "warning", adsl, undated, f"These subjects were dosed, but no {source} says when. They have no {prefix}SDT."
    )
    passed_over = (given[source] == "") & given["USUBJID"].isin(adsl["USUBJID"][text != ""])
    report_records("warning", given, passed_over, f"These doses have no {source}, so {prefix}SDT may be too late.")
    return _dated(adsl, f"{prefix}S", f"the first dose's {source}{_of_period(prefix)}", text, rule)


def add_last_dose(
    adsl: DataFrame,
    given: DataFrame,
    rule: DateRule,
    open_end: str | None,
    ends: Sequence[str] = ("EXSTDTC", "EXENDTC"),
    prefix: str = "TRT",
    floored: bool = True,
) -> DataFrame:
    """Adds <prefix>EDT, with its time and flags, from the latest dose.

    Where that has no end, `open_end` stands in; if `floored`, never with a day before the dose began.
    """
    (start, end), name = ends, f"{prefix}EDT"
    iso8601.parse(given, end)
    given = _valid(_valid(given, start), end)
    given = given.assign(_LAST=given[end].mask(given[end] == "", given[start]), _OPEN=(given[end] == "").astype(float))
    order = ("date(_LAST, 'last')", "_OPEN", "datetime(_LAST)", "_LAST")
    text = look_up(adsl, given, Definition(value="_LAST", take="last", order=order), name)
    is_open = look_up(adsl, given, Definition(value="_OPEN", take="last", order=order), name) == 1
    stand_in = as_text(evaluate(adsl, open_end or "''"))
    too_early = (stand_in != "") & (stand_in < text) & floored
    text = text.mask(is_open, stand_in.mask(too_early, text))
    message = f"The last dose has no {end}. {name} is taken as {open_end or 'missing'}"
    message += ", and dosing as going on until then. If it was one dose, give it an end, or EXDOSFRQ of ONCE."
    report_records("warning", adsl.assign(**{name: text}), is_open, message, name)
    dated = _dated(adsl, f"{prefix}E", f"the last dose's {end}{_of_period(prefix)}", text, rule)
    method = f"{variable(dated, name).method} Where the last dose has no end, {open_end or 'missing'}."
    return with_variables(dated, {name: variable(dated, name)._replace(method=method)})


def _of_period(prefix: str) -> str:
    return "" if prefix == "TRT" else f" in period {int(prefix[2:])}"


def _valid(frame: DataFrame, name: str) -> DataFrame:
    """Without the values that are no dates, which have been reported once already."""
    return frame.assign(**{name: keep_where(frame[name], ~iso8601.split(frame[name])[1])})


def _dated(adsl: DataFrame, prefix: str, source: str, text: Series, rule: DateRule) -> DataFrame:
    dated = add_date(adsl.assign(**{source: text}), prefix, source, rule).drop(columns=source)
    imputed = get(dated, f"{prefix}DTF") != ""
    report_records("warning", dated, imputed, f"{prefix}DT is imputed, as {source} is partial.", f"{prefix}DT")
    return dated if imputed.any() else dated.drop(columns=f"{prefix}DTF", errors="ignore")
