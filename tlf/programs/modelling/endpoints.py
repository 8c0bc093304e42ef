"""Which parameters, responses and visits an output analyses."""

import re
from collections.abc import Iterator

from adam.problems import InputError, report, suggest
from tlf.programs.job import Job
from tlf.programs.modelling.fitting import family_of, has_visit, terms_of
from tlf.programs.modelling.options import TRT, VISIT, ModelOptions
from tlf.programs.modelling.sample import Endpoint, analysed, require_periods
from tlf.programs.records import Records
from tlf.programs.visits import visits

OVERALL = "overall"
_UNPLANNED = re.compile(r"early|withdraw|discontinu|terminat|unsched", re.IGNORECASE)


def endpoints(job: Job, options: ModelOptions) -> Iterator[tuple[Endpoint, dict[str, Records], list[str]]]:
    """Each that has data, with its visits, and the words that tell it from the others in a footnote."""
    _check(job, options)
    records = analysed(job)
    if options.method == "cox":
        require_periods(job, records)
    if _baselines(records):
        records = records.where("ABLFL != 'Y'")
    parameters = job.parameters(records, options.parameters) if records.data.has("PARAMCD") else [("", "", records)]
    responses = options.response if isinstance(options.response, dict) else {"": options.response}
    for code, name, own in parameters:
        for label, response in responses.items():
            endpoint = Endpoint(job, options, code, name, response, label, own)
            found = visits_of(endpoint, bool(options.visits), is_joint(options))
            words = [*job.part, name * (len(parameters) > 1), label]
            if found and endpoint.known(own):
                _check_at(endpoint, found)
                _warn_of_visits(endpoint, found)
                _mention_limitations(endpoint, found)
                yield endpoint, found, words
            elif options.parameters and any(words):
                job.footnote(f"{', '.join(filter(None, words))}: there are no data to analyze.")


def is_joint(options: ModelOptions) -> bool:
    """Whether all visits are in one model."""
    return options.method == "mmrm" or has_visit(terms_of(options))


def visits_of(endpoint: Endpoint, named: bool, joint: bool) -> dict[str, Records]:
    """Those that the output names, or else those after baseline that have responses.

    A summary such as "Last on treatment" repeats the values of other visits, so it stays out of a joint model.
    """
    records, whole, options = endpoint.records, endpoint.whole, endpoint.options
    if named:
        return dict(visits(records, options))
    if VISIT not in records.data.frame or set(whole.split(VISIT)) <= {""}:
        return {"": records}
    order, baselines = records.data.classes(VISIT)[1], _baselines(whole)
    usual = max(filter(None, baselines), key=lambda visit: len(baselines[visit]), default=None)
    unwanted = set(order[: order.index(usual) + 1] if usual else ())
    collected = whole.split("DTYPE", [""])[""] if "DTYPE" in whole.data.frame else whole
    if joint and collected:
        unwanted |= set(order) - set(collected.split(VISIT))
    found = visits(records, options.model_copy(update={"visits": ()}))
    return {label: part for label, part in found if endpoint.known(part) and not unwanted & set(part.split(VISIT))}


def _baselines(records: Records) -> dict[str, Records]:
    """The baseline records at each visit."""
    if not {"ABLFL", VISIT} <= set(records.data.frame):
        return {}
    return records.split("ABLFL", ["Y"])["Y"].split(VISIT)


def _check(job: Job, options: ModelOptions) -> None:
    if not job.arms:
        raise InputError("A model compares arms, and this output has none. Set arms.")
    terms = terms_of(options)
    if (TRT,) not in terms:
        raise InputError(f"effects must include {TRT}, which stands for the output's arms.")
    dependent = is_joint(options) or job.arms[0].by_record
    allowed_for = options.cluster or options.frailty or ("USUBJID",) in terms or "USUBJID" in options.strata
    if dependent and options.method in ("ancova", "logistic", "cox") and not allowed_for:
        raise InputError(
            f"{options.method} takes records as independent, but a subject has several here. "
            "Use mmrm, crossover, lmm, glmm or gee."
        )


def _check_at(endpoint: Endpoint, found: dict[str, Records]) -> None:
    options, data = endpoint.options, endpoint.records.data
    known = [*found, *[OVERALL] * is_joint(options)]
    for visit in (visit for visit in options.at if visit not in known):
        # Another parameter may have a visit that this one lacks.
        if options.visits or not data.has(VISIT) or visit not in data.classes(VISIT)[1]:
            raise InputError(f'at: "{visit}" is not among the visits that are fitted.{suggest(visit, known)}')


def _warn_of_visits(endpoint: Endpoint, found: dict[str, Records]) -> None:
    """Visits that were not asked for by name, and that are unlikely to be what the plan means."""
    options, data = endpoint.options, endpoint.records.data
    if options.visits or len(found) < 2:
        return
    if is_joint(options):
        for visit in filter(_UNPLANNED.search, found):
            remedy = f"List the planned ones in visits, or say in [{data.name}] withdrawal with which it is analyzed."
            report("warning", f'The model takes "{visit}" for a planned visit. {remedy}')
    in_periods = endpoint.job.arms[0].by_record and data.has("APERIOD") and len(endpoint.records.split("APERIOD")) > 1
    if in_periods and all(len(part.split("APERIOD")) < 2 for part in found.values()):
        remedy = f"Give the periods' corresponding visits one name in [{data.name}.visits]."
        report("warning", f"Each AVISIT lies in one period only, so no subject has two treatments at it. {remedy}")


def _mention_limitations(endpoint: Endpoint, found: dict[str, Records]) -> None:
    options, data = endpoint.options, endpoint.records.data
    repeated = (len(found) > 1 and is_joint(options)) or endpoint.job.arms[0].by_record
    generalised = options.method == "glmm" and family_of(options, endpoint) != "gaussian"
    if generalised and repeated and options.cluster not in (None, "USUBJID"):
        message = "The model has a random intercept for clusters alone, and none for the subjects within them."
        endpoint.job.footnote(message)
        report("warning", f"{message} With gee, the standard errors allow for both.")
    if "DTYPE" in data.frame and any("LOCF" in part.split("DTYPE") for part in found.values()):
        endpoint.job.footnote("Missing values are replaced by the last observation carried forward (LOCF).")
        if options.imputation or is_joint(options):
            report("warning", "This model takes values carried forward as observed. Add where = \"DTYPE != 'LOCF'\".")
