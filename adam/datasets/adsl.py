"""ADSL: one record per subject."""

import re
from typing import Any, Self

import pandas as pd
from pandas import DataFrame
from pydantic import model_validator

from adam.chain import Chain
from adam.columns import get
from adam.cutoff import RANDOMISED
from adam.datasets import Kind
from adam.derive import periods
from adam.derive.base import add
from adam.derive.body import add_measure
from adam.derive.completion import supply_definitions
from adam.derive.dates import DateRule
from adam.derive.disposition import add_disposition, add_period_ending
from adam.derive.dosing import add_first_dose, add_last_dose, doses, with_ends
from adam.derive.per_protocol import Exclusion, per_protocol
from adam.derive.periods import Periods
from adam.derive.plausibility import check_subjects
from adam.derive.treatment import NO_ARM, add_arm_numbers
from adam.derive.variables import Definition
from adam.derive.vital_status import add_cause_of_death, add_death, add_last_alive
from adam.expressions import Expression, names
from adam.grouping import repeated
from adam.problems import InputError, Problem
from adam.records import locate, report_records
from adam.rules import DatasetRules
from adam.sources import Sources


class AdslRules(DatasetRules):
    """The [adsl] section. Every subject of DM is kept, screen failures too, unless `where` says otherwise."""

    dosed: Expression | None = None
    """The EX records that count as a dose; unless given, all but a zero dose of an active drug and EXOCCUR of N."""
    start: DateRule = DateRule(impute="first")
    """How the first dose's date and time are completed."""
    end: DateRule = DateRule(impute="last")
    """How the last dose's date and time are completed."""
    open_end: Expression | None = None
    """TRTEDT where the last dose has no end; unless given, the first of EOTDT, EOSDT, the cut-off and LSTALVDT."""
    periods: Periods | None = None
    """The sequences and periods of a crossover study."""
    end_of_study: Expression | None = None
    """The DS records that end the study; unless given, they are found by DSCAT, DSSCAT and EPOCH."""
    end_of_treatment: Expression | None = None
    """The DS records that end the treatment; unless given, they are found likewise."""
    death: DateRule = DateRule(impute="first", not_before=("LSTALVDT",))
    """How a partial date of death is completed."""
    alive: tuple[Definition, ...] | None = None
    """The dates, each with its `from`, whose latest is LSTALVDT; unless given, those of every usual domain."""
    exclusions: dict[str, Exclusion] | None = None
    """The reasons for leaving a subject out of the per-protocol set, each with its condition or look-up."""

    @model_validator(mode="after")
    def _with_per_protocol(self) -> Self:
        """As variables of the study's own, they may use any dataset, and any dataset may use them."""
        if self.exclusions is not None:
            self.variables.update(per_protocol(self.exclusions) | self.variables)
        return self


def derive_adsl(name: str, sources: Sources, rules: AdslRules) -> Chain:
    """Arms, dates, populations, disposition, death, age groups and baseline characteristics."""
    dm = _subjects(sources, rules)
    given = doses(with_ends(sources["ex"], sources.uncut("ex")), rules.dosed) if "ex" in sources else None
    chain = Chain(name, dm, rules, sources).select().pipe(_add_study, sources)
    chain = _plan_periods(chain, rules.periods) if rules.periods else _assign_arms(chain)
    chain = (
        chain.define("RFICDT", "date(RFICDTC)")
        .define("RANDDT", _RANDOMISED)
        .pipe(add_disposition, sources.get("ds"), sources.uncut, rules.end_of_study, rules.end_of_treatment, given)
        .need(n for n in names(rules.open_end or "0") if n not in chain.frame)
        .pipe(_add_dosing_dates, sources, given, rules)
    )
    if rules.periods:
        chain = _dose_periods(chain, given, sources.get("ds"), rules.periods, rules)
    return (
        chain.pipe(add_arm_numbers, [n for n in chain.frame if re.fullmatch(r"TRT\d\d[PA]", n)], sources.study.arms)
        .define("TRTDURD", "TRTEDT - TRTSDT + 1")
        .define("RANDFL", *_IN_AN_ARM)
        .define("ITTFL", "RANDFL")
        .pipe(_add_safety_flag, given)
        .define("COMPLFL", "EOSSTT == 'COMPLETED'")
        .pipe(add_last_alive, sources, sources.uncut, rules.alive)
        .pipe(add_death, sources, rules.death)
        .define("DIEDFL", *_DIED)
        .define("DTHADY", _DEATH_DAY)
        .define("LDDTHELD", "DTHDT - TRTEDT")
        .pipe(add_cause_of_death, sources)
        .need(["DTHCAUS"])
        .define("AAGE", *_AGES)
        .define("AGEGR1", _AGE_GROUPS)
        .pipe(add_measure, sources.get("vs"), "HEIGHT")
        .pipe(add_measure, sources.get("vs"), "WEIGHT")
        .define("BMIBL", _BMI)
        .pipe(check_subjects)
        .described(
            "Subject-Level Analysis Dataset", ["USUBJID"], "one record per subject", "SUBJECT LEVEL ANALYSIS DATASET"
        )
    )


def _assign_arms(chain: Chain) -> Chain:
    actual = [_arm("ACTARM")] if (get(chain.frame, "ACTARM") != "").any() else []
    return chain.define("TRT01P", _arm("ARM"), _arm("ARMCD")).pipe(_require_arms).define("TRT01A", *actual, "TRT01P")


def _plan_periods(chain: Chain, rule: Periods) -> Chain:
    sequences = periods.sequences_of(chain.frame, rule)
    return chain.pipe(periods.add_planned_sequence, sequences).pipe(periods.add_planned_treatments, sequences)


def _dose_periods(
    chain: Chain, given: DataFrame | None, ds: DataFrame | None, rule: Periods, rules: AdslRules
) -> Chain:
    """Each period's actual treatment, dosing dates, start, end and status."""
    if given is None:
        raise InputError("[adsl.periods] needs the EX domain, for the dates of each period.")
    sequences = periods.sequences_of(chain.frame, rule)
    count = max(map(len, sequences.values()))
    given = periods.doses_by_period(given[given["USUBJID"].isin(chain.frame["USUBJID"])], rule, count)
    chain.pipe(periods.add_actual_treatments, given, rule, sequences).pipe(periods.add_actual_sequence, sequences)
    codes = [f"{number:02}" for number in range(1, count + 1)]
    for xx in codes:
        chain.pipe(add_first_dose, given[given["APERIOD"] == int(xx)], rules.start, prefix=f"TR{xx}")
    for number, xx in enumerate(codes, 1):
        open_end = f"coalesce({', '.join([*(f'TR{later}SDT - 1' for later in codes[number:]), 'TRTEDT'])})"
        chain.pipe(add_last_dose, given[given["APERIOD"] == number], rules.end, open_end, prefix=f"TR{xx}")
    chain.pipe(periods.add_period_starts, count).pipe(periods.add_period_ends)
    for number, xx in enumerate(codes, 1):
        went_on = " or ".join(f"TRT{later}A != ''" for later in codes[number:])
        status = f"'COMPLETED' if {went_on} else EOSSTT" if went_on else "EOSSTT"
        # The period's own disposition event, where there is one, says more than how the study ended.
        own = f"'COMPLETED' if _END{xx} == 'COMPLETED' else 'DISCONTINUED' if _END{xx} != '' else {status}"
        reasons = (f"coalesce(_END{xx}, DCSREAS)", "DCSREAS")
        chain.pipe(add_period_ending, ds, given, number)
        chain.define(f"EOP{xx}STT", *({"value": value, "where": f"TRT{xx}A != ''"} for value in (own, status)))
        chain.define(f"DCP{xx}RS", *({"value": value, "where": f"EOP{xx}STT == 'DISCONTINUED'"} for value in reasons))
    return chain


def _add_safety_flag(adsl: DataFrame, given: DataFrame | None) -> DataFrame:
    dosed = adsl["TRTSDT"].notna() | adsl["USUBJID"].isin([] if given is None else given["USUBJID"])
    if not periods.period_numbers(adsl):
        message = "These subjects were dosed, but have no actual arm. Correct ACTARM, or define TRT01A."
        report_records("warning", adsl, dosed & (adsl["TRT01A"] == ""), message, "ARM", "ACTARM")
    return add(adsl, "SAFFL", dosed, "Y if the subject has a TRTSDT or an EX record that counts as a dose; else N.")


#: A screen failure may have the ARM that was foreseen. Then ARMNRS says so, or DS does and EOSSTT is missing.
_IN_AN_ARM = [
    "TRT01P != '' and not contains(upper(TRT01P), 'SCREEN FAIL', 'NOT ASSIGNED')" + unless
    for unless in (
        " and not (missing(RANDDT) and missing(TRTSDT) and (EOSSTT == '' or upper(ARMNRS) == 'SCREEN FAILURE'))",
        " and not (missing(RANDDT) and missing(TRTSDT) and EOSSTT == '')",
        " and not (missing(TRTSDT) and upper(ARMNRS) == 'SCREEN FAILURE')",
        "",
    )
]
_RANDOMISED = {
    "from": "ds",
    "where": f"upper(DSDECOD) in {RANDOMISED}",
    "value": "date(DSSTDTC)",
    "take": "min",
}
#: DTHFL is DM's and keeps its values, so this is the one answer to who died.
_DIED = ["DTHFL == 'Y' or not missing(DTHDT) or DTHDOM != ''", "DTHFL == 'Y' or not missing(DTHDT)"]
_DEATH_DAY = "DTHDT - TRTSDT + (DTHDT >= TRTSDT)"
_AGE_GROUPS = {"cases": {"<65": "AAGE < 65", ">=65": "AAGE >= 65"}}
_BMI = "WEIGHTBL / (HEIGHTBL / 100) ** 2"
_IN_A_YEAR = {"MONTH": "12", "WEEK": "365.25 / 7", "DAY": "365.25", "HOUR": "365.25 * 24"}
_YEARS = "AGE / ({} else 1)".format(
    " else ".join(f"{n} if startswith(upper(AGEU), '{unit}')" for unit, n in _IN_A_YEAR.items())
)
_SINCE_BIRTH = "age(date(BRTHDTC, 'first'), coalesce(RFICDT, TRTSDT))"
_AGES = (f"coalesce({_YEARS}, {_SINCE_BIRTH})", _YEARS, f"coalesce(AGE, {_SINCE_BIRTH})", "AGE", _SINCE_BIRTH)


def _arm(name: str) -> dict[str, Any]:
    return {"value": name, "where": f"upper({name}) not in {list(NO_ARM)}"}


def _subjects(sources: Sources, rules: AdslRules) -> DataFrame:
    dm = sources[rules.source.lower() or "dm"]
    unusable = repeated(dm, ["USUBJID"]) | (dm["USUBJID"] == "")
    if unusable.any():
        message = "DM must have one record for each subject, but USUBJID is repeated or missing here."
        raise InputError(Problem("error", message, tuple(locate(dm[unusable]))))
    return dm.drop(columns="DOMAIN", errors="ignore")


def _add_study(adsl: DataFrame, sources: Sources) -> DataFrame:
    if "STUDYID" not in adsl:
        adsl = add(adsl, "STUDYID", sources.study.id, "The study's identifier.", origin="Assigned")
    if sources.study.cutoff:
        adsl = add(adsl, "DCUTDT", pd.Timestamp(sources.study.cutoff), "The data cut-off.", origin="Assigned")
    return adsl


def _require_arms(adsl: DataFrame) -> DataFrame:
    if "TRT01P" not in adsl:
        raise InputError("DM has no ARM. Rename a column to it in [sdtm.dm], or define TRT01P in [adsl.variables].")
    return adsl


def _add_dosing_dates(adsl: DataFrame, sources: Sources, given: DataFrame | None, rules: AdslRules) -> DataFrame:
    """From EX or, where there is none, from the reference dates in DM."""
    ends = [name for name in ("EOTDT", "EOSDT", "DCUTDT") if name in adsl]
    if given is not None:
        dates = ("EXSTDTC", "EXENDTC")
        undosed = adsl["USUBJID"].isin(sources["ex"]["USUBJID"]) & ~adsl["USUBJID"].isin(given["USUBJID"])
        message = "These subjects have EX records, but none counts as a dose. If one should, set [adsl] dosed."
        report_records("warning", adsl, undosed, message)
    else:
        dates = ("RFXSTDTC", "RFXENDTC") if (get(adsl, "RFXSTDTC") != "").any() else ("RFSTDTC", "RFENDTC")
        given = adsl.assign(**{name: get(adsl, name) for name in dates})[get(adsl, dates[0]) != ""]
    adsl = add_first_dose(adsl, given, rules.start, dates[0])
    if rules.open_end:
        return add_last_dose(adsl, given, rules.end, rules.open_end, dates, floored=False)
    # With no ending and no cut-off, a subject who is still being dosed has been so until last seen.
    unended = adsl["USUBJID"].isin(given["USUBJID"][given[dates[1]] == ""]) & adsl[ends].isna().all(axis=1)
    seen = add_last_alive(adsl, sources, sources.uncut, None)["LSTALVDT"] if unended.any() else adsl["TRTSDT"]
    open_end = f"coalesce({', '.join([*ends, 'LSTALVDT'])})"
    return add_last_dose(adsl.assign(LSTALVDT=seen), given, rules.end, open_end, dates).drop(columns="LSTALVDT")


#: For an ADSL made elsewhere: each variable's stand-ins, from variables that it is more likely to have.
_STAND_INS: dict[str, list[Any]] = {
    "TRT01P": [_arm("ARM")],
    "TRT01A": [_arm("ACTARM"), "TRT01P"],
    "TRTSDT": ["date(TRTSDTM)"],
    "TRTEDT": ["date(TRTEDTM)"],
    "TRTDURD": ["TRTEDT - TRTSDT + 1"],
    "RANDFL": [f"TRT01P != '' and upper(TRT01P) not in {list(NO_ARM)}"],
    "ITTFL": ["RANDFL"],
    "SAFFL": ["not missing(TRTSDT)"],
    "AAGE": [_YEARS, "AGE"],
    "AGEGR1": [_AGE_GROUPS],
    "BMIBL": [_BMI],
    # Where deaths are flagged but not dated, the date is there and missing, so that they can still be listed.
    "DTHDT": ["date(DTHDTC)", {"value": "date('')", "where": "DTHFL == 'Y'"}],
    "DTHFL": [{"value": "'Y'", "where": "not missing(DTHDT)"}],
    "DIEDFL": _DIED,
    "DTHADY": [_DEATH_DAY],
    "LDDTHELD": ["DTHDT - TRTEDT"],
    # ADaM 2.1 and the CDISC pilot call the standardised disposition term DCDECOD.
    "EOSSTT": [
        {
            "cases": {
                "COMPLETED": "upper(DCDECOD) == 'COMPLETED'",
                "DISCONTINUED": "DCDECOD != ''",
                "ONGOING": "RANDFL == 'Y'",
            }
        }
    ],
    "DCSREAS": [{"value": "DCDECOD", "where": "EOSSTT == 'DISCONTINUED'"}],
    "COMPLFL": ["EOSSTT == 'COMPLETED'"],
}


def complete_adsl(adsl: DataFrame, rules: AdslRules) -> DataFrame:
    return supply_definitions(adsl, _STAND_INS)


KIND = Kind(AdslRules, derive_adsl, complete_adsl)
