"""Treatment effects from a model, one to a line: over several endpoints, or over subgroups."""

from collections.abc import Iterator

from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.modelling.effects import EffectsOptions, effects
from tlf.programs.sheet import Sheet


def effects_table(job: Job, options: EffectsOptions) -> Iterator[Sheet]:
    sheets = [page.sheet for page in effects(job, options)]
    yield from sheets or [job.sheet()]


PROGRAM = Program(EffectsOptions, effects_table)
