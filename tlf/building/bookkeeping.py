"""The first and last things that a build does, so that its folder always says truly what is current."""

import os
from pathlib import Path
from typing import Any

from adam.problems import Problem
from tlf.building import hashing, manifest, state
from tlf.building.folder import PRIVATE, OutFolder
from tlf.building.inputs import Inputs
from tlf.building.ledger import TIDYING, Ledger, outcome
from tlf.building.request import Outcome, Progress, Request
from tlf.building.state import State, Step

#: Stands in for the review site while a build runs, and so after one was killed.
_UNFINISHED = b"""<!doctype html><html lang="en"><meta charset="utf-8"><title>Build not finished</title>
<p style="font:16px sans-serif;margin:3em">A build of this folder is running, or was stopped. Until one has finished,
nothing here can be taken as current.</p></html>
"""


def begin(request: Request, inputs: Inputs, earlier: State, progress: Progress) -> Ledger:
    """Marks the manifest and the review site as unfinished."""
    listed = manifest.read(request.out)
    folder = OutFolder(request.out, manifest.files(listed), inputs.files())
    if listed:  # a manifest does not list itself
        folder.own(manifest.NAME)
    ledger = Ledger(folder, earlier.steps, request.force, progress)
    _write_manifest(inputs, ledger, False, listed["steps"] if listed else {})
    if manifest.SITE in folder.made:
        ledger.write(Step(), manifest.SITE, _UNFINISHED)
    return ledger


def finish(inputs: Inputs, ledger: Ledger, signature: str) -> Outcome:
    """Removes what no step has made, and writes the log, the manifest and the notes for the next build."""
    folder, numbers = ledger.folder, [output.number for output in inputs.study.outputs]
    steps = ledger.steps = dict(sorted(ledger.steps.items(), key=lambda item: _place(item[0], numbers)))
    stale = [name for name, s in steps.items() if s.status == "stale" and _public(s) and not s.facts.get("postponed")]
    kept = {name for step in steps.values() for name in step.files} | {manifest.LOG, manifest.NAME, state.NAME}
    with ledger.doing(TIDYING) as tidying:
        if stale:
            message = f"Not rebuilt, and now out of date: {', '.join(stale)}. A whole build renews them."
            tidying.problems.append(Problem("warning", message))
        before = folder.made | {name for step in ledger.earlier.values() for name in step.files}
        ledger.remove(sorted(before - kept), tidying)
        ledger.write(tidying, manifest.LOG, _log(outcome(folder.path, steps)))
    listed = {
        name: {"status": step.status, **step.about, "files": _public(step)}
        for name, step in steps.items()
        if _public(step) or step.about or step.status == "failed"
    }
    noted = State(
        steps,
        signature,
        manifest=_write_manifest(inputs, ledger, True, listed),
        study=str(inputs.study.folder.resolve() / inputs.study.files[0].name),
        data=str(inputs.data.path.resolve()),
        supplied=inputs.supplied,
        numbers=numbers,
        watched=[{str(path): digest for path, digest in hashes.items()} for hashes in inputs.hashes.values()],
        listings=[
            (str(path.resolve()), patterns, hashing.listing(path, *patterns))
            for path, patterns in dict.fromkeys(inputs.listings)
        ],
    )
    folder.write(state.NAME, noted.encode())
    folder.settle(kept)
    tidying.problems += ledger.passing
    return outcome(folder.path, steps, ledger.built)


def _write_manifest(inputs: Inputs, ledger: Ledger, complete: bool, steps: dict[str, Any]) -> str:
    """Gives its hash."""
    data = inputs.data.path
    roots = {"study": inputs.study.folder, "data": data if data.is_dir() else data.parent}
    hashes = {
        role: dict(sorted((_relative(path, root), digest) for path, digest in inputs.hashes[role].items()))
        for role, root in roots.items()
    }
    about = {"study": inputs.study.about.id, "versions": hashing.versions(), "inputs": hashes, "steps": steps}
    ledger.write(step := Step(), manifest.NAME, manifest.encode(complete, **about))
    return step.files[manifest.NAME]


def _public(step: Step) -> dict[str, str]:
    return {name: digest for name, digest in step.files.items() if not name.startswith(PRIVATE)}


def _place(name: str, numbers: list[str]) -> tuple[int, int]:
    """Datasets first, then outputs by number, then the rest, whatever order they were finished in."""
    return (1, numbers.index(name)) if name in numbers else (0 if name.lower().startswith("ad") else 2, 0)


def _relative(path: Path, root: Path) -> str:
    try:
        return Path(os.path.relpath(path, root.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _log(result: Outcome) -> bytes:
    lines = [f"{p.severity.upper()} {', '.join(steps)}: {p.text(None)}" for p, steps in result.problems.items()]
    return ("\n\n".join(lines or ["No problems."]) + "\n").encode(errors="backslashreplace")
