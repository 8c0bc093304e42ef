"""A writer's report with placeholders, and an output folder, to a filled copy."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from adam.problems import InputError, Problem, counted
from tlf.building.request import Place
from tlf.fill import blocks, package, placeholders
from tlf.fill.outputs import Outputs
from tlf.fill.placeholders import Placeholder
from tlf.fill.spelling import plain
from tlf.layout.fonts import Font
from tlf.layout.model import Document
from tlf.layout.text import printable

_OUTPUT = re.compile(r"(ref )?(?:(table|figure|listing) )?(\S+)", re.IGNORECASE)
_FORMS = "Write {{Table 14.1.1}}, {{ref 14.1.1}}, {{14.1.1 | row | column}} or {{14.1.1 | row | column | statistic}}."


@dataclass(frozen=True)
class Filled:
    path: Path
    #: The numbers of the tables, listings and figures that were put in.
    outputs: tuple[str, ...]
    #: Each placeholder for a value, with the text that took its place.
    values: dict[str, str]


class _Block(NamedTuple):
    number: str
    document: Document
    house: Font
    own_number: bool


class _Reference(NamedTuple):
    number: str


def fill_report(report: Place, out: Place, *, to: Place | None = None) -> Filled:
    """Does what `tlf fill` does. If any placeholder cannot be filled, one InputError lists all, and nothing is written."""
    report = Path(report)
    target = Path(to) if to else report.with_name(f"{report.stem}-filled.docx")
    package.check_target(report, target)
    document, outputs = package.open_report(report), Outputs(Path(out))
    with package.stories(document) as stories:
        found = [(where, placeholder) for where, root in stories for placeholder in placeholders.find(root)]
        if not found:
            raise InputError(f"{report} has no placeholders. {_FORMS}")
        meant = _meanings(found, outputs, report)
        _put(document, meant, outputs)
    package.save(document, target)
    numbers = dict.fromkeys(what.number for _, what in meant if isinstance(what, _Block))
    return Filled(target, tuple(numbers), {plain(p.written): what for p, what in meant if isinstance(what, str)})


def _meanings(found: list[tuple[str, Placeholder]], outputs: Outputs, report: Path) -> list[tuple[Placeholder, Any]]:
    meant, faults = [], dict[str, None]()
    for where, placeholder in found:
        try:
            meant.append((placeholder, _meaning(placeholder, where, outputs)))
        except InputError as error:
            faults[f"{' '.join(placeholder.written.split())}{where and f', in {where}'}: {error}"] = None
    if faults:
        count = counted(len(faults), "placeholder")
        lines = [f"{report} has {count} that cannot be filled, so nothing was written.", *faults]
        raise InputError(Problem("error", "\n    ".join(lines)))  # not as records, of which only the first are shown
    return meant


def _meaning(placeholder: Placeholder, where: str, outputs: Outputs) -> str | _Block | _Reference:
    if placeholder.content is None:
        raise InputError("A placeholder opens with {{ and closes with }} in the same paragraph.")
    first, *fields = (part.strip() for part in plain(placeholder.content).split("|"))
    named = _OUTPUT.fullmatch(first)
    own_number = [field.casefold() for field in fields] == ["own number"]
    if named and not named[1] and len(fields) in (2, 3):
        number = outputs.number(named[3], (named[2] or "").lower())
        return printable(outputs.values(number).find(*fields), f"Output {number}")
    if not named or not (named[1] or named[2]) or (fields and (named[1] or not own_number)):
        raise InputError(_FORMS)
    number = outputs.number(named[3], (named[2] or "").lower())
    if named[1]:
        return _Reference(number)
    if where:
        raise InputError(f"A whole {named[2].lower()} cannot go there. To name it, write {{{{ref {number}}}}}.")
    if not placeholder.alone:
        raise InputError(f"Give it a paragraph of its own. To name it in a sentence, write {{{{ref {number}}}}}.")
    return _Block(number, *outputs.document(number), own_number)


def _put(document: Any, meant: list[tuple[Placeholder, Any]], outputs: Outputs) -> None:
    """Tables and figures go first, since a reference needs the number that its caption ends up with."""
    captions: dict[str, Any] = {}
    for placeholder, what in meant:
        if isinstance(what, _Block):
            captions.setdefault(what.number, blocks.insert(document, placeholder, *what[1:]))
    referred = {what.number for _, what in meant if isinstance(what, _Reference)}
    marks = {number: blocks.bookmark(document, caption) for number, caption in captions.items() if number in referred}
    for placeholder, what in reversed(meant):
        if isinstance(what, str):
            placeholders.replace(placeholder, what)
        elif isinstance(what, _Reference) and what.number in marks:
            name, text = marks[what.number]
            placeholders.make_field(placeholders.replace(placeholder, text), rf"REF {name} \h \* MERGEFORMAT")
        elif isinstance(what, _Reference):
            placeholders.replace(placeholder, printable(outputs.caption(what.number), "A caption"))
