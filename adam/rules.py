"""The settings that the study as a whole, and every dataset, have."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from adam.derive.variables import Definition
from adam.expressions import Expression
from adam.settings import Settings, Several


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
        raise ValueError(f'"{name}" is not a variable name. Use capitals and digits, with a letter first.')
    return name


Variables = dict[Annotated[str, AfterValidator(_variable_name)], Definition]


class StudyRules(Settings):
    """The [study] section."""

    id: str
    """The protocol number, for page headers."""
    title: str = ""
    """The study's title."""
    sponsor: str = ""
    """The sponsor's name, for page headers."""
    arms: tuple[str, ...] = ()
    """The treatments in column order, control first; unless given, placebo and then the others by name."""
    cutoff: date | None = None
    """The data cut-off: what happened after this day is left out of every domain."""
    synthetic: bool = False
    """Marks every page as showing made-up data."""

    @field_validator("arms")
    @classmethod
    def _distinct(cls, arms: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(arms)) < len(arms):
            raise ValueError("An arm is listed twice.")
        return arms


class DatasetRules(Settings):
    """The keys that every dataset's section has."""

    kind: str = ""
    """The standard derivation to use; unless given, the one of the dataset's name, or else findings."""
    label: str = ""
    """The dataset's label."""
    source: str = Field(default="", alias="from")
    """The domain or dataset that its records come from, where the name does not say."""
    where: Expression | None = None
    """The source records to keep."""
    copied: Several[str] = Field(default=(), alias="copy")
    """ADSL variables to copy, beyond the usual ones. Rules can use any ADSL variable without this."""
    variables: Variables = {}
    """The study's own variables. One named as a standard variable replaces it; one that begins with _ is not kept."""
    python: str | None = None
    """"file.py:function", called last as function(frame, sources) to return the finished frame."""
    drop: Several[str] = ()
    """Variables to leave out."""
