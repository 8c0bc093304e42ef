"""What programs and study files rely on is kept for good. interface.txt lists it, and nothing is ever taken out."""

import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

import adam
import tlf
from adam.expressions.functions import FUNCTIONS
from adam.rules import DatasetRules
from adam.settings import Settings
from tlf import cli, shells
from tlf.outputs import CustomOutput, Output
from tlf.programs import program_for, programs
from tlf.reference import sections_by_name
from tlf.study import Sections

PROMISED = Path(__file__).with_name("interface.txt")


def python_names():
    for module in (adam, tlf, tlf.stats):
        for name in module.__all__:
            yield f"python {module.__name__}", name
            if inspect.isfunction(found := getattr(module, name)):
                for place, parameter in enumerate(inspect.signature(found).parameters.values(), 1):
                    positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
                    yield f"python {module.__name__}.{name}", f"{place}." * positional + parameter.name


def flags():
    for name, command in typer.main.get_command(cli.application()).commands.items():
        yield from ((f"command {name}", flag) for option in command.params for flag in option.opts if flag[0] == "-")


def keys(path, annotation, within=(), skip=()):
    """Each key of a table, and each fixed value of a key."""
    if get_origin(annotation) is Literal:
        table, _, key = path.rpartition(".")
        yield from ((f"keys {table}", f"{key}={value}".replace(" ", "_")) for value in get_args(annotation))
    elif not (isinstance(annotation, type) and issubclass(annotation, Settings)):
        for argument in get_args(annotation):
            yield from keys(path, argument, within)
    elif annotation not in within:
        for name, field in annotation.model_fields.items():
            if name not in skip:
                yield f"keys {path}", field.alias or name
                yield from keys(f"{path}.{field.alias or name}", field.annotation, (*within, annotation))


def interface():
    found = [*python_names(), *flags(), *(("functions", name) for name in FUNCTIONS)]
    found += [*(("shells", name) for name in shells.shell_files(None)), *(("programs", name) for name in programs())]
    every = [("file", Sections), ("dataset", DatasetRules), ("output", Output), ("output", shells.Layering)]
    for name, settings in every:
        found += keys(name, settings)
    for name, settings in sections_by_name().items():
        found += keys(name, settings, skip=DatasetRules.model_fields if issubclass(settings, DatasetRules) else ())
    for name, options in [("custom", CustomOutput), *((name, program_for(name)[1].options) for name in programs())]:
        found += keys(f"output.{name}", options, skip=Output.model_fields)
    return set(found)


def test_nothing_that_was_promised_is_gone_and_nothing_new_goes_unlisted():
    lines = (line.split(": ") for line in PROMISED.read_text("utf-8").splitlines())
    promised, present = {(owner, word) for owner, words in lines for word in words.split()}, interface()
    assert sorted(promised - present) == []
    assert sorted(present - promised) == [], "If these deserve to be kept for good, add them to interface.txt."
