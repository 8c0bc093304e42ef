"""The data cut-off: each domain as it stood at the end of that day."""

from collections.abc import Callable, Container, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from adam import iso8601
from adam.columns import as_text, get, keep_where
from adam.derive.events import grade_numbers
from adam.derive.vital_status import DEATH_DOMAINS, death_text, last_sign, says_died
from adam.metadata.model import metadata
from adam.problems import report
from adam.records import report_records, source

#: The values of DSDECOD that record a randomisation.
RANDOMISED = ["RANDOMIZED", "RANDOMISED", "RANDOMIZATION", "RANDOMISATION"]
#: In DM, the dates of things that may not have happened yet.
_LATER = ("RFSTDTC", "RFXSTDTC", "RFENDTC", "RFPENDTC", "DTHDTC")


class Deaths(NamedTuple):
    """The subjects who are known to have died by the cut-off, and those who are known to have died after it."""

    by_then: set[str]
    later: set[str]


def deaths(present: Container[str], uncut: Callable[[str], DataFrame], cutoff: date) -> Deaths:
    """By whichever domain dates the death, or shows the subject alive after the cut-off."""
    dm, day = uncut("dm"), np.datetime64(cutoff)
    died = death_text(dm, present, uncut)
    by_then, later = iso8601.latest(died) <= day, iso8601.earliest(died) > day
    dead = {s for n in DEATH_DOMAINS if n in present for s in uncut(n)["USUBJID"][says_died(n, uncut(n))]}
    if (unsure := dm["USUBJID"].isin(dead).to_numpy() & ~later & ~by_then).any():
        later[unsure] = last_sign(dm[unsure], present, uncut) > day
    return Deaths(set(dm["USUBJID"][by_then]), set(dm["USUBJID"][later]))


def cut_subjects(dm: DataFrame, cutoff: date, ds: DataFrame | None, died: Deaths) -> DataFrame:
    """DM without those who joined after the cut-off, and without the arms, deaths and endings that came after it."""
    late = _first_after(dm, ("RFICDTC", "DMDTC", "RFSTDTC"), cutoff)
    if ds is not None:  # RFSTDTC is mostly the first dose, which may be days after randomisation
        begun = iso8601.latest(get(ds, "DSSTDTC")) <= np.datetime64(cutoff)
        late &= ~dm["USUBJID"].isin(ds["USUBJID"][begun]).to_numpy()
    kept = dm[~late]
    changes = {name: keep_where(kept[name], ~_after(kept, name, cutoff)) for name in _LATER if name in kept}
    if "DTHFL" in kept:
        changes["DTHFL"] = keep_where(kept["DTHFL"], ~kept["USUBJID"].isin(died.later))
    if "RFXENDTC" in kept:
        dosing = kept["RFXENDTC"].mask(_after(kept, "RFXENDTC", cutoff), cutoff.isoformat())
        changes["RFXENDTC"] = keep_where(dosing, ~_after(kept, "RFXSTDTC", cutoff))
    if ds is not None:
        randomised = ds[get(ds, "DSDECOD").str.upper().isin(RANDOMISED)]
        late = _after(randomised, "DSSTDTC", cutoff)
        waiting = kept["USUBJID"].isin(set(randomised["USUBJID"][late]) - set(randomised["USUBJID"][~late]))
        changes |= {n: keep_where(kept[n], ~waiting) for n in ("ARM", "ARMCD", "ACTARM", "ACTARMCD") if n in kept}
    dated = set() if ds is None else set(randomised["USUBJID"][get(randomised, "DSSTDTC") != ""])
    unsure = _after(kept, "RFSTDTC", cutoff) & ~kept["USUBJID"].isin(dated)
    message = "These subjects started after the cut-off and count as randomized, though DS does not say when they were."
    report_records("warning", kept, unsure & (get(kept, "ARM") != ""), message, "RFSTDTC")
    return _announced(dm, kept, changes, cutoff)


def cut_records(frame: DataFrame, cutoff: date, late_subjects: set[str], died: Deaths) -> DataFrame:
    """A domain without the records that began after the cut-off; what ended after it is shown as still going on.

    A partial date counts as after the cut-off only if every day that it allows is.
    """
    prefix = metadata(frame).name[:2].upper()
    start, end = f"{prefix}STDTC", f"{prefix}ENDTC"
    late = _first_after(frame, (start, f"{prefix}DTC"), cutoff) | get(frame, "USUBJID").isin(late_subjects).to_numpy()
    dying = np.zeros(len(frame), bool)
    if prefix.lower() in DEATH_DOMAINS:
        dying = says_died(prefix.lower(), frame) & get(frame, "USUBJID").isin(died.later).to_numpy()
    # An event that was to end in death is still going on. Any other record of that death is not there yet.
    late = late if prefix == "AE" else late | dying
    if prefix == "DD":  # DDDTC is when the details were collected, which may be weeks after the death
        late = late & ~get(frame, "USUBJID").isin(died.by_then).to_numpy()
    kept = frame[~late] if late.any() else frame
    going_on = _after(kept, end, cutoff) | dying[~late]
    as_then = {end: cutoff.isoformat() if prefix in ("EX", "EC") else "", f"{prefix}ENDY": np.nan}
    as_then |= {f"{prefix}ENRTPT": "ONGOING", f"{prefix}ENTPT": cutoff.isoformat()}
    if prefix == "AE":
        as_then["AEOUT"] = "NOT RECOVERED/NOT RESOLVED"
    changes = {name: kept[name].mask(going_on, value) for name, value in as_then.items() if name in kept}
    if "AESDTH" in kept:
        changes["AESDTH"] = kept["AESDTH"].mask(going_on & (kept["AESDTH"] == "Y"), "N")
    if "AETOXGR" in kept:
        not_yet = going_on & (grade_numbers(as_text(kept["AETOXGR"])) == 5)
        message = (
            "These events reached grade 5 after the cut-off. Their grade on that day is not known, and is missing."
        )
        report_records("warning", kept, not_yet, message, "AETERM")
        changes["AETOXGR"] = keep_where(kept["AETOXGR"], ~not_yet)
    return _announced(frame, kept, changes, cutoff)


def _after(frame: DataFrame, name: str, cutoff: date) -> np.ndarray:
    return iso8601.earliest(get(frame, name)) > np.datetime64(cutoff)


def _first_after(frame: DataFrame, names: Sequence[str], cutoff: date) -> np.ndarray:
    """Whether the first of these dates that each record has is after the cut-off."""
    return np.select([np.asarray(get(frame, n) != "") for n in names], [_after(frame, n, cutoff) for n in names], False)


def _announced(whole: DataFrame, kept: DataFrame, changes: dict, cutoff: date) -> DataFrame:
    changed = np.zeros(len(kept), bool)
    for name, column in changes.items():
        changed |= (column != kept[name]) & kept[name].notna()
    if len(kept) < len(whole) or changed.any():
        report(
            "note",
            f"{source(whole)}: the cut-off of {cutoff} leaves out {len(whole) - len(kept)} records, "
            f"and sets {changed.sum()} back to how they stood on that day.",
        )
    return kept.assign(**changes) if changed.any() else kept
