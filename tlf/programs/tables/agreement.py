"""Pearson's correlation and Bland and Altman's limits of agreement between two measurements."""

from collections.abc import Iterator

from tlf.programs import Program
from tlf.programs.job import Job
from tlf.programs.modelling.agreement import AgreementOptions, pairs
from tlf.programs.sheet import Sheet


def agreement(job: Job, options: AgreementOptions) -> Iterator[Sheet]:
    sheet = job.sheet()
    for found in pairs(job, options):
        sheet.heading = " minus ".join(found.labels)
        columns = [found.cells(found.first.of(arm)) for arm in job.columns]
        if found.visit:
            sheet.add(found.visit, gap=True)
        for label in columns[0]:
            sheet.add(label, [cells[label] for cells in columns], indent=1 if found.visit else 0)
    yield sheet


PROGRAM = Program(AgreementOptions, agreement)
