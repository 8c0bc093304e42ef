"""tlf init"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from adam.problems import InputError


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for the new study.", show_default=False)],
    example: Annotated[str | None, Option(metavar="NAME", help="Copy this example study; unless given, demo.")] = None,
    sdtm: Annotated[Path | None, Option(metavar="DIR", help="Write a study file that fits this data instead.")] = None,
) -> None:
    """Make a study to start from."""
    from tlf import starter
    from tlf.telling import telling

    if example and sdtm:
        raise InputError("Give either --example or --sdtm, not both.")
    if sdtm:
        with telling():
            notes = starter.fit(sdtm, folder)
        for note in notes:
            print(note)
    else:
        starter.copy_example(example or "demo", folder)
    lacks_data = "" if sdtm or (folder / "sdtm").is_dir() else " --sdtm DIR"
    print(f"Wrote {folder / starter.FILE}. Next: tlf build {folder}{lacks_data}")
