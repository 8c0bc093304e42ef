"""Tumour response by RECIST 1.1: the assessments that count, confirmation, and the best overall response."""

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import DAY, TEXT
from adam.derive.base import add, flag, pick, result_text, spread
from adam.expressions import evaluate
from adam.grouping import sort_records
from adam.records import report_records
from adam.settings import Settings

#: From best to worst, as the best overall response ranks them. AVAL is the place in this list.
RESPONSES = ("CR", "PR", "SD", "NON-CR/NON-PD", "PD", "NE", "MISSING")
_SPELT_OUT = {
    "COMPLETE RESPONSE": "CR",
    "PARTIAL RESPONSE": "PR",
    "STABLE DISEASE": "SD",
    "PROGRESSIVE DISEASE": "PD",
    **dict.fromkeys(["NON-CR/NON PD", "NON CR/NON PD", "NONCR/NONPD", "NON-CR / NON-PD"], "NON-CR/NON-PD"),
    **dict.fromkeys(["NOT EVALUABLE", "NOT ALL EVALUATED", "INEVALUABLE", "UNEVALUABLE"], "NE"),
}
#: On one day the worst assessment counts, and any finding outweighs NE.
_BADNESS = {name: float(n) for n, name in enumerate(("NE", "CR", "PR", "SD", "NON-CR/NON-PD", "PD"))}


class Confirmation(Settings):
    """What confirms a complete or partial response."""

    days: int = Field(default=28, ge=0)
    """The fewest days to the assessment that confirms it."""
    unevaluable: int = Field(default=1, ge=0)
    """The most assessments of NE that may lie between the two."""
    stable: int = Field(default=0, ge=0)
    """The most assessments of SD that may lie between a partial response and its confirmation."""


def add_response(frame: DataFrame) -> DataFrame:
    """Adds AVALC, from the standard or else the collected result."""
    given = result_text(frame, "RS").str.upper().replace(_SPELT_OUT).astype(TEXT)
    message = f"The response is none of {', '.join(_BADNESS)}. Correct or recode it, or leave it out by where."
    report_records("error", frame, ~given.isin(["", *_BADNESS]), message, "RSSTRESC", "RSORRES")
    return add(frame, "AVALC", given, "RSSTRESC, or else RSORRES, as its RECIST abbreviation.", codes=RESPONSES)


def add_counted_flag(frame: DataFrame, until: str | None) -> DataFrame:
    """Adds ANL01FL: the worst assessment of each day, from the start on."""
    assessed = frame["AVALC"].isin(list(_BADNESS))
    message = "These responses have no date, and do not count. Correct it, or impute it by [adrs] date."
    report_records("warning", frame, assessed & frame["ADT"].isna(), message, "RSDTC", "AVALC")
    message = "These responses do not count, as their subjects have no start date. Give it, or set [adrs] start."
    report_records("warning", frame, assessed & frame["STARTDT"].isna(), message, "RSDTC", "AVALC")
    counts = assessed & (frame["ADT"] >= frame["STARTDT"])
    if until:
        counts &= ~evaluate(frame, f"ADT > ({until})")
    ranked = frame.assign(_BADNESS=frame["AVALC"].map(_BADNESS).astype(float))
    worst = pick(ranked, ["USUBJID", "ADT"], ["_BADNESS", "RSSEQ"], counts, last=True, purpose="ANL01FL")
    method = (
        f"On OVR: Y for the worst response of each day from STARTDT on{f' and not after {until}' if until else ''} "
        f"(from best: {', '.join(_BADNESS)}; then the last RSSEQ). Y on every other parameter."
    )
    return add(frame, "ANL01FL", flag(worst, frame.index), method)


def add_progression_flag(frame: DataFrame) -> DataFrame:
    """Adds ANL02FL: the counted assessments up to the first progression."""
    counted = frame["ANL01FL"] == "Y"
    first = pick(frame, ["USUBJID"], ["ADT", "RSSEQ"], counted & (frame["AVALC"] == "PD"), purpose="ANL02FL")
    so_far = counted & ~(frame["ADT"] > spread(frame, "ADT", ["USUBJID"], first))
    method = "Y for the records with ANL01FL up to and including the first PD. A summary keeps that of its assessment."
    return add(frame, "ANL02FL", flag(so_far, frame.index), method)


def confirmed(assessments: DataFrame, rule: Confirmation) -> Series:
    """Whether each assessment is a CR or PR that a later one confirms."""
    ordered = sort_records(assessments, ["USUBJID", "ADT", "RSSEQ"])
    result, subject, day = ordered["AVALC"].to_numpy(), ordered["USUBJID"].to_numpy(), ordered["ADT"].to_numpy()
    after_complete = (ordered["AVALC"] == "CR").groupby(subject).cummax()
    message = "PR or SD follows a CR. By RECIST, disease that reappears is progression: check these assessments."
    report_records("warning", ordered, after_complete & ordered["AVALC"].isin(["PR", "SD"]), message, "AVALC", "ADT")

    # Every response is followed forward one assessment at a time, for as long as it can still be confirmed.
    rows = np.flatnonzero(np.isin(result, ["CR", "PR"]))
    done, complete = np.zeros(len(ordered), bool), result == "CR"
    unevaluable, stable, step = np.zeros(len(ordered), int), np.zeros(len(ordered), int), 0
    while len(rows := rows[rows + (step := step + 1) < len(ordered)]):
        rows = rows[subject[rows + step] == subject[rows]]
        later = result[rows + step]
        holds = (later == "CR") | ((later == "PR") & ~complete[rows])
        unevaluable[rows] += later == "NE"
        stable[rows] += later == "SD"
        bridges = ((later == "NE") & (unevaluable[rows] <= rule.unevaluable)) | (
            (later == "SD") & ~complete[rows] & (stable[rows] <= rule.stable)
        )
        complete[rows] |= later == "CR"
        done[rows] = holds & (day[rows + step] - day[rows] >= np.timedelta64(rule.days, "D"))
        rows = rows[(holds | bridges) & ~done[rows]]
    return Series(done, index=ordered.index).reindex(assessments.index)


def standing(assessments: DataFrame, stable_days: int, is_confirmed: Series | None = None) -> Series:
    """What each assessment counts as for the best overall response.

    An unconfirmed response counts as stable disease, and stable disease that comes too early as not evaluable.
    """
    result = assessments["AVALC"]
    if is_confirmed is not None:
        result = result.mask(result.isin(["CR", "PR"]) & ~is_confirmed, "SD")
    early = assessments["ADT"] < assessments["STARTDT"] + stable_days * DAY
    return result.mask(result.isin(["SD", "NON-CR/NON-PD"]) & early, "NE")
