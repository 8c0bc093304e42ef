"""What one build notes for the next, and for the commands that come afterwards. Losing it only costs a rebuild."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from adam.problems import Problem
from tlf.building.folder import PRIVATE

NAME = f"{PRIVATE}/state.json"
#: Raise this when the layout of any file in the private folder changes. A folder of another format is built anew.
FORMAT = 1

#: A stale step was not asked for, and what it depends on has changed since it was done.
Status = Literal["current", "failed", "stale"]


@dataclass
class Step:
    #: The fingerprint of all that its files depend on.
    key: str = ""
    status: Status = "current"
    files: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    #: What the manifest says of it, such as an output's title.
    about: dict[str, Any] = field(default_factory=dict)
    #: What later steps and later builds need to know of it.
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass
class State:
    steps: dict[str, Step] = field(default_factory=dict)
    #: The fingerprint of the request and the software, and the hash of the manifest that came of them.
    signature: str = ""
    manifest: str = ""
    #: Where the study file and the data were.
    study: str = ""
    data: str = ""
    #: Whether the data was ADaM made elsewhere.
    supplied: bool = False
    #: The study's outputs, built or not.
    numbers: list[str] = field(default_factory=list)
    #: The hash of each file that was read, by its path: the study's files first, then the data.
    watched: list[dict[str, str]] = field(default_factory=list)
    #: Folders in which a new or lost file changes the build: each path, its patterns, and the names that fitted them.
    listings: list[tuple[str, tuple[str, ...], list[str]]] = field(default_factory=list)

    def encode(self) -> bytes:
        steps = {name: vars(step) for name, step in self.steps.items()}
        return json.dumps({"format": FORMAT} | vars(self) | {"steps": steps}).encode()


def read(out: Path) -> State:
    """An empty one if the folder has none, or one that is damaged or of another format."""
    try:
        noted = json.loads((out / NAME).read_bytes())
        if noted.pop("format") != FORMAT:
            return State()
        return State(**noted | {"steps": {name: _step(**step) for name, step in noted["steps"].items()}})
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return State()


def _step(key: str, status: Status, files: Any, problems: Any, about: Any, facts: Any) -> Step:
    told = [Problem(severity, message, tuple(records)) for severity, message, records in problems]
    return Step(key, status, dict(files), told, dict(about), dict(facts))
