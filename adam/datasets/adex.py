"""ADEX: each subject's exposure in summary, overall and for each drug of a combination; in a crossover, per period."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pandas import DataFrame, Series
from pydantic import Field

from adam.chain import Chain
from adam.columns import as_text, blank, get, tidy
from adam.datasets import BASIC, Kind
from adam.datasets.adsl import AdslRules
from adam.derive import exposure
from adam.derive.base import add
from adam.derive.dates import add_date, check_interval, collected_time
from adam.derive.dosing import doses, with_ends
from adam.derive.parameters import Parameter, stack
from adam.derive.periods import doses_by_period, period_numbers, with_period
from adam.derive.treatment import add_treatments
from adam.expressions import Expression, evaluate, holds, names
from adam.grouping import groups
from adam.metadata.model import variable, with_metadata, with_variables
from adam.numbers import significant
from adam.problems import InputError, report
from adam.records import require
from adam.rules import DatasetRules
from adam.sources import Sources


class AdexRules(DatasetRules):
    """The [adex] section. Its expressions are on EX's records, and see ADSL's variables."""

    drug: Expression | None = None
    """What tells the drugs of a combination apart; unless given, EXTRT."""
    dose: Expression | None = None
    """A record's whole amount, where ADURN is its days; unless given, EXDOSE times the administrations by EXDOSFRQ."""
    unit: Expression | None = None
    """The unit of that amount; unless given, EXDOSU."""
    duration: Literal["days", "timed"] = "days"
    """Whether duration counts the first and last days whole, or is the time between the doses where it was collected."""
    days_after_last_dose: int = Field(default=0, ge=0)
    """The days that are added to the duration, such as the rest of the last cycle."""
    planned: Expression | None = None
    """The planned dose per day, for compliance by plan."""
    tablets: Expression | None = None
    """The tablets prescribed per day, for compliance by the counts in DA."""
    cycle: Expression | None = None
    """A record's cycle; unless given, the one that VISIT or EPOCH names, as in CYCLE 2 DAY 1."""
    reduced: Expression | None = None
    """The records that are a dose reduction; unless given, those with a lower dose than the one before."""
    interrupted: Expression | None = None
    """The records that are an interruption; unless given, a missed dose, or a gap in daily dosing."""
    discontinued: Expression | None = None
    """The records that show that a drug was stopped for good."""


def derive_adex(name: str, sources: Sources, rules: AdexRules) -> Chain:
    """Duration, doses, total dose, intensity, compliance, cycles, reductions and interruptions."""
    adsl = sources.rules["adsl"]
    assert isinstance(adsl, AdslRules)
    texts = (rules.drug, rules.dose, rules.unit, rules.planned, rules.tablets, rules.cycle, rules.reduced)
    return (
        Chain.from_domain(name, "ex", rules, sources)
        .pipe(check_interval, "EXSTDTC", "EXENDTC")
        .pipe(with_ends, sources.uncut(rules.source.lower() or "ex"))
        .pipe(add_date, "AST", "EXSTDTC", adsl.start)
        .pipe(add_date, "AEN", "EXENDTC", adsl.end)
        .need(n for text in (*texts, rules.interrupted, rules.discontinued) if text for n in names(text))
        .pipe(_summarise, sources, rules, adsl)
        .with_subjects()
        .pipe(_name_period)
        .pipe(add_treatments)
        .described(
            "Exposure Analysis Dataset",
            ["USUBJID", "APERIOD", "PARAMN"],
            f"one record per subject per parameter{' per period' if adsl.periods else ''}",
            BASIC,
        )
    )


def _summarise(ex: DataFrame, sources: Sources, rules: AdexRules, adsl: AdslRules) -> DataFrame:
    records = _records(ex, rules, adsl)
    given = records[records["_GIVEN"]]
    active = given[given["_AMOUNT"] != 0]  # a placebo beside a drug does not make a combination
    combined = (active["_DRUG"].groupby(groups(active, ["USUBJID", "APERIOD"])).nunique() > 1).any()
    parameters = list(_parameters(records, rules, sources, "", "", amounts=not combined))
    for number, drug in enumerate(sorted(set(given["_DRUG"].unique()) - {""}) if combined else [], 1):
        parameters += _parameters(records[records["_DRUG"] == drug], rules, sources, drug, str(number), amounts=True)
    frame = with_metadata(stack(parameters, ["AVAL"]), name="adex")
    frame = add(frame, "AVALC", frame["AVALC"], "Y or N, where AVAL is 1 for yes and 0 for no.", codes=("Y", "N"))
    frame = add(frame, "ASTDT", frame["ASTDT"], "The day of the first dose that the record sums up.")
    frame = add(frame, "AENDT", frame["AENDT"], "The day of the last dose that the record sums up.")
    frame = with_variables(frame, {"USUBJID": variable(ex, "USUBJID")})
    return frame if adsl.periods else frame.drop(columns="APERIOD")


def _records(ex: DataFrame, rules: AdexRules, adsl: AdslRules) -> DataFrame:
    """EX's records in time order, each with its period, drug and amount."""
    given = doses(ex, adsl.dosed)
    period = blank("number", ex.index)
    if adsl.periods:
        period = doses_by_period(given, adsl.periods, len(period_numbers(ex)))["APERIOD"].reindex(ex.index)
        order = np.argsort(groups(ex, ["USUBJID", "ASTDT", "EXSEQ"]), kind="stable")
        period = period.take(order).groupby(ex["USUBJID"]).ffill().reindex(ex.index)  # a missed dose has none yet
    records = ex.assign(
        APERIOD=period,
        _GIVEN=ex.index.isin(given.index),
        _DRUG=as_text(evaluate(ex, rules.drug)) if rules.drug else get(ex, "EXTRT"),
        _UNIT=as_text(evaluate(ex, rules.unit)) if rules.unit else get(ex, "EXDOSU"),
    )
    records = exposure.with_amounts(exposure.closed(exposure.in_order(records)), rules.dose)
    return records.assign(
        _CYCLE=tidy(evaluate(records, rules.cycle)) if rules.cycle else exposure.cycles(records),
        _REDUCED=holds(records, rules.reduced) if rules.reduced else exposure.reductions(records),
        _INTERRUPTED=holds(records, rules.interrupted) if rules.interrupted else exposure.interruptions(records),
        _STOPPED=holds(records, rules.discontinued or "False"),
    )


def _parameters(
    records: DataFrame, rules: AdexRules, sources: Sources, drug: str, suffix: str, amounts: bool
) -> Iterator[Parameter]:
    """The parameters of one drug, or of all together. Amounts of different drugs are never added up."""
    group = groups(records, ["USUBJID", "APERIOD"])
    given, dosed = records[records["_GIVEN"]], group[records["_GIVEN"].to_numpy()]
    totals = given.groupby(dosed).agg({"USUBJID": "first", "APERIOD": "first", "ASTDT": "min", "AENDT": "max"})
    totals = with_metadata(totals.assign(USUBJID=tidy(totals["USUBJID"])), name="ex", files=(), variables={})

    def parameter(code: str, measure: str, values: Series, method: str) -> Parameter:
        values = values.reindex(totals.index)
        said = tidy(values if values.dtype == bool else blank("text", totals.index))
        found = totals.assign(AVAL=significant(np.where(np.isfinite(values), values, np.nan)), AVALC=said)
        label = f"{drug}: {measure}" if drug else measure
        return Parameter(code + suffix, label, method, found, {"PARCAT1": drug or "Overall"})

    def total(values: Series) -> Series:
        return values.groupby(dosed).sum().where(values.notna().groupby(dosed).all())

    def daily(text: str) -> Series:
        weight = given["_DAYS"].fillna(1.0)
        return total(exposure.numeric(given, text) * weight) / total(weight)

    days = exposure.duration(given, dosed, rules.duration == "timed") + rules.days_after_last_dose
    # A dose serves its whole day, so a rate per day is never taken over the time between the first and the last.
    whole_days = exposure.duration(given, dosed, timed=False) + rules.days_after_last_dose
    span = f"TDURD{suffix}" + (", counted in whole days" if rules.duration == "timed" else "")
    yield parameter("TDURD", "Duration of Exposure (days)", days, _duration_rule(rules))
    if rules.cycle or given["_CYCLE"].notna().any():
        cycle = as_text(given["_CYCLE"])
        method = f"The number of distinct cycles ({rules.cycle or 'as VISIT or EPOCH names them'}) with a dose."
        yield parameter("NCYCLE", "Number of Cycles", cycle.where(cycle != "").groupby(dosed).nunique(), method)
    if amounts:
        method = "The sum over the records that count as a dose of their days times EXDOSFRQ per day, rounded up."
        if collected_time(given, "AST").notna().any():
            method += (
                " With several doses a day and both times collected, those before the start and after the end do not"
                " count; they are taken as evenly spread over 12 hours or, if given every so many hours, over 24."
            )
        yield parameter("NDOSE", "Number of Doses", total(given["_COUNT"]), method)
    units = sorted(set(given["_UNIT"][given["_AMOUNT"] != 0].unique()) - {""})
    if amounts and len(units) > 1:
        message = f"EX: {drug or 'the'} doses are in {' and '.join(units)}, so no total dose is derived."
        report("warning", f"{message} Convert them by [adex] dose and unit, or tell the drugs apart by drug.")
    elif amounts and (given["_AMOUNT"].notna().any() or given.empty):
        dose, unit = total(given["_AMOUNT"]), "".join(units) or "units"
        method = f"The sum of {rules.dose or 'EXDOSE times the number of doses'}; missing if one is unknown."
        yield parameter("TDOSE", f"Total Dose ({unit})", dose, method)
        yield parameter("DOSINT", f"Dose Intensity ({unit}/day)", dose / whole_days, f"TDOSE{suffix} / {span}.")
        if rules.planned:
            code, measure = ("RDOSIN", "Relative Dose Intensity") if rules.tablets else ("COMPL", "Compliance")
            method = f"100 * DOSINT{suffix} / the planned dose per day, {rules.planned}, averaged over the days dosed."
            yield parameter(code, f"{measure} (%)", 100 * dose / whole_days / daily(rules.planned), method)
    if rules.tablets and not drug:
        if "da" not in sources:
            raise InputError("[adex] tablets needs the DA domain, for the tablets dispensed and returned.")
        require(sources["da"], ["DATESTCD", "DASTRESN"], "by [adex] tablets")
        used = exposure.tablets_used(sources["da"], given, totals)
        yield parameter("NTAB", "Tablets Used", used, "The sum of DISPAMT less the sum of RETAMT, in DA.")
        method = f"100 * NTAB / (TDURD * {rules.tablets})."
        yield parameter("COMPL", "Compliance (%)", 100 * used / (days * daily(rules.tablets)), method)
    changes = {
        ("REDUC", "Reduction", "_REDUCED"): rules.reduced
        or "the daily dose (or, if given weekly or less often, the single dose) is lower than the drug's previous one",
        ("INTER", "Interruption", "_INTERRUPTED"): rules.interrupted
        or "a record without a dose follows one with, or days are missing after a record of daily dosing",
    }
    for (code, change, column), rule in changes.items():
        count = records[column].groupby(group).sum().reindex(totals.index).astype(float)
        yield parameter(code, f"Any Dose {change}", count > 0, f"1 if there is a record where {rule}; else 0.")
        yield parameter(f"N{code}", f"Number of Dose {change}s", count, f"The number of records where {rule}.")
    if rules.discontinued:
        method = f"1 if there is a record where {rules.discontinued}; else 0."
        yield parameter("DISCON", "Drug Discontinued", records["_STOPPED"].groupby(group).any(), method)


def _duration_rule(rules: AdexRules) -> str:
    timed = "; but the time between them, where both times were collected" if rules.duration == "timed" else ""
    more = f" Then {rules.days_after_last_dose} days are added." if rules.days_after_last_dose else ""
    return (
        f"The last dose's day less the first's, plus 1{timed}.{more} "
        "A record with no end lasts until the drug's next record, or else the last dose in ADSL."
    )


def _name_period(frame: DataFrame) -> DataFrame:
    if "APERIOD" not in frame:
        return frame
    return with_period(frame, frame["APERIOD"], "The period of the doses, as for ADSL's TRxxSDT.")


KIND = Kind(AdexRules, derive_adex)
