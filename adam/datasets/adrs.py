"""ADRS: tumour assessments, and one record per subject for each summary of them."""

from typing import Any

import pandas as pd
from pandas import DataFrame, Series
from pydantic import Field

from adam.chain import Chain
from adam.columns import TEXT, get, taken
from adam.datasets import BASIC, Kind
from adam.derive.base import add, add_sequence, pick
from adam.derive.dates import DateRule, add_date, add_study_days
from adam.derive.parameters import Parameter, stack
from adam.derive.response import (
    RESPONSES,
    Confirmation,
    add_counted_flag,
    add_progression_flag,
    add_response,
    confirmed,
    standing,
)
from adam.derive.treatment import add_treatments, origin_date
from adam.derive.variables import Definition, look_up
from adam.expressions import Expression
from adam.grouping import any_within, groups
from adam.metadata.model import metadata, variable, with_metadata, with_variables
from adam.problems import InputError, report, suggest
from adam.records import report_records, require, source
from adam.rules import DatasetRules
from adam.sources import Sources

_NUMBERS = {"Y": 1.0, "N": 0.0} | {name: float(n) for n, name in enumerate(RESPONSES, 1)}


class AdrsRules(DatasetRules):
    """The [adrs] section. Where RS has several assessors, the investigator is taken unless `where` chooses another."""

    test: str = "OVRLRESP"
    """The RSTESTCD of the overall response."""
    date: DateRule = DateRule(impute="last", highest="day", not_after=("DTHDT", "DCUTDT"), time="none")
    """How a partial date of assessment is completed; unless given, an unknown day is the month's last."""
    start: Expression | None = None
    """The day from which assessments count; unless given, RANDDT or, in a study without it, TRTSDT."""
    until: Expression | None = None
    """The day after which assessments no longer count, such as the start of another therapy."""
    stable_days: int = Field(default=42, ge=0)
    """The fewest days from the start to an assessment that may count as stable disease."""
    confirmation: Confirmation = Confirmation()
    """What confirms a response."""
    measurable: Definition | None = None
    """Who has measurable disease at baseline; unless given, those with a target lesion in TU."""


def derive_adrs(name: str, sources: Sources, rules: AdrsRules) -> Chain:
    """Each overall response; progression; response, benefit and best response, confirmed and not; death."""
    return (
        Chain.from_domain(name, "rs", rules, sources)
        .pipe(_overall_responses, rules.test)
        .with_subjects(["RANDDT"])
        .pipe(add_date, "A", "RSDTC", rules.date)
        .define("AVISIT", "VISIT")
        .pipe(add_response)
        .define("STARTDT", rules.start or origin_date(sources["adsl"]))
        .pipe(add_counted_flag, rules.until)
        .pipe(add_progression_flag)
        .pipe(_add_summaries, sources, rules)
        .with_subjects()
        .pipe(add_study_days, "ADT")
        .pipe(add_treatments)
        .pipe(add_sequence, ["PARAMCD", "ADT", "RSSEQ"])
        .described(
            "Tumor Response Analysis Dataset",
            ["USUBJID", "PARAMCD", "ADT", "RSSEQ"],
            "one record per subject per parameter per assessment",
            BASIC,
        )
    )


def _overall_responses(rs: DataFrame, test: str) -> DataFrame:
    """Those of one assessor: mixing two would make the worse of them the result."""
    require(rs, ["RSTESTCD"], "to find the overall responses")
    if len(rs) and not (rs["RSTESTCD"] == test).any():
        raise InputError(
            f"{source(rs)} has no RSTESTCD {test}. Set [adrs] test.{suggest(test, rs['RSTESTCD'].unique())}"
        )
    rs = rs[rs["RSTESTCD"] == test]
    assessors = sorted(get(rs, "RSEVAL").unique())
    if len(assessors) > 1 and "INVESTIGATOR" in assessors:
        report("note", f"{source(rs)} has several assessors. The investigator's responses are used.")
        rs = _narrowed(rs, rs["RSEVAL"] == "INVESTIGATOR", ["USUBJID"], "of the investigator")
    if (get(rs, "RSACPTFL") == "Y").any() and get(rs, "RSEVALID").nunique() > 1:
        occasion = [name for name in ("VISIT", "VISITNUM", "RSDTC") if name in rs][:1]
        rs = _narrowed(rs, rs["RSACPTFL"] == "Y", ["USUBJID", *occasion], "that is accepted (RSACPTFL)")
    elif get(rs, "RSEVALID").groupby([rs["USUBJID"], get(rs, "RSDTC")]).nunique().max() > 1:
        raise InputError(f"{source(rs)} has several readers (RSEVALID) and no RSACPTFL. Choose one by [adrs] where.")
    for name in ("RSEVAL", "RSCAT"):
        if len(found := sorted(set(get(rs, name).unique()) - {""})) > 1:
            raise InputError(f"{source(rs)} has responses of {name} {' and '.join(found)}. Choose one by [adrs] where.")
    return rs


def _narrowed(rs: DataFrame, kept: Series, by: list[str], which: str) -> DataFrame:
    message = f"These responses do not count, and there is none {which} in their place."
    report_records("warning", rs, ~any_within(groups(rs, by), kept), message, "RSEVAL", "RSEVALID", "RSDTC")
    return rs[kept]


def _add_summaries(frame: DataFrame, sources: Sources, rules: AdrsRules) -> DataFrame:
    adsl = sources.subjects(rules.measurable.names if rules.measurable else ())
    # The subjects' variables are joined again once every subject has records.
    frame = frame[[n for n in frame if n != "STUDYID" and not variable(frame, n).method.startswith("ADSL.")]]
    assessor = next((name.title() for name in get(frame, "RSEVAL").unique() if name), "")
    by = f" by {assessor}" if assessor else ""
    categories = {"PARCAT1": "Tumor Response"} | ({"PARCAT2": assessor} if assessor else {})
    found = [Parameter("OVR", f"Overall Response{by}", variable(frame, "AVALC").method, frame)]
    found += _summaries(frame, adsl, rules, by)
    parameters = [parameter._replace(constants=categories) for parameter in found]
    parameters += _reference_events(adsl, sources, rules, by, categories)
    whole = with_metadata(stack(parameters, ["AVALC"]), name=metadata(frame).name, files=())
    whole = with_variables(whole, {"AVALC": variable(whole, "AVALC")._replace(codes=(*RESPONSES, "Y", "N"))})
    numbers = "; ".join(f"{name} = {number:g}" for name, number in _NUMBERS.items())
    return add(whole, "AVAL", whole["AVALC"].map(_NUMBERS).astype(float), f"AVALC as a number: {numbers}.")


def _summaries(frame: DataFrame, adsl: DataFrame, rules: AdrsRules, by: str) -> list[Parameter]:
    counted = frame[frame["ANL02FL"] == "Y"]

    def first(where: Any) -> DataFrame:
        return _each_subject(adsl, _best(counted.assign(AVALC="Y")[where]), "N")

    progressed = "Y if an OVR with ANL02FL is PD, dated by it; else N."
    found = [Parameter("PD", f"Disease Progression{by}", progressed, first(counted["AVALC"] == "PD"))]
    for prefix, is_confirmed in (("", None), ("C", confirmed(counted, rules.confirmation))):
        counts_as = standing(counted, rules.stable_days, is_confirmed)
        best = _best(counted.assign(AVALC=counts_as))
        records = {
            "BOR": _each_subject(adsl, best, "MISSING"),
            "RSP": first(counts_as.isin(RESPONSES[:2])),
            "CB": first(counts_as.isin(RESPONSES[:4])),
            "BCP": _each_subject(adsl, best[best["AVALC"].isin(RESPONSES[:2])].assign(AVALC="Y"), "N"),
        }
        rule = _rule(rules, bool(prefix))
        for code, (plain, strict, method) in _SUMMARIES.items():
            label = strict.format(by) if prefix else plain.format(by)
            found.append(Parameter(prefix + code, label, f"{method} {rule}", records[code]))
    assessed = frame[frame["ANL01FL"] == "Y"]
    last = assessed[pick(assessed, ["USUBJID"], ["ADT", "RSSEQ"], last=True, purpose="LSTA")]
    method = "The last OVR with ANL01FL."
    return [*found, Parameter("LSTA", f"Last Disease Assessment{by}", method, _each_subject(adsl, last, ""))]


_UNCONFIRMED = "{} (confirmation not required)"
_SUMMARIES = {
    "BOR": (
        f"Best Overall Response{_UNCONFIRMED}",
        "Best Confirmed Overall Response{}",
        f"The best OVR with ANL02FL, in the order {', '.join(RESPONSES[:-1])}, and the first such; else MISSING.",
    ),
    "RSP": (
        f"Response{_UNCONFIRMED}",
        "Confirmed Response{}",
        "Y if an OVR with ANL02FL counts as CR or PR, dated by the first; else N.",
    ),
    "CB": (
        "Clinical Benefit{} (confirmation for response not required)",
        "Confirmed Clinical Benefit{}",
        "Y if an OVR with ANL02FL counts as CR, PR, SD or NON-CR/NON-PD, dated by the first; else N.",
    ),
    "BCP": (
        f"Best Overall Response of CR/PR{_UNCONFIRMED}",
        "Best Confirmed Overall Response of CR/PR{}",
        "Y if the best overall response is CR or PR, dated by it; else N.",
    ),
}


def _rule(rules: AdrsRules, needs_confirming: bool) -> str:
    c = rules.confirmation
    confirming = (
        f"A CR counts as SD unless another follows {c.days} or more days later with only CR or NE between. So does a "
        f"PR, unless a CR or PR follows as late with only CR, PR, NE and at most {c.stable} SD between, and no PR or "
        f"SD after a CR. At most {c.unevaluable} NE may lie between. "
    )
    return f"{confirming * needs_confirming}SD and NON-CR/NON-PD before STARTDT + {rules.stable_days} count as NE."


def _reference_events(
    adsl: DataFrame, sources: Sources, rules: AdrsRules, by: str, categories: dict[str, str]
) -> list[Parameter]:
    def records(value: Series, **more: Series) -> DataFrame:
        return (
            DataFrame({"USUBJID": adsl["USUBJID"], "AVALC": value, **more}).assign(ANL01FL="Y").astype({"AVALC": TEXT})
        )

    died, method = adsl["DIEDFL"], "ADSL's DIEDFL, dated by DTHDT."
    found = [Parameter("DEATH", "Death", method, records(died, ADT=adsl["DTHDT"]), {"PARCAT1": "Reference Event"})]
    target = Definition.model_validate({"from": "tu", "take": "any", "where": "TUSTRESC == 'TARGET'"})
    if rule := rules.measurable or (target if "tu" in sources and "TUSTRESC" in sources["tu"] else None):
        measurable = look_up(adsl, sources[rule.source.lower()] if rule.source else adsl, rule, "MDIS")
        label, constants = f"Measurable Disease at Baseline{by}", categories | {"PARCAT1": ""}
        found.append(Parameter("MDIS", label, rule.method(), records(measurable), constants))
    return found


def _best(records: DataFrame) -> DataFrame:
    ranked = records.assign(_RANK=records["AVALC"].map(_NUMBERS).astype(float))
    return records[pick(ranked, ["USUBJID"], ["_RANK", "ADT", "RSSEQ"], purpose="ADRS")]


def _each_subject(adsl: DataFrame, chosen: DataFrame, otherwise: str) -> DataFrame:
    """The subject's chosen record or, for a subject without one, a record that says so."""
    position = pd.Index(chosen["USUBJID"]).get_indexer(adsl["USUBJID"])
    records = DataFrame({name: taken(chosen[name], position, adsl.index) for name in chosen})
    return records.assign(USUBJID=adsl["USUBJID"], AVALC=records["AVALC"].mask(position < 0, otherwise), ANL01FL="Y")


KIND = Kind(AdrsRules, derive_adrs)
