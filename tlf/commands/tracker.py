"""tlf tracker"""

from pathlib import Path
from typing import Annotated

from typer import Option

from tlf.commands import Built, Moved


def command(
    out: Built = Path("out"),
    workbook: Annotated[Path | None, Option(metavar="FILE", help="An edited copy of its tracker.xlsx.")] = None,
    study: Moved = None,
) -> None:
    """Read titles, footnotes and QC passes back from the tracker workbook."""
    from tlf.building.last import LastBuild
    from tlf.qc.tracker.recording import read_back

    said = read_back(LastBuild(out, study), workbook)
    print(*said, "The next build uses them." if said else "The tracker says nothing that the study does not.", sep="\n")
