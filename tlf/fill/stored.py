"""An output as a build leaves it for `tlf fill`. It is JSON, so a folder from someone else can never run code."""

import json
from base64 import b64decode, b64encode
from typing import Annotated, Any

from pydantic import BaseModel, Field

from adam.problems import InputError
from tlf.building.manifest import refuse_newer
from tlf.layout.fonts import FONTS, Font
from tlf.layout.model import Column, Document, Kind, Picture, Row, Table
from tlf.layout.page import Image, Paged

FORMAT = 1
FOLDER = "fill"

_TEXTS = ("kind", "number", "title", "subtitles", "population", "footnotes", "empty")


class _Picture(BaseModel):
    heading: str
    png: str
    width: Annotated[int, Field(gt=0)]
    height: Annotated[int, Field(gt=0)]
    description: str


class _Table(BaseModel):
    heading: str
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]


class _Versioned(BaseModel):
    format: int


class _Stored(_Versioned):
    font: str
    size: Annotated[float, Field(gt=0, le=100)]
    kind: Kind
    number: str
    title: str
    subtitles: tuple[str, ...]
    population: str
    footnotes: tuple[str, ...]
    empty: str
    parts: tuple[_Table | _Picture, ...]


def pack(paged: Paged) -> bytes:
    document, font = paged.document, paged.sheet.font
    content = {"format": FORMAT, "font": font.name, "size": font.size}
    content |= {name: getattr(document, name) for name in _TEXTS}
    return json.dumps(content | {"parts": [_part(part) for part in document.parts]}, ensure_ascii=False).encode()


def unpack(content: bytes, name: str) -> tuple[Document, Font]:
    """The output, and the house style's font."""
    try:
        refuse_newer(name, _Versioned.model_validate_json(content).format, FORMAT)
        stored = _Stored.model_validate_json(content)
        parts = tuple(_restored(part) for part in stored.parts)
    except InputError:
        raise
    except ValueError:
        stored = None
    if stored is None or stored.font not in FONTS:
        raise InputError(f"{name} is damaged. Build it again.")
    return Document(parts=parts, **{name: getattr(stored, name) for name in _TEXTS}), Font(stored.font, stored.size)


def _part(part: Table | Picture) -> dict[str, Any]:
    if isinstance(part, Table):
        return {"heading": part.heading, "columns": [vars(column) for column in part.columns], "rows": part.rows}
    return {"heading": part.heading} | vars(part.draw) | {"png": b64encode(vars(part.draw)["png"]).decode()}


def _restored(part: _Table | _Picture) -> Table | Picture:
    if isinstance(part, _Table):
        return Table(part.columns, part.rows, part.heading)
    return Picture(Image(b64decode(part.png), part.width, part.height, part.description), part.heading)
