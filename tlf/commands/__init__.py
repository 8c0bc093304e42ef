"""The subcommands of `tlf`, a module each, and the arguments that several of them take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyFolder = Annotated[Path, Argument(metavar="STUDY", help="A folder with a study.toml.", show_default=False)]
Sdtm = Annotated[Path | None, Option(metavar="DIR", help="The SDTM data, instead of where the study file says.")]
Out = Annotated[Path, Option(metavar="DIR", help="The output folder.")]
Built = Annotated[Path, Argument(metavar="OUT", help="An output folder.")]
Moved = Annotated[Path | None, Option(metavar="DIR", help="The study, if it has moved since the build.")]
Only = Annotated[list[str] | None, Option(metavar="NUMBERS", help="Only these outputs, as in '14.1.1,14.3.*'.")]
Force = Annotated[bool, Option("--force", help="Rebuild what is up to date too.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 1 if there are warnings or conformance findings.")]
