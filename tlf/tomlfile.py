"""Reading the TOML files that people write: study files, what they include, and shells."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from adam.problems import InputError

FORMAT = 1
LARGEST = 5_000_000  # bytes
DEEPEST = 30
#: The keys whose texts are paths, in which a backslash is easily taken for an escape.
_PATHS = ("path", "include", "python", "program", "file")


def read_text(path: Path) -> str:
    """The file's text, however Notepad saved it."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > LARGEST:
        raise InputError(f"{path} is larger than {LARGEST // 10**6} MB, which no study file is.")
    return _decoded(raw, path).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path, needs_format: bool = False) -> dict[str, Any]:
    """The file's tables, less its format version, which is checked."""
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except ValueError as error:
        escapes = "hex value" in str(error) or "Unescaped" in str(error) or "Unicode scalar" in str(error)
        hint = " Put a Windows path in single quotes, as in 'C:\\data\\sdtm'." if escapes else ""
        hint += " The file has a no-break space, which only looks like a space." * ("\u00a0" in text and not escapes)
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise InputError(f"{path} is nested more than {DEEPEST} deep.") from None
    _check(tables, "", path, 0)
    version = tables.pop("format", None if needs_format else FORMAT)
    if version is None:
        raise InputError(f"{path} does not state its format. Make its first line: format = {FORMAT}")
    if type(version) is not int:
        raise InputError(f"{path}: format is a whole number without quotes, as in format = {FORMAT}")
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this adam-tlf reads format {FORMAT}. Upgrade adam-tlf.")
    return tables


def merged(base: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """The base with the other's keys in their place. Tables are merged key by key."""
    return base | {
        key: merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in other.items()
    }


def _decoded(raw: bytes, path: Path) -> str:
    """Notepad saves UTF-8 with or without a mark, UTF-16 with one, or the machine's own code page."""
    try:
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. In Notepad, use Save As and choose UTF-8.") from None


def _check(value: Any, key: str, path: Path, depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"{path} is nested more than {DEEPEST} deep.")
    if isinstance(value, dict):
        for name, item in value.items():
            _check(item, name, path, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check(item, key, path, depth + 1)
    elif key in _PATHS and isinstance(value, str) and any(letter < " " for letter in value):
        raise InputError(f"{path}, {key}: a backslash in double quotes is an escape. Use single quotes.")
