"""Drawing a picture once, at its printed size and in the page's font, for every format to use."""

import struct
import warnings
import zlib
from typing import Any

from adam.problems import report
from tlf.layout.fonts import INCH, Font
from tlf.layout.model import Document, Picture
from tlf.layout.page import Image
from tlf.layout.typefaces import face, face_with, shipped

_DOTS_PER_INCH = 300
#: Okabe and Ito's colours for colour-blind readers, darkest first. Each has its own dashes, for black and white.
_COLORS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 2)), (0, (8, 2, 2, 2)))


def draw(picture: Picture, document: Document, font: Font, width: int, height: int) -> Image:
    """The picture as a PNG of this size. One that has been drawn already is only scaled to fit."""
    if isinstance(picture.draw, Image):
        drawn = picture.draw
        scale = min(1, width / drawn.width, height / drawn.height)
        return Image(drawn.png, int(drawn.width * scale), int(drawn.height * scale), drawn.description)

    import matplotlib.style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _look(font)]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width / INCH, height / INCH), dpi=_DOTS_PER_INCH, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        picture.draw(figure)
        _plain_logarithms(figure)
        _find_glyphs(figure, font, document.caption)
        canvas.draw()  # savefig would draw it twice
    description = ". ".join(filter(None, [f"{document.caption}: {document.title}", picture.heading]))
    return Image(_png(canvas), width, height, " ".join(description.split()))


def _png(canvas: Any) -> bytes:
    """The canvas in 8-bit RGB with unfiltered rows. Pillow tries each filter on each row, which trebles the time."""
    import numpy as np

    pixels = np.asarray(canvas.buffer_rgba())
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each begins with its filter, 0 for none
    for color in range(3):
        rows[:, 1 + color :: 3] = pixels[:, :, color]
    dots_per_metre = round(_DOTS_PER_INCH / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">II5B", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", dots_per_metre, dots_per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _look(font: Font) -> dict[str, Any]:
    from cycler import cycler

    sized = ("font.size", "axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
    return {
        **dict.fromkeys((*sized, "legend.title_fontsize", "figure.titlesize", "figure.labelsize"), font.size),
        "font.family": [_family(face(font.name, bold=False)), _family(shipped("Arial", bold=False))],
        # Labels come from the data, where a dollar sign is not the start of a formula.
        "text.parse_math": False,
        "axes.prop_cycle": cycler(color=_COLORS) + cycler(linestyle=_DASHES),
        "axes.titleweight": "bold",
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "grid.color": "#DDDDDD",
        "grid.linewidth": 0.4,
        "legend.frameon": False,
        "legend.handlelength": 3,
    }


def _plain_logarithms(figure: Any) -> None:
    """Label logarithmic axes 0.1, 1, 10. Their usual powers of ten are formulas, which are switched off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    class Plain(LogFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            return f"{x:g}" if super().__call__(x, pos) else ""

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(Plain())
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(Plain())


def _family(path: object) -> str:
    from matplotlib.font_manager import get_font

    return get_font(str(path)).family_name


def _find_glyphs(figure: Any, font: Font, place: str) -> None:
    """Let each label fall back on a font that has its characters, and report those that no font has."""
    from matplotlib.text import Text

    missing = set()
    for label in figure.findobj(Text):
        rare = sorted(set(label.get_text()) - set(map(chr, range(32, 127))) - {"\n"})
        faces = {character: face_with(character, font.name, bold=False) for character in rare}
        missing |= {character for character, path in faces.items() if path is None}
        if others := [_family(path) for path in faces.values() if path]:
            label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), *others])))
    if missing:
        codes = ", ".join(f"U+{ord(character):04X}" for character in sorted(missing))
        report("warning", f"{place}: no font here has {codes}, so the picture shows boxes. Install one that does.")
