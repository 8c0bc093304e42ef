"""tlf fill"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tlf.commands import Built


def command(
    report: Annotated[Path, Argument(help="A Word document with placeholders. It is only read.", show_default=False)],
    out: Built = Path("out"),
    to: Annotated[Path | None, Option(metavar="FILE", help="The copy; unless given, REPORT-filled.docx.")] = None,
) -> None:
    """Put tables, figures and values into a copy of a Word report.

    {{Table 14.1.1}} or {{Figure 14.2.1}}, alone in a paragraph, is the whole output, and {{ref 14.1.1}} refers to it.
    {{14.1.1 | row | column}} is one cell, and {{14.1.1 | row | column | pct}} one statistic of it.
    """
    from tlf.fill.report import fill_report
    from tlf.telling import telling

    with telling():
        filled = fill_report(report, out, to=to)
    for placeholder, text in filled.values.items():
        print(f"{placeholder} = {text}")
    print(f"{filled.path}: filled with {len(filled.values)} values and {len(filled.outputs)} tables and figures.")
