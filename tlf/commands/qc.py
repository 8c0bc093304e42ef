"""tlf qc"""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tlf.commands import Built, Moved


def command(
    out: Built = Path("out"),
    passed: Annotated[
        list[str] | None, Option("--pass", metavar="NUMBERS", help="Record a pass of these, as in '14.1.1,14.3.*'.")
    ] = None,
    by: Annotated[str, Option(metavar="NAME", help="Who passed them.", show_default=False)] = "",
    comment: Annotated[str, Option(metavar="TEXT", help="How they were checked.", show_default=False)] = "",
    study: Moved = None,
) -> None:
    """Show each output's QC status, or record a QC pass."""
    from adam.problems import InputError
    from tlf.building.last import LastBuild
    from tlf.building.request import split_commas
    from tlf.qc.tracker.recording import record, standings
    from tlf.telling import warn

    patterns = split_commas(passed or ())
    if bool(patterns) != bool(by) or (comment and not patterns):
        raise InputError("To record a pass, give both --pass NUMBERS and --by NAME.")
    last = LastBuild(out, study)
    log = record(last, patterns, by, comment) if patterns else None
    found = standings(last, patterns)
    width = max(map(len, found), default=0)
    for number, standing in found.items():
        print(f"{number:<{width}}  {standing.words()}")
    if log:
        print(f"Recorded in {log}. The next build shows it in the tracker and the review site.")
    warn(last.changes)
    all_passed = {standing.status for standing in found.values()} == {"passed"}
    raise Exit(0 if all_passed and not last.changes else 1)
