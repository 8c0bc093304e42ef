"""index.html: every output with its status, downloads and warnings. Its tables are loaded when they are opened."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined, Template

from adam.problems import Problem
from adam.workbooks import legible
from tlf import bundled
from tlf.building.state import Step
from tlf.qc.tracker.entries import Entry
from tlf.qc.tracker.printed import in_cell
from tlf.render.html import CSS
from tlf.review.content import names_any
from tlf.study import Study

_MOST_RECORDS = 20
_FORMATS = {"tlf": "", "combined": "", "intext": "In-text", "results": "Results"}
_WITHHELD = "This message may name subjects, and is left out. It is in problems.txt."


def page(
    study: Study,
    entries: Sequence[Entry],
    others: Mapping[str, Step],
    scripts: Mapping[str, str],
    names: set[str] | None,
) -> bytes:
    """`scripts` gives the address of each script in review/. `names` are the subjects', if they are to be left out and
    are known."""
    subjects = study.review.subjects

    def problems(found: Iterable[Problem], sensitive: bool = False) -> list[dict[str, Any]]:
        return [_problem(p, subjects, None if sensitive else names) for p in found if p.severity != "note"]

    outputs = []
    for entry in entries:
        step, number = entry.step or Step(), entry.output.number
        sensitive = step.facts.get("subject_level", entry.output.kind == "listing")
        withheld = sensitive and not subjects
        outputs.append(
            {
                "entry": entry,
                "number": number,
                "subtitle": "; ".join(
                    filter(None, [*in_cell(entry.wording["subtitles"]).splitlines(), entry.population])
                ),
                "words": in_cell(entry.wording["footnotes"]) + " " + " ".join(step.facts.get("labels", ())),
                "script": scripts.get(number, ""),
                "withheld": withheld,
                "downloads": [] if withheld or step.status != "current" else _downloads(step),
                "problems": problems(step.problems, sensitive),
            }
        )
    general: dict[Problem, list[str]] = {}
    for name, step in others.items():
        for problem in step.problems if step.status != "stale" else ():
            general.setdefault(problem, []).append(name)
    current = {name: step for name, step in others.items() if step.status == "current" and subjects}
    folder = bundled.folder("shells") / "review"
    html = _template(folder / "index.html.j2").render(
        study=study.about,
        outputs=outputs,
        subjects=subjects,
        subjects_script=scripts.get("subjects", ""),
        problems=[shown | {"steps": ", ".join(at)} for p, at in general.items() for shown in problems([p])],
        combined=_downloads(current.get("combined", Step())),
        datasets=[
            (PurePosixPath(n).name, quote(n)) for s in current.values() for n in s.files if n.startswith("adam/")
        ],
        css=CSS + (folder / "site.css").read_text("utf-8"),
        js=(folder / "site.js").read_text("utf-8"),
    )
    return html.encode()


@cache
def _template(path: Path) -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: legible(value) if type(value) is str else value,
    )
    return environment.from_string(path.read_text("utf-8"))


def _downloads(step: Step) -> list[tuple[str, str]]:
    paths = [PurePosixPath(name) for name in step.files]
    return [
        (label or path.suffix[1:].upper(), quote(str(path)))
        for folder, label in _FORMATS.items()
        for path in paths
        if path.parts[0] == folder
    ]


def _problem(problem: Problem, subjects: bool, names: set[str] | None) -> dict[str, Any]:
    shown = problem.records[:_MOST_RECORDS] if subjects else ()
    safe = subjects or (names is not None and not names_any(problem.message, names))
    return {
        "severity": problem.severity,
        "message": problem.message if safe else _WITHHELD,
        "records": shown,
        "more": len(problem.records) - len(shown),
    }
