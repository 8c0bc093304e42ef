"""tlf compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option


def command(
    base: Annotated[Path, Argument(help="A dataset, results file, RTF, DOCX or output folder.", show_default=False)],
    other: Annotated[Path, Argument(help="The one to hold against it.", show_default=False)],
    keys: Annotated[str | None, Option(metavar="A,B", help="Match records by these, not by position.")] = None,
    abs_tol: Annotated[float | None, Option("--abs", metavar="X", help="Numbers this close are equal.")] = None,
    rel_tol: Annotated[float | None, Option("--rel", metavar="X", help="Likewise, relative to their size.")] = None,
    values_only: Annotated[bool, Option("--values-only", help="Let labels, formats and lengths differ.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write all differences: .txt, .html or .xlsx.")] = None,
) -> None:
    """Compare two datasets, results files, RTF or DOCX tables, or output folders."""
    from adam.problems import InputError
    from tlf.qc.compare import compare
    from tlf.qc.compare.report import check_format
    from tlf.telling import telling

    if report:
        check_format(report)
        if any(report.resolve() == side.resolve() for side in (base, other)):
            raise InputError(f"The report would overwrite {report}, which is being compared. Give it another name.")
    with telling():
        comparison = compare(base, other, keys=keys, abs_tol=abs_tol, rel_tol=rel_tol, values_only=values_only)
    print(comparison.summary())
    if report:
        comparison.write(report)
    raise Exit(0 if comparison.equal else 1)
