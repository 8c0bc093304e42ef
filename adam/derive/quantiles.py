"""Grouping a number at its median, terciles or quartiles."""

from itertools import pairwise

import numpy as np
from pandas import DataFrame, Series

from adam.columns import blank, get, kind_of, show, texts
from adam.numbers import compare, round_half_away
from adam.problems import InputError


def quantile_groups(frame: DataFrame, name: str, values: Series, kind: str) -> tuple[Series, list[str], str]:
    """Each value's group, the groups in order, and the cut points in words. A value at a cut point goes above it."""
    if kind_of(values) != "number":
        raise InputError(f"{name}: quantiles needs numbers, not {kind_of(values)}.")
    known = DataFrame({"subject": get(frame, "USUBJID"), "value": values}).dropna()
    distinct = known.drop_duplicates()
    counted = distinct if "USUBJID" in frame and distinct["subject"].is_unique else known
    ordered, parts = np.sort(counted["value"]), {"median": 2, "tercile": 3, "quartile": 4}[kind]
    points = ["Median"] if parts == 2 else [f"{kind.title()} {k}" for k in range(1, parts)]
    if not len(ordered):
        return blank("text", frame.index), _bands(points), ""
    # SAS's percentile definition 5, in whole numbers so that a third is exact.
    places = (divmod(len(ordered) * k, parts) for k in range(1, parts))
    cuts = [ordered[below] if rest else (ordered[below - 1] + ordered[below]) / 2 for below, rest in places]
    position = np.where(values.isna(), -1, np.sum([compare(values, cut) >= 0 for cut in cuts], axis=0))
    labels = _bands([f"{point} ({_in_brief(cut)})" for point, cut in zip(points, cuts, strict=True)])
    stated = ", ".join(f"{point} = {cut:.12g}" for point, cut in zip(points, cuts, strict=True))
    words = f" Grouped by its {len(ordered)} values' percentiles (SAS definition 5): {stated}."
    return texts(labels, position, frame.index), labels, words


def _bands(points: list[str]) -> list[str]:
    return [f"< {points[0]}", *(f">= {a}, < {b}" for a, b in pairwise(points)), f">= {points[-1]}"]


def _in_brief(number: float) -> str:
    """To four significant digits, but with all of its whole part."""
    return show(round_half_away(number, max(0, 3 - int(np.floor(np.log10(abs(number) or 1))))))
