"""Holding an output folder against its manifest."""

from pathlib import Path
from typing import Any

from adam.problems import InputError
from tlf.building import hashing, manifest, state
from tlf.building.request import Place, as_path, one_source
from tlf.building.state import State

_NOT_CURRENT = {"failed": "failed", "stale": "is out of date"}


def verify(
    out: Place, *, study: Place | None = None, sdtm: Place | None = None, adam: Place | None = None
) -> list[str]:
    """All that is wrong with the folder: files edited, lost or foreign, steps failed or stale, and changed inputs.

    The study and its data are looked for where the build found them, unless they are given.
    """
    out, data = Path(out), one_source(as_path(sdtm), as_path(adam))
    listed = manifest.read(out)
    if listed is None:
        raise InputError(f"{out} has no {manifest.NAME} that a build wrote, or it is damaged.")
    found = [] if listed.get("complete") else ["The last build did not finish. Nothing here can be taken as current."]
    statuses = {name: step.get("status") for name, step in listed["steps"].items()}
    found += [f"{name} {not_current(status)}." for name, status in statuses.items() if status != "current"]
    files = manifest.files(listed)
    found += filter(None, (_differs(out / name, name, digest, "has been edited") for name, digest in files.items()))
    present = (
        path.relative_to(out).as_posix()
        for folder in manifest.FOLDERS
        for path in sorted((out / folder).rglob("*"))
        if path.is_file() and not path.name.startswith(hashing.HIDDEN)
    )
    found += [f"{name} was not made by the last build." for name in present if name not in files]
    return found + changed_inputs(listed, state.read(out), as_path(study), data)


def not_current(status: object) -> str:
    """What to say of a step that has this status."""
    return _NOT_CURRENT.get(str(status), "failed")


def changed_inputs(listed: dict[str, Any], last: State, study: Path | None, data: Path | None) -> list[str]:
    """How the study and its data differ from those that a manifest lists."""
    found = []
    places = (("study", study or as_path(last.study), "--study"), ("data", data or as_path(last.data), "--sdtm"))
    for role, place, flag in places:
        if not place or not place.exists():
            found.append(f"The {role} was not found, so the outputs may be stale. Say where it is now, as with {flag}.")
            continue
        root = place.parent if place.is_file() else place
        since = "has changed since the build, so the outputs are stale"
        found += filter(
            None, (_differs(root / n, f"Input {n}", d, since) for n, d in listed["inputs"].get(role, {}).items())
        )
    for path, patterns, names in () if study or data else last.listings:
        added = sorted(set(hashing.listing(Path(path), *patterns)) - set(names))
        found += [f"Input {name} is new since the build, so the outputs may be stale." for name in added]
    return found


def _differs(path: Path, name: str, digest: str, how: str) -> str:
    now = hashing.of_file(path)
    return "" if now == digest else f"{name} {how if now else 'is missing'}."
