"""The labels that SDTM and ADaM give their standard variables."""

import re
import tomllib
from functools import cache
from pathlib import Path

#: What stands for digits in a standard name, as the implementation guides write it.
_PLACEHOLDERS = {"xx": r"\d\d", "zz": r"\d\d", "y": r"\d"}


@cache
def _catalogue() -> dict[str, str]:
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {name: label for file in files for name, label in tomllib.loads(file.read_text("utf-8")).items()}


@cache
def _numbered() -> list[tuple[re.Pattern[str], str, str]]:
    """The names that have digits in them: each as a pattern, with its placeholder and its label."""
    found = []
    for name, label in _catalogue().items():
        if holder := next((holder for holder in _PLACEHOLDERS if holder in name), None):
            found.append((re.compile(name.replace(holder, f"({_PLACEHOLDERS[holder]})", 1)), holder, label))
    return found


@cache
def standard_label(name: str) -> str:
    """The label of a standard variable, such as TRT02P or LBSTRESN; empty for any other."""
    catalogue = _catalogue()
    if name in catalogue:
        return catalogue[name]
    for pattern, holder, label in _numbered():
        if match := pattern.fullmatch(name):
            return re.sub(rf"\b{holder}\b", match[1], label)
    return catalogue.get(f"--{name[2:]}", "")
