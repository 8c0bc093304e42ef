"""Public names that are imported when first used, so that a command does not wait for what it does not need."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def exports(
    package: str, modules: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, from the names that each of its modules gives it.

    A module that gives none is public itself.
    """
    owners = {name: module for module, names in modules.items() for name in names or [module]}

    def attribute(name: str) -> Any:
        if name not in owners:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{owners[name]}")
        return getattr(module, name) if modules[owners[name]] else module

    return attribute, lambda: sorted(owners), sorted(owners)
