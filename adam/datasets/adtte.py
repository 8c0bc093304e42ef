"""ADTTE: one record per subject and time-to-event endpoint."""

import re
from collections.abc import Callable

from pandas import DataFrame
from pydantic import field_validator

from adam.chain import Chain
from adam.datasets import BASIC, Kind
from adam.datasets.adae import AdaeRules
from adam.derive.base import add, add_sequence, append
from adam.derive.endpoints import NEEDS, standard_endpoints
from adam.derive.parameters import ParameterCode, with_parameter_methods
from adam.derive.time_to_event import DAYS_IN, Endpoint, time_to_event
from adam.derive.treatment import add_treatments, origin_date
from adam.rules import DatasetRules
from adam.sources import Sources


class AdtteRules(DatasetRules):
    """The [adtte] section."""

    parameters: dict[ParameterCode, Endpoint] = {}
    """The endpoints, each under its PARAMCD; unless given, those usual ones that the study's datasets allow."""

    @field_validator("parameters")
    @classmethod
    def _defined(cls, parameters: dict[str, Endpoint]) -> dict[str, Endpoint]:
        for code, endpoint in parameters.items():
            if code not in NEEDS and not (endpoint.label and endpoint.events and endpoint.censors):
                raise ValueError(f"{code} needs a label, events and censors. Only {', '.join(NEEDS)} have usual ones.")
        return parameters


def derive_adtte(name: str, sources: Sources, rules: AdtteRules) -> Chain:
    return (
        Chain(name, DataFrame(), rules, sources)
        .pipe(lambda _: _endpoints(sources, rules))
        .with_subjects()
        .select()
        .pipe(add_treatments)
        .pipe(add_sequence, ["PARAMCD"])
        .described(
            "Time-to-Event Analysis Dataset", ["USUBJID", "PARAMCD"], "one record per subject per parameter", BASIC
        )
    )


def _in_full(sources: Sources, rules: AdtteRules) -> dict[str, Endpoint]:
    """The study's endpoints, with the usual definition of a standard one wherever the study gives none."""
    adae = sources.rules.get("adae")
    window = adae.emergent.days_after_last_dose if isinstance(adae, AdaeRules) else None
    usual = standard_endpoints(origin_date(sources["adsl"]), window)
    given = rules.parameters or {code: Endpoint() for code, needed in NEEDS.items() if needed in sources.rules}
    return {
        code: Endpoint.model_validate(usual.get(code, {}) | {key: getattr(own, key) for key in own.model_fields_set})
        for code, own in given.items()
    }


def _endpoints(sources: Sources, rules: AdtteRules) -> DataFrame:
    endpoints = _in_full(sources, rules)
    adsl = sources.subjects(re.findall(r"\w+", repr(endpoints)))
    found = append(
        *(
            time_to_event(adsl, code, endpoint, sources.__getitem__)
            .assign(PARAMCD=code, PARAM=endpoint.label, PARAMN=float(number), AVALU=endpoint.unit.upper())
            .reset_index(drop=True)
            for number, (code, endpoint) in enumerate(endpoints.items(), 1)
        )
    )
    frame = add(found[[]], "USUBJID", found["USUBJID"], "ADSL.USUBJID", origin="Predecessor")
    for name, method in _METHODS.items():
        if isinstance(method, str):
            frame = add(
                frame,
                name,
                found[name],
                method,
                origin="Assigned" if name.startswith(("PARAM", "AVALU")) else "Derived",
            )
        else:
            methods = tuple((code, method(endpoint)) for code, endpoint in endpoints.items())
            frame = with_parameter_methods(add(frame, name, found[name], ""), [name], methods)
    return frame


_METHODS: dict[str, str | Callable[[Endpoint], str]] = {
    "PARAMCD": "The endpoint's code.",
    "PARAM": "The endpoint's name.",
    "PARAMN": "The endpoint's place in the analysis plan.",
    "STARTDT": lambda e: e.start.method() + (f" For subjects with {e.where}." if e.where else ""),
    "ADT": lambda e: (
        f"The earliest of {'; '.join(o.rule() for o in e.events)}. "
        f"Failing those, the latest of {'; '.join(o.rule() for o in e.censors)}, but not before STARTDT."
        + "".join(f" Nothing after {u.value} counts{', but for events' * (u.events == 'counted')}." for u in e.until)
        + (f" Nor does an event over {e.longest_gap} days after the last censoring date." if e.longest_gap else "")
    ),
    "AVAL": lambda e: "ADT - STARTDT + 1." if e.unit == "days" else f"(ADT - STARTDT + 1) / {DAYS_IN[e.unit]:g}.",
    "AVALU": "The unit of AVAL.",
    "CNSR": "0 if ADT is the date of an event; otherwise the code of the censoring.",
    "EVNTDESC": "The event or censoring that gave ADT. On the same day, the one that is listed first.",
    "CNSDTDSC": "What ADT is the date of, for a censored subject.",
    "SRCDOM": "The dataset that gave ADT.",
    "SRCVAR": "The variable that gave ADT.",
    "SRCSEQ": "The record that gave ADT. On the same day, the first event or the last censoring by sequence number.",
}

KIND = Kind(AdtteRules, derive_adtte)
