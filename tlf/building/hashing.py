"""Fingerprints of files, settings and the software, by which a build knows what is still current."""

import hashlib
import json
import os
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from tlf import bundled

_PACKAGES = (
    *("adam-tlf", "jinja2", "lxml", "matplotlib", "numpy", "openpyxl", "pandas", "pyarrow", "pydantic"),
    *("pyreadstat", "python-docx", "reportlab", "scipy"),
)
_READERS = 4
#: How the names of hidden files, and of an office program's locks, begin.
HIDDEN = (".", "~$")


def of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def of_file(path: Path) -> str:
    """The file's SHA-256; empty if it is not there or cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def unchanged(files: Mapping[Path, str]) -> bool:
    """Whether each file still has this hash. They are read side by side."""
    with ThreadPoolExecutor(_READERS) as readers:
        return list(readers.map(of_file, files)) == list(files.values())


def of_values(*values: Any) -> str:
    """Order counts, as it does in a study file."""
    return of_bytes(json.dumps(values, default=_plain).encode())


def listing(folder: Path, *patterns: str) -> list[str]:
    """The names of a folder's files that fit any of the patterns, but for hidden ones."""
    found = (path.name for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return sorted(name for name in found if not name.startswith(HIDDEN))


@cache
def versions() -> dict[str, str]:
    """Python's, and that of each package that is installed."""
    folders = _installed()
    found = {package: folders.get(package.replace("-", "_")) or _stated_version(package) for package in _PACKAGES}
    return {"python": ".".join(map(str, sys.version_info[:3]))} | {name: v for name, v in found.items() if v}


def _installed() -> dict[str, str]:
    """Versions by the names of the NAME-VERSION.dist-info folders, which is far quicker than reading what is in them."""
    found: dict[str, str] = {}
    for place in sys.path:
        with suppress(OSError):
            for path in Path(place).glob("*.dist-info"):
                name, _, version = path.stem.partition("-")
                found.setdefault(name.lower(), version)
    return found


def _stated_version(package: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(package)
    except PackageNotFoundError:
        return ""


@cache
def software() -> str:
    """Covers the toolkit's own files as well as its version, which does not move with each edit of a checkout."""
    tlf = Path(__file__).resolve().parents[1]
    digest = hashlib.sha256(json.dumps(versions()).encode())
    for top in (tlf.with_name("adam"), tlf, bundled.folder("shells")):
        for folder, below, names in os.walk(top):
            below[:] = sorted(set(below) - {"__pycache__", "_bundled"})
            for name in sorted(name for name in names if not name.startswith(HIDDEN)):
                digest.update(Path(folder, name).read_bytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    if hasattr(value, "model_fields_set"):  # settings: what was stated matters too, as it overrides a default
        return [type(value).__name__, list(value), sorted(value.model_fields_set)]
    return str(value)
