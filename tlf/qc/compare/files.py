"""Two files or frames, each compared as what it is."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pandas import DataFrame

from adam.io.formats import READERS as DATASETS
from adam.problems import InputError, together
from tlf.qc.compare.datasets import Side, compare_datasets, read_side
from tlf.qc.compare.documents import READERS as DOCUMENTS, compare_documents, read_document, table_of
from tlf.qc.compare.model import Part, Tolerance
from tlf.qc.compare.pages import Printed
from tlf.qc.compare.results import compare_results, is_results, read_data


class Options(NamedTuple):
    keys: Sequence[str]
    tolerance: Tolerance
    values_only: bool


def compare_files(name: str, base: Path | DataFrame, other: Path | DataFrame, options: Options) -> Part:
    with together():
        a, b = _read(base, "The base", options), _read(other, "The other", options)
    if isinstance(a, Side) and isinstance(b, Side):
        if options.keys or not (is_results(a.frame) or is_results(b.frame)):
            return replace(compare_datasets(a, b, *options), name=name)
    elif options.keys:
        raise InputError(
            "Keys match the records of datasets. A document's rows are matched by label, so leave them out."
        )
    if isinstance(a, Printed) and isinstance(b, Printed):
        return compare_documents(name, a, b, options.tolerance)
    sides = [table_of(side) if isinstance(side, Printed) else side for side in (a, b)]
    return compare_results(name, sides[0], sides[1], options.tolerance)


def _read(given: Path | DataFrame, name: str, options: Options) -> Side | Printed:
    if isinstance(given, Path) and given.suffix.lower() in DOCUMENTS:
        return read_document(given)
    if isinstance(given, Path) and given.suffix.lower() not in DATASETS:
        raise InputError(f"{given} cannot be compared. Give a folder, or one of {', '.join([*DOCUMENTS, *DATASETS])}.")
    return read_side(given, name) if options.keys else read_data(given, name)
