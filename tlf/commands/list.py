"""tlf list"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    name: Annotated[str | None, Argument(help="A shell, or a section such as adae.", show_default=False)] = None,
    study: Annotated[Path | None, Option(metavar="DIR", help="Include this study's own shells.")] = None,
) -> None:
    """List the shells, or describe a shell or a section of the study file with every key that it takes."""
    from tlf.reference import describe, list_shells

    print(describe(name, study) if name else list_shells(study))
