"""Where each output of a study stands, for the tracker and the review site."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tlf.building import hashing
from tlf.building.state import Step
from tlf.layout.model import Document, Table
from tlf.layout.page import Image
from tlf.outputs import Output
from tlf.programs.sheet import Plot, Sheet
from tlf.qc.tracker.passes import Pass, Standing, standing
from tlf.qc.tracker.printed import Wording, in_cell
from tlf.study import Study

_WORDS = {"current": "current", "stale": "out of date", "failed": "failed"}


class Entry(NamedTuple):
    output: Output
    wording: Wording
    population: str
    #: None if it has not been built.
    step: Step | None
    qc: Standing

    @property
    def caption(self) -> str:
        return Document(self.output.kind, self.output.number, "", ()).caption

    @property
    def title(self) -> str:
        return in_cell(self.wording["title"])

    @property
    def build(self) -> str:
        return _WORDS[self.step.status] if self.step else "not built"


def entries(
    study: Study, wordings: Mapping[str, Wording], steps: Mapping[str, Step], passes: Sequence[Pass]
) -> list[Entry]:
    return [
        Entry(
            output,
            wordings[output.number],
            study.populations[output.population].label,
            steps.get(output.number),
            standing(passes, output.number, content_in(steps.get(output.number))),
        )
        for output in study.outputs
    ]


def content_in(step: Step | None) -> str:
    return str(step.about["content"]) if step and step.status == "current" else ""


def content_of(output: Output, document: Document, parts: Sequence[Sheet | Plot]) -> str:
    """The fingerprint of all that an output says. Its date, its file formats and the house style are no part of that."""
    said: list[object] = [document.caption, document.title, document.subtitles, document.population, document.footnotes]
    for part, printed in zip(parts, document.parts, strict=True):
        table = printed if isinstance(printed, Table) else part.numbers.table() if isinstance(part, Plot) else None
        if table:
            rows = [(row.cells, row.indent) for row in table.rows] or document.empty
            said += [printed.heading, [(column.spans, column.label) for column in table.columns], rows]
        if not isinstance(printed, Table):
            # A figure's labels come from its settings or, in a program of the study's own, from anywhere.
            said.append(output.model_dump(by_alias=True, exclude_defaults=True, exclude={"description", "orientation"}))
            said.append(
                hashing.of_bytes(printed.draw.png) if ":" in output.program and isinstance(printed.draw, Image) else ""
            )
    return hashing.of_values(said)[:20]
