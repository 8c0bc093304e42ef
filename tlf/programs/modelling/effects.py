"""Treatment effects, one to a line, over endpoints or over subgroups: what a forest plot and its table both show."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Literal

import numpy as np
from pydantic import Field

from adam.columns import kind_of
from adam.expressions import Expression
from adam.settings import Settings, Several
from tlf import stats
from tlf.layout.model import Column
from tlf.programs.describing import Categories, describe, labelled
from tlf.programs.job import Job
from tlf.programs.modelling.analysis import Analysis, Point, analyses
from tlf.programs.modelling.cells import Scale, estimate_cell, scale_of
from tlf.programs.modelling.fitting import UNADJUSTED, Fitted
from tlf.programs.modelling.options import TRT, ModelOptions
from tlf.programs.modelling.sample import column_name
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, Sheet, Stat, count, stub


class Subgroup(Settings):
    """A bare name is short for { value = "..." }."""

    shorthand = "value"

    value: Expression
    """The model is fitted within each of its values."""
    label: str = ""
    """Its heading; unless given, the variable's label."""
    categories: Categories = ()
    """Its values in order, perhaps with labels."""
    moderator: Expression | None = None
    """What the test of interaction uses in its place, such as AGE for an age group."""


class EffectsOptions(ModelOptions):
    by: Several[Subgroup] = ()
    """The subgroups, each on lines of its own under the effect in all subjects."""
    interaction: bool = True
    """Whether to test each by adding it, and its interaction with treatment, to the model of all subjects."""
    split_below: float | None = Field(default=None, gt=0, lt=1)
    """Show the effects within a subgroup only if the p-value of its interaction is below this."""
    summary: Literal["model", "observed"] = "model"
    """What is shown of a number in each arm: its LS mean (model), or its mean and SD (observed)."""


@dataclass
class Effects:
    """One page: a sheet, and for each of its lines the effect that it shows, if any, on the printed scale."""

    sheet: Sheet
    scale: Scale
    pair: tuple[Arm, Arm]
    estimates: list[stats.Estimate | None] = field(default_factory=list)

    def add(
        self, label: str, cells: list[Cell | str], e: stats.Estimate | None, *, indent: int = 0, gap: bool = False
    ) -> None:
        padding = [""] * (len(self.sheet.columns) - 1 - len(cells)) if cells else []
        self.sheet.add(label, [*cells, *padding], indent=indent, gap=gap)
        self.estimates.append(e.exp() if e and self.scale.ratio else e)


@dataclass(frozen=True)
class _Part:
    """All subjects or one subgroup, with the model that was fitted to them."""

    fitted: Fitted
    variable: str = ""
    level: str = ""
    place: str = ""


def effects(job: Job, options: EffectsOptions) -> list[Effects]:
    """A page for each pair of arms and kind of effect and, if there are subgroups, for each endpoint."""
    variables = [_classes(job, group) for group in options.by]
    extra = [*variables, *(group.moderator for group in options.by if group.moderator)]
    groups = list(analyses(job, options, extra))
    pages: dict[Any, Effects] = {}
    for group in groups:
        points = [point for analysis in group for point in analysis.points()]
        splits = {analysis: _Splits(analysis, options, variables) for analysis in group}
        for point in points:
            for line in (
                _Line(point, *each) for each in product(point.analysis.pairs(), point.analysis.endpoint.compared)
            ):
                if options.by:
                    page = pages[len(pages)] = line.page(options, line.names)
                    page.add("All subjects", *line.cells(_Part(point.analysis.fitted), options))
                    splits[point.analysis].add_to(page, line)
                else:
                    blank = line.page(options, [])
                    page = pages.setdefault((line.pair, tuple(blank.sheet.columns), blank.scale.effect), blank)
                    _add_endpoint(page, line, options, several=len(points) > 1 or bool(line.category))
    return list(pages.values())


def _classes(job: Job, group: Subgroup) -> str:
    numeric = kind_of(job.records().data.values(group.value)) == "number"
    return f"text({group.value})" if numeric else group.value


def _add_endpoint(page: Effects, line: "_Line", options: EffectsOptions, several: bool) -> None:
    name, *rest = line.names or ["All subjects"]
    cells, estimate = line.cells(_Part(line.point.analysis.fitted), options)
    if not rest or not (several or line.point.analysis.endpoint.label):
        page.add(", ".join([name, *rest]), cells, estimate)
        return
    if name != next((old.cells[0] for old in reversed(page.sheet.lines) if not old.indent), None):
        page.add(name, [], None, gap=True)
    page.add(", ".join(rest), cells, estimate, indent=1)


@dataclass(frozen=True)
class _Line:
    """One comparison at one point."""

    point: Point
    pair: tuple[Arm, Arm]
    category: str

    @property
    def names(self) -> list[str]:
        endpoint = self.point.analysis.endpoint
        category = self.category and f"{self.category} against {endpoint.categories[0]}"
        return list(filter(None, (endpoint.name, endpoint.label, self.point.label, category)))

    @property
    def counted(self) -> bool:
        """Whether an arm is summarised by a count of subjects, which an average over visits cannot be."""
        analysis = self.point.analysis
        return analysis.endpoint.kind != "number" and (bool(self.point.visit) or not analysis.joint)

    @property
    def sized(self) -> bool:
        """Whether each arm needs its n. A count states its own, unless more subjects were analysed by imputation."""
        return not self.counted or bool(self.point.analysis.options.imputation)

    def page(self, options: EffectsOptions, names: list[str]) -> Effects:
        job, scale = self.point.analysis.job, scale_of(self.point.analysis)
        arms = [arm for arm in job.arms if arm in self.pair]
        columns = [stub("Subgroup" if options.by else "")]
        columns += [
            Column(label, spans=(arm.title,))
            for arm in arms
            for label in (*["n"] * self.sized, self._summary(options)[0])
        ]
        columns += [Column(f"{scale.effect}\n({job.confidence})"), Column("p-value")]
        columns += [Column("Interaction\np-value")] * bool(options.by and options.interaction)
        heading = "; ".join([*names, f"{self.pair[0].label} compared with {self.pair[1].label}"])
        return Effects(Sheet(columns, arms, heading=heading), scale, self.pair)

    def _summary(self, options: EffectsOptions) -> tuple[str, str]:
        """The header and template of an arm's summary."""
        analysis = self.point.analysis
        scale, averaged = scale_of(analysis), analysis.joint and not self.point.visit
        if self.counted:
            return ("Events" if analysis.endpoint.kind == "time" else "Observed") + ", n/N (%)", ""
        if scale.mean and (averaged or options.summary == "model"):
            if analysis.endpoint.kind == "binary":
                return scale.mean, "{pct}"
            return (scale.mean, "{ratio}") if scale.ratio else ("LS mean (SE)", "{estimate} ({se})")
        if averaged:
            return "", ""
        return ("Mean (SD)", "{mean} ({sd})") if scale.mean else ("Median", "{median}")

    def cells(self, part: _Part, options: EffectsOptions) -> tuple[list[Cell | str], stats.Estimate]:
        analysis, (arm, other) = self.point.analysis, self.pair
        at = self.point.at(part.fitted, self.category)
        cells: list[Cell | str] = []
        for own in (own for own in analysis.job.arms if own in self.pair):
            used = self._within(part, analysis.used(self.point.records, own, fitted=part.fitted))
            cells += [
                *[count(used, None, analysis.job.decimals)] * self.sized,
                self._summarised(part, own, used, options),
            ]
        e = self._estimate(part, "diff", arm.label, other.label, at)
        both = self._within(part, analysis.used(self.point.records, arm, other, fitted=part.fitted))
        templates = (scale_of(analysis).template, "{p}")
        return [*cells, *(estimate_cell(analysis, e, template, both, part.place) for template in templates)], e

    def _estimate(self, part: _Part, kind: str, *identity: str) -> stats.Estimate:
        """A subgroup's fallback must not put, say, a difference in the column of ratios."""
        if scale_of(self.point.analysis, part.fitted).ratio != scale_of(self.point.analysis).ratio:
            return stats.Estimate(kind, reason="its fallback model has another scale")
        return part.fitted.get(kind, *identity)

    def _within(self, part: _Part, records: Records) -> Records:
        analysis = self.point.analysis
        if not part.variable:
            return records
        if records.data is analysis.endpoint.records.data:
            return records.split(part.variable, [part.level])[part.level]
        frame = analysis.fitter.frames[0]
        members = frame["USUBJID"][frame[column_name(part.variable)] == part.level]
        return records.keep(records.column("USUBJID").isin(members).to_numpy(), f"{part.variable} == {part.level!r}")

    def _summarised(self, part: _Part, arm: Arm, used: Records, options: EffectsOptions) -> Cell | str:
        analysis, template = self.point.analysis, self._summary(options)[1]
        endpoint, job = analysis.endpoint, analysis.job
        known = self._within(part, endpoint.known(self.point.records).of(arm)) if analysis.completed.frames else used
        if self.counted:
            if endpoint.kind == "category":
                return _fraction(known.split(endpoint.response, [self.category])[self.category], known, job)
            return _fraction(
                known.where("CNSR == 0") if endpoint.kind == "time" else endpoint.responders(known), known, job
            )
        if template.startswith("{me"):
            return describe(
                known,
                endpoint.response,
                [template],
                job.decimals_for(endpoint.records, endpoint.response, endpoint.code),
            )[0]
        if not template or part.fitted.model.method in UNADJUSTED:
            return ""
        e = self._estimate(part, "lsmean", arm.label, "", self.point.at(part.fitted))
        return estimate_cell(analysis, e, template, used, part.place)


def _fraction(records: Records, among: Records, job: Job) -> Cell:
    made = count(records, among, job.decimals)
    text = made.text.replace(str(records.n), f"{records.n}/{among.n}", 1)
    return made._replace(text=text, stats=(made.stats[0], Stat("N", among.n, str(among.n)), *made.stats[1:]))


class _Splits:
    """One analysis within each subgroup. Imputation and step-down are done once, on all subjects."""

    def __init__(self, analysis: Analysis, options: EffectsOptions, variables: list[str]) -> None:
        self.analysis, self.options = analysis, options
        self.groups = list(zip(options.by, variables, strict=True))
        self._parts: dict[tuple[str, str], _Part] = {}
        self._tests: dict[str, stats.Estimate] = {}

    def add_to(self, page: Effects, line: _Line) -> None:
        analysis, options = self.analysis, self.options
        records = analysis.endpoint.records
        for group, variable in self.groups:
            described = records.data.describe(group.value).label if group.value.isidentifier() else ""
            label = group.label or described or group.value
            test, cells = self._interaction(group.moderator or variable), list[Cell | str]()
            if options.interaction:
                used = analysis.used(analysis.records, *analysis.job.arms)
                cells = [*[""] * (len(page.sheet.columns) - 2), estimate_cell(analysis, test, "{p}", used, label)]
            page.add(label, cells, None, gap=True)
            if analysis.endpoint.known(line.point.records).split(variable, [""])[""]:
                analysis.note("Subjects with no value are in none of its subgroups.", label)
            if options.split_below is None or test.p < options.split_below:
                for level, shown in labelled(records, variable, group.categories).items():
                    page.add(shown, *line.cells(self._part(variable, level, f"{label} {shown}"), options), indent=1)
        if options.split_below is not None:
            analysis.job.footnote(
                f"Subgroups are shown where the p-value of the interaction is below {options.split_below:g}."
            )

    def _part(self, variable: str, level: str, place: str) -> _Part:
        if (variable, level) not in self._parts:
            analysis = self.analysis
            frames = [frame[np.asarray(frame[column_name(variable)] == level)] for frame in analysis.fitter.frames]
            fitter = replace(analysis.fitter, frames=frames, without=[test.term for test in analysis.fitted.removed])
            self._parts[variable, level] = _Part(analysis.fit(fitter, place), variable, level, place)
        return self._parts[variable, level]

    def _interaction(self, moderator: str) -> stats.Estimate:
        analysis, name = self.analysis, column_name(moderator)
        if not (self.options.interaction or self.options.split_below):
            return stats.Estimate("type3")
        if analysis.fitted.model.method in UNADJUSTED:
            return stats.Estimate("type3", reason="a test of interaction needs a model")
        if moderator not in self._tests:
            kept = [term for term in analysis.fitted.terms if set(term) not in ({name}, {TRT, name})]
            self._tests[moderator] = analysis.refit((*kept, (name,), (TRT, name))).get("type3", f"{TRT}:{name}")
            scope = ", over all arms" * (len(analysis.job.arms) > 2) + ", over all visits" * analysis.joint
            analysis.job.footnote(
                "The model is fitted within each subgroup. The interaction is the type III test of treatment by "
                f"subgroup when both are added to the model of all subjects{scope}."
            )
        return self._tests[moderator]
