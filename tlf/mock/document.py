"""The mock-shell document of a study."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from adam.files import now, write_whole
from adam.problems import InputError, collecting, errors, report, suggest
from tlf import render
from tlf.building.request import matching, split_commas
from tlf.faults import guarded
from tlf.layout.model import Document, Stamp
from tlf.layout.page import Paged
from tlf.layout.paginate import paginate
from tlf.mock.shell import mock
from tlf.outputs import Output
from tlf.study import Study, load

NOTICE = "Mock shell, without data: x stands for a digit, and <...> for text that only the data can give"


def mock_shells(
    study: Path | str, *, out: Path | str = "out", only: Sequence[str] = (), formats: Sequence[str] = ()
) -> list[Path]:
    """Does what `tlf shells` does, and returns the files.

    An output whose program fails has a page that says so. The files are written, and then InputError is raised.
    """
    loaded, formats = load(study), split_commas(formats) or ("rtf", "docx")
    for name in (name for name in formats if name not in render.FORMATS):
        raise InputError(f'Mock shells have no format "{name}".{suggest(name, render.FORMATS)}')
    if not loaded.outputs:
        raise InputError("The study file lists no [[output]], so it has no shells. Add one.")
    stamp, failures = replace(loaded.stamp(now()), notice=NOTICE), list[str]()
    wanted = matching([output.number for output in loaded.outputs], split_commas(only), "output")
    paged = [_paged(loaded, output, stamp, failures) for output in loaded.outputs if output.number in wanted]
    files = [Path(out) / f"mock_shells.{format}" for format in formats]
    for file, format in zip(files, formats, strict=True):
        write_whole(file, render.combine(paged, stamp, format))
    if failures:
        raise InputError(*failures)
    return files


def _paged(study: Study, output: Output, stamp: Stamp, failures: list[str]) -> Paged:
    with collecting() as problems, guarded():
        paged = paginate(mock(study, output), study.style, stamp)
    if not (failed := errors(problems)):
        for problem in problems:
            report(*problem)
        return paged
    failures += [f"Output {output.number} has no shell. On made-up data: {problem.message}" for problem in failed]
    missing = Document(output.kind, output.number, output.title, (), empty="This shell could not be made.")
    return paginate(missing, study.style, stamp)
