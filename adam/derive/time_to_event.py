"""Time to an event: the earliest of several kinds of event or, failing any, the latest of several censoring dates."""

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd
from pandas import DataFrame, Series
from pydantic import Field

from adam.columns import DAY, blank, get, kind_of, taken
from adam.derive.base import append, pick
from adam.derive.dates import MONTH
from adam.derive.variables import Definition, look_up
from adam.expressions import Expression, evaluate, holds, names
from adam.problems import InputError
from adam.records import report_records, sequence
from adam.settings import Settings, Several

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": MONTH, "years": 365.25}


class Occasion(Settings):
    """One kind of event or of censoring."""

    label: str
    """What happened, for EVNTDESC."""
    source: str = Field(default="adsl", alias="from")
    """The domain or dataset that records it; its expressions also see the variables of ADSL, and STARTDT."""
    value: Expression
    """Its date."""
    where: Expression | None = None
    """The records that count."""
    date_label: str = ""
    """What the date of a censoring is, for CNSDTDSC; unless given, the label."""
    code: int = Field(default=1, ge=1)
    """CNSR for a censoring, where reasons are to be told apart."""

    def rule(self) -> str:
        return f"{self.source.upper()}: {self.value}" + (f" where {self.where}" if self.where else "")


class Limit(Settings):
    """Something that ends a subject's follow-up for an endpoint, such as a resection or another therapy."""

    label: str
    """What happened, for the EVNTDESC of those whom it censors."""
    value: Expression
    """Its date, from ADSL's variables; later censoring dates are not used."""
    events: Literal["ignored", "counted"] = "ignored"
    """Whether an event after it is ignored, so that the subject is censored before it, or still counts."""
    code: int = Field(default=1, ge=1)
    """CNSR for those whom it censors."""


class Endpoint(Settings):
    """One time-to-event parameter. On the same day, the kind that is listed first is taken.

    OS, PFS, DOR and TTAE have a usual definition, of which any key may be changed. Others need label, events and censors.
    """

    label: str = ""
    """Its name, for PARAM."""
    start: Definition = Definition(value="TRTSDT")
    """Day 1: an ADSL date, or a look-up such as the first response; a subject without one has no record."""
    where: Expression | None = None
    """The subjects who have this endpoint."""
    events: Several[Occasion] = ()
    """The kinds of event; the earliest is taken."""
    censors: Several[Occasion] = ()
    """The kinds of censoring; without an event the latest is taken, but never one before the start."""
    until: Several[Limit] = ()
    """What ends follow-up early; the earliest is taken."""
    longest_gap: int | None = Field(default=None, ge=1)
    """The most days from the last censoring date to an event; after a longer gap, the subject is censored before it."""
    unit: Literal["days", "weeks", "months", "years"] = "days"
    """The unit of AVAL; a month has 30.4375 days and a year 365.25."""


def time_to_event(adsl: DataFrame, code: str, endpoint: Endpoint, source: Callable[[str], DataFrame]) -> DataFrame:
    """One record per subject with a start date: USUBJID, STARTDT, ADT, AVAL, CNSR, the reason and the source."""
    origin = endpoint.start
    start = look_up(adsl, source(origin.source.lower()) if origin.source else adsl, origin, f"{code} start")
    if kind_of(start) != "date":
        raise InputError(f'{code}: its start, "{origin.value}", is not a date. date() converts ISO 8601 text.')
    subjects = adsl.assign(STARTDT=start.dt.normalize())[holds(adsl, endpoint.where) & start.notna()]
    events = append(*(_occasions(subjects, code, o, source, rank, True) for rank, o in enumerate(endpoint.events)))
    censors = append(*(_occasions(subjects, code, o, source, rank, False) for rank, o in enumerate(endpoint.censors)))
    for limit in endpoint.until:
        day = _day(subjects, code, limit.value)
        censors = censors[~(censors["ADT"] > _of(censors, subjects, day))]
        events = events[~(events["ADT"] > _of(events, subjects, day)) | (limit.events == "counted")]
    first = events[pick(events, ["USUBJID"], ["ADT", "_RANK", "SRCSEQ"], purpose=code, value=events["ADT"])]
    missed = Series(False, index=first.index)
    if endpoint.longest_gap:
        censors = censors[~(censors["ADT"] >= _of(censors, first, first["ADT"]) + DAY)]
        seen = censors["ADT"].groupby(censors["USUBJID"]).max().reindex(first["USUBJID"]).set_axis(first.index)
        missed = first["ADT"] > np.fmax(seen, _of(first, subjects, subjects["STARTDT"])) + endpoint.longest_gap * DAY
    first, too_late = first[~missed], subjects["USUBJID"].isin(first["USUBJID"][missed])
    censors = censors[~censors["USUBJID"].isin(first["USUBJID"])]
    last = censors[pick(censors, ["USUBJID"], ["-ADT", "_RANK", "-SRCSEQ"], purpose=code, value=censors["ADT"])]
    found = append(first, last)
    position = pd.Index(found["USUBJID"]).get_indexer(subjects["USUBJID"])
    message = f"{code}: these subjects have neither an event nor a censoring date, and are censored on day 1."
    report_records("warning", subjects, position < 0, message)
    records = DataFrame({name: taken(found[name], position, subjects.index) for name in found if name != "_RANK"})
    unfollowed = "No follow-up"
    records = records.assign(
        USUBJID=subjects["USUBJID"],
        STARTDT=subjects["STARTDT"],
        ADT=records["ADT"].where(records["ADT"] > subjects["STARTDT"], subjects["STARTDT"]),
        CNSR=records["CNSR"].fillna(1.0),
        EVNTDESC=records["EVNTDESC"].mask(position < 0, unfollowed),
        CNSDTDSC=records["CNSDTDSC"].mask((position < 0) | (records["ADT"] < subjects["STARTDT"]), "Start date"),
    )
    records = _with_limits(records, subjects, code, endpoint)
    return records.assign(
        EVNTDESC=records["EVNTDESC"].mask(too_late, "Event after missed assessments"),
        AVAL=((records["ADT"] - records["STARTDT"]) / DAY + 1) / DAYS_IN[endpoint.unit],
    )


def _with_limits(records: DataFrame, subjects: DataFrame, code: str, endpoint: Endpoint) -> DataFrame:
    """A censored subject's earliest limit is the reason for the censoring."""
    earliest = blank("date", subjects.index)
    for limit in endpoint.until:
        day = _day(subjects, code, limit.value)
        applies = (records["CNSR"] > 0) & day.notna() & ~(day >= earliest)
        earliest = earliest.mask(applies, day)
        reason, number = records["EVNTDESC"].mask(applies, limit.label), records["CNSR"].mask(applies, limit.code)
        records = records.assign(EVNTDESC=reason, CNSR=number)
    return records


def _of(records: DataFrame, subjects: DataFrame, values: Series) -> Series:
    """Each record's subject's value."""
    return taken(values, pd.Index(subjects["USUBJID"]).get_indexer(records["USUBJID"]), records.index)


def _day(records: DataFrame, code: str, text: str) -> Series:
    dates = evaluate(records, text)
    if kind_of(dates) != "date":
        raise InputError(f'{code}: "{text}" is not a date. date() converts ISO 8601 text.')
    return dates.dt.normalize()


def _occasions(
    subjects: DataFrame, code: str, occasion: Occasion, source: Callable[[str], DataFrame], rank: int, event: bool
) -> DataFrame:
    name = occasion.source.lower()
    records = subjects if name == "adsl" else source(name)
    position = pd.Index(subjects["USUBJID"]).get_indexer(records["USUBJID"])
    used = ["STARTDT", *names(occasion.value), *names(occasion.where or "True")]
    lent = {
        n: taken(subjects[n], position, records.index)
        for n in used
        if n in subjects and (n not in records or n == "STARTDT")
    }
    records = records.assign(**lent)
    records = records[holds(records, occasion.where) & (position >= 0)]
    dates, shown = _day(records, code, occasion.value), names(occasion.value)
    if event:
        message = f"{code}: these events ({occasion.label}) have no date, and are not counted. Impute or correct them."
        report_records("warning", records, dates.isna() & bool(occasion.where or name != "adsl"), message, *shown)
        message = f"{code}: these events ({occasion.label}) precede the start. Correct them, or exclude them by where."
        report_records("error", records, dates < records["STARTDT"], message, *shown, "STARTDT")

    def text(value: str) -> Series:
        return taken(Series([value]), np.zeros(len(records), int), records.index)

    found = {
        "USUBJID": records["USUBJID"],
        "ADT": dates,
        "CNSR": 0.0 if event else float(occasion.code),
        "EVNTDESC": text(occasion.label),
        "CNSDTDSC": text("" if event else occasion.date_label or occasion.label),
        "SRCDOM": text(name.upper()),
        "SRCVAR": text(shown[0] if shown else ""),
        "SRCSEQ": get(records, "" if name == "adsl" else sequence(records) or "", "number"),
        "_RANK": float(rank),
    }
    return DataFrame(found)[dates.notna()].reset_index(drop=True)
