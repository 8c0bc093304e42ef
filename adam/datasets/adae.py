"""ADAE: one record per adverse event."""

from pandas import DataFrame

from adam.chain import Chain
from adam.columns import missing
from adam.datasets import Kind
from adam.datasets.occurrences import TermRules, dated_occurrences, finished
from adam.derive.completion import supply, supply_definitions
from adam.derive.dates import DateRule
from adam.derive.emergence import Emergence, add_emergent_flag, add_event_period
from adam.derive.events import (
    Assessments,
    add_causality,
    add_fatal_flag,
    add_grade,
    add_seriousness,
    add_severity,
    check_actions,
)
from adam.derive.treatment import add_treatments
from adam.records import report_records
from adam.sources import Sources

_EMERGENT = "TRTEMFL == 'Y'"


class AdaeRules(TermRules):
    """The [adae] section."""

    start: DateRule = DateRule(impute="first", prefer="TRTSDT", prefer_if="not AENDT < TRTSDT")
    """How a partial start is completed; unless given, the first dose if that is possible, else the first day."""
    emergent: Emergence = Emergence()
    """Which events are treatment-emergent."""
    assessments: Assessments = Assessments()
    """Severity, grade, causality, seriousness and outcome."""


def derive_adae(name: str, sources: Sources, rules: AdaeRules) -> Chain:
    """One record per adverse event, with analysis dates and treatment emergence."""
    chain = (
        dated_occurrences(name, "ae", sources, rules)
        .pipe(supply_definitions, {"AEBODSYS": _STAND_INS["AEBODSYS"]})
        .pipe(check_actions)
        .pipe(add_grade, rules.assessments)
        .pipe(add_severity, rules.assessments)
        .pipe(add_causality, rules.assessments)
        .pipe(add_seriousness, rules.assessments)
        .pipe(add_fatal_flag)
        .pipe(add_emergent_flag, rules.emergent)
        .pipe(add_event_period, rules.emergent)
        .pipe(add_treatments)
    )
    return (
        finished(chain, rules, "AE", "Adverse Events Analysis Dataset", "one record per adverse event", _EMERGENT)
        .define("AOCCIFL", *_worst())
        .define("AOCCSIFL", *_worst("AEBODSYS"))
        .define("AOCCPIFL", *_worst("AEBODSYS", "AEDECOD"))
    )


def _worst(*level: str) -> list[dict[str, object]]:
    orders = ([f"-{scale}", "ASTDT", "AESEQ"] for scale in ("ATOXGRN", "ASEVN"))
    return [{"take": "first", "by": ["USUBJID", *level], "order": order, "where": _EMERGENT} for order in orders]


#: For an ADAE made elsewhere: each variable's stand-ins, from variables that it is more likely to have.
_STAND_INS = {
    "ASTDT": ["date(ASTDTM)"],
    "AENDT": ["date(AENDTM)"],
    "AEBODSYS": ["AESOC"],
}


def complete_adae(adae: DataFrame, rules: AdaeRules) -> DataFrame:
    adae = supply_definitions(adae, _STAND_INS)
    # Its own analysis values stand: what is missing is built on them, rather than on the collected ones.
    analysed = {"AETOXGR": "ATOXGR", "AESEV": "ASEV", "AEREL": "AREL"}
    steps = {add_grade: ("ATOXGR", "ATOXGRN"), add_severity: ("ASEV", "ASEVN"), add_causality: ("AREL", "RELGR1")}
    if "RELGR1" not in adae and "causality" in rules.assessments.worst_case and ("AREL" in adae or "AEREL" in adae):
        message = "These events have no causality, and count as related. See [adae] assessments.worst_case."
        report_records("warning", adae, missing(adae["AREL" if "AREL" in adae else "AEREL"]), message)
    for verb, names in steps.items():
        if names[-1] not in adae:
            given = adae.assign(**{old: adae[new] for old, new in analysed.items() if new in adae})
            adae = supply(adae, verb(given, rules.assessments), *names)
    if "ASER" not in adae or "AOUT" not in adae:
        adae = supply(adae, add_seriousness(adae, rules.assessments), "ASER", "AOUT")
    adae = supply(adae, add_fatal_flag(adae), "FATALFL")
    if "TRT02P" not in adae or "APERIOD" in adae:
        adae = supply(adae, add_treatments(adae), "TRTP", "TRTPN", "TRTA", "TRTAN")
    return adae


KIND = Kind(AdaeRules, derive_adae, complete_adae)
