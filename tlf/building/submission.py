"""The steps that deliver the datasets: their files, define.xml, the specification, and the conformance check."""

from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from adam.io import write_dataset
from adam.metadata.model import metadata, with_metadata
from adam.metadata.structure import text_lengths
from adam.problems import InputError, collecting, errors, report
from tlf.building import hashing
from tlf.building.datasets import Store, content
from tlf.building.inputs import Inputs
from tlf.building.ledger import Ledger
from tlf.study import Study


def deliver(
    study: Study, ledger: Ledger, store: Store, wanted: Sequence[str], formats: Sequence[str], moment: str
) -> None:
    """Writes the wanted datasets, and describes all that are current."""
    ready = [name for name in store if content(ledger, name)]
    lengths = _study_lengths(ledger, store, ready)
    for name in store:
        step_name, key = f"adam/{name}", ""
        if name in ready:
            own = [lengths[variable] for variable in ledger.steps[name.upper()].facts["lengths"]]
            key = hashing.of_values(hashing.software(), moment, content(ledger, name), own)
        files = [_file_name(name, suffix) for suffix in formats]
        if name not in wanted:
            ledger.leave(step_name, key)
        elif key and not ledger.reuse(step_name, key, files):
            with ledger.doing(step_name, key) as step:
                for target in files:
                    for file in _written(_with_lengths(store[name], lengths), ledger.folder.staging / target):
                        ledger.write(step, file.relative_to(ledger.folder.staging).as_posix(), file)
    key = hashing.of_values(hashing.software(), moment, study.about, [(name, content(ledger, name)) for name in ready])
    if ready and not ledger.reuse("define.xml", key):
        from adam.metadata.define import define_xml
        from adam.metadata.description import describe
        from adam.metadata.specification import workbook

        with ledger.doing("define.xml", key) as step:
            described = describe({name: _with_lengths(store[name], lengths) for name in ready})
            ledger.write(step, "adam/define.xml", define_xml(described, study.about))
            ledger.write(step, "adam/specification.xlsx", workbook(described, study.about))


def _written(frame: DataFrame, path: Path) -> tuple[Path, ...]:
    """The writers warn only of text beyond ASCII, which the conformance check reports too."""
    with collecting() as problems:
        files = write_dataset(frame, path)
    if found := errors(problems):
        raise InputError(*found)
    return files


def _study_lengths(ledger: Ledger, store: Store, names: Sequence[str]) -> dict[str, int]:
    """FDA: a text variable is as wide as its longest value in any dataset of the study. Each dataset is measured once."""
    lengths: dict[str, int] = {}
    for name in names:
        facts = ledger.steps[name.upper()].facts
        if "lengths" not in facts:
            facts["lengths"] = text_lengths({name: store[name]})
        lengths |= {variable: max(width, lengths.get(variable, 0)) for variable, width in facts["lengths"].items()}
    return lengths


def check_conformance(inputs: Inputs, ledger: Ledger, store: Store) -> None:
    """A finding is reported, and fails nothing."""
    ready, supplied = [name for name in store if content(ledger, name)], inputs.supplied
    key = hashing.of_values([(ledger.steps[name.upper()].key, content(ledger, name)) for name in ready])
    if ready and not ledger.reuse("conformance", key):
        from adam.metadata.conformance import check

        with ledger.doing("conformance", key):
            needs = {need for name in ready for need in ledger.steps[name.upper()].facts["needs"]}
            with collecting():  # reading these again would only repeat what their own steps have reported
                datasets = {name: inputs.data[name] if supplied else store[name] for name in ready}
                cut = inputs.data if supplied else inputs.sources
                sdtm = {name: cut[name] for name in sorted(needs) if name in inputs.data and name not in store}
            for finding in check(datasets, sdtm=sdtm, whole=False):
                report("warning", *finding.problem()[1:])


def _file_name(name: str, suffix: str) -> str:
    """A folder with two files of one dataset could not be read as input, so each other format has its own."""
    return f"adam/{name}.xpt" if suffix == "xpt" else f"adam/{suffix}/{name}.{suffix}"


def _with_lengths(frame: DataFrame, lengths: dict[str, int]) -> DataFrame:
    variables = metadata(frame).variables
    return with_metadata(frame, variables={n: v._replace(length=lengths.get(n, 0)) for n, v in variables.items()})
