"""The mock shell of one output."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from adam.metadata.model import metadata
from adam.problems import InputError, Problem, collecting, errors
from tlf.compute import Computed, run
from tlf.faults import guarded
from tlf.layout.model import Document, Picture, Row, Table
from tlf.mock.job import MockJob
from tlf.mock.masks import ASSUMED, PLACEHOLDER, Masks
from tlf.mock.mentions import Mentions
from tlf.mock.skeleton import Draft
from tlf.outputs import Output
from tlf.programs.sheet import Cell, Plot, Sheet, count, full_heading
from tlf.study import Study

_DRAFTS = (Draft(), Draft(passing=True), Draft(binary=True), Draft(passing=True, binary=True))
_LISTED = 4
#: What a program says of its data rather than of its method.
_OF_THE_DATA = re.compile(
    r"^Some |not estimable(, as|\.$)|\b\d+ (of \d+ )?(subject|record|value|result)s?\b", re.IGNORECASE
)
_UNITS = "Results are assumed to be in the units shown."
_OPTIONAL = "Optional rows and columns are left out if the data lacks their variables."


class _Run(NamedTuple):
    job: MockJob
    computed: Computed
    problems: list[Problem]


def mock(study: Study, output: Output) -> Document:
    said = Mentions(study, output)
    failures: list[InputError] = []
    for draft in _DRAFTS:  # the first way of making up data that the program accepts
        try:
            return _masked(_run(study, output, said, draft))
        except InputError as error:
            failures.append(error)
    raise failures[0]


def _run(study: Study, output: Output, said: Mentions, draft: Draft) -> _Run:
    job, known = MockJob(study, output, said, draft), len(said.listed["PARAMCD"])
    with collecting() as problems, guarded(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the made-up data
        computed = run(job)
    if errors(problems) and len(said.listed["PARAMCD"]) > known:
        return _run(study, output, said, draft)
    if failed := errors(problems):
        raise InputError(*(problem.message for problem in failed))
    return _Run(job, computed, problems)


def _masked(first: _Run) -> Document:
    """Where a label has a number, the program is run on other data too. What then differs came from the data."""
    job, said, document = first.job, first.job.said, first.computed.document
    levels = (variable.codes for name in job.sources for variable in metadata(job.data(name).frame).variables.values())
    phrases = [job.confidence, *said.texts, *(level for codes in levels for level in codes)]
    masks, labels = Masks(phrases), list(_labels(first))
    if job.footnotes or not all(map(masks.is_settled, labels)):
        masks = Masks(phrases, labels, _labels(_run(job.study, job.output, said, job.draft._replace(seed=1))))
    found = [masks.label(note) for note in job.footnotes if masks.recurs(note) and not _OF_THE_DATA.search(note)]
    footnotes = (*(note for note in document.footnotes if note not in job.footnotes), *found, *_remark(first, said))
    parts = tuple(_picture(p, masks) if isinstance(p, Plot) else _table(p, masks, job) for p in first.computed.parts)
    return replace(document, parts=parts, footnotes=footnotes)


def _labels(made: _Run) -> Iterator[str]:
    yield from made.job.footnotes
    for part in made.computed.parts:
        yield full_heading(part)
        if isinstance(part, Sheet):
            yield from (text for column in part.columns for text in (column.label, *column.spans))
            lines = part.lines if part.records is None else ()
            yield from (line.cells[0] for line in lines if isinstance(line.cells[0], str))


def _remark(first: _Run, said: Mentions) -> list[str]:
    notes = (p.message.removeprefix(ASSUMED) for p in first.problems if p.message.startswith(ASSUMED))
    by_places: dict[str, list[str]] = {}
    for name, places in dict(note.rsplit(" ", 1) for note in notes).items():
        by_places.setdefault(places, []).append("<Parameter>" if name == "<Code>" else name)
    assumed = "; ".join(f"{places} for {', '.join(names)}" for places, names in sorted(by_places.items()))
    remarks = [
        assumed and f"Assumed decimal places of collected values: {assumed}. Unless [decimals] says, the data decides.",
        _UNITS * bool(said.units),
        _OPTIONAL * said.optional,
    ]
    return [f"Shell note: {' '.join(filter(None, remarks))}"] if any(remarks) else []


def _picture(plot: Plot, masks: Masks) -> Picture:
    def draw(figure: Any) -> None:
        plot.draw(figure)
        masks.sketch(figure)

    return Picture(draw, masks.label(full_heading(plot)))


def _table(sheet: Sheet, masks: Masks, job: MockJob) -> Table:
    def text(cell: Cell | str) -> str:
        if isinstance(cell, Cell) and cell.text == "0" and cell.denominator:  # a count of zero has no percentage
            cell = count(cell.denominator, cell.denominator, job.decimals)
        return masks.result(cell if isinstance(cell, str) else cell.text)

    listing = sheet.records is not None
    rows = []
    for line in sheet.lines[:_LISTED] if listing else sheet.lines:
        label, *cells = line.cells
        first = masks.label(label) if isinstance(label, str) and not listing else text(label)
        rows.append(Row((first, *map(text, cells)), line.indent, line.gap))
    columns = tuple(
        replace(c, label=masks.label(c.label), spans=tuple(map(masks.label, c.spans))) for c in sheet.columns
    )
    return Table(columns, tuple(_in_order(rows, listing)), masks.label(full_heading(sheet)))


def _in_order(rows: list[Row], listing: bool) -> Iterator[Row]:
    """Placeholders count up from 1 under each heading, however the made-up frequencies sorted them."""
    seen: list[dict[str, list[str]]] = [{}]

    def renumbered(match: re.Match[str]) -> str:
        if listing and match[1] != "Subject":
            return f"<{match[1]}>"
        known = seen[-1].setdefault(match[1], [])
        known += [match[0]] * (match[0] not in known)
        return f"<{match[1]} {known.index(match[0]) + 1}>"

    for row in rows:
        seen[:] = [*seen, *({} for _ in range(row.indent))][: row.indent + 1]
        cells = (PLACEHOLDER.sub(renumbered, cell) if listing or not n else cell for n, cell in enumerate(row.cells))
        yield row._replace(cells=tuple(cells))
