"""The steps that make ADaM datasets, or take them as supplied, and keep each for the outputs to read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from pandas import DataFrame, RangeIndex

from adam.datasets import kind_for
from adam.io import read_dataset, write_dataset
from adam.metadata.model import metadata, with_metadata
from adam.problems import InputError, report
from tlf.building import hashing
from tlf.building.folder import PRIVATE
from tlf.building.inputs import Inputs
from tlf.building.ledger import Ledger

#: Marks, among what a dataset needs, a data file that is kept with the study.
_FILE = "file:"
#: The keys of [study] that no dataset depends on.
_ONLY_PRINTED = {"title", "sponsor", "synthetic"}


class Store(Mapping[str, DataFrame]):
    """The build's datasets by name, read from the output folder when first asked for. It can go to another process."""

    def __init__(self, out: Path, names: Sequence[str], failed: Sequence[str] = ()) -> None:
        self.out, self.names, self.failed = out, tuple(names), tuple(failed)
        self.frames: dict[str, DataFrame] = {}
        #: The names asked for since this was last emptied.
        self.used: set[str] = set()

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Store, (self.out, self.names, self.failed)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> DataFrame:
        self.used.add(name)
        if name not in self.names:
            raise InputError(f"There is no {name.upper()}.")
        if name in self.failed:
            raise InputError(f"This needs {name.upper()}, which could not be made.")
        if name not in self.frames:
            self.frames[name] = _as_stored(read_dataset(self.out / stored(name), clean=False), name)
        return self.frames[name].copy(deep=False)


def stored(name: str) -> str:
    return f"{PRIVATE}/adam/{name}.parquet"


def _as_stored(frame: DataFrame, name: str) -> DataFrame:
    kept = with_metadata(frame, name=name, files=())
    kept.index = RangeIndex(len(kept))  # reset_index would copy the data
    return kept


def make_datasets(
    inputs: Inputs, ledger: Ledger, wanted: Sequence[str], on_due: Callable[[], None] = lambda: None
) -> Store:
    """Brings the wanted datasets up to date. `on_due` is called before each one that has to be made."""
    study, supplied = inputs.study, inputs.supplied
    sources = inputs.sources
    names = list(inputs.data if supplied else study.datasets)
    common = [hashing.software(), supplied, list(inputs.data), list(study.datasets)]
    if not supplied:
        common += [study.about.model_dump(exclude=_ONLY_PRINTED), inputs.of_settings(study.input)]

    def key(needs: Sequence[str]) -> str:
        rules = [inputs.of_settings(study.datasets.get(name)) for name in needs]
        files = [inputs.of_file(n.removeprefix(_FILE)) if n.startswith(_FILE) else inputs.of_data(n) for n in needs]
        return hashing.of_values(common, needs, rules, files)

    frames = {}
    for name in names:
        before = ledger.earlier.get(name.upper())
        present = key(before.facts.get("needs", [])) if before else ""
        if name not in wanted:
            ledger.leave(name.upper(), present)
        elif not ledger.reuse(name.upper(), present):
            on_due()
            with ledger.doing(name.upper()) as step:
                try:
                    frame = _supplied(inputs, name) if supplied else sources.dataset(name)
                finally:
                    data, files = sources.needs(name)
                    step.facts["needs"] = [*data, *(_FILE + file for file in files)]
                    step.key = key(step.facts["needs"])
                step.about = {"kind": "dataset", "title": metadata(frame).label, "records": len(frame)}
                staged = write_dataset(frame, ledger.folder.staging / f"{name}.parquet")[0]
                ledger.write(step, stored(name), staged)
                frames[name] = _as_stored(frame, name)
    store = Store(ledger.folder.path, names, [name for name in names if not content(ledger, name)])
    store.frames = frames
    return store


def content(ledger: Ledger, name: str) -> str:
    """The fingerprint of a dataset as it now is; empty if it is not current."""
    step = ledger.steps.get(name.upper())
    return step.files[stored(name)] if step and step.status == "current" else ""


def _supplied(inputs: Inputs, name: str) -> DataFrame:
    """ADaM made elsewhere keeps every value, and gains the standard variables that plainly follow from its own."""
    inputs.of_data(name)  # hashed before it is read
    given, rules = inputs.data[name], inputs.study.datasets.get(name)
    kind = kind_for(name, rules.kind if rules else "")
    frame = kind.complete(given, rules or kind.rules.model_construct()) if kind.complete else given
    if added := [str(column) for column in frame if column not in given]:
        report("note", f"{name.upper()} lacks {', '.join(added)}. For the outputs, they are derived from what it has.")
    return frame
