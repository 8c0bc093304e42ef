"""Running a study's own Python, so that its mistakes read like any other: with the file and the line."""

import importlib
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from adam.problems import InputError, suggest


def call(folder: Path, reference: str, /, *arguments: Any, **options: Any) -> Any:
    """Calls "file.py:function", where the file lies in the study's folder."""
    file, _, name = reference.rpartition(":")
    path = (folder / file.replace("\\", "/")).resolve()
    if not file.endswith(".py") or not path.is_file():
        raise InputError(
            f'"{reference}" must name a Python file in {folder} and a function, as in "derive.py:add_score".'
        )
    module = ModuleType(f"study_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look a class's module up here
    try:
        with _importing_from(folder.resolve()):
            exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
            if not callable(getattr(module, name, None)):
                public = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
                raise InputError(f"{file} has no function {name}.{suggest(name, public)}")
            _check_options(getattr(module, name), reference, len(arguments), options)
            return getattr(module, name)(*arguments, **options)
    except InputError:
        raise
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"{file}{f', line {line}' if line else ''}: {type(error).__name__}: {error}") from error


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Lets the code import the files beside the study file, each as it is now.

    No module is kept from an earlier build. Nor is a .pyc, which would litter the study and can miss a quick edit.
    """
    for file in folder.glob("*.py"):
        if getattr(sys.modules.get(file.stem), "__file__", None) == str(file) and file.stem != "__main__":
            del sys.modules[file.stem]
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    known = set(sys.modules)
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        sys.path.remove(str(folder))
        for name in set(sys.modules) - known:
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == folder:
                del sys.modules[name]


def _check_options(function: Any, reference: str, given: int, options: dict[str, Any]) -> None:
    """The function's further parameters are the options that it takes."""
    parameters = list(inspect.signature(function).parameters.values())
    named = {p.name: p for p in parameters[given:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    unknown = [key for key in options if key not in named and not takes_any]
    absent = [key for key, p in named.items() if p.default is p.empty and key not in options]
    if unknown or absent:
        raise InputError(
            *(f'options: {reference} has no parameter "{key}".{suggest(key, named)}' for key in unknown),
            *(f'{reference} needs a value for its parameter "{key}".' for key in absent),
        )
