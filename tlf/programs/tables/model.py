"""A regression model: descriptive lines, LS means, comparisons, contrasts and tests, with the arms across the page."""

from collections.abc import Iterator, Mapping, Sequence

from adam.expressions import Expression
from adam.problems import InputError, suggest
from tlf import stats
from tlf.programs import Program
from tlf.programs.describing import Statistics, describe
from tlf.programs.job import Job
from tlf.programs.modelling.analysis import Analysis, Point, analyses
from tlf.programs.modelling.cells import Lines, estimate_cell, scale_of
from tlf.programs.modelling.options import TRT, ModelOptions
from tlf.programs.modelling.sample import column_name
from tlf.programs.records import Arm, Records
from tlf.programs.sheet import Cell, Sheet, count


class ModelTableOptions(ModelOptions):
    values: dict[str, Expression] | None = None
    """Numbers to describe in the subjects who have a response, each under its label; unless given, the response."""
    statistics: Statistics = {
        "n": "{n}",
        "Mean (SD)": "{mean} ({sd})",
        "Median": "{median}",
        "Min, Max": "{min}, {max}",
    }
    """Their lines: each label with its template."""
    means: Lines | None = None
    """The lines of each arm's LS mean, such as { "LS mean (SE)" = "{estimate} ({se})" }; unless given, as suits the
    model. Templates may use n, estimate, se, lower, upper, statistic, df and p; ratio, ratio_lower and ratio_upper,
    which are back-transformed; and pct, pct_lower and pct_upper: a probability, or a ratio as a percentage change."""
    differences: Lines | None = None
    """Likewise for each comparison and contrast."""
    contrasts: dict[str, dict[str, float]] = {}
    """Weights of the arms' LS means, under each contrast's label."""
    trend: Expression | None = None
    """A number, such as the dose, whose slope is tested in a second model in which it takes the place of TRT."""
    type3: bool = False
    """Whether to show the type III test of each effect."""
    labels: dict[str, str] = {}
    """Other words for the table's own headings, such as { "Compared with Placebo" = "Active - Placebo" }, or ""
    for none."""
    heading: bool = True
    """Whether a line above the table names the parameter and visit. One of several pages always has it."""


def model(job: Job, options: ModelTableOptions) -> Iterator[Sheet]:
    arms = [arm.label for arm in job.arms]
    for arm in (arm for weights in options.contrasts.values() for arm in weights if arm not in arms):
        raise InputError(f'contrasts: "{arm}" is not an arm.{suggest(arm, arms)}')
    empty = job.sheet()
    groups = list(analyses(job, options, [options.trend] if options.trend else [], options.contrasts))
    for group in groups:
        points = [point for analysis in group for point in analysis.points()]
        titled = len(points) > 1 or (group[0].joint and not options.at)
        visit = points[0].label if points and not titled else ""
        heading = "; ".join(filter(None, (group[0].endpoint.heading, visit)))
        page = _Page(job.sheet(heading=heading if options.heading or groups[1:] else ""), job, options, titled)
        for analysis in group:
            page.add(analysis)
        yield page.sheet
    if not groups:
        yield empty


class _Page:
    def __init__(self, sheet: Sheet, job: Job, options: ModelTableOptions, titled: bool) -> None:
        self.sheet, self.job, self.options = sheet, job, options
        #: Under the heading of a visit, everything stands one step further in.
        self.depth = int(titled)

    def add(self, analysis: Analysis) -> None:
        points = analysis.points()
        if analysis.joint and not self.options.at and not points[0].visit:
            for visit in analysis.visits:
                self._point(Point(analysis, visit, visit), estimates=False)
        for point in points:
            self._point(point, estimates=True)
        if points and self.options.trend and analysis.joint:
            self._trend(analysis, self.options.trend)
        if points and self.options.type3:
            self._tests(analysis)

    def _point(self, point: Point, estimates: bool) -> None:
        if self.depth:
            self.sheet.add(self.options.labels.get(point.label, point.label), gap=True)
        opened = len(self.sheet.lines)
        if point.visit or not point.analysis.joint:
            self._describe(point)
        if estimates:
            self._means(point)
            if self.options.trend and not point.analysis.joint:
                self._trend(point.analysis, self.options.trend)
            for category in point.analysis.endpoint.compared:
                self._comparisons(point, category)
        if self.depth and self.sheet.lines[opened:]:
            self.sheet.lines[opened] = self.sheet.lines[opened]._replace(gap=False)

    def _block(self, heading: str, lines: Mapping[str, Sequence[Cell | str]], depth: int | None = None) -> None:
        depth = self.depth if depth is None else depth
        heading = self.options.labels.get(heading, heading)
        if lines and heading:
            self.sheet.add(heading, indent=depth, gap=True)
        for place, (label, cells) in enumerate(lines.items()):
            label = label.replace("{confidence}", self.job.confidence)
            self.sheet.add(label, cells, indent=depth + bool(heading), gap=not (heading or place))

    def _describe(self, point: Point) -> None:
        job, options, endpoint = self.job, self.options, point.analysis.endpoint
        known = endpoint.known(point.records)
        own = [known.of(arm) for arm in job.columns]
        usual = {"Observed": endpoint.response} if endpoint.kind == "number" else {}
        for label, value in (usual if options.values is None else options.values).items():
            decimals = job.decimals_for(endpoint.records, value, endpoint.code)
            cells = [describe(part, value, options.statistics.values(), decimals, options.level) for part in own]
            self._block(label, dict(zip(options.statistics, zip(*cells, strict=True), strict=True)))
        if endpoint.kind == "number":
            return
        if endpoint.kind == "category":
            parts = known.split(endpoint.response, endpoint.categories)
        elif endpoint.kind == "time":
            parts = {"With an event": known.where("CNSR == 0"), "Censored": known.where("CNSR > 0")}
        else:
            parts = {options.labels.get("Responders", "Responders"): endpoint.responders(known)}
        lines: dict[str, Sequence[Cell | str]] = {"n": [count(part, None, job.decimals) for part in own]}
        for label, part in parts.items():
            lines[f"{label}, n (%)"] = [count(part.of(arm), known.of(arm), job.decimals) for arm in job.columns]
        self._block("Observed", lines)

    def _means(self, point: Point) -> None:
        analysis, lines = point.analysis, self.options.means
        fitted, scale = analysis.fitted, scale_of(analysis)
        if not scale.mean:
            return
        if lines is None:
            lines = {"n": "{n}"}
            if not scale.ratio:
                lines |= {"LS mean (SE)": "{estimate} ({se})", "{confidence}": "({lower}, {upper})"}
            else:
                lines |= {"LS mean of logarithms (SE)": "{estimate} ({se})"} if self.options.log else {}
                lines[f"{scale.mean} ({{confidence}})"] = scale.mean_template
                lines |= {"p-value": "{p}"} if scale.mean == "Ratio to baseline" else {}
        found = {
            arm: (fitted.get("lsmean", arm.label, at=point.at(fitted)), analysis.used(point.records, arm))
            for arm in self.job.arms
        }
        self._block("Model estimate", self._cells(analysis, lines, found))

    def _cells(
        self, analysis: Analysis, lines: Mapping[str, str], found: Mapping[Arm, tuple[stats.Estimate, Records]]
    ) -> dict[str, list[Cell | str]]:
        """For each line, a cell under each arm that has an estimate."""
        return {
            label: [
                estimate_cell(analysis, found[arm][0], template, found[arm][1]) if arm in found else ""
                for arm in self.job.columns
            ]
            for label, template in lines.items()
        }

    def _difference_lines(self, analysis: Analysis) -> dict[str, str]:
        scale = scale_of(analysis)
        if self.options.differences is not None:
            return self.options.differences
        if scale.ratio or not scale.mean:
            logs = {"Difference of logarithms (SE)": "{estimate} ({se})"} if self.options.log and scale.mean else {}
            logs |= {"Subjects compared": "{n}"} if analysis.fitted.model.method == "hodges-lehmann" else {}
            return logs | {f"{scale.effect} ({{confidence}})": scale.template, "p-value": "{p}"}
        return {
            "Difference of LS means (SE)": "{estimate} ({se})",
            "{confidence}": "({lower}, {upper})",
            "p-value": "{p}",
        }

    def _comparisons(self, point: Point, category: str) -> None:
        analysis, job = point.analysis, self.job
        fitted, lines = analysis.fitted, self._difference_lines(analysis)
        at, pairs = point.at(fitted, category), analysis.pairs()
        prefix = category and f"{category} against {analysis.endpoint.categories[0]}: "
        for other in dict.fromkeys(other for _, other in pairs):
            found = {
                arm: (fitted.get("diff", arm.label, other.label, at), analysis.used(point.records, arm, other))
                for arm, versus in pairs
                if versus is other
            }
            self._block(f"{prefix}Compared with {other.label}", self._cells(analysis, lines, found))
        for name in self.options.contrasts:
            found = {job.arms[-1]: (fitted.get("contrast", name, at=at), analysis.used(point.records, *job.arms))}
            self._block(prefix + name, self._cells(analysis, lines, found))

    def _last(self, cell: Cell) -> list[Cell | str]:
        """What concerns all of the arms stands under the last of them."""
        return [cell if arm is self.job.arms[-1] else "" for arm in self.job.columns]

    def _trend(self, analysis: Analysis, expression: str) -> None:
        name = column_name(expression)
        analysis.endpoint.records.numbers(expression)  # which refuses text
        terms = tuple(term for term in analysis.fitted.terms if TRT not in term)
        slope = analysis.refit(((name,), *terms)).get("coef", name)
        used = analysis.used(analysis.records, *self.job.arms)
        self.job.footnote(
            f"The test of trend is from the same model with {analysis.endpoint.words(expression)} as a number in place of treatment."
        )
        self._block(
            "Trend", {"p-value": self._last(estimate_cell(analysis, slope, "{p}", used))}, 0 if analysis.joint else None
        )

    def _tests(self, analysis: Analysis) -> None:
        fitted = analysis.fitted
        used = analysis.used(analysis.records, *self.job.arms)
        lines = {}
        for test in (*fitted.result.select("type3"), *fitted.removed):
            words = analysis.effect(tuple(test.term.split(":"))) + " (removed)" * (test in fitted.removed)
            lines[words[0].upper() + words[1:]] = self._last(estimate_cell(analysis, test, "{p}", used))
        self._block("Type III tests, p-value", lines, 0 if analysis.joint else None)


PROGRAM = Program(ModelTableOptions, model)
