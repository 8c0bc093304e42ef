"""The steps of the build that is running: taking one over from the last build, or doing it and keeping its files."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from adam.problems import InputError, Problem, collecting, errors
from tlf.building import hashing
from tlf.building.folder import OutFolder
from tlf.building.request import Outcome, Progress
from tlf.building.state import Step
from tlf.faults import guarded

#: The last step, which removes what is left over and writes the log. It is only mentioned if it has a problem.
TIDYING = "folder"


def outcome(out: Path, steps: dict[str, Step], built: Collection[str] = ()) -> Outcome:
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
    done = tuple(name for name in sound if name in built)
    return Outcome(out, done, tuple(name for name in sound if name not in built), failed, problems)


class Ledger:
    def __init__(self, folder: OutFolder, earlier: dict[str, Step], force: bool, progress: Progress) -> None:
        self.folder, self.earlier, self.force, self.progress = folder, earlier, force, progress
        self.steps: dict[str, Step] = {}
        self.built: set[str] = set()
        #: Problems with the folder itself, which belong to this build and not to a step.
        self.passing: list[Problem] = []

    def reuse(self, name: str, key: str, files: Iterable[str] = ()) -> bool:
        """Takes a step that was asked for over from the last build, unless it is forced or lacks one of these files."""
        return not self.force and set(files) <= set(self.earlier.get(name, Step()).files) and self.keep(name, key)

    def keep(self, name: str, key: str) -> bool:
        """Takes the step over from the last build, if it has this key and its files are untouched."""
        step = self.earlier.get(name)
        if not step or not self._holds(step, key):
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

    def _holds(self, step: Step, key: str) -> bool:
        same = bool(key) and step.key == key and step.status != "failed"
        return same and all(hashing.of_file(self.folder.path / name) == digest for name, digest in step.files.items())
