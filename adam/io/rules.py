"""The study file's [sdtm] section."""

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from adam.derive.variables import Definition
from adam.expressions import Expression
from adam.problems import suggest
from adam.settings import Settings, Several

#: A path as it may be written on Windows.
Location = Annotated[str, AfterValidator(lambda path: path.replace("\\", "/"))]


class FileRules(Settings):
    """What a file cannot always say about itself."""

    encoding: str | None = None
    """The code page of text, such as "shift_jis"; by default UTF-8 or UTF-16, else Windows-1252 with a warning."""
    delimiter: str | None = None
    """The character between the fields of a text file; by default the comma, semicolon, tab or bar in its header."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers written as text; by default the one that the file's numbers prove."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2024 has the day or the month first; needed unless the file's other dates prove it."""
    date_numbers: Literal["sas", "excel"] | None = None
    """Whether a date given as a plain number counts days as SAS or as Excel does; needed where both are possible."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        name = {"wlatin1": "cp1252", "wlatin2": "cp1250", "wcyrillic": "cp1251"}.get(name.lower(), name)
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is no encoding. Examples: utf-8, windows-1252, shift_jis, gbk.') from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        given = "\t" if given in ("tab", "\\t") else given
        if given is not None and (len(given) != 1 or not given.isascii() or given in '"\r\n\0'):
            raise ValueError('The delimiter is one ASCII character, such as ";" or "\\t".')
        return given


class RecordRules(Settings):
    """One kind of record that a row of a wide file gives."""

    where: Expression | None = None
    """The rows that give such a record; by default all."""
    variables: dict[str, Definition] = Field(default={})
    """The record's own variables, each an expression or a definition."""


class FindingRules(RecordRules):
    """One test whose results are a column of a wide file. A bare expression is short for { value = "..." }."""

    shorthand = "value"

    value: Several[Expression] = Field(min_length=1)
    """The result, or a list of its replicates; a blank result gives no record."""
    label: str = ""
    """The name of the test; by default its code."""
    unit: str = ""
    """The unit of the result."""
    map: dict[str, str | float] = Field(default={})
    """What each coded result stands for; where that is text, the code stays as the numeric result."""


class DomainRules(FileRules):
    """How one domain, or a working table for others to start from, is made. The steps run in the order listed."""

    source: Several[Location] = Field(default=(), alias="from")
    """The file, sheet or other table to start from, or several to stack; by default the file of this name."""
    sheet: str = ""
    """The sheet to read, where `from` names a workbook."""
    rename: dict[str, str] = Field(default={})
    """Each old column name with its new one."""
    where: Expression | None = None
    """The rows to keep; by default all."""
    checkboxes: dict[str, str] = Field(default={}, max_length=1)
    """A variable, with the checkbox field (x, for x___1, x___2 ...) whose every ticked box gives it a record."""
    recode: dict[str, dict[str, str | float]] = Field(default={})
    """For each variable, what each of its values becomes; a value that is not listed is an error."""
    variables: dict[str, Definition] = Field(default={})
    """New variables in the order written, each an expression or a definition."""
    tests: dict[str, FindingRules] = Field(default={})
    """For a findings domain, each test code with the column that holds its results."""
    records: tuple[RecordRules, ...] = ()
    """The several records that one row gives, such as consent, randomisation and completion."""
    order: Several[Expression] = ()
    """How a subject's records are numbered where --SEQ is lacking; by default by date and visit, then by content."""

    @model_validator(mode="after")
    def _one_kind_of_result(self) -> Self:
        for codes in (*self.recode.values(), *(test.map for test in self.tests.values())):
            if len({isinstance(value, str) for value in codes.values() if value != ""}) > 1:
                raise ValueError("A list of codes gives both text and numbers. Put all in quotes, or none.")
        return self

    @property
    def definitions(self) -> list[tuple[str, Definition]]:
        """Every variable that the table defines, in any of its parts."""
        tables = [self.variables, *(part.variables for part in (*self.tests.values(), *self.records))]
        return [pair for table in tables for pair in table.items()]


class InputRules(FileRules):
    """Where the source data is and how to read it. Each table within, such as [sdtm.ae], is a DomainRules."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, DomainRules] = Field(init=False)

    path: Location = "sdtm"
    """The folder of datasets, or one workbook with a sheet per domain, relative to the study folder."""

    @model_validator(mode="before")
    @classmethod
    def _only_tables_are_free(cls, given: Any) -> Any:
        for key, value in given.items() if isinstance(given, Mapping) else ():
            if key not in cls.model_fields and not isinstance(value, Mapping | DomainRules):
                raise ValueError(f'Unknown key "{key}".{suggest(key, cls.model_fields)}')
        return given

    @property
    def domains(self) -> dict[str, DomainRules]:
        return {name.lower(): rules for name, rules in self.__pydantic_extra__.items()}

    def location(self, study_folder: Path) -> Path:
        return study_folder / Path(self.path).expanduser()

    def for_files(self, domain: str) -> FileRules:
        """The settings for a domain's files: its own where it has them, else the general ones."""
        own = self.domains.get(domain)
        stated = {key: getattr(own, key, None) or getattr(self, key) for key in FileRules.model_fields}
        return FileRules.model_construct(**stated)


DEFAULT = InputRules.model_construct()
#: How a Python user gives the [sdtm] section: as a dict of its keys.
Rules = InputRules | Mapping[str, Any]


def checked(rules: Rules | None) -> InputRules:
    if rules is None:
        return DEFAULT
    return rules if isinstance(rules, InputRules) else InputRules.parse(rules, "rules")
