"""A two-stage adaptive trial: the interim report, and the final weighted test of Cui, Hung and Wang."""

import math
from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from adam.expressions import Expression
from adam.problems import InputError
from tlf import stats
from tlf.layout.model import Column
from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.modelling.analysis import analyses
from tlf.programs.modelling.cells import estimate_cell, scale_of
from tlf.programs.modelling.options import ModelOptions
from tlf.programs.records import Records
from tlf.programs.sheet import Cell, Sheet, Stat, cell, count, stub

_ADVICE = {
    "efficacy": "Stop for efficacy",
    "favorable": "Favorable: continue as planned",
    "promising": "Promising: increase the sample size",
    "unfavorable": "Unfavorable: no increase",
}


class TwoStageOptions(ModelOptions):
    stage: Expression
    """The subjects of the first stage, as a condition on ADSL."""
    planned: tuple[int, int]
    """The planned numbers of subjects at the interim and at the end, which fix the weights of the stages."""
    better: Literal["lower", "higher"]
    """Whether a lower or a higher response is a benefit."""
    look: Literal["interim", "final"] = "final"
    """The interim report, from the first stage alone, or the final test."""
    alpha: float = Field(default=0.025, gt=0, lt=0.5)
    """The one-sided significance level."""
    spending: Literal["obrien-fleming", "pocock"] = "obrien-fleming"
    """The Lan-DeMets spending function: obrien-fleming or pocock."""
    zone: tuple[float, float] = (0.4, 0.9)
    """The conditional power within which the sample size is raised."""
    power: float = Field(default=0.9, gt=0, lt=1)
    """The conditional power that the new size is to give."""
    most: int | None = None
    """The largest size allowed; unless given, twice the planned one."""

    @model_validator(mode="after")
    def _sizes_rise(self) -> Self:
        if not 0 < self.planned[0] < self.planned[1] <= (self.most or self.planned[1]):
            raise ValueError("planned must be the sizes at the interim and at the end, as in [128, 256], within most.")
        return self

    @property
    def weights(self) -> list[float]:
        return [self.planned[0] / self.planned[1], 1 - self.planned[0] / self.planned[1]]


class _Stage:
    """The model in some of the subjects. Each stage is imputed by itself, which keeps the stages independent."""

    def __init__(self, job: Job, options: TwoStageOptions, label: str) -> None:
        self.job, self.label = job, label
        points = [p for group in analyses(job, options, place=label) for a in group for p in a.points()]
        if len(points) > 1:
            raise InputError("A two-stage test is of one parameter at one visit. Name them with parameters and visits.")
        self.point = points[0] if points else None
        self.effect = stats.Estimate("diff", reason="it has no data")
        self.used = job.subjects.where("False")
        if point := self.point:
            fitted = point.analysis.fitted
            self.effect = fitted.get("diff", job.others[0].label, job.control.label, point.at(fitted))
            self.used = point.analysis.used(point.records, *job.arms)

    def lines(self) -> dict[str, Cell]:
        job, lines = self.job, {"Subjects analyzed": count(self.used, None, self.job.decimals)}
        if not self.point:
            job.footnote(f"{self.label} has no data.")
            return lines
        analysis, scale = self.point.analysis, scale_of(self.point.analysis)
        for arm in job.arms:
            used = analysis.used(self.point.records, arm)
            if scale.mean:
                mean = analysis.fitted.get("lsmean", arm.label, at=self.point.at(analysis.fitted))
                lines[f"{scale.mean}, {arm.label} ({job.confidence})"] = estimate_cell(
                    analysis, mean, scale.mean_template, used
                )
        lines[f"{scale.effect} ({job.confidence})"] = estimate_cell(analysis, self.effect, scale.template, self.used)
        sides = "two-sided" if analysis.options.sides == "two-sided" else "one-sided"
        return lines | {f"Nominal p-value, {sides}": estimate_cell(analysis, self.effect, "{p}", self.used)}


def two_stage(job: Job, options: TwoStageOptions) -> Iterator[Sheet]:
    if len(job.arms) != 2:
        raise InputError(f"A two-stage test compares two arms, and this output has {len(job.arms)}.")
    stages = [_Stage(job.within(options.stage), options, "Stage 1")]
    if final := options.look == "final":
        stages.append(_Stage(job.within(f"not ({options.stage})"), options, "Stage 2"))
    shown = [*stages, _Stage(job, options, "All subjects")] if final else stages
    point = next((stage.point for stage in shown if stage.point), None)
    heading = "; ".join(filter(None, (point.analysis.endpoint.heading, point.label))) if point else ""
    sheet = Sheet([stub(), *(Column(stage.label) for stage in shown)], heading=heading)
    if stages[0].used:
        lines = [stage.lines() for stage in shown]
        sheet.add(f"{job.others[0].label} compared with {job.control.label}")
        for label in max(lines, key=len):
            sheet.add(label, [own.get(label, "") for own in lines], indent=1)
        _Tests(sheet, job, options, stages, shown[-1].used).add()
    yield sheet


class _Tests:
    def __init__(self, sheet: Sheet, job: Job, options: TwoStageOptions, stages: list[_Stage], used: Records) -> None:
        self.sheet, self.job, self.options, self.stages, self.used = sheet, job, options, stages, used
        self.n = stages[0].used.n
        if self.n >= options.planned[1]:
            raise InputError(f"stage: its {self.n} subjects are no fewer than the {options.planned[1]} planned in all.")
        self.bounds = stats.sequential_bounds(
            [self.n / options.planned[1], 1], alpha=options.alpha, spending=options.spending
        )
        effects, weights = [stage.effect for stage in stages], options.weights[: len(stages)]
        self.test = stats.cui_hung_wang(effects, weights, sides="greater" if options.better == "higher" else "less")

    def number(self, name: str, value: float, places: int = 3) -> Cell:
        stat = Stat(name, value, self.job.decimals.number(value, places))
        return Cell(stat.text, (stat,), self.used)

    def p(self, value: float) -> Cell:
        return cell("{p}", self.job.decimals, self.used, p=value)

    def line(self, label: str, first: Cell | str = "", last: Cell | str = "") -> None:
        """What holds at the interim stands under stage 1, and what holds at the end under all subjects."""
        self.sheet.add(label, [first, "", last] if self.stages[1:] else [first], indent=1)

    def add(self) -> None:
        job, options, sheet = self.job, self.options, self.sheet
        found, combined = self.test.select("stage"), self.test.get("test")
        rest = [""] * (len(sheet.columns) - 1 - len(found))
        interim, final = self.bounds.select("bound")
        job.footnote(
            f"{self.bounds.method}, at a one-sided level of {options.alpha:g} and the observed information: {self.n} of "
            f"{options.planned[1]} planned subjects. Each stage's z is the normal quantile of its one-sided p-value."
        )
        if combined.reason:
            job.footnote(f"{job.decimals.not_estimable} = not estimable, as in {combined.reason}.")
        sheet.add("Test of each stage" if rest else "Test of superiority", gap=True)
        sheet.add("p-value, one-sided", [*(self.p(e.p) for e in found), *rest], indent=1)
        sheet.add("z", [*(self.number("z", e.statistic) for e in found), *rest], indent=1)
        if rest:
            sheet.add(
                "Planned weight", [*(self.number("weight", weight) for weight in options.weights), *rest], indent=1
            )
            sheet.add("Test of superiority", gap=True)
            self.line("Weighted z (CHW)", last=self.number("z", combined.statistic))
            self.line("Its p-value, one-sided", last=self.p(combined.p))
            job.footnote("CHW = Cui, Hung and Wang: the sum of each stage's z times the root of its planned weight.")
        else:
            self.line("Information fraction", self.number("information", self.n / options.planned[1]))
        self.line("Efficacy bound for z", *(self.number("bound", e.estimate) for e in (interim, final)))
        self.line("Nominal level of the bound, one-sided", self.p(interim.p), self.p(final.p))
        self.line("Bound crossed", self._crossed(found[0].statistic, interim), self._crossed(combined.statistic, final))
        if not rest:
            self._add_outlook(found[0].statistic, interim.estimate, final.estimate)

    def _crossed(self, z: float, bound: stats.Estimate) -> str:
        return self.job.decimals.not_estimable if math.isnan(z) else "Yes" if z >= bound.estimate else "No"

    def _add_outlook(self, z: float, interim: float, final: float) -> None:
        job, options, planned = self.job, self.options, self.options.planned[1]
        most = options.most or 2 * planned
        design = {"information": options.weights[0], "bound": final, "interim_bound": interim}
        result = stats.reestimate_sample_size(
            z, self.n, planned, most, **design, zone=options.zone, power=options.power, multiple=len(job.arms)
        )
        zone = next((e.term for e in result.select("zone")), "")

        def power(at: str) -> Cell:
            return cell("{pct}", job.decimals, self.used, pct=100 * result.get("conditional_power", at=at).estimate)

        self.sheet.add("Outlook", gap=True)
        self.line("Efficacy bound for z at the final analysis", self.number("bound", final))
        self.line(f"Conditional power with {planned} subjects, %", power("planned"))
        self.line("Recommendation", _ADVICE.get(zone, job.decimals.not_estimable))
        if zone == "promising":
            self.line("Re-estimated number of subjects", self.number("size", result.get("sample_size").estimate, 0))
            self.line("Conditional power with that number, %", power("reestimated"))
        low, high, target = (f"{100 * share:g}%" for share in (*options.zone, options.power))
        job.footnote(
            f"Conditional power assumes that the observed effect goes on. From {low} to below {high} the trial is "
            f"enlarged to reach {target}, up to {most} subjects."
        )


PROGRAM = Program(TwoStageOptions, two_stage)
