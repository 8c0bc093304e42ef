"""The values that each coded variable may take, as define.xml and the specification list them."""

import re
from typing import NamedTuple

import numpy as np
from pandas import DataFrame

from adam.columns import array, as_text, encoded, kind_of, missing
from adam.grouping import groups
from adam.io.arrow import distinct
from adam.metadata.model import variable
from adam.metadata.structure import IMPUTED, YES_ONLY

#: Variables that are categories by definition, listed with the values that they have.
_CATEGORIES = re.compile(
    r"SEX|RACE|ETHNIC|AGEU|(ACT)?ARM(CD)?|PARAM|DTYPE|BASETYPE|AVISIT|ATPT|APHASE|ADURU|AVALU|SRCDOM|EVNTDESC|CNSDTDSC"
    r"|TRT(\d\d|SEQ)?[PA]|\w+(GR|CAT)\d|[AB]NRIND|[AB]TOXGR[LH]?|SHIFT\d|EO[ST]STT|AE(SEV|SER|REL|OUT|ACN|TOXGR)"
)


class CodeList(NamedTuple):
    name: str
    #: text, integer or float.
    data_type: str
    #: Each value with its meaning, which is empty where the values speak for themselves.
    items: tuple[tuple[str, str], ...]


_YES_NO = CodeList("No Yes Response", "text", (("N", "No"), ("Y", "Yes")))
_YES = CodeList("Yes Only Response", "text", (("Y", "Yes"),))
_IMPUTATION = {
    suffix: CodeList(name, "text", tuple((code, f"{part} imputed") for code, part in IMPUTED[suffix].items()))
    for suffix, name in (("DTF", "Date Imputation Flag"), ("TMF", "Time Imputation Flag"))
}


def code_list(frame: DataFrame, name: str, twin: str = "") -> CodeList | None:
    """The variable's code list, which always covers the values in the data. `twin` is the text that a number codes."""
    described, kind = variable(frame, name), kind_of(array(frame, name))
    title = described.label or name
    if kind == "number" and (twin or described.codes):
        items = _decoded(frame, name, twin)
        whole = all(re.fullmatch(r"-?\d+", code) for code, _ in items)
        return CodeList(title, "integer" if whole else "float", items) if items else None
    if name == "PARAMCD" and kind == "text" and "PARAM" in frame:
        items = _decoded(frame, name, "PARAM")
        return CodeList(title, "text", items) if items else None
    usual = _IMPUTATION.get(name[-3:]) or (
        _YES_NO if name.endswith("FL") or set(described.codes) == {"Y", "N"} else None
    )
    if kind != "text" or not (usual or described.codes or _CATEGORIES.fullmatch(name)):
        return None
    found = {value for value in distinct(frame[name]) if value}
    if found <= {"Y"} and (YES_ONLY.fullmatch(name) or (usual is _YES_NO and _never_no(frame, name))):
        return _YES
    if usual and found | set(described.codes) <= dict(usual.items).keys():
        return usual
    values = dict.fromkeys(filter(None, [*described.codes, *_in_order(frame, name, found)]))
    return CodeList(title, "text", tuple((value, "") for value in values)) if values else None


def _never_no(frame: DataFrame, name: str) -> bool:
    """Whether a flag is blank where it is not Y, and its rule knows no N."""
    described = variable(frame, name)
    knows_no = "N" in described.codes or re.search(r"\bN\b", described.method)
    return described.origin == "Derived" and not knows_no and bool(missing(frame[name]).any())


def _in_order(frame: DataFrame, name: str, values: set[str]) -> list[str]:
    """In the order of the variable's numeric twin, if it has one, and otherwise of the alphabet."""
    number = "PARAMN" if name == "PARAMCD" else f"{name}N"
    if number not in frame or kind_of(frame[number]) != "number":
        return sorted(values)
    codes, found = encoded(frame[name])
    least = np.full(len(found), np.inf)
    np.fmin.at(least, codes.astype(np.intp), frame[number].to_numpy())
    rank = dict(zip(found.to_pylist(), least, strict=True))
    return sorted(values, key=lambda value: (rank[value], value))


def _decoded(frame: DataFrame, name: str, decode: str) -> tuple[tuple[str, str], ...]:
    """Each code with its text. A code that several parameters use in their own ways shows all of its meanings."""
    group = groups(frame, [name, decode] if decode else [name])
    one_each = np.zeros(group.max(initial=-1) + 1, np.intp)
    one_each[group] = np.arange(len(group))
    given, said = frame[name].take(one_each), frame[decode or name].take(one_each)
    possible = r"-?\d+(\.\d+)?" if kind_of(frame[name]) == "number" else ".+"
    declared = [code for code in variable(frame, name).codes if re.fullmatch(possible, code)]
    meanings: dict[str, list[str]] = {code: [] for code in declared}
    for code, text in zip(as_text(given), as_text(said), strict=True):
        known = meanings.setdefault(code, [])
        known += [text] if decode and text and text not in known else []
    order = _in_order(frame, name, set(as_text(given)) - {""}) if name == "PARAMCD" else []
    codes = dict.fromkeys([*declared, *order, *meanings])
    return tuple((code, " / ".join(meanings[code]) or (code if decode else "")) for code in codes if code)
