"""How a mistake in the data or the study file reaches the user: with its file, record and remedy, and all at once."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]


class Problem(NamedTuple):
    """An error stops the dataset or output that has it; a warning is reported and the work goes on; a note says
    what a rule of the study did, and needs no action.

    `records` has one line for each record concerned. A terminal shows the first few, the log all of them.
    """

    severity: Severity
    message: str
    records: tuple[str, ...] = ()

    def text(self, most: int | None = 5) -> str:
        shown = self.records[:most]
        more = [f"... and {len(self.records) - len(shown)} more"] if len(shown) < len(self.records) else []
        return "\n    ".join([self.message, *shown, *more])


class InputError(ValueError):
    """The data or the study file cannot be used as it is. The message says where, and what to do."""

    def __init__(self, *problems: str | Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem("error", p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(problem.text() for problem in self.problems)


class DataWarning(UserWarning):
    """A problem of severity "warning", met outside `collecting`."""


_collected: ContextVar[list[Problem] | None] = ContextVar("problems", default=None)


def report(severity: Severity, message: str, records: Iterable[str] = ()) -> None:
    """Hand a problem to the enclosing `collecting` block and carry on. Outside one, raise it or warn of it."""
    problem = Problem(severity, message, tuple(records))
    collected = _collected.get()
    if collected is not None:
        if problem not in collected:
            collected.append(problem)
    elif severity == "error":
        raise InputError(problem)
    elif severity == "warning":
        warnings.warn(problem.text(), DataWarning, stacklevel=3)


@contextmanager
def collecting() -> Iterator[list[Problem]]:
    """Gather every problem reported or raised inside the block. Its results are void if one of them is an error."""
    problems: list[Problem] = []
    token = _collected.set(problems)
    try:
        yield problems
    except InputError as error:
        problems.extend(p for p in error.problems if p not in problems)
    except Exception:
        if not errors(problems):  # work that carries on past an error may trip over it; the error is the news
            raise
    finally:
        _collected.reset(token)


@contextmanager
def together() -> Iterator[None]:
    """Let the block run on past its errors, then raise them as one. Warnings are passed on."""
    with collecting() as problems:
        yield
    for problem in problems:
        if problem.severity != "error":
            report(*problem)
    if found := errors(problems):
        raise InputError(*found)


def errors(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity == "error"]


def counted(count: int, noun: str) -> str:
    """As in "1 record" and "1,200 records"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one or, failing that, a short list of them."""
    names = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(word.lower(), names, n=1):
        return f" Did you mean {names[near[0]]}?"
    return f" Choose from: {', '.join(names.values())}." if 0 < len(names) <= 25 else ""
