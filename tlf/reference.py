"""Describing shells and the study file's sections, from the shells themselves and the docstrings of the settings."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from adam.datasets import kind_for, kinds
from adam.io.rules import InputRules
from adam.rules import StudyRules
from adam.settings import Settings
from tlf import numbering, shells
from tlf.layout.formats import Decimals
from tlf.layout.style import PageStyle
from tlf.outputs import Output, Population
from tlf.programs import program_for, programs
from tlf.study import Review
from tlf.tomlfile import read_text, read_toml


def list_shells(study: Path | None = None) -> str:
    files = shells.shell_files(study)
    tables = {name: shells.expand({"shell": name}, files, name) for name in files}
    width, usual = max(map(len, tables)), Output.model_fields["section"].default
    sections = {name: str(table.get("section", usual)) for name, table in tables.items()}
    lines = [
        f"{name:<{width}}  {sections[name]:<7} {tables[name].get('kind', ''):<8} {tables[name].get('description', '')}"
        for name in sorted(tables, key=lambda name: (numbering.sort_key(sections[name]), name))
    ]
    return "\n".join([*lines, "", f"`tlf list NAME` describes one, or a section: {', '.join(sections_by_name())}."])


def sections_by_name() -> dict[str, type[Settings]]:
    """The settings of the study file's sections, and of each kind of dataset."""
    general: dict[str, Any] = {"study": StudyRules, "sdtm": InputRules, "populations": Population, "decimals": Decimals}
    return {**general, "style": PageStyle, "review": Review, **{kind: kind_for(kind).rules for kind in kinds()}}


def describe(name: str, study: Path | None = None) -> str:
    files = shells.shell_files(study)
    if name not in files and (section := sections_by_name().get(name)):
        return "\n".join([f"--- Keys of [{name}]", *_keys(section, set(), set())])
    is_program = name not in files and name in programs()
    table = (
        {"program": name, "description": "a program"}
        if is_program
        else shells.expand({"shell": name}, files, "tlf list")
    )
    options = program_for(table["program"])[1].options
    lines, current = [f"{name}: {table.get('description', '')}"], name
    while current and files.get(current):
        path = files[current].pop()
        lines += ["", f"--- {path.name}", read_text(path).strip()]
        current = read_toml(path).get("shell", "")
    lines += ["", f"--- Keys of the program {table['program']}", *_keys(options, set(Output.model_fields), set())]
    common = [line for settings in (Output, shells.Layering) for line in _keys(settings, set(), set())]
    return "\n".join([*lines, "", "--- Keys of every output", *common])


def _keys(settings: type[Settings], skip: set[str], seen: set[type], indent: str = "") -> Iterator[str]:
    for name, field in settings.model_fields.items():
        if name not in skip:
            words = settings.explanation(name)
            if choices := _choices(field.annotation):
                words += f" [{', '.join(choices)}]"
            if isinstance(field.default, str | int | float) and field.default != "":
                words += f" Default: {json.dumps(field.default)}."
            yield textwrap.fill(
                words, 118, initial_indent=f"{indent}{field.alias or name}".ljust(17) + " ", subsequent_indent=" " * 18
            )
            for nested in _nested(field.annotation) if settings is not Output else ():
                if nested not in seen:
                    seen.add(nested)
                    yield from _keys(nested, set(), seen, f"{indent}  ")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(value) for value in get_args(annotation)]
    return [found for argument in get_args(annotation) for found in _choices(argument)]


def _nested(annotation: Any) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [found for argument in get_args(annotation) for found in _nested(argument)]
