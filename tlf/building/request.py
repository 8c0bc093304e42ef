"""What a build is asked to do, and what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path

from adam.problems import InputError, Problem, suggest

DATASET_FORMATS = ("xpt", "json", "ndjson", "parquet", "csv")
OUTPUT_FORMATS = ("rtf", "docx", "pdf", "intext")
#: Written as well as the pages, never instead of them.
EXTRA_FORMATS = ("ars",)

#: A file or folder, as the public functions take it.
Place = str | PathLike[str]
#: Is told each step's name as it ends, with "current" or "failed"; or the output folder's, with "waiting".
Progress = Callable[[str, str], None]


@dataclass(frozen=True)
class Request:
    study: Path
    out: Path
    sdtm: Path | None = None
    adam: Path | None = None
    #: Patterns for the numbers of the outputs or, if there are to be no outputs, for the names of the datasets.
    only: tuple[str, ...] = ()
    formats: tuple[str, ...] = ()
    outputs: bool = True
    jobs: int = 1
    force: bool = False

    def __post_init__(self) -> None:
        one_source(self.sdtm, self.adam)
        check_formats(self.formats)
        if not self.outputs and (pages := [name for name in self.formats if name not in DATASET_FORMATS]):
            raise InputError(f"Datasets cannot be written as {pages[0]}. Choose from: {', '.join(DATASET_FORMATS)}.")


def as_path(place: Place | None) -> Path | None:
    return Path(place) if place else None


def one_source(sdtm: Path | None, adam: Path | None) -> Path | None:
    if sdtm and adam:
        raise InputError("Give either --sdtm or --adam, not both.")
    return sdtm or adam


def check_formats(formats: tuple[str, ...]) -> tuple[str, ...]:
    known = (*OUTPUT_FORMATS, *DATASET_FORMATS, *EXTRA_FORMATS)
    for name in formats:
        if name not in known:
            raise InputError(f'There is no format "{name}".{suggest(name, known)}')
    return formats


def split_commas(given: Sequence[str]) -> tuple[str, ...]:
    """A list, or one text with commas, or a list of such."""
    texts = [given] if isinstance(given, str) else given
    return tuple(part.strip() for text in texts for part in text.split(",") if part.strip())


def matching(names: list[str], patterns: Sequence[str], what: str) -> list[str]:
    """The names that fit any of the patterns, or all if there is none."""
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f'"{pattern}" matches no {what} of the study.{suggest(pattern, names)}')
    return [name for name in names if not patterns or any(fnmatchcase(name, pattern) for pattern in patterns)]


@dataclass(frozen=True)
class Outcome:
    out: Path
    #: The steps, such as "ADSL" or "14.1.1", that were done, that were current already, and that failed.
    built: tuple[str, ...]
    current: tuple[str, ...]
    failed: tuple[str, ...]
    #: Each problem once, with the steps that it concerns.
    problems: dict[Problem, tuple[str, ...]]

    def status(self, *, strict: bool = False) -> int:
        """As the command exits: 2 if something failed; with `strict`, 1 if there are warnings; else 0."""
        return 2 if self.failed else int(strict and any(problem.severity == "warning" for problem in self.problems))
