"""Contradictions between a subject's domains, which would otherwise pass into the tables unseen."""

from pandas import DataFrame

from adam.columns import get
from adam.expressions import holds, names
from adam.records import report_records

#: Each condition on ADSL that should hold of nobody, with what to say if it does.
_CONTRADICTIONS = {
    "SAFFL == 'N' and RFXSTDTC != ''": (
        "DM says that these subjects were treated, but they have no dose, and so are in no safety table. Complete EX."
    ),
    "TRTSDT < date(RFXSTDTC) or TRTSDT > date(RFXSTDTC)": "The first dose is not on the day that DM gives.",
    "TRTEDT > DTHDT or LSTALVDT > DTHDT": "These subjects have a dose or another record after their death.",
    "TRTSDT < RANDDT": (
        "These subjects were dosed before they were randomized. If that is a run-in, leave it out by [adsl] dosed."
    ),
    "EOTSTT == 'DISCONTINUED' and TRTEDT > EOTDT": (
        "These subjects have a dose after their treatment was discontinued. See [adsl] end_of_treatment."
    ),
    "EOSSTT == 'ONGOING' and RFPENDTC != ''": (
        "DM ends these subjects' participation, but they count as ongoing. Complete DS, or set [adsl] end_of_study."
    ),
    "EOSSTT == 'ONGOING' and DIEDFL == 'Y'": "These subjects died, but count as ongoing, as DS does not end their study.",
    "TRTEDT < TRTSDT": "The last dose is before the first.",
    "AAGE < 0 or AAGE > 120": "These ages are not plausible, and are analysed as they are. A code for unknown must be blank.",
}


def check_subjects(adsl: DataFrame) -> DataFrame:
    for condition, message in _CONTRADICTIONS.items():
        if all(name in adsl for name in names(condition)):
            report_records("warning", adsl, holds(adsl, condition, check_values=False), message, *names(condition))
    randomised = get(adsl, "RANDDT", "date").notna()
    message = (
        "These subjects count as randomized, but DS has no full date for it. Nothing can be timed from RANDDT for "
        "them, so they have no tumor response or survival. Complete DS, or define RANDDT or RANDFL."
    )
    report_records("warning", adsl, (adsl["RANDFL"] == "Y") & ~randomised & randomised.any(), message, "ARM")
    return adsl
