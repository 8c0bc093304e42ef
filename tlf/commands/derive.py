"""tlf derive"""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tlf.commands import Force, Out, Sdtm, Strict, StudyFolder


def command(
    study: StudyFolder,
    sdtm: Sdtm = None,
    out: Out = Path("out"),
    only: Annotated[list[str] | None, Option(metavar="NAMES", help="Only these datasets, as in adsl,adae.")] = None,
    formats: Annotated[
        list[str] | None, Option("--format", metavar="LIST", help="Of xpt, json, ndjson, parquet, csv.")
    ] = None,
    force: Force = False,
    strict: Strict = False,
) -> None:
    """Derive a study's ADaM datasets, with define.xml and the specification."""
    from tlf.building.api import run
    from tlf.building.request import Request, split_commas
    from tlf.telling import showing_progress, sum_up

    asked = split_commas(only or ()), split_commas(formats or ())
    with showing_progress() as progress:
        outcome = run(Request(study, out, sdtm, None, *asked, outputs=False, force=force), progress)
    sum_up(outcome)
    raise Exit(outcome.status(strict=strict))
