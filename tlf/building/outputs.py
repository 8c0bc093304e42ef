"""The steps that make tables, listings and figures, and combine them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from tlf import render
from tlf.building import hashing, manifest, pages
from tlf.building.datasets import content
from tlf.building.inputs import Inputs
from tlf.building.ledger import Ledger
from tlf.building.making import Order, file_name
from tlf.building.workers import Workers
from tlf.outputs import Output
from tlf.qc.tracker.printed import Wording


@contextmanager
def making_outputs(
    order: Order,
    inputs: Inputs,
    ledger: Ledger,
    wanted: Sequence[Output],
    wordings: Mapping[str, Wording],
    workers: Workers,
) -> Iterator[None]:
    """Brings the wanted outputs up to date, while the block does other work."""
    study = order.study
    common = [hashing.software(), order.moment, order.derived, study.about, study.decimals, study.style, *order.store]

    def key(output: Output, needs: Sequence[str]) -> str:
        datasets = [(name, content(ledger, name), study.datasets.get(name)) for name in needs]
        # A program of the study's own may read anything that the study says.
        rest = [study.texts, study.populations, study.datasets] if ":" in output.program else []
        own = [inputs.of_settings(output), wordings[output.number], study.populations[output.population]]
        return hashing.of_values(common, own, datasets, rest)

    due, numbers = [], {output.number for output in wanted}
    for output in study.outputs:
        before = ledger.earlier.get(output.number)
        present = key(output, before.facts.get("needs", [])) if before else ""
        if output.number not in numbers:
            ledger.leave(output.number, present)
        elif not ledger.reuse(output.number, present, [file_name(output, format) for format in order.formats]):
            due.append(output)
    results = workers.make(order, due, {name: step.about.get("records", 0) for name, step in ledger.steps.items()})
    yield
    for output, made in results:
        with ledger.doing(output.number, key(output, made.needs)) as step:
            step.problems, step.about, step.facts = made.problems, made.about, made.facts
            step.facts |= {"needs": made.needs, "from": {name: content(ledger, name) for name in made.needs}}
            for name, data in made.files.items():
                ledger.write(step, name, data)


def combine(order: Order, ledger: Ledger, asked: bool) -> None:
    """One file per format of all the outputs that are current. One that failed, or is stale, is not in it."""
    study, steps = order.study, ledger.steps
    current = _current(order, ledger)
    names = [file_name(output, "pages") for output in current]
    kept = [steps[output.number].files[name] for output, name in zip(current, names, strict=True)]
    key = hashing.of_values(hashing.software(), order.moment, study.about, study.style, kept)
    files = {f"combined/outputs.{format}": format for format in order.formats if format in render.FORMATS}
    if not asked:
        ledger.leave("combined", key)
    elif not (
        files and current
    ):  # nothing can take the place of the earlier files, which stay only if they are current
        ledger.keep("combined", key)
    elif not ledger.reuse("combined", key, files):
        with ledger.doing("combined", key) as step:
            step.about = {"outputs": [output.number for output in current]}
            paged = [pages.unpack((ledger.folder.path / name).read_bytes(), study.style) for name in names]
            for name, format in files.items():
                ledger.write(step, name, render.combine(paged, study.stamp(order.run), format))


def export_ars(order: Order, ledger: Ledger, asked: bool) -> None:
    """The current outputs as one CDISC ARS reporting event. Unless it is asked for, it stays only while it is current."""
    current = [(file_name(output, "ars"), ledger.steps[output.number].files) for output in _current(order, ledger)]
    listed = [
        (kept, files[kept], [name for name in files if name.startswith(("tlf/", "results/"))])
        for kept, files in current
        if kept in files
    ]
    key = hashing.of_values(hashing.software(), order.study.about, listed)
    if not (asked and "ars" in order.formats and listed):
        ledger.keep("ars", key)
    elif not ledger.reuse("ars", key):
        from tlf import ars

        with ledger.doing("ars", key) as step:
            fragments = [((ledger.folder.path / kept).read_bytes(), names) for kept, _, names in listed]
            ledger.write(step, manifest.ARS, ars.reporting_event(order.study, fragments))


def _current(order: Order, ledger: Ledger) -> list[Output]:
    return [o for o in order.study.outputs if o.number in ledger.steps and ledger.steps[o.number].status == "current"]
