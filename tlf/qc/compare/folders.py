"""Two output folders: which datasets and outputs were added, removed or changed, and which numbers moved."""

import filecmp
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pandas import DataFrame

from adam.io.formats import READERS as DATASETS
from adam.metadata.description import likely_keys
from adam.metadata.structure import class_of
from adam.problems import collecting, report, together
from tlf.building import hashing, manifest
from tlf.building.request import DATASET_FORMATS
from tlf.building.verification import not_current
from tlf.qc.compare.datasets import compare_datasets
from tlf.qc.compare.documents import READERS as DOCUMENTS
from tlf.qc.compare.files import Options, compare_files
from tlf.qc.compare.model import Difference, Part, listed
from tlf.qc.compare.results import compare_results, is_results, read_data

#: A build's other folders are made from these: the combined files, the in-text forms, the review site.
_SUBFOLDERS = ("adam", "results", "tlf")
#: Outputs that have a run date inside and no cells that can be read.
_UNREAD = (".pdf", ".html", ".png", ".svg")
_DEFINE = "define.xml"
_MOST_NAMED = 10
#: These say again what the other files do, or when they were made.
_RETOLD = (*manifest.FILES, "specification.xlsx")


class _Files(NamedTuple):
    """The files of one dataset or output, on one side."""

    data: list[Path]
    documents: dict[str, Path]


def compare_folders(base: Path, other: Path, options: Options) -> tuple[list[Part], list[str]]:
    (ours, unread), (theirs, more) = _contents(base), _contents(other)
    parts = []
    with together():
        for name in sorted(ours.keys() | theirs.keys(), key=_in_report_order):
            if name not in ours or name not in theirs:
                parts.append(Part(name, listed([Difference("added" if name in theirs else "removed")])))
                continue
            with collecting() as problems:
                parts.append(_output(name, ours[name], theirs[name], options))
            for problem in problems:
                report(*problem)
    left_out = sorted({*unread, *more})
    listing = ", ".join(left_out[:_MOST_NAMED]) + f" and {len(left_out) - _MOST_NAMED} more" * (
        len(left_out) > _MOST_NAMED
    )
    return parts, [f"Not compared, being folders or having no cells to read: {listing}."] if left_out else []


def _contents(folder: Path) -> tuple[dict[str, _Files], list[str]]:
    """The files by their name without its ending, and the names of what cannot be compared."""
    built = [folder / name for name in _SUBFOLDERS if (folder / name).is_dir()]
    places = built if _is_build(folder) else [folder, *built]
    places += [place / name for place in places for name in DATASET_FORMATS if (place / name).is_dir()]
    found: dict[str, _Files] = {}
    subfolders, pictures = [], []
    for path in (path for place in places for path in sorted(place.iterdir())):
        suffix, name = path.suffix.lower(), path.stem.lower()
        if path.name.startswith(hashing.HIDDEN) or path.name in _RETOLD or path in places:
            continue
        if path.is_dir():
            subfolders.append(f"{path.name}/")
        elif suffix in DOCUMENTS or path.name.lower() == _DEFINE:
            found.setdefault(_DEFINE if suffix == ".xml" else name, _Files([], {})).documents[suffix] = path
        elif suffix in DATASETS:
            found.setdefault(name, _Files([], {})).data.append(path)
        elif suffix in _UNREAD:
            pictures.append(path)
    printed = {name for name, files in found.items() if files.documents}
    return found, subfolders + [path.name for path in pictures if path.stem.lower() not in printed]


def _is_build(folder: Path) -> bool:
    """Warns if it is a build's folder whose files are not all what its inputs would give."""
    listed = manifest.read(folder)
    if listed is None:
        return False
    if not listed.get("complete"):
        report("warning", f"The last build of {folder} did not finish, so its files may be of two builds.")
    statuses = {name: step.get("status") for name, step in listed["steps"].items()}
    if doubtful := [f"{name} {not_current(status)}." for name, status in statuses.items() if status != "current"]:
        report("warning", f"Not all of {folder} is current.", doubtful)
    return True


def _in_report_order(name: str) -> tuple[object, ...]:
    """Datasets, then outputs by number: 14.2 comes before 14.10."""
    numbers = [int(number) for number in re.findall(r"\d+", name)]
    return (not name.startswith("ad"), name != "adsl", numbers, name)


def _output(name: str, base: _Files, other: _Files, options: Options) -> Part:
    """The results file says which numbers moved; the documents add titles, footnotes and any edit made by hand."""
    if name == _DEFINE:
        return _define(base.documents[".xml"], other.documents[".xml"])
    parts = [_data(name, *_one_each(base.data, other.data), options)] if base.data and other.data else []
    printed = [
        (base.documents[s], other.documents[s]) for s in DOCUMENTS if s in base.documents and s in other.documents
    ]
    if not printed and (not parts or (base.documents and other.documents)):
        first, second = ([*side.documents.values(), *side.data][0] for side in (base, other))
        printed = [(first, second)]
    numbers_moved = bool(parts) and not parts[0].differences["kind"].eq("unrounded value").all()
    for own, theirs in printed:
        part = _identical(name, own, theirs) or compare_files(name, own, theirs, options._replace(keys=()))
        if numbers_moved:
            part = replace(
                part, differences=part.differences[part.differences["kind"].str.match("title|footnote|picture")]
            )
        parts.append(part)
        if len(part.differences) or numbers_moved:
            break
    differences = pd.concat([part.differences for part in parts], ignore_index=True)
    files = [{path.suffix.lower() for path in (*side.data, *side.documents.values())} for side in (base, other)]
    notes = [
        f"Only {side} has it as {', '.join(sorted(own))}."
        for side, own in (("base", files[0] - files[1]), ("other", files[1] - files[0]))
        if own
    ]
    return Part(name, differences, sum(part.compared for part in parts), (*parts[0].notes, *notes))


def _one_each(base: list[Path], other: list[Path]) -> tuple[Path, Path]:
    """Of a dataset in several formats, the same on both sides if possible, and XPT before the others."""
    order = list(DATASETS)
    pairs = ((a, b) for a in base for b in other)
    return min(pairs, key=lambda p: (p[0].suffix != p[1].suffix, *(order.index(path.suffix.lower()) for path in p)))


def _identical(name: str, base: Path, other: Path) -> Part | None:
    """Not for datasets: equal ones may still repeat their keys."""
    return Part(name, listed([]), 1) if base.stat().st_size and filecmp.cmp(base, other, shallow=False) else None


def _data(name: str, base: Path, other: Path, options: Options) -> Part:
    if base.parent.name == "results" and (same := _identical(name, base, other)):
        return same
    a, b = read_data(base, name), read_data(other, name)
    if is_results(a.frame) or is_results(b.frame):
        return compare_results(name, a, b, options.tolerance)
    choices = (options.keys, *map(_declared_keys, (base, other)))
    keys = next((keys for keys in choices if keys and all(key in a.frame and key in b.frame for key in keys)), None)
    return compare_datasets(a, b, keys or _shared_keys(name, a.frame, b.frame), options.tolerance, options.values_only)


def _declared_keys(dataset: Path) -> list[str]:
    """The keys that a define.xml gives the dataset. It lies beside it or, for a build's adam/csv/, one folder up."""
    from xml.etree.ElementTree import ParseError, parse

    folder = dataset.parent.parent if dataset.parent.name in DATASET_FORMATS else dataset.parent
    try:
        root = parse(folder / _DEFINE).getroot()
    except (OSError, ParseError, LookupError, ValueError):
        return []
    names = {item.get("OID"): item.get("Name", "") for item in root.iterfind(".//{*}ItemDef")}
    groups = (
        group for group in root.iterfind(".//{*}ItemGroupDef") if group.get("Name", "").lower() == dataset.stem.lower()
    )
    keys = {
        item.get("KeySequence", "").zfill(4): item.get("ItemOID")
        for group in groups
        for item in group
        if item.get("KeySequence")
    }
    return [names.get(keys[place], "") for place in sorted(keys)]


def _shared_keys(name: str, a: DataFrame, b: DataFrame) -> Sequence[str]:
    shared = [column for column in a if column in b]
    found = [likely_keys(frame[shared], class_of(name, a)) for frame in (a, b)]
    return max(found, key=len) if all(found) else ()


def _define(base: Path, other: Path) -> Part:
    """Line by line, but for the time when it was made."""
    a, b = (
        [
            line.strip()
            for line in re.sub(r'CreationDateTime="[^"]*"', "", path.read_text("utf-8", "replace")).splitlines()
        ]
        for path in (base, other)
    )
    return Part(_DEFINE, listed(_changed_lines(a, b) if a != b else []), len(a))


def _changed_lines(a: list[str], b: list[str]) -> Iterator[Difference]:
    for change, start, end, their_start, their_end in SequenceMatcher(None, a, b).get_opcodes():
        if change != "equal":
            yield Difference(
                "line", f"line {start + 1}", "", " ".join(a[start:end]), " ".join(b[their_start:their_end])
            )
