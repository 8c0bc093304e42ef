"""The zip archive that a Word document or a workbook is."""

from collections.abc import Mapping
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


def zipped(parts: Mapping[str, bytes | str], comment: bytes = b"") -> bytes:
    """An archive with no trace of when or on what system it was made. A part given as text is XML."""
    stream = BytesIO()
    with ZipFile(stream, "w") as package:
        package.comment = comment
        for name, part in parts.items():
            member = ZipInfo(name)
            member.create_system = 0
            content = (XML_DECLARATION + part).encode() if isinstance(part, str) else part
            package.writestr(member, content, ZIP_STORED if name.endswith(".png") else ZIP_DEFLATED, compresslevel=2)
    return stream.getvalue()
