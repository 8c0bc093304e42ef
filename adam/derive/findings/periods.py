"""The period of each record in a crossover study, and which side of that period's first dose it lies on."""

from typing import Any

import numpy as np
from pandas import DataFrame, Series

from adam.columns import DAY, as_text, encoded, get, matches, put
from adam.derive.base import add
from adam.derive.findings.rows import marked
from adam.derive.findings.timing import before, periods
from adam.derive.findings.visits import UNSCHEDULED, WITHDRAWAL
from adam.grouping import Mask
from adam.records import report_records

_TREATMENT_EPOCH = r"^(?!.*(?:FOLLOW|WASH|POST)).*(?:TREAT|PERIOD)"


def add_period(frame: DataFrame, washout: int | None) -> DataFrame:
    """Adds APERIOD. The records late in a washout lead into the next period, as its pre-dose records."""
    numbers = periods(frame)
    period = np.where(frame["ADT"].notna() | frame["_BEFORE"], float(numbers[0]), np.nan)
    undosed, shared = frame["_BEFORE"].to_numpy(), np.zeros(len(frame), bool)
    ended, begun = get(frame, f"TR{numbers[0]:02}EDT", "date"), frame[f"TR{numbers[0]:02}SDT"].notna().to_numpy()
    for number in numbers[1:]:
        start, early = frame[f"TR{number:02}SDT"], before(frame, f"TR{number:02}S")
        ended = ended.fillna(start - DAY)
        since, until = ((frame["ADT"] - ended) / DAY).to_numpy(), ((start - frame["ADT"]) / DAY).to_numpy()
        apart = since + until > 1
        leads = early & apart & (since > until if washout is None else since >= max(washout, 1))
        on_the_eve = early & ~apart & (until <= 1)
        shared, leads = shared | (on_the_eve & begun), leads | (on_the_eve & ~begun)
        own = leads | ((until <= 0) & ~early)
        period, undosed = np.where(own, number, period), np.where(own, leads, undosed)
        ended = get(frame, f"TR{number:02}EDT", "date").where(start.notna(), ended)
        begun = begun | start.notna().to_numpy()
    frame = put(frame, _PERIOD=period, _UNDOSED=undosed, _SHARED=shared)
    for number in numbers:
        frame = _with_undosed_period(frame, number, first=number == numbers[0])
    message = "These results have no date, so they belong to no period. Give the date, or define APERIOD."
    report_records("warning", frame, frame["_PERIOD"].isna() & marked(frame, "_RESULT"), message, "VISIT")
    when = "nearer to it than to" if washout is None else f"at least {washout} days after"
    method = (
        "The last period whose first dose precedes the record, or else the first. A record before a period's first "
        f"dose and {when} the previous period's last dose belongs to the later period. Where a subject was assessed "
        "in a period but not dosed, EPOCH and VISIT place the records as they do those of the subjects who were."
    )
    return add(frame, "APERIOD", frame["_PERIOD"], method)


def _with_undosed_period(frame: DataFrame, number: int, first: bool) -> DataFrame:
    """Dates cannot place the records of a period without a dose. Those of the subjects who had one show the way."""
    dosed, here = frame[f"TR{number:02}SDT"].notna().to_numpy(), (frame["_PERIOD"] == number).to_numpy()
    # Randomisation already stands for the first dose of a subject who never had any.
    lacking = ~dosed & (frame["_DOSED"].to_numpy(bool) | (not first))
    if not lacking.any():
        return frame
    epoch, visit, subject = as_text(get(frame, "EPOCH")), as_text(get(frame, "VISIT")), frame["_SUBJECT"].to_numpy()
    early = _usually(visit, here & frame["_UNDOSED"].to_numpy(bool), dosed)
    moved = lacking & matches(epoch, _TREATMENT_EPOCH) & _usually(epoch, here, dosed)
    moved |= lacking & early & np.isin(subject, subject[moved])
    during = here & (frame["ADT"] <= get(frame, f"TR{number:02}EDT", "date") + DAY).to_numpy()
    astray = lacking & ~here & ~moved & ~early & _usually(visit, during, dosed) & marked(frame, "_RESULT")
    message = (
        f"These results are of a visit in period {number}, in which their subjects had no dose, so they fall in "
        "another period. Give them that period's EPOCH, define APERIOD, or leave them out with `where`."
    )
    report_records("warning", frame, astray & ~matches(visit, f"{UNSCHEDULED}|{WITHDRAWAL}"), message, "VISIT", "ADT")
    return put(
        frame,
        _PERIOD=np.where(moved, number, frame["_PERIOD"]),
        _UNDOSED=np.where(moved, early, frame["_UNDOSED"]),
        _SHARED=frame["_SHARED"] & ~moved,
        _DOSED=frame["_DOSED"] & ~moved,
    )


def _usually(label: Series, condition: Any, among: Mask) -> Mask:
    """Marks each record with a label such that, among some records, nearly all with that label meet the condition."""
    codes = encoded(label)[0]
    return (np.bincount(codes, condition & among) > 0.8 * np.bincount(codes, among))[codes] & (label != "").to_numpy()
