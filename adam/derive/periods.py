"""Crossover studies: sequences, the treatments and dates of each period in ADSL, and the period of a record."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame, Series
from pydantic import field_validator

from adam import iso8601
from adam.columns import DAY, TEXT, as_text, blank, get, keep_where, kind_of, taken
from adam.derive.base import add
from adam.derive.dates import days_between
from adam.derive.treatment import NO_ARM
from adam.derive.variables import Definition, add_code_numbers, look_up
from adam.expressions import Expression, evaluate
from adam.grouping import groups, natural_key
from adam.metadata.model import variable, with_variables
from adam.problems import InputError
from adam.records import report_records
from adam.settings import Settings

Sequences = Mapping[str, Sequence[str]]

_SEPARATORS = (r"\s*(?:-+>|→|;|,?\s*\bthen\b|\bfollowed by\b)\s*", r"\s+[-/–]\s+", r"\s*/\s*", r"\s*,\s*", r"\s*-\s*")


class Periods(Settings):
    """The treatment periods of a crossover study."""

    sequences: dict[str, tuple[str, ...]] = {}
    """Each ARM (or ARMCD) with its treatments in order; unless given, ARM is split, as in "Drug - Placebo"."""
    value: Expression | None = None
    """An EX record's period number; unless given, that of its EPOCH, or else each change of treatment starts one."""
    treatment: Expression | None = None
    """The treatment that an EX record gives; unless given, EXTRT if it names one, or else that of ACTARM's sequence."""

    @field_validator("sequences")
    @classmethod
    def _crossed(cls, sequences: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        if sequences and not 2 <= max(map(len, sequences.values())) <= 99:
            raise ValueError("A sequence lists the treatments of two or more periods.")
        return sequences


def period_numbers(frame: DataFrame) -> list[int]:
    """The periods whose start the frame holds; none in a parallel study."""
    return sorted(int(name[2:4]) for name in frame if re.fullmatch(r"AP\d\dSDT", name))


def first_period(frame: DataFrame) -> Series:
    """The first period that each record's subject entered."""
    period = blank("number", frame.index)
    for number in reversed(period_numbers(frame)):
        period = period.mask(frame[f"AP{number:02}SDT"].notna(), number)
    return period


def sequences_of(dm: DataFrame, rule: Periods) -> Sequences:
    """The study's sequences: those given, or else each ARM split into its treatments."""
    if rule.sequences:
        return rule.sequences
    arms = sorted((a for a in get(dm, "ARM").unique() if a and a.upper() not in NO_ARM), key=natural_key)
    for separator in _SEPARATORS:
        split = {arm: re.split(separator, arm, flags=re.IGNORECASE) for arm in arms}
        if arms and all(len(treatments) > 1 and all(treatments) for treatments in split.values()):
            return split
    raise InputError(f"ARM ({', '.join(arms)}) does not spell out the treatments. Give [adsl.periods] sequences.")


def add_planned_sequence(adsl: DataFrame, sequences: Sequences) -> DataFrame:
    """Adds TRTSEQP."""
    method = "ARM, or ARMCD where the sequences are named by it; missing for a subject in no arm."
    return add(adsl, "TRTSEQP", _sequence(adsl, "ARM", sequences), method, codes=tuple(sequences))


def add_planned_treatments(adsl: DataFrame, sequences: Sequences) -> DataFrame:
    """Adds TRTSEQPN and each TRTxxP."""
    message = f"These subjects' sequence is none of {', '.join(sequences)}. List it in [adsl.periods] sequences."
    report_records("error", adsl, ~adsl["TRTSEQP"].isin(["", *sequences]), message, "TRTSEQP")
    adsl = with_variables(adsl, {"TRTSEQP": variable(adsl, "TRTSEQP")._replace(codes=tuple(sequences))})
    adsl = add_code_numbers(adsl, "TRTSEQP")
    for number in range(1, max(map(len, sequences.values())) + 1):
        rule = "; ".join(f"{name} = {given[number - 1]}" for name, given in sequences.items() if number <= len(given))
        adsl = add(adsl, f"TRT{number:02}P", _in_period(adsl["TRTSEQP"], sequences, number), f"By TRTSEQP: {rule}.")
    return adsl


def doses_by_period(given: DataFrame, rule: Periods, count: int) -> DataFrame:
    """The exposure records with their APERIOD."""
    epoch = get(given, "EPOCH")
    if rule.value:
        period = evaluate(given, rule.value)
        if kind_of(period) != "number":
            raise InputError(f'[adsl.periods] value: "{rule.value}" must give a number, such as 1 or 2.')
    elif epoch[epoch != ""].nunique() > 1:
        period = epoch.map(_epoch_numbers(given))
    else:
        order = np.argsort(groups(given, ["USUBJID", "EXSTDTC", "EXSEQ"]), kind="stable")
        subject, drug = given["USUBJID"].take(order), _named(given, rule).take(order)
        period = (drug != drug.groupby(subject).shift()).astype(float).groupby(subject).cumsum().reindex(given.index)
    period = period.astype(float)
    message = (
        f"These doses fall in none of the {count} periods. Say how periods are told apart in [adsl.periods] value."
    )
    report_records("error", given, ~period.isin(range(1, count + 1)), message, "EXTRT", "EXSTDTC", "EPOCH")
    return given.assign(APERIOD=period)


def add_actual_treatments(adsl: DataFrame, given: DataFrame, rule: Periods, sequences: Sequences) -> DataFrame:
    """Adds each TRTxxA, which is missing for a period without a dose."""
    known = {name.upper(): name for treatments in sequences.values() for name in treatments}
    named = _named(given, rule)
    recorded = named.str.upper().map(known).astype(TEXT).fillna(named if rule.treatment else "")
    by_arm = _sequence(adsl, "ACTARM", sequences)
    by_arm = by_arm.where(by_arm.isin(list(sequences)), adsl["TRTSEQP"])
    first = Definition(value="_GIVEN", take="first", order=("EXSTDTC", "EXSEQ"))
    for number in range(1, max(map(len, sequences.values())) + 1):
        name, here = f"TRT{number:02}A", given.assign(_GIVEN=recorded)[given["APERIOD"] == number]
        taken_first = look_up(adsl, here, first, name)
        mixed = look_up(adsl, here, Definition(value="_GIVEN", take="distinct"), name) > 1
        message = f"These subjects had more than one treatment in period {number}. {name} is the first."
        report_records("warning", adsl, mixed, message)
        dosed = adsl["USUBJID"].isin(here["USUBJID"])
        values = keep_where(taken_first.mask(taken_first == "", _in_period(by_arm, sequences, number)), dosed)
        method = (
            f"{rule.treatment or 'EXTRT'} of the first dose in period {number} or, where that names no treatment, "
            "the period's treatment in the sequence of ACTARM, or else of ARM. Missing without a dose in the period."
        )
        adsl = add(adsl, name, values, method)
    return adsl


def add_actual_sequence(adsl: DataFrame, sequences: Sequences) -> DataFrame:
    """Adds TRTSEQA and TRTSEQAN. A subject who left early keeps the sequence that the treatments so far agree with."""
    count = max(map(len, sequences.values()))
    had = [adsl[f"TRT{number:02}A"] for number in range(1, count + 1)]

    def agrees(sequence: Series) -> Series:
        alike = [(given == "") | (given == _in_period(sequence, sequences, n)) for n, given in enumerate(had, 1)]
        return Series(np.logical_and.reduce(alike), index=adsl.index)

    actual = had[0].str.cat(had[1:], sep=" - ").str.strip(" -")
    dosed = actual != ""
    for sequence in [
        *(Series(name, index=adsl.index, dtype=TEXT) for name in reversed(list(sequences))),
        adsl["TRTSEQP"],
    ]:
        actual = actual.mask(agrees(sequence) & dosed, sequence)
    codes = (*sequences, *sorted(set(actual.unique()) - {"", *sequences}))
    method = "TRTSEQP if every TRTxxA agrees with it; else the first sequence that does; else the TRTxxA joined."
    return add_code_numbers(add(adsl, "TRTSEQA", actual, method, codes=codes), "TRTSEQA")


def add_period_starts(adsl: DataFrame, count: int) -> DataFrame:
    """Adds each APxxSDT, with its time and flags: a period starts with its first dose."""
    for number in range(1, count + 1):
        for part in ("DT", "DTF", "DTM", "TMF"):
            if (dose := f"TR{number:02}S{part}") in adsl:
                adsl = add(adsl, f"AP{number:02}S{part}", adsl[dose], f"{dose}.")
    return adsl


def add_period_ends(adsl: DataFrame) -> DataFrame:
    """Adds each APxxEDT and, where starts have times, APxxEDTM. A period includes the washout that follows it."""
    numbers = period_numbers(adsl)
    timed = any(f"AP{number:02}SDTM" in adsl for number in numbers)
    following, second = blank("date", adsl.index), pd.Timedelta(seconds=1)
    ends = {}
    for number in reversed(numbers):
        start = adsl[f"AP{number:02}SDT"]
        last_day = Series(np.fmax(get(adsl, "EOSDT", "date"), get(adsl, f"TR{number:02}EDT", "date")), index=adsl.index)
        last_day = last_day.mask(get(adsl, "EOSSTT") == "ONGOING", get(adsl, "DCUTDT", "date"))
        ends[number] = (following.fillna(last_day + DAY) - second).where(start.notna())
        following = get(adsl, f"AP{number:02}SDTM", "date").fillna(start).fillna(following)
    for number in numbers:
        method = (
            "The last moment before the subject's next period starts. For the last period, the later of EOSDT and "
            f"TR{number:02}EDT, or the cut-off for a subject who is still in the study."
        )
        adsl = add(adsl, f"AP{number:02}EDT", ends[number].dt.normalize(), method)
        if timed:
            adsl = add(adsl, f"AP{number:02}EDTM", ends[number], method)
    return adsl


def add_period(frame: DataFrame, prefix: str) -> DataFrame:
    """Adds APERIOD and APERIODC: the last period that had started by <prefix>DT, so washout goes to the earlier one.

    Times count where both were collected. A record before the first period has none. Without periods, nothing is added.
    """
    numbers = period_numbers(frame)
    if not numbers:
        return frame
    period = blank("number", frame.index)
    for index, number in enumerate(numbers):
        followed = frame[[f"AP{later:02}SDT" for later in numbers[index + 1 :]]].notna().any(axis=1)
        in_gap = followed & (frame[f"{prefix}DT"] > get(frame, f"AP{number:02}EDT", "date"))
        period = period.mask(days_between(frame, f"AP{number:02}S", prefix) >= 0, np.where(in_gap, np.nan, number))
    method = (
        f"The last period whose APxxSDT is on or before {prefix}DT, by the times where both were collected; "
        "missing between one period's APxxEDT and the start of the next."
    )
    return with_period(frame, period, method)


def with_period(frame: DataFrame, period: Series, method: str) -> DataFrame:
    """The frame with this APERIOD, and APERIODC to match."""
    numbers = period_numbers(frame)
    names = [f"Period {number}" for number in numbers]
    text = taken(Series(names), pd.Index(numbers, dtype=float).get_indexer(period), frame.index)
    return add(add(frame, "APERIOD", period, method), "APERIODC", text, '"Period" and APERIOD.', codes=tuple(names))


def _sequence(adsl: DataFrame, name: str, sequences: Sequences) -> Series:
    arm, code = get(adsl, name), get(adsl, f"{name}CD")
    chosen = arm.mask((arm == "") | (code.isin(list(sequences)) & ~arm.isin(list(sequences))), code)
    return keep_where(chosen, ~chosen.str.upper().isin(NO_ARM))


def _in_period(sequence: Series, sequences: Sequences, number: int) -> Series:
    treatments = {name: given[number - 1] for name, given in sequences.items() if number <= len(given)}
    return sequence.map(treatments).astype(TEXT).fillna("")


def _named(given: DataFrame, rule: Periods) -> Series:
    return as_text(evaluate(given, rule.treatment)) if rule.treatment else get(given, "EXTRT")


def _epoch_numbers(given: DataFrame) -> dict[str, float]:
    """By the numbers in the epochs' names or, where they have none, by the order in which subjects pass through them."""
    epochs = [epoch for epoch in given["EPOCH"].unique() if epoch]
    numbers = {epoch: re.findall(r"\d+", epoch) for epoch in epochs}
    if all(len(found) == 1 for found in numbers.values()):
        return {epoch: float(found[0]) for epoch, found in numbers.items()}
    start = Series(iso8601.earliest(given["EXSTDTC"]), index=given.index)
    since = ((start - start.groupby(given["USUBJID"]).transform("min")) / DAY).groupby(given["EPOCH"]).median()
    return {epoch: float(n) for n, epoch in enumerate(sorted(epochs, key=lambda e: (since[e], e)), 1)}
