"""The base of every section of a study file: frozen, strict about its keys, and plain in its complaints."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from adam.problems import InputError, suggest

T = TypeVar("T")

#: A list that may be written as its one item.
Several = Annotated[
    tuple[T, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,))
]


class Settings(BaseModel):
    """Each field's docstring is its entry in the reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    #: The key that a bare value stands for, where one may be written in place of the table.
    shorthand: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _as_table_of_known_keys(cls, given: Any) -> Any:
        if cls.shorthand and isinstance(given, str | int | float | list):
            return {cls.shorthand: given}
        if isinstance(given, Mapping) and cls.model_config.get("extra") == "forbid":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            if unknown := [key for key in given if key not in keys]:
                raise ValueError(" ".join(f'Unknown key "{key}".{suggest(key, keys)}' for key in unknown))
        return given

    @classmethod
    def explanation(cls, name: str) -> str:
        """A field's docstring. It is read only when asked for, since reading them all would slow every start."""
        owner = next(base for base in cls.__mro__ if name in inspect.get_annotations(base))
        source = ast.parse(textwrap.dedent(inspect.getsource(owner)))
        for line, following in pairwise(next(n for n in source.body if isinstance(n, ast.ClassDef)).body):
            match line, following:
                case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(words))):
                    if field == name:
                        return " ".join(words.split())
        return ""

    @classmethod
    def parse(cls, given: Any, place: str) -> Self:
        """Settings from a table of a TOML file. `place` says which, as in "study.toml, [adae]"."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(*dict.fromkeys(_complaint(place, detail) for detail in error.errors())) from None


def _complaint(place: str, detail: Mapping[str, Any]) -> str:
    path = ".".join(str(part + 1) if isinstance(part, int) else part for part in detail["loc"] if "[" not in str(part))
    if detail["type"] == "value_error":
        message = str(detail["ctx"]["error"])
    elif detail["type"] == "missing":
        message = "This key is required."
    else:
        message = f"{detail['msg']}, not {detail['input']!r}."
    return f"{place}{f', {path}' if path else ''}: {message}"


def texts(value: Any) -> Iterator[str]:
    """Every text in some settings, however deep in their tables and lists. The keys of tables are not among them."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, BaseModel):
        yield from texts(vars(value))
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts(item)
