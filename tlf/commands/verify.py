"""tlf verify"""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tlf.commands import Built, Moved


def command(
    out: Built = Path("out"),
    study: Moved = None,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="The SDTM, if it has moved.")] = None,
    adam: Annotated[Path | None, Option(metavar="DIR", help="The ADaM that was supplied, if it has moved.")] = None,
) -> None:
    """Hold an output folder against its manifest, and find stale, edited and missing files."""
    from tlf.building.verification import verify

    findings = verify(out, study=study, sdtm=sdtm, adam=adam)
    print("\n".join(findings) or f"{out} is as the build left it, and its inputs have not changed.")
    raise Exit(int(bool(findings)))
