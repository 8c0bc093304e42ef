"""The outputs of a built folder, as far as its manifest vouches for them."""

from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from adam.problems import InputError, suggest
from tlf.building import hashing, manifest
from tlf.fill import stored
from tlf.fill.values import Values
from tlf.layout.fonts import Font
from tlf.layout.model import Document

_KINDS = ("table", "listing", "figure")
_REFUSALS = {
    "failed": "failed in the last build. Ask for it to be mended and built again.",
    "stale": "is out of date: its data or its rules have changed since it was made. Ask for a whole build.",
}


class Outputs:
    def __init__(self, out: Path) -> None:
        listed = manifest.read(out)
        if listed is None:
            raise InputError(
                f"{out} has no {manifest.NAME} that a build wrote. Name the output folder after the report."
            )
        if not listed.get("complete"):
            raise InputError(f"The last build of {out} did not finish, so nothing in it is current. Build it again.")
        self._out = out
        self._steps: dict[str, Any] = {n: step for n, step in listed["steps"].items() if step.get("kind") in _KINDS}
        self.values = cache(self._values)

    def number(self, given: str, kind: str = "") -> str:
        """The output's number, if it is current. It may be given as its caption has it: Figure 14-1 for F14-1."""
        captions = {str(step.get("caption", "")).casefold(): name for name, step in self._steps.items()}
        numbers = {name.casefold(): name for name in self._steps}
        number = captions.get(f"{kind} {given}".casefold()) or numbers.get(given.casefold())
        if number is None:
            raise InputError(f"{self._out} has no output {given}.{suggest(given, self._steps)}")
        step = self._steps[number]
        if step.get("status") != "current":
            raise InputError(f"Output {number} {_REFUSALS.get(str(step.get('status')), _REFUSALS['failed'])}")
        if kind and kind != step["kind"]:
            raise InputError(f"Output {number} is a {step['kind']}, not a {kind}. Check the number.")
        return number

    def caption(self, number: str) -> str:
        return str(self._steps[number].get("caption", number))

    def document(self, number: str) -> tuple[Document, Font]:
        return stored.unpack(self._read(number, stored.FOLDER), f"The stored form of output {number}")

    def _values(self, number: str) -> Values:
        return Values(number, self._read(number, "results"))

    def _read(self, number: str, folder: str) -> bytes:
        files = self._steps[number]["files"]
        names = [name for name in files if PurePosixPath(name).parent.name == folder and name.count("/") == 1]
        if not names or "\\" in names[0]:
            raise InputError(f"{self._out} has no file of output {number} in {folder}/. Build it again.")
        path = self._out / names[0]
        if not path.is_file():
            raise InputError(f"{path} is missing. Ask for the whole output folder.")
        content = path.read_bytes()
        if hashing.of_bytes(content) != files[names[0]]:
            raise InputError(f"{path} has been changed since the build. Ask for a fresh copy of the output folder.")
        return content
