"""manifest.json: what a build read, what it made, and with which software."""

import json
from pathlib import Path
from typing import Any

from adam.problems import InputError

NAME = "manifest.json"
#: The version of its layout, and of that of the results files that it lists.
FORMAT = 1
#: The other files at the top of an output folder.
LOG, SITE, TRACKER, ARS = "problems.txt", "index.html", "tracker.xlsx", "ars.json"
FILES = (NAME, LOG, SITE, TRACKER, ARS)
#: The folders in which any file would be taken for the build's.
FOLDERS = ("adam", "tlf", "intext", "results", "combined", "fill", "review")


def read(out: Path) -> dict[str, Any] | None:
    """The folder's manifest; None if it has none that a build wrote."""
    try:
        manifest = json.loads((out / NAME).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(manifest, dict) or manifest.get("made_by") != "adam-tlf":
        return None
    refuse_newer(out / NAME, manifest.get("format"), FORMAT)
    steps = manifest.get("steps")
    sound = isinstance(steps, dict) and all(
        isinstance(s, dict) and isinstance(s.get("files"), dict) for s in steps.values()
    )
    return manifest if sound and isinstance(manifest.get("inputs"), dict) else None


def refuse_newer(file: Path | str, stated: object, known: int) -> None:
    """Each file of an output folder that is read again says which layout it has."""
    if stated not in range(1, known + 1):
        raise InputError(f"{file} has format {stated}, and this adam-tlf reads format {known}. Upgrade adam-tlf.")


def files(manifest: dict[str, Any] | None) -> dict[str, str]:
    """The hash of every file that it lists, by the file's name within the folder."""
    steps = manifest["steps"].values() if manifest else ()
    return {name: str(digest) for step in steps for name, digest in step["files"].items()}


def encode(complete: bool, **content: Any) -> bytes:
    """While a build runs, and after one was killed, `complete` is false and nothing listed can be taken as current."""
    head = {"format": FORMAT, "made_by": "adam-tlf", "complete": complete}
    return (json.dumps(head | content, indent=1, ensure_ascii=False) + "\n").encode(errors="backslashreplace")
