"""From one output's shell and the ADaM datasets to its numbers and its document."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pandas import DataFrame

from adam.problems import InputError, together
from tlf import stats
from tlf.layout.model import Document, Picture
from tlf.layout.templates import fill, names
from tlf.outputs import Output
from tlf.programs import program_for
from tlf.programs.job import Job
from tlf.programs.panels import side_by_side
from tlf.programs.sheet import Plot, Sheet, full_heading
from tlf.study import Study


@dataclass(frozen=True)
class Computed:
    parts: tuple[Sheet | Plot, ...]
    document: Document


def compute(study: Study, output: Output, datasets: Mapping[str, DataFrame], derived: bool = True) -> Computed:
    """Runs the output's program. `derived` says that the datasets were made by the study's own rules."""
    return run(Job(study, output, datasets), derived)


def run(job: Job, derived: bool = True) -> Computed:
    """The same, for a job that is given, such as a mock one."""
    with together():
        try:
            parts = tuple(_parts(job))
        except stats.StatsError as error:
            raise InputError(str(error)) from None
        return Computed(parts, _document(job, parts, derived))


def _parts(job: Job) -> list[Sheet | Plot]:
    output = job.output
    program = program_for(output.program)[1]
    jobs = []
    for name in output.subgroups:
        label = job.subjects.data.describe(name).label or name
        for level in job.subjects.split(name):
            own = job.for_part(f"{label} {level or 'missing'}", f"text({name}) == {level!r}")
            jobs.append((f"{label}: {level or 'Missing'}", own))
    parts = []
    for subgroup, own in jobs or [("", job)]:
        panels = {name: list(program.run(own.for_part(name, where), output)) for name, where in output.panels.items()}
        for part in side_by_side(panels) if panels else program.run(own, output):
            part.subgroup = subgroup
            parts.append(part)
    if not parts:
        raise InputError(f"{output.program} made nothing, not even an empty table.")
    return parts


def _document(job: Job, parts: tuple[Sheet | Plot, ...], derived: bool) -> Document:
    output = job.output
    values = template_values(job, derived)
    footnotes = [fill(text, **values) for text in (*output.footnotes, *output.more_footnotes)]
    return Document(
        kind=output.kind,
        number=output.number,
        title=fill(output.title, **values),
        subtitles=tuple(filter(None, (fill(text, **values) for text in output.subtitles))),
        population=job.population.label,
        parts=tuple(Picture(p.draw, full_heading(p)) if isinstance(p, Plot) else p.table() for p in parts),
        footnotes=tuple(dict.fromkeys(filter(None, (*map(str.strip, footnotes), *job.footnotes)))),
        source=", ".join(name.upper() for name in job.sources),
        program=output.shell or output.program,
        empty=output.empty,
        orientation=output.orientation,
    )


def template_values(job: Job, derived: bool) -> dict[str, Any]:
    """What a title or footnote may use. `rules` is empty for ADaM made elsewhere, whose rules are not known."""
    study, output = job.study, job.output
    values: dict[str, Any] = {
        "study": study.about.id,
        "arms": study.about.arms,
        "cutoff": study.about.cutoff and job.decimals.date(study.about.cutoff),
        "population": job.population.label,
        "confidence": job.confidence,
        "output": output.model_dump(by_alias=True),
        "rules": {name: rules.model_dump(by_alias=True) for name, rules in study.datasets.items() if derived},
    }
    used = names((output.title, *output.subtitles, *output.footnotes, *output.more_footnotes))
    return values | {name: fill(text, **values).strip() if name in used else "" for name, text in study.texts.items()}
