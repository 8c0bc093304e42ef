"""What goes wrong unforeseen is told like any other error: as a message with a short trail, never as a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adam.problems import InputError, Problem


@contextmanager
def guarded() -> Iterator[None]:
    """Whatever the block raises becomes an InputError, so that it fails one step and not the whole build."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(*problems_of(error)) from error


def problems_of(error: BaseException) -> tuple[Problem, ...]:
    if isinstance(error, InputError):
        return error.problems
    if isinstance(error, OSError):
        return (Problem("error", f"{error.filename or 'A file'} could not be used: {error.strerror or error}."),)
    import traceback

    frames = traceback.extract_tb(error.__traceback__)[::-1]
    trail = tuple(f"in {Path(frame.filename).name}, line {frame.lineno}, {frame.name}" for frame in frames)
    message = f"adam-tlf did not expect this, and it is a fault worth reporting: {type(error).__name__}: {error}"
    return (Problem("error", message, trail),)
