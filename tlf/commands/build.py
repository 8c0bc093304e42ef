"""tlf build"""

import os
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tlf.commands import Force, Only, Out, Sdtm, Strict, StudyFolder


def command(
    study: StudyFolder,
    sdtm: Sdtm = None,
    adam: Annotated[Path | None, Option(metavar="DIR", help="ADaM made elsewhere, instead of deriving it.")] = None,
    out: Out = Path("out"),
    only: Only = None,
    formats: Annotated[
        list[str] | None,
        Option("--format", metavar="LIST", help="Of rtf, docx, pdf, intext, ars; xpt, json, ndjson, parquet, csv."),
    ] = None,
    jobs: Annotated[
        int | None, Option(min=1, help="How many outputs to make at once; unless given, one per core, up to 8.")
    ] = None,
    force: Force = False,
    strict: Strict = False,
) -> None:
    """Derive a study's ADaM, and make its tables, listings and figures."""
    from tlf.building.api import run
    from tlf.building.request import Request, split_commas
    from tlf.telling import showing_progress, sum_up

    asked = split_commas(only or ()), split_commas(formats or ())
    with showing_progress() as progress:
        outcome = run(Request(study, out, sdtm, adam, *asked, jobs=jobs or _usual_jobs(), force=force), progress)
    sum_up(outcome)
    raise Exit(outcome.status(strict=strict))


def _usual_jobs() -> int:
    """A shared server may let a process use only some of its cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 8)
