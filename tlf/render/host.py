"""What someone's own Word document offers a table that is put into it: its styles, its font and its room."""

from typing import Any

from tlf.layout.fonts import FONTS, INCH, Font
from tlf.layout.page import PADDING
from tlf.render.word import STYLES
from tlf.render.wordml import EMU_PER_TWIP, W

#: The names that report templates usually give these styles. Ours come first, so that a writer can define them.
_USUAL = {
    "cell": ("table text", "table body", "table cell"),
    "column": ("table heading", "table header", "table head"),
    "note": ("table footnote", "table note", "table notes"),
    "heading": (),
    "picture": ("figure",),
}
_UNITS = {"in": INCH, "cm": INCH / 2.54, "mm": INCH / 25.4, "pt": INCH / 72, "pc": INCH / 6, "pi": INCH / 6}


def styles(report: Any, house: Font) -> dict[str, Any]:
    """A paragraph style for each role. One that the document lacks is added, at the house style's size.

    It has the document's font if we know its widths. In any other, numbers could wrap, so it has the house style's.
    """
    from docx.enum.style import WD_STYLE_TYPE

    own = {(style.name or "").lower(): style for style in report.styles if style.type == WD_STYLE_TYPE.PARAGRAPH}
    normal = report.styles.default(WD_STYLE_TYPE.PARAGRAPH)
    found: dict[str, Any] = {}
    for role, usual in _USUAL.items():
        name = next((name for name in (STYLES[role].name.lower(), *usual) if name in own), None)
        if name:
            found[role] = own[name]
        elif role == "cell":
            found[role] = _add(report, STYLES[role].name, normal, house.size, bold=False)
            if _font_name(_chain(report, normal)) not in FONTS:
                found[role].font.name = house.name
        else:
            found[role] = _add(report, STYLES[role].name, found["cell"], None, STYLES[role].bold)
    found["caption"] = own["caption"] if "caption" in own else _add(report, "Caption", normal, None, bold=True)
    return found


def _add(report: Any, name: str, base: Any, size: float | None, bold: bool) -> Any:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Pt

    builtin = name == "Caption"
    style = report.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=builtin)
    style.base_style = base
    style.font.bold = bold or None
    style.font.size = Pt(size) if size else None
    shape = style.paragraph_format
    shape.line_spacing = 1.0
    shape.space_before = shape.space_after = Pt(6 if builtin else 0)
    return style


def font(report: Any, style: Any) -> Font:
    """The font to measure a style's text with. Arial stands in for one we do not know, being wider than most."""
    chain = _chain(report, style)
    name = _font_name(chain)
    sizes = (size.get(f"{W}val", "") for element in chain for size in element.iter(f"{W}sz"))
    half_points = next((int(size) for size in sizes if size.isdigit()), 20)
    return Font(name if name in FONTS else "Arial", half_points / 2)


def _chain(report: Any, style: Any) -> list[Any]:
    """The elements that a style takes its formatting from, nearest first."""
    chain: list[Any] = []
    while style is not None and style.element not in chain:
        chain.append(style.element)
        style = style.base_style
    return [*chain, *report.styles.element.findall(f"{W}docDefaults")]


def _font_name(chain: list[Any]) -> str:
    fonts = (fonts for element in chain for fonts in element.iter(f"{W}rFonts"))
    return next(filter(None, (f.get(f"{W}asciiTheme") or f.get(f"{W}ascii") for f in fonts)), "Times New Roman")


def room(report: Any, place: Any) -> tuple[int, int]:
    """The width and height for text, in twips, at an element of the document's body."""
    section = report.sections[min(len(place.xpath("preceding::w:sectPr")), len(report.sections) - 1)]._sectPr

    def length(element: str, name: str, otherwise: int) -> int:
        return next(map(_twips, section.xpath(f"w:{element}/@w:{name}")), otherwise)

    left, right, top, bottom = (length("pgMar", side, INCH) for side in ("left", "right", "top", "bottom"))
    width = length("pgSz", "w", 12240) - left - right - length("pgMar", "gutter", 0)
    height = length("pgSz", "h", 15840) - top - bottom
    count = length("cols", "num", 1) or 1
    width = (width - (count - 1) * length("cols", "space", 720)) // count
    for cell in place.xpath("ancestor::w:tc[1]/w:tcPr/w:tcW[@w:type='dxa']/@w:w"):
        width = min(width, _twips(cell) - 4 * PADDING)
    box = "ancestor::*[local-name()='AlternateContent' or local-name()='drawing']"
    for extent in place.xpath(f"({box}//wp:extent)[1]/@cx"):
        width = min(width, int(extent) // EMU_PER_TWIP - 5 * PADDING)
    return width, height


def _twips(written: str) -> int:
    """Word writes whole twips. Other programs write fractions of them, or a number with a unit."""
    unit = _UNITS.get(written[-2:])
    return abs(round(float(written[:-2]) * unit if unit else float(written)))
