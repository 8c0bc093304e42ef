"""Criteria that a result meets or not: the study's own, and Hy's law."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pandas import DataFrame
from pydantic import Field

from adam.columns import DAY, kind_of, texts
from adam.derive.base import add, flag
from adam.derive.findings.rows import marked
from adam.expressions import Expression, holds, names
from adam.grouping import as_mask
from adam.numbers import compare
from adam.settings import Settings

Multiple = Annotated[float, Field(gt=0)]


class Criterion(Settings):
    """A condition that records are judged by, such as a response. An expression is short for `value`."""

    shorthand = "value"

    value: Expression
    """The condition."""
    where: Expression | None = None
    """The records that are judged, such as one parameter's."""


class HysLaw(Settings):
    """The post-baseline results, as multiples of the upper limit, that make a possible case of Hy's law."""

    aminotransferase: Multiple = 3
    """ALT or AST is at least this."""
    bilirubin: Multiple = 2
    """Total bilirubin is at least this."""
    alkaline_phosphatase: Multiple = 2
    """No ALP in the same days is as high as this; inf ignores ALP."""
    days: Annotated[int, Field(ge=0)] = 30
    """For how many days after the ALT or AST the other two count; 0 is the same day."""


def add_criteria(frame: DataFrame, criteria: Mapping[str, Criterion]) -> DataFrame:
    """Adds CRITy and CRITyFL. A record that lacks a number that the condition needs is not judged, rather than failed."""
    for y, (label, rule) in enumerate(criteria.items(), 1):
        met = holds(frame, rule.value).to_numpy()
        numbers = [name for name in names(rule.value) if kind_of(frame[name]) == "number"]
        known = met | frame[numbers].notna().all(axis=1).to_numpy()
        judged = known & marked(frame, "_RESULT") & holds(frame, rule.where).to_numpy()
        scope = f"records with a result{f' where {rule.where}' if rule.where else ''}"
        frame = add(
            frame,
            f"CRIT{y}",
            texts([label], np.where(judged, 0, -1), frame.index),
            f'"{label}" where CRIT{y}FL is not missing.',
            label=f"Analysis Criterion {y}",
        )
        frame = add(
            frame,
            f"CRIT{y}FL",
            texts("NY", np.where(judged, met, -1), frame.index),
            f"On {scope}: Y if {rule.value}; else N, unless a number in that is missing.",
            label=f"Criterion {y} Evaluation Result Flag",
        )
    return frame


def add_hys_law(frame: DataFrame, rule: HysLaw | bool) -> DataFrame:
    """Adds HYSLAWFL, if aminotransferases and bilirubin were measured."""
    enzyme, bilirubin = (frame["_TEST"].isin(tests).to_numpy() for tests in (["ALT", "AST", "SGPT", "SGOT"], ["BILI"]))
    if not (rule and enzyme.any() and bilirubin.any()):
        return frame
    limits = rule if isinstance(rule, HysLaw) else HysLaw()
    post = marked(frame, "POSTFL") & (frame["DTYPE"] != "LOCF").to_numpy()

    def raised(test: Any, multiple: float) -> DataFrame:
        rows = np.flatnonzero(post & test)
        rows = rows[compare(frame["AVAL"].iloc[rows] / frame["ANRHI"].iloc[rows], multiple) >= 0]
        return DataFrame({"row": rows, **{n: frame[n].to_numpy()[rows] for n in ("_SUBJECT", "ADT", "_MOMENT")}})

    def followed(other: DataFrame) -> np.ndarray:
        pairs = raised(enzyme, limits.aminotransferase).merge(other, on="_SUBJECT", suffixes=("", " other"))
        soon = ((pairs["ADT other"] - pairs["ADT"]) / DAY).between(0, limits.days)
        return as_mask(pairs["row"][soon | (pairs["_MOMENT"] == pairs["_MOMENT other"])].to_numpy(), len(frame))

    cholestatic = followed(raised((frame["_TEST"] == "ALP").to_numpy(), limits.alkaline_phosphatase))
    method = (
        f"Y on a post-baseline ALT or AST of at least {limits.aminotransferase:g} x ANRHI if, on that day or within "
        f"{limits.days} days after, total bilirubin is at least {limits.bilirubin:g} x ANRHI and no ALP is at least "
        f"{limits.alkaline_phosphatase:g} x ANRHI."
    )
    return add(
        frame, "HYSLAWFL", flag(followed(raised(bilirubin, limits.bilirubin)) & ~cholestatic, frame.index), method
    )
