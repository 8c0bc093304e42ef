"""Turns any fitted model into the same set of estimates."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self, TypedDict

import numpy as np
import pandas as pd

from tlf.stats.inference import tail_area
from tlf.stats.inputs import as_level, check_option, dropped_note
from tlf.stats.models.design import Array, Design
from tlf.stats.models.inference import FitError, Wald
from tlf.stats.models.type3 import type3_hypotheses
from tlf.stats.result import Estimate, Result, Sides, StatsError

#: Named weights over the levels of the LS-means variable: {"trend": {"Placebo": -1, "High": 1}}.
Contrasts = Mapping[str, Mapping[str, float]]

#: An estimate's identity, and its function of the coefficients, which is None if the identity carries a reason.
_Quantity = tuple[Estimate, Array | None]


class Wanted(TypedDict, total=False):
    """The options that every model takes, which say what to report of it."""

    #: The class variable whose LS means are given and compared.
    arm: str | None
    #: A second one, such as the visit, within each level of which that is done too.
    by: str | None
    contrasts: Contrasts | None
    level: float
    sides: Sides


@dataclass(frozen=True)
class Request:
    """What is `Wanted`, with its defaults. With `subject`, a cell's n counts subjects rather than rows."""

    subject: str | None
    #: A model with several equations names them here, and the names go into `Estimate.at`.
    equations: Sequence[str]
    arm: str | None = None
    by: str | None = None
    contrasts: Contrasts | None = None
    level: float = 0.95
    sides: Sides = "two-sided"

    @classmethod
    def of(cls, wanted: Wanted, subject: str | None = None, equations: Sequence[str] = ("",)) -> Self:
        for name in (name for name in wanted if name not in Wanted.__annotations__):
            raise StatsError(f"This model has no option {name}.")
        return cls(subject, equations, **wanted)


@dataclass(frozen=True)
class Fit:
    """A converged model. `extras` are its own estimates, and `method` replaces the description if it is given."""

    wald: Wald
    extras: Sequence[Estimate] = ()
    notes: Sequence[str] = ()
    method: str = ""
    #: Those of the request's equations that were fitted, in the order of their coefficients.
    equations: Sequence[str] = ("",)


def model_design(data: pd.DataFrame, formula: str, extra: Sequence[str] = ()) -> Design:
    design = Design(data, formula, extra)
    if not design.formula.response:
        raise StatsError(f'The formula "{formula}" needs a response to the left of "~".')
    return design


def fit_statistics(values: Mapping[str, float]) -> list[Estimate]:
    return [Estimate("fit", name, estimate=float(value)) for name, value in values.items()]


def row_estimates(design: Design, fitted: Array, residual: Array, standardised: Array) -> list[Estimate]:
    """A "fitted" and a "residual" estimate for each analysed row, named by the row's index label."""
    labels = [str(label) for label in design.index]
    return [Estimate("fitted", label, estimate=x) for label, x in zip(labels, fitted.tolist(), strict=True)] + [
        Estimate("residual", label, estimate=x, statistic=z)
        for label, x, z in zip(labels, residual.tolist(), standardised.tolist(), strict=True)
    ]


def report(method: str, design: Design, request: Request, fit_model: Callable[[], Fit]) -> Result:
    """Fit the model, and answer the request. If the fit fails, the same estimates are there, each with the reason."""
    _check(design, request)
    wanted = [*_coefficients(design), *_means(design, request)]
    result = Result(method, n=design.n, level=request.level, sides=request.sides, notes=tuple(_notes(design)))
    try:
        if not design.n:
            raise FitError("no record has all of the model's variables")
        fit = fit_model()
    except FitError as error:
        labels = [_in_equation(label, equation) for equation in request.equations for label, _ in wanted]
        labels += [Estimate("type3", ":".join(term)) for term in design.formula.terms]
        return replace(result, estimates=tuple(replace(e, reason=str(error)) for e in labels), reason=str(error))

    estimates = []
    blocks = np.eye(len(fit.equations))
    for equation, block in zip(fit.equations, blocks, strict=True):
        for label, function in wanted:
            label = _in_equation(label, equation)
            if function is not None:
                label = fit.wald.estimate(label, np.outer(block, function).ravel(), request.level, request.sides)
            estimates.append(label)
    for equation in (equation for equation in request.equations if equation not in fit.equations):
        estimates += [replace(_in_equation(label, equation), reason=f"{equation} never occurs") for label, _ in wanted]
    for term, functions in type3_hypotheses(design).items():
        if len(functions):
            estimates.append(fit.wald.test(Estimate("type3", term), np.kron(blocks, functions)))
        else:
            estimates.append(Estimate("type3", term, reason="the effect is constant, or confounded with others"))
    return replace(
        result, method=fit.method or method, estimates=(*estimates, *fit.extras), notes=(*result.notes, *fit.notes)
    )


def _in_equation(label: Estimate, equation: str) -> Estimate:
    return replace(label, at=", ".join(filter(None, (equation, label.at)))) if equation else label


def _check(design: Design, request: Request) -> None:
    tail_area(request.level, request.sides)
    if request.arm is None:
        if request.by or request.contrasts:
            raise StatsError("by and contrasts apply to LS means: name their variable with arm.")
        return
    if request.by == request.arm:
        raise StatsError(f"arm and by are both {request.by}.")
    for name in filter(None, (request.arm, request.by)):
        if name not in design.formula.predictors:
            raise StatsError(f"LS means by {name} need {name} among the formula's effects.")
        if design.n and name not in design.levels:
            raise StatsError(f"LS means by {name} need a class variable. Make {name} text or categorical.")
    known = design.all_levels(request.arm)
    for name, weights in (request.contrasts or {}).items():
        if not any(weights.values()) or not all(map(math.isfinite, weights.values())):
            raise StatsError(f'The contrast "{name}" needs finite weights that are not all zero.')
        for level in weights if design.n else ():
            check_option(f'A level of {request.arm} in the contrast "{name}"', as_level(level), known)


def _notes(design: Design) -> Iterator[str]:
    yield from dropped_note(design.n + design.dropped, design.n)
    for name, levels in design.levels.items():
        if levels and levels[0] != (first := design.all_levels(name)[0]):
            yield f"{name} has no data for {first}, so its coefficients are relative to {levels[0]}."
    if design.n and design.rank < len(design.columns):
        aliased = [name for j, name in enumerate(design.names) if j not in design.kept]
        yield f"The design is not of full rank: {', '.join(aliased)} cannot be told from the other effects."


def _if_estimable(design: Design, label: Estimate, function: Array) -> _Quantity:
    if design.estimable(function):
        return label, function
    return replace(label, reason="it depends on an empty cell or on confounded effects"), None


def _coefficients(design: Design) -> Iterator[_Quantity]:
    for name, function in zip(design.names, np.eye(len(design.names)), strict=True):
        yield _if_estimable(design, Estimate("coef", name), function) if design.n else (Estimate("coef", name), None)
    for name, levels in design.levels.items():
        for level in design.all_levels(name)[1:] if (name,) in design.formula.terms else ():
            if level not in levels:
                yield Estimate("coef", f"{name}[{level}]", reason=f"no data for {name} {level}"), None
            elif level == levels[0]:
                yield Estimate("coef", f"{name}[{level}]", reason=f"no data for the reference level of {name}"), None


def _means(design: Design, request: Request) -> Iterator[_Quantity]:
    """LS means, their differences and contrasts: at each level of `by`, and then over all of them."""
    if request.arm is None:
        return
    name, levels = request.arm, design.all_levels(request.arm)
    counted = design.codes(request.subject) if request.subject else np.arange(design.n)
    slices = [{request.by: level} for level in design.all_levels(request.by)] if request.by else []
    for where in [*slices, {}]:
        at = "".join(where.values())
        cells = {level: {name: level, **where} for level in levels}
        wanted: list[tuple[Estimate, Mapping[str, float]]] = [
            *((Estimate("lsmean", a, at=at), {a: 1}) for a in levels),
            *((Estimate("diff", a, b, at), {a: 1, b: -1}) for a, b in permutations(levels, 2)),
            *((Estimate("contrast", title, at=at), weights) for title, weights in (request.contrasts or {}).items()),
        ]
        for label, weights in wanted if levels else ():
            weights = {
                as_level(level): weight for level, weight in weights.items() if weight and as_level(level) in cells
            }
            if label.kind == "lsmean":
                label = replace(label, n=len(np.unique(counted[design.inside(cells[label.term])])))
            yield _combination(design, label, [(weight, cells[level]) for level, weight in weights.items()])


def _combination(design: Design, label: Estimate, parts: list[tuple[float, dict[str, str]]]) -> _Quantity:
    absent = [
        f"{name} {level}" for _, cell in parts for name, level in cell.items() if level not in design.levels[name]
    ]
    if absent or not parts:
        return replace(label, reason=f"no data for {' or '.join(dict.fromkeys(absent)) or 'its levels'}"), None
    terms = np.array([weight * design.mean_row(cell) for weight, cell in parts])
    function = terms.sum(axis=0)
    function[np.abs(function) < 1e-12 * np.abs(terms).sum(axis=0)] = 0  # Weights such as 1/3 cancel inexactly.
    return _if_estimable(design, label, function)
