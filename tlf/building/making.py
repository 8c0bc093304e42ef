"""Making one output's files, in this process or another. Nothing here writes to the output folder."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from adam.problems import Problem, collecting
from tlf import render
from tlf.building import pages
from tlf.building.datasets import Store
from tlf.building.folder import private
from tlf.compute import Computed, compute
from tlf.faults import guarded
from tlf.fill import stored
from tlf.layout.page import Paged
from tlf.layout.paginate import paginate
from tlf.outputs import Output
from tlf.qc.trace import evidence
from tlf.qc.tracker.entries import content_of
from tlf.results import placed, results_file
from tlf.review import content
from tlf.study import Study


@dataclass(frozen=True)
class Order:
    """What all the outputs of one build have in common."""

    study: Study
    store: Store
    formats: tuple[str, ...]
    run: datetime
    #: SOURCE_DATE_EPOCH, if the run's date is fixed by it.
    moment: str
    #: Whether the datasets were made by the study's own rules.
    derived: bool


@dataclass
class Made:
    files: dict[str, bytes] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    about: dict[str, Any] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)


def file_name(output: Output, format: str) -> str:
    if format in ("pages", "ars"):
        return private(format, output.number)
    return f"intext/{output.stem}.docx" if format == "intext" else f"tlf/{output.stem}.{format}"


def make(order: Order, output: Output) -> Made:
    made, study = Made(about={"kind": output.kind, "title": output.title}), order.study
    order.store.used.clear()
    with collecting() as made.problems, guarded():
        computed = compute(study, output, order.store, order.derived)
        stamp, document = study.stamp(order.run), computed.document
        paged = paginate(document, study.style, stamp)
        made.about |= {"caption": document.caption, "title": document.title, "subtitles": list(document.subtitles)}
        made.about |= {"population": document.population, "program": document.program, "pages": len(paged.pages)}
        made.about["content"] = content_of(output, paged.document, computed.parts)
        made.files = {file_name(output, f): _rendered(order, output, computed, paged, f) for f in order.formats}
        cells = list(placed(computed.parts))
        made.files |= {
            f"results/{output.stem}.csv": results_file(output.number, cells),
            f"fill/{output.stem}.json": stored.pack(paged),
            private("pages", output.number): pages.pack(paged),
            private("cells", output.number): evidence.pack(computed.parts, cells, order.store),
            private("review", output.number): content.pack(paged, computed.parts, cells),
        }
        made.facts["subject_level"] = content.shows_subjects(output.kind, computed.parts, order.store["adsl"])
        made.facts["labels"] = [] if made.facts["subject_level"] else content.labels(paged.document)
    made.needs = sorted(order.store.used)
    return made


def _rendered(order: Order, output: Output, computed: Computed, paged: Paged, format: str) -> bytes:
    if format == "ars":
        from tlf import ars

        return ars.fragment(order.study, output, computed)
    return render.render(paged, order.study.stamp(order.run), format)
