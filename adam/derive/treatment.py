"""The study's arms in their order, and the treatment of a record."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from pandas import DataFrame

from adam.columns import either, get, nothing, values_of
from adam.derive.base import add
from adam.derive.variables import add_code_numbers
from adam.grouping import natural_key
from adam.metadata.model import variable, with_variables
from adam.records import report_records

#: What SDTM before 3.3 puts in ARM and ACTARM for a subject who has none.
NO_ARM = (
    "SCREEN FAILURE",
    "SCREENING FAILURE",
    "SCREEN FAIL",
    "SCREEN FAILED",
    "SCRNFAIL",
    "NOT RANDOMIZED",
    "NOT RANDOMISED",
    "NOT ASSIGNED",
    "NOTASSGN",
    "NOT TREATED",
    "NOTTRT",
    "ASSIGNED, NOT TREATED",
    "UNPLANNED TREATMENT",
    "UNPLAN",
)
#: How a control is named.
CONTROL = r"placebo|vehicle|\bcontrol\b|sham|standard of care|usual care"


def usual_order(arms: Iterable[str]) -> list[str]:
    """Control first, then the others from low dose to high."""

    def key(arm: str) -> tuple[bool, tuple[tuple[float, str], ...], str]:
        dosed = re.sub(
            r"\b(?:(low)|(mid|middle|medium)|(high))\b", lambda m: str(m.lastindex), arm, flags=re.IGNORECASE
        )
        return not re.search(CONTROL, arm, re.IGNORECASE), natural_key(dosed), arm

    return sorted(set(arms) - {""}, key=key)


def add_arm_numbers(adsl: DataFrame, names: Sequence[str], arms: Sequence[str]) -> DataFrame:
    """Adds the numeric twin of each treatment variable, from the study's list of arms. An unlisted arm is an error."""
    names = [name for name in names if name in adsl]
    found = usual_order(arm for name in names for arm in adsl[name].unique() if arm.upper() not in NO_ARM)
    for name in names:
        unlisted = adsl[name].isin([arm for arm in found if arms and arm not in arms])
        message = f"{name} has an arm that [study] arms does not list ({', '.join(arms)}). List it, or recode it."
        report_records("error", adsl, unlisted, message, name)
        adsl = with_variables(adsl, {name: variable(adsl, name)._replace(codes=tuple(arms or found))})
        adsl = add_code_numbers(adsl, name)
    return adsl


def origin_date(adsl: DataFrame) -> str:
    """The date that efficacy is timed from: randomisation or, in a study without it, the first dose."""
    return "RANDDT" if get(adsl, "RANDDT", "date").notna().any() else "TRTSDT"


def add_treatments(frame: DataFrame) -> DataFrame:
    """Adds TRTP and TRTA, with their numeric twins: the subject's treatments in the record's APERIOD, or in period 1."""
    period = frame["APERIOD"].to_numpy() if "APERIOD" in frame else np.ones(len(frame))
    for suffix in ("P", "PN", "A", "AN"):
        names = {int(name[3:5]): name for name in frame if re.fullmatch(rf"TRT\d\d{suffix}", name)}
        if names:
            values = nothing("number" if suffix.endswith("N") else "text", len(frame))
            for number, name in names.items():
                values = either(period == number, values_of(frame, name), values)
            method = f"ADSL.TRTxx{suffix}, where xx is APERIOD." if "APERIOD" in frame else f"ADSL.TRT01{suffix}."
            frame = add(frame, f"TRT{suffix}", values, method, codes=variable(frame, names[min(names)]).codes)
    return frame
