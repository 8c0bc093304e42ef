"""Any findings domain as a basic data structure: ADLB, ADVS, ADEG, ADQS and their like."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pandas import DataFrame
from pydantic import Field

from adam.chain import Chain
from adam.columns import blank, only, put
from adam.datasets import BASIC, Kind
from adam.derive.base import add, sort_keys
from adam.derive.completion import supply_definitions
from adam.derive.dates import DateRule
from adam.derive.findings import (
    ambulatory,
    baseline,
    flags,
    formulas,
    grading,
    parameters,
    ranges,
    replicates,
    results,
    rows,
    summaries,
    timing,
    visits,
)
from adam.derive.findings.ambulatory import Ambulatory
from adam.derive.findings.baseline import Baseline
from adam.derive.findings.flags import Criterion, HysLaw
from adam.derive.findings.grading import Grading
from adam.derive.findings.parameters import Parameters
from adam.derive.findings.replicates import Replicates
from adam.derive.findings.results import BeyondLimit
from adam.derive.findings.summaries import Locf, Summaries
from adam.derive.findings.visits import Analysis, Visit
from adam.derive.treatment import add_treatments
from adam.expressions import Expression
from adam.grouping import combined, places_within
from adam.metadata.model import variable
from adam.rules import DatasetRules
from adam.settings import Several
from adam.sources import Sources

_SUBJECTS = {"lb": "Laboratory", "vs": "Vital Signs", "eg": "ECG", "qs": "Questionnaire"}


class FindingsRules(DatasetRules):
    """The section of a findings dataset. Unless `from` is given, [adxx] and [adxxname] read the domain XX."""

    parameters: Parameters = {}
    """Parameters by their codes: collected ones that need rules, and computed ones. A computed one that begins with _ is not kept."""
    split: Several[str] | None = None
    """Variables whose values make separate parameters of a test; unless given, specimen, object, position, side, evaluator and lesion."""
    beyond_limit: BeyondLimit = "limit"
    """Whether a result <x or >x is analysed as x, with <x as half of x, or as missing."""
    date: DateRule = DateRule()
    """How a partial date is completed; unless given, it is not."""
    replicates: Several[Replicates] = ()
    """How repeated readings of one occasion become one; unless given, the last is analysed."""
    baseline: Baseline = Baseline()
    """Which record is the baseline."""
    days_after_last_dose: Annotated[int, Field(ge=0)] = 0
    """For how long after the last dose a record is on treatment."""
    visits: dict[str, Visit] = {}
    """The analysis visits after the baseline, in order; unless given, the scheduled visits as they were collected."""
    unscheduled: Expression | None = None
    """The records of no scheduled visit; unless given, those whose VISIT is missing or says so."""
    withdrawal: str = ""
    """The visit with which an early withdrawal is analysed, or "next"; unless given, it is a visit like any other."""
    analysis: Analysis | None = None
    """Which of several records is analysed at a visit; unless given, the nearest to the target, then the last."""
    locf: Locf | bool = False
    """Whether and how results are carried forward to the visits that were missed."""
    summaries: Summaries = {}
    """Visits of their own for the last, least, greatest or worst post-baseline result, by name or as ["last", "max"]."""
    criteria: dict[str, Criterion] = {}
    """Named conditions, such as those of a response; they become CRIT1 and CRIT1FL, CRIT2 and CRIT2FL and so on."""
    grading: Grading | None = None
    """The toxicity criteria by which results are graded; unless given, they are not."""
    hys_law: HysLaw | bool = True
    """Whether and by which limits possible cases of Hy's law are flagged, where there are liver tests."""
    ambulatory: Ambulatory | bool = False
    """Whether and how readings of ambulatory blood pressure are turned into the measures of each recording."""
    order: Several[Expression] = ()
    """The order of a subject's records, which ASEQ numbers; unless given, parameter, BASETYPE and time."""


class _Findings(Chain):
    def extend(self, verb: Callable[..., DataFrame], *args: Any) -> Self:
        """A step that adds rows or fills in values. The study's own definitions of the variables are not applied anew."""
        self.pipe(lambda frame, *_: frame, *args)
        self.frame = verb(self.frame, *args)
        return self


def derive_findings(name: str, sources: Sources, rules: FindingsRules) -> Chain:
    """One record per subject, parameter and result, with the rows that the rules add."""
    domain = (rules.source or name[2:4]).lower()
    chain = _Findings.from_domain(name, domain, rules, sources)
    prefix = rows.prefix_of(chain.frame)
    numbered_by_content = variable(sources[domain], f"{prefix}SEQ").origin == "Derived"
    return (
        chain.pipe(parameters.add_parameter_codes, rules.parameters, rules.split)
        .pipe(results.add_results, rules.parameters, rules.beyond_limit, sources.folder)
        .pipe(ranges.read_significance)
        .pipe(_add_row_type)
        .pipe(timing.add_timing, rules.date)
        .pipe(timing.add_order, sources["adsl"])
        .pipe(baseline.add_periods, rules.baseline)
        .extend(ambulatory.add_ambulatory, rules.ambulatory)
        .extend(formulas.add_computed, rules.parameters, rules.replicates, sources.folder)
        .pipe(parameters.add_parameter_names, rules.parameters)
        .extend(results.add_ranges, rules.parameters)
        .extend(replicates.add_replicates, rules.replicates)
        .extend(baseline.add_baseline_types, rules.baseline)
        .pipe(baseline.add_series, rules.baseline)
        .extend(baseline.add_mean_baseline, rules.baseline)
        .pipe(add_treatments)
        .pipe(baseline.add_baseline_flag, rules.baseline, numbered_by_content)
        .pipe(visits.add_visits, rules.visits, rules.unscheduled, rules.withdrawal)
        .pipe(timing.add_treatment_flag, rules.days_after_last_dose)
        .pipe(visits.add_analysis_flag, rules.analysis)
        .extend(summaries.add_locf, rules.locf, rules.visits)
        .pipe(ranges.add_range_indicator)
        .pipe(ranges.add_significance)
        .need(["ACLSIG"])
        .pipe(baseline.add_baseline_values, BASE="AVAL", BASEC="AVALC", BNRIND="ANRIND", BCLSIG="ACLSIG")
        .pipe(baseline.add_change)
        .pipe(ranges.add_ratios)
        .pipe(ranges.add_shift, "SHIFT1", "BNRIND", "ANRIND")
        .pipe(grading.add_grades, rules.grading, rules.parameters, sources.folder)
        .pipe(grading.add_overall_grade)
        .pipe(baseline.add_baseline_values, BTOXGR="ATOXGR", BTOXGRL="ATOXGRL", BTOXGRH="ATOXGRH")
        .pipe(ranges.add_shift, "SHIFT2", "BTOXGR", "ATOXGR")
        .pipe(flags.add_hys_law, rules.hys_law)
        .pipe(_lighten)
        .extend(summaries.add_summaries, rules.summaries)
        .pipe(flags.add_criteria, rules.criteria)
        .pipe(rows.add_sources)
        .pipe(_add_sequence, rules.order)
        .described(
            f"{_SUBJECTS.get(prefix.lower(), prefix)} Analysis Dataset",
            ["USUBJID", "ASEQ"] if rules.order else ["USUBJID", "PARAMCD", "ASEQ"],
            "one or more records per subject per parameter per analysis visit",
            BASIC,
        )
    )


def _add_row_type(frame: DataFrame) -> DataFrame:
    frame = add(frame, "DTYPE", blank("text", frame.index), "Missing on a collected record or a computed parameter.")
    return put(frame, _ADDED=0.0)


def _lighten(frame: DataFrame) -> DataFrame:
    """Drops the working columns that have done their job, before rows are copied."""
    spent = (
        "_NAME",
        "_CAT",
        "_UNIT",
        "_NRIND",
        "_TEST",
        "_TYPE",
        "_CLSIG",
        "_START",
        "_END",
        "_MOMENT",
        "_RANK",
        "_AFTER",
        "_LEFT",
    )
    return only(frame, (name for name in frame if name not in spent))


def _add_sequence(frame: DataFrame, keys: Sequence[str]) -> DataFrame:
    """Adds ASEQ. Rows that were copied to another visit follow the others of their parameter."""
    first = [*keys, *(name for name in ("PARAMCD", "BASETYPE") if name in frame and name not in keys)]
    subject, time = frame["_SUBJECT"].to_numpy(), (2 * frame["_TIME"].to_numpy()).astype(np.int64)
    later = [*sort_keys(frame, ["_ADDED"]), time, *sort_keys(frame, ["ATPTN"] if "ATPTN" in frame else [])]
    numbers = places_within(subject, combined([subject, *sort_keys(frame, first), *later], len(frame)))
    method = f"Numbers each subject's records from 1, in the order of {', '.join(first)} and time; copies come last."
    return add(frame, "ASEQ", numbers, method)


#: Later than the visit at which baselines are usually taken.
_LATER_VISIT = "AVISITN > coalesce(_BASELINE, 0)"
#: For a dataset made elsewhere: the ways to derive what it may lack, from variables that it is more likely to have.
_STAND_INS: dict[str, tuple[str | dict[str, Any], ...]] = {
    "DTYPE": ("''",),
    "PARCAT1": ("''",),
    "ABLFL": ("'Y' if upper(AVISIT) == 'BASELINE' else ''",),
    "_BASELINE": ({"value": "AVISITN", "where": "ABLFL == 'Y'", "take": "median", "by": []},),
    "POSTFL": (
        f"'Y' if ABLFL != 'Y' and (ADT > TRTSDT or (missing(ADT - TRTSDT) and {_LATER_VISIT})) else ''",
        "'Y' if ABLFL != 'Y' and ADT > TRTSDT else ''",
        "'Y' if ABLFL != 'Y' and ADY > 1 else ''",
        f"'Y' if ABLFL != 'Y' and {_LATER_VISIT} else ''",
    ),
    "CHG": ({"value": "AVAL - BASE", "where": "POSTFL == 'Y'"},),
    "PCHG": ("100 * CHG / BASE",),
    "R2ANRHI": ("AVAL / ANRHI",),
}


def complete_findings(frame: DataFrame, rules: FindingsRules) -> DataFrame:
    frame = supply_definitions(frame, _STAND_INS)
    return only(frame, (name for name in frame if name != "_BASELINE"))


KIND = Kind(FindingsRules, derive_findings, complete_findings)
