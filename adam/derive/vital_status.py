"""Who died, when and of what; and when each subject was last known to be alive."""

from collections.abc import Callable, Container, Mapping, Sequence

import numpy as np
from pandas import DataFrame, Series

from adam import iso8601
from adam.columns import as_text, blank, get, matches, nothing, put, replaced, texts
from adam.derive.base import add, result_text
from adam.derive.dates import DateRule, add_date
from adam.derive.events import fatal
from adam.derive.variables import Definition, Take, look_up
from adam.grouping import positions
from adam.problems import InputError, report
from adam.records import report_records

Read = Callable[[str], DataFrame]

#: Dates on which a subject must have been alive, by domain.
_SIGNS_OF_LIFE = {
    "ex": ("EXSTDTC", "EXENDTC"),
    "ae": ("AESTDTC", "AEENDTC"),
    **{domain: (f"{domain.upper()}DTC",) for domain in ("lb", "vs", "eg", "qs", "rs")},
    "cm": ("CMSTDTC",),
    "pr": ("PRSTDTC",),
    "sv": ("SVSTDTC",),
    "ss": ("SSDTC",),
    "ds": ("DSSTDTC",),
}
_DIED = r"\b(?:DEATH(?! OF (?!(?:THE )?(?:SUBJ|PATIENT|PARTICIP)))|DIED|DEAD|DECEASED)\b"
#: The domains that may record a death, the most trusted first. DDDTC and SSDTC say when it was noted, not when it was.
DEATH_DOMAINS = ("dm", "ds", "ae", "dd", "ss")
_DEATH_DATES: dict[str, tuple[str, Take]] = {
    "ds": ("DSSTDTC", "max"),
    "ae": ("AEENDTC", "max"),
}


def says_died(name: str, domain: DataFrame) -> np.ndarray:
    """Marks the records of one of the DEATH_DOMAINS that say that the subject died."""
    match name:
        case "dm":
            return np.asarray((get(domain, "DTHDTC") != "") | (get(domain, "DTHFL") == "Y"))
        case "ds":
            return matches(get(domain, "DSDECOD"), _DIED)
        case "ae":
            return np.asarray(fatal(domain))
        case "ss":
            return matches(result_text(domain, "SS"), _DIED)
    return np.asarray(get(domain, "DDSTAT") != "NOT DONE")


def death_text(subjects: DataFrame, present: Container[str], read: Read) -> Series:
    """Each subject's date of death as it is written in the most trusted domain that has one."""
    text = get(subjects, "DTHDTC")
    for name, (date, take) in _DEATH_DATES.items():
        if name in present and (died := says_died(name, read(name))).any():
            deaths = put(read(name), _DIED=get(read(name), date))[died]
            text = replaced(text, text == "", look_up(subjects, deaths, Definition(value="_DIED", take=take), "DTHDT"))
    return text


def add_death(adsl: DataFrame, sources: Mapping[str, DataFrame], rule: DateRule) -> DataFrame:
    """Adds DTHDT and DTHDOM. A death counts wherever it is recorded."""
    source = "DTHDTC, or else the last DSSTDTC of a death, or else the last AEENDTC of a fatal event"
    text = death_text(adsl, sources, sources.__getitem__)
    dated = add_date(put(adsl, **{source: text}), "DTH", source, rule).drop(columns=source)
    if "ds" in sources:
        ds = sources["ds"][says_died("ds", sources["ds"])]
        dates = look_up(adsl, put(ds, _DIED=get(ds, "DSSTDTC")), Definition(value="_DIED", take="distinct"), "DTHDT")
        message = "DS gives these deaths several dates, and DM none. The last is taken."
        report_records("warning", dated, (dates > 1) & (get(adsl, "DTHDTC") == ""), message, "DTHDT")
    recorded = {"DM": says_died("dm", adsl)}
    for name in (name for name in DEATH_DOMAINS[1:] if name in sources):
        recorded[name.upper()] = np.asarray(
            adsl["USUBJID"].isin(sources[name]["USUBJID"][says_died(name, sources[name])])
        )
    first = np.select(list(recorded.values()), list(range(len(recorded))), -1)
    method = f"The first of {', '.join(recorded)} that records the subject's death."
    dated = add(dated, "DTHDOM", texts(list(recorded), first, adsl.index), method)
    died = first >= 0
    report_records("warning", dated, died & dated["DTHDT"].isna(), "These deaths have no date.", "DTHDOM")
    if "DTHFL" not in adsl:
        return add(dated, "DTHFL", np.where(died, "Y", ""), "Y if any domain records the death, as DTHDOM says.")
    message = "A death is recorded for these subjects, and counted, but DTHFL in DM is not Y. Make the domains agree."
    report_records("warning", dated, died & (adsl["DTHFL"] != "Y"), message, "DTHDOM")
    return dated


def add_cause_of_death(adsl: DataFrame, sources: Mapping[str, DataFrame]) -> DataFrame:
    """Adds DTHCAUS, if DD or AE can say it."""
    causes = {}
    if "dd" in sources:
        dd = sources["dd"]
        causes["the result of PRCDTH in DD"] = put(dd, _CAUSE=result_text(dd, "DD"))[get(dd, "DDTESTCD") == "PRCDTH"]
    if "ae" in sources:
        ae, coded = sources["ae"], as_text(get(sources["ae"], "AEDECOD"))
        named = put(ae, _CAUSE=replaced(coded, coded == "", as_text(get(ae, "AETERM"))))
        causes["AEDECOD (or AETERM) of each fatal event"] = named[fatal(ae)]
    cause = blank("text", adsl.index)
    for records in causes.values():
        cause = replaced(cause, cause == "", look_up(adsl, records, Definition(value="_CAUSE", take="join"), "DTHCAUS"))
    method = f"The cause as {', or else '.join(causes)} gives it; several are joined by semicolons."
    return add(adsl, "DTHCAUS", cause, method) if causes else adsl


def add_last_alive(
    adsl: DataFrame, present: Container[str], uncut: Read, alive: Sequence[Definition] | None
) -> DataFrame:
    """Adds LSTALVDT. A sign of life after the cut-off, or a death after it, shows that the subject was alive at it."""
    if alive is None:
        domains = [name for name in _SIGNS_OF_LIFE if name in present]
        dates = [last_sign(adsl, present, uncut), *(get(adsl, name, "date") for name in ("RANDDT", "TRTSDT"))]
        used = ", ".join(column for name in domains for column in _SIGNS_OF_LIFE[name])
        method = f"The latest of RANDDT, TRTSDT, {used}, with partial dates at their first day; "
        method += "not DS records of death or loss to follow-up, nor missed assessments."
        if "DCUTDT" in adsl:
            dm = put(uncut("dm"), _DIED=death_text(uncut("dm"), present, uncut))
            died = iso8601.earliest(look_up(adsl, dm, Definition(value="_DIED"), "DTHDTC"))
            dates.append(adsl["DCUTDT"].where(adsl["DCUTDT"] < died))
    else:
        latest = [d.model_copy(update={"take": d.take or "max"}) for d in alive]
        dates = [look_up(adsl, uncut(d.source.lower()) if d.source else adsl, d, "LSTALVDT") for d in latest]
        method = "The latest of " + "; ".join(f"{d.value}{f' where {d.where}' if d.where else ''}" for d in alive) + "."
    last = Series(np.fmax.reduce([blank("date", adsl.index), *dates]), index=adsl.index)
    if "DCUTDT" in adsl:
        last, method = last.mask(last > adsl["DCUTDT"], adsl["DCUTDT"]), f"{method} At most DCUTDT."
    return add(adsl, "LSTALVDT", last, method)


def last_sign(subjects: DataFrame, present: Container[str], uncut: Read) -> np.ndarray:
    """The last day on which any usual domain shows each subject alive."""
    dates = [nothing("date", len(subjects))]
    for name in (name for name in _SIGNS_OF_LIFE if name in present):
        try:
            dates.append(_latest_sign(subjects, uncut(name), _SIGNS_OF_LIFE[name]))
        except InputError as error:  # it still fails ADSL, but need not hide the faults of the other domains
            for problem in error.problems:
                report(*problem)
    return np.fmax.reduce(dates)


def _latest_sign(adsl: DataFrame, domain: DataFrame, columns: Sequence[str]) -> Series:
    prefix = columns[0][:2]
    seen = np.asarray((get(domain, f"{prefix}STAT") != "NOT DONE") & (get(domain, f"{prefix}OCCUR") != "N"))
    if prefix == "SS":
        seen = seen & matches(result_text(domain, "SS"), "^ALIVE")
    elif prefix == "DS":
        seen = seen & ~matches(get(domain, "DSDECOD"), f"{_DIED}|LOST|SPONSOR")
    dates = []
    for name in columns:
        parts, invalid, codes = iso8601.split_distinct(as_text(get(domain, name)).array)
        report_records("warning", domain, invalid[codes], f"{name} is not a date, and is not used for LSTALVDT.", name)
        dates.append(parts.earliest()[codes])
    subject, last = positions(domain["USUBJID"], adsl["USUBJID"]), nothing("date", len(adsl))
    seen = seen & (subject >= 0)
    # As whole numbers, a missing date is the least of all.
    np.maximum.at(last.view(np.int64), subject[seen], np.fmax.reduce(dates)[seen].view(np.int64))
    return Series(last, index=adsl.index)
