"""A model's standardised residuals against normal quantiles, and against the fitted values."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from pandas import DataFrame

from adam.problems import InputError
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.drawing import series_style
from tlf.programs.job import Job
from tlf.programs.modelling.analysis import Analysis, analyses
from tlf.programs.modelling.options import TRT, VISIT, ModelOptions
from tlf.programs.sheet import Cell, Plot, Sheet, Stat, stub

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {"quantile": "Normal quantile", "fitted": "Fitted value", "residual": "Standardized residual"}


def qq(job: Job, options: ModelOptions) -> Iterator[Plot | Sheet]:
    if options.method not in ("ancova", "mmrm", "crossover", "lmm", "gee"):
        raise InputError(f"{options.method} has no residuals to draw. Use ancova, mmrm, crossover, lmm or gee.")
    if options.imputation:
        job.footnote("Residuals are from the observed data, without imputation.")
    columns, made = [stub(), *map(Column, _COLUMNS.values())], False
    for analysis in (a for group in analyses(job, options.model_copy(update={"imputation": None})) for a in group):
        endpoint, points, made = analysis.endpoint, _residuals(analysis), True
        heading = "; ".join(filter(None, (endpoint.heading, *(() if analysis.joint else analysis.visits))))
        sheet = Sheet(columns, job.arms)
        for row, name, *values in points[["name", *_COLUMNS]].itertuples():
            record = endpoint.records.data.select(np.array([row]), (*endpoint.records.filters, name))
            found = (Stat(stat, x, job.decimals.number(x, 3)) for stat, x in zip(_COLUMNS, values, strict=True))
            sheet.add(name, [Cell(stat.text, (stat,), record) for stat in found])
        yield (
            Plot(partial(_draw, job, points), sheet, heading=heading)
            if len(points)
            else replace(sheet, heading=heading)
        )
    if not made:
        yield Sheet(columns, job.arms)


def _residuals(analysis: Analysis) -> DataFrame:
    """In ascending order, with Blom's normal scores, as PROC UNIVARIATE has them."""
    fitted = analysis.fit(replace(analysis.fitter, residuals=True))
    residuals = {int(e.term): e.statistic for e in fitted.result.select("residual") if np.isfinite(e.statistic)}
    means = {int(e.term): e.estimate for e in fitted.result.select("fitted")}
    if not residuals:
        analysis.note(f"There are no residuals, as {fitted.result.reason or 'the model that was used gives none'}.")
    rows = analysis.observed.loc[list(residuals)]
    subject, arm, visit = (rows[name].astype(str) for name in ("USUBJID", TRT, VISIT))
    names = (subject + ", " + arm + ", " + visit).str.rstrip(", ")
    points = DataFrame(
        {"name": names, "arm": rows[TRT], "fitted": rows.index.map(means), "residual": list(residuals.values())}
    )
    points = points.sort_values(["residual", "name"])
    return points.assign(
        quantile=[NormalDist().inv_cdf((i + 0.625) / (len(points) + 0.25)) for i in range(len(points))]
    )


def _draw(job: Job, points: DataFrame, figure: "Figure") -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    guide = {"color": "black", "linewidth": 0.6, "linestyle": (0, (4, 3))}
    left.axline((0, 0), slope=1, **guide)
    right.axhline(0, **guide)
    for place, arm in enumerate(job.arms):
        own = points[points["arm"] == arm.label]
        style = series_style(place) | {"linestyle": "none", "fillstyle": "none", "markeredgewidth": 0.7}
        left.plot(own["quantile"], own["residual"], label=f"{arm.label} (n={len(own)})", **style)
        right.plot(own["fitted"], own["residual"], **style)
    left.set(xlabel=_COLUMNS["quantile"], ylabel=_COLUMNS["residual"])
    right.set(xlabel=_COLUMNS["fitted"])
    figure.legend(loc="outside upper center", ncols=min(len(job.arms), 4))


PROGRAM = Program(ModelOptions, qq)
