"""Adverse events: severity, grade, causality and seriousness for analysis."""

from typing import Literal

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import TEXT, as_text, get, missing
from adam.derive.base import add
from adam.derive.variables import add_code_numbers
from adam.expressions import holds
from adam.metadata.terms import ACTIONS
from adam.records import report_records
from adam.settings import Settings, Several

RELATED = (
    *("RELATED", "Y", "YES", "POSSIBLE", "PROBABLE", "DEFINITE", "CERTAIN", "LIKELY", "VERY LIKELY", "SUSPECTED"),
    *(f"{degree}{ending}" for degree in ("POSSIBLY", "PROBABLY", "DEFINITELY") for ending in ("", " RELATED")),
    "REASONABLE POSSIBILITY",
)
UNRELATED = (
    *("NOT RELATED", "UNRELATED", "N", "NO", "NONE", "REMOTE", "UNLIKELY", "UNLIKELY RELATED", "DOUBTFUL"),
    *("NOT SUSPECTED", "PROBABLY NOT RELATED", "DEFINITELY NOT RELATED", "NO REASONABLE POSSIBILITY", "NOT APPLICABLE"),
)
#: These say no more than a blank does.
UNASSESSED = ("", "U", "UNKNOWN", "NOT ASSESSED", "NOT ASSESSABLE", "UNASSESSABLE", "NOT DONE", "MISSING")
_CRITERIA = ("AESDTH", "AESLIFE", "AESHOSP", "AESDISAB", "AESCONG", "AESMIE")
SEVERITIES = ("MILD", "MODERATE", "SEVERE")
_GRADES = (*SEVERITIES, "LIFE-THREATENING", "FATAL")
BEYOND_SEVERE = ("LIFE THREATENING", "LIFE-THREATENING", "FATAL", "DEATH")


class Assessments(Settings):
    """How the investigator's assessments become analysis variables. The SDTM variables keep their values."""

    severities: Several[str] = ()
    """The values of AESEV from least to worst; unless given, mild, moderate, severe and any beyond that occur."""
    related: Several[str] = ()
    """The values of AEREL that count as related, all others being unrelated; unless given, possible or stronger."""
    worst_case: Several[Literal["severity", "causality", "seriousness", "outcome"]] = ("causality",)
    """The assessments that are taken at their worst when they are missing."""
    leave_out: Several[Literal["severity", "causality"]] = ()
    """The assessments that get no analysis variables, as when the meaning of their terms is not yet settled."""
    worst_grade: int = Field(default=3, ge=1, le=5)
    """The CTCAE grade that a missing one becomes, if severity is taken at its worst; 3 is severe."""


def grade_numbers(text: Series) -> Series:
    """CTCAE grades as numbers, from 3 or GRADE 3; missing for anything else."""
    digit = text.str.upper().str.extract(r"^(?:GRADE|GR?)?\s*([1-5])(?:\.0)?(?:$|\s*[-:=(]|\s+[A-Z])", expand=False)
    return digit.astype(float)


def add_grade(frame: DataFrame, rule: Assessments) -> DataFrame:
    """Adds ATOXGR and ATOXGRN, if the study collects CTCAE grades."""
    if "AETOXGR" not in frame or (len(frame) and missing(frame["AETOXGR"]).all() and "AESEV" in frame):
        return frame
    given = as_text(frame["AETOXGR"])
    grade, method = grade_numbers(given), "The grade in AETOXGR"
    report_records("error", frame, grade.isna() & (given != ""), "AETOXGR must be a grade from 1 to 5.", "AETOXGR")
    if "severity" in rule.worst_case:
        grade, method = grade.fillna(rule.worst_grade), f"{method}; {rule.worst_grade} where it is missing"
    return add_code_numbers(add(frame, "ATOXGR", as_text(grade), f"{method}.", codes=tuple("12345")), "ATOXGR")


def add_severity(frame: DataFrame, rule: Assessments) -> DataFrame:
    """Adds ASEV and ASEVN. A study that collects only grades gets CTCAE's words for them."""
    if "ATOXGRN" in frame and missing(get(frame, "AESEV")).all():
        words = frame["ATOXGRN"].map(dict(enumerate(_GRADES, 1))).astype(TEXT)
        method = f"ATOXGR in words: {', '.join(_GRADES)}."
        return add_code_numbers(add(frame, "ASEV", words, method, codes=_GRADES), "ASEV")
    if "AESEV" not in frame or "severity" in rule.leave_out:
        return frame
    given = as_text(frame["AESEV"]).str.upper()
    scale = tuple(s.upper() for s in rule.severities) or (
        *SEVERITIES,
        *(s for s in BEYOND_SEVERE if (given == s).any()),
    )
    message = f"AESEV is none of {', '.join(scale)}. List the study's scale in [adae] assessments.severities."
    report_records("error", frame, ~given.isin(["", *scale]), message, "AESEV")
    if "ATOXGRN" in frame:
        message = (
            "These events have a grade but no severity, or a severity but no grade. A table by the one that they lack "
            "counts them as missing. Define ASEV or ATOXGR to fill it in."
        )
        one_sided = (given == "") != missing(frame["AETOXGR"])
        report_records("warning", frame, one_sided, message, "AESEV", "AETOXGR")
    worst = (scale[-1] if rule.severities else "SEVERE") if "severity" in rule.worst_case else ""
    method = f"AESEV; {worst} where it is missing." if worst else "AESEV."
    return add_code_numbers(add(frame, "ASEV", given.mask(given == "", worst), method, codes=scale), "ASEV")


def add_causality(frame: DataFrame, rule: Assessments) -> DataFrame:
    """Adds AREL, as collected, and RELGR1: related or not."""
    if "AEREL" not in frame or "causality" in rule.leave_out:
        return frame
    given, worst = as_text(frame["AEREL"]).str.upper(), "causality" in rule.worst_case
    related = given.isin([term.upper() for term in rule.related] or RELATED)
    given = given.mask(given.isin(UNASSESSED) & ~related, "")
    if rule.related:
        holds(frame.assign(AEREL=given), f"AEREL in {[term.upper() for term in rule.related]}")
    else:
        message = "AEREL is not a known term. List the values that count as related in [adae] assessments.related."
        report_records("error", frame, ~related & ~given.isin(["", *UNRELATED]), message, "AEREL")
    group = np.select([related | ((given == "") & worst), given != ""], ["RELATED", "NOT RELATED"], "")
    terms = ", ".join(rule.related or sorted(given[related].unique()))
    method = f"RELATED if AEREL is one of {terms}{' or is missing or unknown' if worst else ''}; NOT RELATED for any other value."
    analysed = frame["AEREL"].mask((given == "") & worst, "RELATED")
    frame = add(frame, "AREL", analysed, "AEREL; RELATED where it is missing." if worst else "AEREL.")
    return add(frame, "RELGR1", group, method, codes=("NOT RELATED", "RELATED"))


def add_seriousness(frame: DataFrame, rule: Assessments) -> DataFrame:
    """Adds ASER and AOUT."""
    if "AESER" in frame:
        given, worst = frame["AESER"], "seriousness" in rule.worst_case
        report_records("error", frame, ~given.isin(["", "Y", "N", "U"]), "AESER must be Y or N.", "AESER")
        unknown = given.isin(["", "U"])
        message = "AESER is missing, so these events are not counted as serious. See [adae] assessments.worst_case."
        report_records("warning", frame, unknown & (not worst), message, "AETERM")
        criteria = [name for name in _CRITERIA if name in frame]
        met = np.logical_or.reduce([as_text(frame[name]) == "Y" for name in criteria]) if criteria else False
        message = "AESER is N, though a criterion of seriousness is met. These events are not counted as serious."
        report_records("warning", frame, (given == "N") & met, message, *criteria)
        frame = add(
            frame,
            "ASER",
            given.mask(unknown, "Y" if worst else ""),
            "AESER; Y where it is missing." if worst else "AESER.",
        )
    if "AEOUT" in frame:
        worst = "outcome" in rule.worst_case
        unresolved = (frame["AEOUT"] == "") & (get(frame, "AEENDTC") == "") & worst
        method = "AEOUT; NOT RECOVERED/NOT RESOLVED where it and AEENDTC are missing." if worst else "AEOUT."
        frame = add(frame, "AOUT", frame["AEOUT"].mask(unresolved, "NOT RECOVERED/NOT RESOLVED"), method)
    return frame


def fatal(ae: DataFrame) -> Series:
    """The events that ended in death, by whichever variable says so."""
    outcome, died = (as_text(get(ae, name)).str.upper() for name in ("AEOUT", "AESDTH"))
    return outcome.isin(["FATAL", "DEATH", "DIED"]) | (died == "Y") | (grade_numbers(as_text(get(ae, "AETOXGR"))) == 5)


def add_fatal_flag(frame: DataFrame) -> DataFrame:
    """Adds FATALFL, if the data can say whether an event was fatal."""
    if not any(name in frame for name in ("AEOUT", "AESDTH", "AETOXGR")):
        return frame
    method = "Y if AEOUT is fatal, AESDTH is Y or AETOXGR is 5; otherwise N."
    return add(frame, "FATALFL", fatal(frame), method, label="Fatal Event Flag")


def check_actions(frame: DataFrame) -> DataFrame:
    """Reports the actions that the tables of events that led to a change of treatment would pass over."""
    message = (
        "AEACN is not a CDISC term, so these count as no withdrawal, interruption or reduction. Recode it in [sdtm]."
    )
    report_records("warning", frame, ~as_text(get(frame, "AEACN")).isin(["", *ACTIONS]), message, "AEACN")
    return frame


def check_coding(frame: DataFrame, term: str, *coded: str) -> DataFrame:
    """Reports the records whose term has not been coded. Tables show them as uncoded."""
    for name in (name for name in coded if name in frame):
        report_records("warning", frame, frame[name] == "", f"{name} is missing. Tables count these as uncoded.", term)
        spellings = Series(as_text(frame[name]).unique().tolist(), dtype=object)
        twins = spellings[spellings.str.casefold().duplicated(keep=False)].tolist()
        message = f"{name} has terms that differ only in case, and tables count them apart. Recode them in [sdtm]."
        report_records("warning", frame, frame[name].isin(twins), message, name)
    return frame
