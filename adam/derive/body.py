"""Height and weight at baseline, for ADSL."""

import numpy as np
from pandas import DataFrame

from adam import iso8601
from adam.columns import as_text, each, get, matches, only, put, taken
from adam.derive.base import add
from adam.derive.findings.timing import BEFORE_TREATMENT, as_numbers
from adam.derive.variables import Definition, look_up
from adam.grouping import positions
from adam.records import report_records

#: The factor that turns each unit into centimetres or kilograms, which come first. No unit is taken to be those.
_UNITS = {
    "HEIGHT": {"CM": 1, "": 1, "IN": 2.54, "INCH": 2.54, "INCHES": 2.54, "M": 100, "MM": 0.1},
    "WEIGHT": {"KG": 1, "": 1, "LB": 0.45359237, "LBS": 0.45359237, "G": 0.001},
}


def add_measure(adsl: DataFrame, vs: DataFrame | None, test: str) -> DataFrame:
    """Adds HEIGHTBL or WEIGHTBL: the last result on or before the day of the first dose."""
    if vs is None or "VSTESTCD" not in vs or "VSSTRESN" not in vs:
        return adsl
    name, factors = f"{test}BL", _UNITS[test]
    own = only(vs, vs.columns, np.flatnonzero((vs["VSTESTCD"] == test) & as_numbers(vs, "VSSTRESN").notna()))
    units = "VSSTRESU" if "VSSTRESU" in own else "VSORRESU"
    factor = each(as_text(get(own, units)), lambda unit: factors.get(unit.upper(), np.nan), float)
    report_records("warning", own, np.isnan(factor), f"The unit is not known, so this is not used for {name}.", units)
    dosed = taken(adsl["TRTSDT"], positions(own["USUBJID"], adsl["USUBJID"]), own.index).to_numpy()
    when, day, visit = iso8601.earliest(get(own, "VSDTC")), as_numbers(own, "VSDY"), as_text(get(own, "VISIT"))
    by_visit = matches(visit, rf"^$|{BEFORE_TREATMENT}|RANDOMI|^DAY -?1$") | (get(own, "VSBLFL") == "Y")
    early = np.where(np.isnat(when), np.where(day.isna(), by_visit, day <= 1), ~(when > dosed))
    own = put(own, _VALUE=as_numbers(own, "VSSTRESN") * factor, _WHEN=when, _DAY=day, VSDTC=get(own, "VSDTC"))
    last = Definition(value="_VALUE", take="last", order=("_WHEN", "VSDTC", "_DAY", "VSSEQ"))
    method = (
        f"The last VSSTRESN of {test} in VS, by VSDTC, VSDY and VSSEQ, that is not after TRTSDT; in "
        f"{next(iter(factors)).lower()}. An undated result counts unless VSDY, or else VISIT, places it later."
    )
    return add(adsl, name, look_up(adsl, own[early & ~np.isnan(factor)], last, name), method)
