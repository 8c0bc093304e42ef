"""tlf trace"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from tlf.commands import Moved


def command(
    out: Annotated[Path, Argument(metavar="OUT", help="An output folder.", show_default=False)],
    number: Annotated[str, Argument(help="An output's number.", show_default=False)],
    row: Annotated[
        str | None, Option(help="A number or label, as in 'Week 4 | Mean'. Without it, lists the rows.")
    ] = None,
    column: Annotated[str | None, Option(help="A header, or a number: 1 is the first after the row labels.")] = None,
    everything: Annotated[bool, Option("--all", help="Show every record, not only the first 20.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write every record and variable to an .xlsx.")] = None,
    study: Moved = None,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="The SDTM, if it has moved or ADaM was supplied.")] = None,
) -> None:
    """From a number to its subjects, ADaM records and SDTM records."""
    from tlf.qc.trace.choosing import choose, rows
    from tlf.qc.trace.tracing import Tracer
    from tlf.telling import warn

    tracer = Tracer(out, number, study, sdtm)
    spots = tracer.evidence.spots
    if row is None and spots:
        print("\n".join([" Row  Label", *rows(spots)]))
        return
    found = tracer.trace(choose(spots, _choice(row), _choice(column), number))
    if report:
        found.write(report)
    print(found.summary(most=None if everything else 20))
    warn(found.warnings)
    raise Exit(int(bool(found.warnings)))


def _choice(text: str | None) -> int | str | None:
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 10 else text
