"""Opening a writer's Word file, and saving a copy that can never take the place of their own work."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from adam.archives import zipped
from adam.files import write_whole
from adam.problems import InputError

#: The comment of a filled copy's zip file. Word writes the file anew on saving, and so an edited copy lacks it.
_MARK = b"Filled by adam-tlf"
_LARGEST = 2 * 1024**3
_STORIES = {"header": "a header", "footer": "a footer", "footnotes": "a footnote", "endnotes": "an endnote"}


def open_report(path: Path) -> Any:
    from docx import Document

    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    content = BytesIO(path.read_bytes())
    try:
        if sum(member.file_size for member in ZipFile(content).infolist()) <= _LARGEST:
            return Document(content)
    except Exception as error:  # python-docx passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} cannot be read as a Word document. Save it from Word as .docx, without a password."
        ) from error
    raise InputError(f"{path} unpacks to more than 2 GB, which is more than can be filled.")


@contextmanager
def stories(report: Any) -> Iterator[list[tuple[str, Any]]]:
    """Each part that has text, with words for where it is. The body has none. Changes are kept."""
    from docx.opc.oxml import serialize_part_xml
    from docx.oxml import parse_xml
    from lxml.etree import XMLSyntaxError

    found, unparsed = [("", report.element.body)], []
    for part in report.part.package.iter_parts():
        if where := _STORIES.get(part.content_type.rpartition("wordprocessingml.")[2].removesuffix("+xml")):
            try:
                found.append((where, part.element if hasattr(part, "element") else parse_xml(part.blob)))
            except XMLSyntaxError:
                raise InputError(f"The report is damaged, in {where}. Open it in Word and save it again.") from None
            unparsed += [(part, found[-1][1])] * (not hasattr(part, "element"))
    yield found
    for part, root in unparsed:
        part._blob = serialize_part_xml(root)


def check_target(report: Path, target: Path) -> None:
    if target.suffix.lower() != ".docx":
        raise InputError(f"The filled copy is a Word document. End its name with .docx, not {target.name}.")
    if target.exists() and report.exists() and target.samefile(report):
        raise InputError(f"The filled copy would overwrite {report}. Give it another name with --to.")
    if target.exists() and not _is_untouched_copy(target):
        raise InputError(
            f"{target} exists, and has been edited or was not made by tlf fill. Move it, or give another name with --to."
        )


def _is_untouched_copy(path: Path) -> bool:
    try:
        with ZipFile(path) as package:
            return package.comment == _MARK
    except (BadZipFile, OSError):
        return False


def save(report: Any, target: Path) -> None:
    stream = BytesIO()
    report.save(stream)
    with ZipFile(stream) as package:
        write_whole(target, zipped({name: package.read(name) for name in package.namelist()}, _MARK))
