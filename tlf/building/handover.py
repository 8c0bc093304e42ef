"""The last steps of a build, which tell people where the outputs stand: the tracker and the review site."""

from collections.abc import Mapping, Sequence

from adam.problems import InputError, Problem, collecting, errors
from tlf.building import hashing, manifest
from tlf.building.datasets import content
from tlf.building.folder import private
from tlf.building.ledger import Ledger
from tlf.building.making import Order
from tlf.building.state import Step
from tlf.qc.tracker import workbook
from tlf.qc.tracker.entries import Entry, content_in
from tlf.qc.tracker.passes import Pass
from tlf.qc.tracker.printed import Wording
from tlf.qc.tracker.recording import pending
from tlf.review import index
from tlf.review.content import script, subjects_script
from tlf.study import Study


def write_tracker(order: Order, ledger: Ledger, entries: Sequence[Entry], passes: Sequence[Pass]) -> None:
    """People work in the tracker, so one that is open or has changes to be read back is left alone, with a warning."""
    study = order.study
    said = [(e.output, e.wording, e.population, e.build, content_in(e.step), e.qc) for e in entries]
    problems = [entry.step and entry.step.problems for entry in entries]
    key = hashing.of_values(hashing.software(), order.moment, study.about.id, said, problems)
    if ledger.reuse("tracker", key, [manifest.TRACKER]):
        return
    with ledger.doing("tracker", key) as step:
        with collecting() as refused:
            _refuse_to_lose_edits(study, ledger, {e.output.number: e.wording for e in entries}, passes)
            told = len(ledger.passing)
            ledger.write(step, manifest.TRACKER, workbook.encode(study.about.id, entries))
            if "tracker" in ledger.earlier:  # one whose changes have been read back is set aside as a matter of course
                del ledger.passing[told:]
        if refused:
            step.problems += [Problem("warning", f"The tracker is out of date. {p.message}") for p in refused]
            step.key, step.status, step.facts = "", "stale", {"postponed": True}
            step.files = ledger.earlier.get("tracker", Step()).files
            ledger.folder.spared.add(manifest.TRACKER)
            ledger.passing += step.problems


def write_site(order: Order, ledger: Ledger, entries: Sequence[Entry]) -> None:
    """The script of an output that has not changed is left as it is."""
    before, adsl = ledger.earlier.get("review", Step()), content(ledger, "adsl")
    numbers = {entry.output.number for entry in entries}
    others = {name: step for name, step in ledger.steps.items() if name not in numbers}
    out, subjects = ledger.folder.path, order.study.review.subjects
    with ledger.doing("review") as step:
        scripts = {}
        for name, source, linked in _wanted(ledger, entries, subjects):
            file, key = f"review/{name}.js", hashing.of_values(hashing.software(), source, linked)
            same = not ledger.force and before.facts.get(file) == key
            if same and hashing.of_file(out / file) == before.files.get(file):
                step.files[file] = before.files[file]
            elif name == "subjects":
                ledger.write(step, file, subjects_script(order.store["adsl"]))
            else:
                ledger.write(step, file, script(name, (out / private("review", name)).read_bytes(), linked))
            step.facts[file] = key
            scripts[name] = f"{file}?{step.files[file][:8]}"  # so that a browser does not show one that it has kept
        names = set(order.store["adsl"]["USUBJID"].tolist()) if adsl and not subjects else None
        ledger.write(step, manifest.SITE, index.page(order.study, entries, others, scripts, names))


def _wanted(ledger: Ledger, entries: Sequence[Entry], subjects: bool) -> list[tuple[str, str, bool]]:
    """Each script's name, the fingerprint of what it is made from, and whether its cells lead to subjects."""
    adsl = content(ledger, "adsl")
    wanted = [("subjects", adsl, True)] if subjects and adsl else []
    for number, step in ((entry.output.number, entry.step) for entry in entries):
        kept = private("review", number)
        if not step or kept not in step.files or (step.facts["subject_level"] and not subjects):
            continue
        if step.status == "current" or hashing.of_file(ledger.folder.path / kept) == step.files[kept]:
            wanted.append((number, step.files[kept], subjects and step.status == "current"))
    return wanted


def _refuse_to_lose_edits(
    study: Study, ledger: Ledger, wordings: Mapping[str, Wording], passes: Sequence[Pass]
) -> None:
    path = ledger.folder.path / manifest.TRACKER
    if "tracker" in ledger.earlier and path.is_file() and not ledger.folder.is_ours(manifest.TRACKER):
        found = None
        with collecting() as problems:
            found = pending(path, study, wordings, passes)
        if errors(problems) or not found or any(found):
            raise InputError(
                f"{manifest.TRACKER} has changes that have not been read back, and is left as it is. "
                "Run `tlf tracker` to use them, or delete it to drop them."
            )
