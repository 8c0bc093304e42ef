"""What the commands say of problems, and what a build says as it goes and when it ends."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from adam.problems import InputError, Problem, collecting, counted, errors
from tlf.building import manifest
from tlf.building.request import Outcome, Progress

#: How many of a problem's records are shown where no log has the rest.
MOST_RECORDS = 30


def say(problem: Problem, *, about: str = "", most: int | None = MOST_RECORDS) -> None:
    sys.stdout.flush()  # so that a log of both streams keeps their order
    print(": ".join(filter(None, (problem.severity, about, problem.text(most)))), file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(Problem("warning", message))


@contextmanager
def telling() -> Iterator[None]:
    """Prints the block's warnings, and raises its errors together."""
    with collecting() as problems:
        yield
    for problem in problems:
        if problem.severity == "warning":
            say(problem, most=5)
    if failed := errors(problems):
        raise InputError(*failed)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """One moving line on a terminal, and plain lines in a log."""
    if not sys.stderr.isatty():
        yield lambda name, status: print(_step_line(name, status), flush=True)
        return
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as live:
        task, done = live.add_task("Reading the study"), 0

        def show(name: str, status: str) -> None:
            nonlocal done
            done += status != "waiting"
            live.update(task, description=f"{counted(done, 'step')} done; {_step_line(name, status)}")

        yield show


def _step_line(name: str, status: str) -> str:
    if status == "waiting":
        return f"Waiting for another build of {name} to end."
    return f"{'FAILED' if status == 'failed' else 'made'} {name}"


def sum_up(outcome: Outcome) -> None:
    """Errors come last, where they are seen. Notes, and most of the records, are left to the log."""
    for severity, most in (("warning", 3), ("error", 5)):
        for problem, steps in outcome.problems.items():
            if problem.severity == severity:
                say(problem, about=", ".join(steps[:3]) + f" and {len(steps) - 3} more" * (len(steps) > 3), most=most)
    failed = f", {len(outcome.failed)} FAILED ({', '.join(outcome.failed)})" if outcome.failed else ""
    print(f"{outcome.out}: {len(outcome.built)} made, {len(outcome.current)} up to date{failed}.")
    counts = Counter[str](problem.severity for problem in outcome.problems)
    if found := [counted(counts[severity], severity) for severity in ("error", "warning", "note") if counts[severity]]:
        print(f"{', '.join(found)}: see {outcome.out / manifest.LOG} for every record.")
