"""Taking QC passes and changed wording into the files that are kept with the study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from adam.files import write_whole
from adam.problems import InputError, report, together
from tlf.building import manifest
from tlf.building.last import LastBuild
from tlf.building.request import matching
from tlf.qc.tracker import passes, wording, workbook
from tlf.qc.tracker.entries import content_in
from tlf.qc.tracker.passes import Pass, Standing
from tlf.qc.tracker.printed import Wording, from_cell, in_cell, wording_of
from tlf.study import Study, load


class Pending(NamedTuple):
    """What a workbook says that the study does not yet."""

    wording: dict[str, dict[str, Any]]
    passes: list[Pass]


def pending(path: Path, study: Study, wordings: Mapping[str, Wording], recorded: Sequence[Pass]) -> Pending:
    found = Pending({}, [])
    with together():
        for edit in workbook.edits(path, study.about.id):
            place = f"{path.name}, {edit.number}"
            if edit.number not in wordings:
                report("error", f"{place}: the study no longer has this output. Delete the row.")
                continue
            if texts := _new_wording(edit, wordings[edit.number], place):
                found.wording[edit.number] = texts
            if edit.by and (edit.texts or not edit.content):
                why = "its wording is being changed" if edit.texts else "it was not current when this was written"
                report("error", f"{place}: it cannot be passed, as {why}. Clear the name, build, and pass it then.")
            elif edit.by:
                new = passes.new_pass(edit.number, edit.content, edit.by, edit.comment)
                if not any(old.model_copy(update={"on": new.on}) == new for old in recorded):
                    found.passes.append(new)
    return found


def read_back(last: LastBuild, path: Path | None = None) -> list[str]:
    """Takes all of a tracker's changes or, if one of them cannot be taken, none. Says what it did."""
    study = load(last.study_file())
    words, log = (wording.beside(study.files[0], name) for name in (wording.NAME, passes.NAME))
    outputs = {output.number: output for output in study.outputs}
    wordings = {number: wording_of(study, output, not last.supplied) for number, output in outputs.items()}
    found = pending(path or last.out / manifest.TRACKER, study, wordings, passes.read(log))
    changes = wording.read(words)
    changes |= {n: wording.changed(changes.get(n), outputs[n], new) for n, new in found.wording.items()}
    said = [f"{number}: new {' and '.join(new)}, now in {words}." for number, new in found.wording.items()]
    if found.wording:
        write_whole(words, wording.encode(changes[number] for number in outputs if number in changes))
    if found.passes:
        passes.append(log, found.passes)
    for entry in found.passes:
        lapsed = entry.content != content_in(last.steps.get(entry.number))
        since = " The output has changed since this workbook was written, so the pass has lapsed." * lapsed
        said.append(f"{entry.number}: passed by {entry.by}, now in {log}.{since}")
    return said


def record(last: LastBuild, patterns: Sequence[str], by: str, comment: str = "") -> Path:
    """Passes these outputs as they are in the folder, and gives the file in which that is noted."""
    numbers = matching(last.numbers, patterns, "output")
    if doubts := [f"{n} cannot be passed: {doubt}" for n in numbers for doubt in last.doubts(n)[:1]]:
        raise InputError(*doubts)
    log = wording.beside(last.study_file(), passes.NAME)
    passes.append(log, [passes.new_pass(n, content_in(last.steps[n]), by, comment) for n in numbers])
    return log


def standings(last: LastBuild, patterns: Sequence[str] = ()) -> dict[str, Standing]:
    recorded = passes.read(wording.beside(last.study_file(), passes.NAME))
    return {
        number: passes.standing(recorded, number, "" if last.doubts(number) else content_in(last.steps[number]))
        for number in matching(last.numbers, patterns, "output")
    }


def _new_wording(edit: workbook.Edit, now: Wording, place: str) -> dict[str, Any]:
    new: dict[str, Any] = {}
    for name, (before, after) in edit.texts.items():
        present = in_cell(now[name])
        if present not in (before, after):
            report(
                "error",
                f"{place}: the study's {name} changed too since this workbook was written. Make that cell say what "
                f"the study now does, and change it again after the next build:",
                present.splitlines(),
            )
        elif name == "title" and not after:
            report("error", f"{place}: the title is empty.")
        elif present != after:
            texts = from_cell(after, now[name], whole=name == "title")
            new[name] = texts[0] if name == "title" else texts
    return new
