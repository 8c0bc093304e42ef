"""Stacking parameters that were derived one by one into a dataset, each with its rule."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pandas import DataFrame
from pydantic import AfterValidator

from adam.derive.base import add, append
from adam.metadata.model import variable, with_variables


def _code(code: str) -> str:
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,7}", code):
        raise ValueError(f'"{code}" is not a parameter code. Use at most 8 capitals and digits, with a letter first.')
    return code


ParameterCode = Annotated[str, AfterValidator(_code)]
#: One that begins with _ is a working parameter, which is not kept.
AnyParameterCode = Annotated[str, AfterValidator(lambda c: c if re.fullmatch(r"_[A-Z0-9_]+", c) else _code(c))]


class Parameter(NamedTuple):
    code: str
    label: str
    #: How its value is derived, in words.
    method: str
    records: DataFrame
    #: The variables that depend on the parameter alone, such as PARCAT1.
    constants: Mapping[str, str] = {}


def stack(parameters: Sequence[Parameter], values: Sequence[str]) -> DataFrame:
    """All records, with PARAMCD, PARAM and PARAMN. The `values` variables get each parameter's method."""
    constants = {name: "" for p in parameters for name in p.constants}
    frame = append(
        *(
            p.records.reset_index(drop=True).assign(
                PARAMCD=p.code, PARAM=p.label, PARAMN=float(number), **(constants | dict(p.constants))
            )
            for number, p in enumerate(parameters, 1)
        )
    ).reset_index(drop=True)
    assigned = {
        "PARAMCD": ("The parameter's code.", [p.code for p in parameters]),
        "PARAM": ("The parameter's name.", [p.label for p in parameters]),
        "PARAMN": ("The parameter's place in the list.", []),
        **{name: ("Fixed for each parameter.", [p.constants.get(name, "") for p in parameters]) for name in constants},
    }
    for name, (method, codes) in assigned.items():
        frame = add(
            frame, name, frame[name], method, origin="Assigned", codes=tuple(dict.fromkeys(filter(None, codes)))
        )
    return with_parameter_methods(frame, values, tuple((p.code, p.method) for p in parameters))


def with_parameter_methods(frame: DataFrame, names: Sequence[str], methods: tuple[tuple[str, str], ...]) -> DataFrame:
    """The frame with these variables described by each parameter's code and method."""
    whole = " ".join(f"{code}: {method}" for code, method in methods)
    described = {n: variable(frame, n)._replace(origin="Derived", method=whole, value_methods=methods) for n in names}
    return with_variables(frame, described)
