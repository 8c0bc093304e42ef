"""tlf shells"""

from pathlib import Path
from typing import Annotated

from typer import Option

from tlf.commands import Only, Out, StudyFolder


def command(
    study: StudyFolder,
    out: Out = Path("out"),
    only: Only = None,
    formats: Annotated[list[str] | None, Option("--format", metavar="LIST", help="Of rtf, docx, pdf.")] = None,
) -> None:
    """Write the mock shells (xx.x) of a study's outputs, from its study file alone."""
    from tlf.mock.document import mock_shells
    from tlf.telling import telling

    with telling():
        files = mock_shells(study, out=out, only=only or (), formats=formats or ())
    print("\n".join(f"made {file}" for file in files))
