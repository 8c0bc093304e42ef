"""The programs that compute outputs. Each module of tables, listings and figures is one, and ends by stating it as
`PROGRAM`. A program computes and never draws a page."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from adam import studycode
from adam.problems import InputError, suggest
from tlf.layout.formats import Decimals
from tlf.layout.model import Kind
from tlf.outputs import CustomOutput, Output

if TYPE_CHECKING:
    from tlf.programs.job import Job
    from tlf.programs.sheet import Plot, Sheet


class Program(NamedTuple):
    options: type[Output]
    #: (job, options) to the parts of the output, each of which starts a page.
    run: Callable[["Job", Any], Iterable["Sheet | Plot"]]


@cache
def programs() -> dict[str, Kind]:
    here = Path(__file__).parent
    return {module.name: kind for kind in get_args(Kind) for module in pkgutil.iter_modules([str(here / f"{kind}s")])}


def program_for(name: str, place: str = "") -> tuple[Kind | None, Program]:
    """The program of this name, and the kind of output that it makes if it is a standard one."""
    if ":" in name:
        return None, Program(CustomOutput, _run_custom)
    if name not in programs():
        raise InputError(f'{place}: there is no program "{name}".{suggest(name, programs())}')
    return programs()[name], importlib.import_module(f"{__name__}.{programs()[name]}s.{name}").PROGRAM


def _run_custom(job: "Job", output: CustomOutput) -> Iterable["Sheet | Plot"]:
    from tlf.programs.sheet import Plot, Sheet, sheet_of

    made = studycode.call(job.folder, output.program, job, **output.options)
    parts = list(made) if isinstance(made, list | tuple) else [made]
    if not all(isinstance(part, Sheet | Plot) for part in parts):
        raise InputError(f"{output.program} must return a Sheet or a Plot, or a list of them.")
    for line in (line for part in parts for line in sheet_of(part).lines):
        for stat in (stat for cell in line.cells if not isinstance(cell, str) for stat in cell.stats):
            if stat.value % 1 > 0 and _is_count(stat.name):
                raise InputError(
                    f'{output.program}: a value named "{stat.name}" is printed as a whole number, and this one is '
                    f"{stat.value:g}. Name it for its kind of statistic, such as mean, estimate, pct or ratio."
                )
    return parts


@cache
def _is_count(name: str) -> bool:
    """Whether a statistic of this name has no decimals even where the data has."""
    return "." not in Decimals(collected=1).statistic(name, 0.5)
