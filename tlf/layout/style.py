"""The house style: the `[style]` section of a study file."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adam.settings import Settings, Several
from tlf.layout.templates import fill

#: What a header or footer may name. Each is text.
FIELDS = (
    *("study", "study_title", "sponsor", "cutoff", "notice", "run", "run_time"),
    *("kind", "number", "caption", "title", "population", "source", "program"),
    *("page", "pages"),
)


def _checked(template: str) -> str:
    fill(template, **dict.fromkeys(FIELDS, "text"))
    return template


Template = Annotated[str, AfterValidator(_checked)]
Inches = Annotated[float, Field(ge=0.25, le=2.5)]


class Margins(Settings):
    """The blank edges of the page. The header and footer lie inside them."""

    top: Inches = 1.0
    """The top margin, in inches."""
    bottom: Inches = 0.75
    """The bottom margin, in inches."""
    left: Inches = 1.0
    """The left margin, in inches."""
    right: Inches = 1.0
    """The right margin, in inches."""

    @model_validator(mode="before")
    @classmethod
    def _one_for_all(cls, given: Any) -> Any:
        return dict.fromkeys(cls.model_fields, given) if isinstance(given, int | float) else given


class Line(Settings):
    """A line of the header or footer. One whose parts all come out empty takes no room."""

    shorthand = "left"

    left: Template = ""
    """The text at the left margin."""
    center: Template = ""
    """The text in the middle."""
    right: Template = ""
    """The text at the right margin."""


def _font_name(given: Any) -> Any:
    return given.title() if isinstance(given, str) else given


class PageStyle(Settings):
    """How every page looks."""

    paper: Literal["letter", "a4"] = "letter"
    """The paper size."""
    orientation: Literal["landscape", "portrait"] = "landscape"
    """The way the paper is turned, for outputs that do not say."""
    margins: Margins = Field(default_factory=Margins)
    """The margins in inches: one number, or a table of top, bottom, left and right."""
    font: Annotated[Literal["Times New Roman", "Arial", "Courier New"], BeforeValidator(_font_name)] = "Times New Roman"
    """The typeface of all text."""
    size: float = Field(default=9, ge=6, le=14, multiple_of=0.5)
    """The type size in points, for which FDA asks 9 or more."""
    header: Several[Line] = (
        Line.model_construct(left="{{ sponsor }}\nProtocol: {{ study }}", right="Page {{ page }} of {{ pages }}"),
    )
    """The lines at the top of each page, each with a left, center and right part."""
    footer: Several[Line] = (
        Line.model_construct(
            left="{% if source %}Source: {{ source }}{% endif %}\n{% if program %}Program: {{ program }}{% endif %}",
            right="{% if cutoff %}Data cut-off: {{ cutoff }}{% endif %}\nRun date: {{ run }} {{ run_time }}",
        ),
    )
    """The lines at the foot of each page, each with a left, center and right part."""
    draft: bool = False
    """Whether each page is marked DRAFT."""
