"""What a shell and a study's [[output]] entry say, whichever program makes the output."""

from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from adam.expressions import Expression
from adam.rules import Variables
from adam.settings import Settings, Several
from tlf.layout.formats import Decimals
from tlf.layout.model import Kind
from tlf.numbering import NUMBER


class Population(Settings):
    """An analysis set, under its name in [populations]."""

    label: str
    """As it is printed under the title."""
    where: Expression | None = None
    """Its subjects, as a condition on ADSL."""
    arms: str = "planned"
    """How its subjects are put in columns, unless an output says otherwise."""


class Output(Settings):
    """The keys that every output has. Each program adds its own."""

    shell: str = ""
    """The shell to start from: a standard one, or a file in the study's own shells folder."""
    program: str
    """A standard program, or "file.py:function" for one of the study's own."""
    kind: Kind = "table"
    """Table, listing or figure; needed only with a program of the study's own."""
    description: str = ""
    """What the shell is for, as `tlf list` shows it."""
    section: str = "14.2"
    """The section of ICH E3 within which a number is assigned."""
    number: str = ""
    """The output's number, in quotes; unless given, the next free one in its section."""
    title: str
    """The title. Like subtitles and footnotes, it may use {{ study }}, {{ cutoff }} and the names in [texts]."""
    subtitles: Several[str] = ()
    """Further lines under the title."""
    footnotes: Several[str] = ()
    """The footnotes, in place of the shell's."""
    more_footnotes: Several[str] = ()
    """Footnotes after the shell's."""
    empty: str = "No data to report."
    """What the page says when nothing is selected."""
    orientation: Literal["landscape", "portrait"] | None = None
    """Where it differs from the house style."""
    population: str = "safety"
    """The analysis set: a name in [populations]."""
    subjects: Expression | None = None
    """A subgroup of the population, as a condition on ADSL. It changes the N of each column."""
    subgroups: Several[str] = ()
    """ADSL variables; the output is made for each of their values in turn, each on pages of its own."""
    panels: dict[str, Expression] = {}
    """Sets of subjects, each with its condition on ADSL, for which a table's columns are repeated across the page."""
    source: str = Field(default="adsl", alias="from")
    """The ADaM dataset. Its expressions also see the variables of ADSL."""
    records: Expression | None = None
    """The records that the shell is about, such as the treatment-emergent ones."""
    where: Expression | None = None
    """A further condition on those records. It does not change the N of a column."""
    variables: Variables = {}
    """Variables for this output alone, defined as a dataset's are."""
    arms: str | None = None
    """The columns: planned, actual, sequence, none, or an ADSL variable; unless given, as the population says."""
    pools: dict[str, tuple[str, ...]] = {}
    """Further columns, each of several arms together."""
    total: bool | None = None
    """Whether there is a column for the whole population; unless given, there is unless it would repeat the only arm."""
    control: str | None = None
    """The arm with which the others are compared; unless given, the first."""
    level: float = Field(default=0.95, gt=0, lt=1)
    """The confidence level."""
    decimals: Decimals = Decimals()
    """Keys of [decimals] that differ for this output."""

    @field_validator("number", "section", mode="before")
    @classmethod
    def _usable_number(cls, given: Any, key: ValidationInfo) -> Any:
        if not isinstance(given, str):
            raise ValueError(f'Put it in quotes, as in "{given}", so that 14.10 cannot be read as 14.1.')
        if (given or key.field_name == "section") and not NUMBER.fullmatch(given):
            raise ValueError(f'"{given}" is not a number such as "14.3.1.2", "14-2.01" or "F14-1".')
        return given

    @property
    def stem(self) -> str:
        """The name of the output's files, without their ending."""
        name = self.shell or self.program.rpartition(":")[2]
        return f"{self.number}_{''.join(c if c.isascii() and c.isalnum() else '_' for c in name)[:60]}"


class CustomOutput(Output):
    """An output whose program is the study's own."""

    options: dict[str, Any] = {}
    """The arguments of its function, after the job."""
