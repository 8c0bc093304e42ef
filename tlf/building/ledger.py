"""The build's memory: each step's key, files and problems, by which the next build knows what to leave alone."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from adam.problems import InputError, Problem, collecting, errors
from tlf.building import hashing
from tlf.building.folder import PRIVATE, OutFolder
from tlf.building.request import Outcome
from tlf.faults import guarded

STATE = f"{PRIVATE}/state.json"
#: The last step, which removes what is left over and writes the log. It is only mentioned if it has a problem.
TIDYING = "folder"

#: A stale step was not asked for, and what it depends on has changed since it was done.
Status = Literal["current", "failed", "stale"]


@dataclass
class Step:
    #: The fingerprint of all that its files depend on.
    key: str = ""
    status: Status = "current"
    files: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    #: What the manifest says of it, such as an output's title.
    about: dict[str, Any] = field(default_factory=dict)
    #: What later steps and later builds need to know of it.
    facts: dict[str, Any] = field(default_factory=dict)


def read_state(out: Path) -> tuple[dict[str, Step], dict[str, Any]]:
    """The last build's steps, and the rest that it noted. It only saves work, so a damaged one counts as none."""
    try:
        state = json.loads((out / STATE).read_bytes())
        steps = {name: Step(**step) for name, step in state.pop("steps").items()}
        for step in steps.values():
            step.files, step.about, step.facts = dict(step.files), dict(step.about), dict(step.facts)
            step.problems = [Problem(severity, message, tuple(records)) for severity, message, records in step.problems]
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return {}, {}
    return steps, state


def outcome(out: Path, steps: dict[str, Step], built: Iterable[str] = ()) -> Outcome:
    problems: dict[Problem, tuple[str, ...]] = {}
    for name, step in steps.items():
        for problem in step.problems if step.status != "stale" else ():
            problems[problem] = (*problems.get(problem, ()), name)
    # A record that stops one dataset need not be warned of again because another could do without it.
    stopped = {record for problem in errors(problems) for record in problem.records}
    problems = {
        p: at for p, at in problems.items() if p.severity == "error" or not (p.records and set(p.records) <= stopped)
    }
    failed = tuple(name for name, step in steps.items() if step.status == "failed")
    sound = [name for name, step in steps.items() if step.status == "current" and name != TIDYING]
    done, current = (tuple(name for name in sound if (name in built) is new) for new in (True, False))
    return Outcome(out, done, current, failed, problems)


class Ledger:
    def __init__(self, folder: OutFolder, force: bool, progress: Callable[[str, str], None]) -> None:
        self.folder, self.force, self.progress = folder, force, progress
        self.earlier = read_state(folder.path)[0]
        self.steps: dict[str, Step] = {}
        self.built: set[str] = set()
        #: Problems with the folder itself, which belong to this build and not to a step.
        self.passing: list[Problem] = []

    def reuse(self, name: str, key: str, files: Iterable[str] = ()) -> bool:
        """Takes the step over from the last build, if it has this key and these files and they are untouched."""
        step = self.earlier.get(name)
        if self.force or not step or not self._holds(step, key) or not set(files) <= set(step.files):
            return False
        step.status, self.steps[name] = "current", step
        return True

    def leave(self, name: str, key: str) -> None:
        """A step that was not asked for keeps its files, and is marked if they are no longer current."""
        if (step := self.earlier.get(name)) and step.files:
            step.status = "current" if self._holds(step, key) else "stale"
            self.steps[name] = step

    @contextmanager
    def doing(self, name: str, key: str = "") -> Iterator[Step]:
        """Runs a step. If it fails, it has no files, and those of an earlier build are removed at once."""
        step = self.steps[name] = Step(key)
        with collecting() as problems, guarded():
            yield step
        step.problems += problems
        before = self.earlier.get(name, Step())
        if errors(step.problems):
            step.status, dropped, step.files = "failed", [*before.files, *step.files], {}
            self.remove(dropped, step)
        elif step.key and before.key == step.key:  # its files in the formats that were not asked for are still good
            kept = {
                n: d
                for n, d in before.files.items()
                if n not in step.files and hashing.of_file(self.folder.path / n) == d
            }
            step.files = dict(sorted((step.files | kept).items()))
        self.built.add(name)
        if step.status == "failed" or (step.status == "current" and name != TIDYING):
            self.progress(name, step.status)

    def write(self, step: Step, name: str, content: bytes | Path) -> None:
        """Puts these bytes, or this finished file, in the folder."""
        with collecting() as problems:
            folder = self.folder
            step.files[name] = (
                folder.publish(name, content) if isinstance(content, Path) else folder.write(name, content)
            )
        step.files = dict(sorted(step.files.items()))
        self.passing += [problem for problem in problems if problem.severity != "error"]
        if found := errors(problems):
            raise InputError(*found)

    def remove(self, names: Iterable[str], step: Step) -> None:
        for name in dict.fromkeys(names):
            with collecting() as problems:
                self.folder.remove(name)
            step.problems += errors(problems)
            self.passing += [problem for problem in problems if problem.severity != "error"]

    def state(self, **notes: Any) -> bytes:
        return json.dumps({"steps": {name: vars(step) for name, step in self.steps.items()}, **notes}).encode()

    def _holds(self, step: Step, key: str) -> bool:
        same = bool(key) and step.key == key and step.status != "failed"
        return same and all(hashing.of_file(self.folder.path / name) == digest for name, digest in step.files.items())
