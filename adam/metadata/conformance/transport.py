"""Names, labels and lengths that a SAS transport file can hold and FDA accepts."""

import re
from pathlib import PurePath

import numpy as np
import pyarrow.compute as pc

from adam.coded import Coded
from adam.columns import array
from adam.io.arrow import text_bytes
from adam.io.xpt_writer import MOST_LABEL, MOST_NAME, MOST_TEXT
from adam.metadata.conformance.dataset import Dataset, Findings
from adam.metadata.model import variable


def dataset_name(d: Dataset) -> Findings:
    if not d.name.startswith("ad"):
        yield d.finding("496", "", "The name of an analysis dataset must begin with AD.")
    if not re.fullmatch(r"[a-z][a-z0-9]{0,7}", d.name):
        yield d.finding("dataset-name", "", "A dataset's name is at most 8 letters and digits, a letter first.")


def file_name(d: Dataset) -> Findings:
    files = [PurePath(name) for name, _ in d.described.files]
    proper = f"{d.described.name.lower()}.xpt"
    if len(files) == 1 and files[0].suffix.lower() == ".xpt" and files[0].name != proper:
        message = f"{files[0].name} holds the dataset {d.described.name.upper()}, so its name must be {proper}."
        yield d.finding("file-name", "", message)


def variable_names(d: Dataset) -> Findings:
    for name in d.names():
        if len(name) > MOST_NAME:
            yield d.finding("13", name, f"The name {name} is longer than {MOST_NAME} characters.")
        if not re.match(r"[A-Za-z]", name):
            yield d.finding("14", name, f"The name {name} must begin with a letter.")
        if re.search(r"[^A-Z0-9_]", name):
            yield d.finding("15", name, f"The name {name} may hold only capital letters and digits.")
        elif "_" in name[1:]:
            yield d.finding("underscore", name, f"FDA asks for no underscore in a name such as {name}.", "warning")


def labels(d: Dataset) -> Findings:
    given = {"": d.described.label} | {name: variable(d.frame, name).label for name in d.names()}
    if bare := [name or "the dataset" for name, label in given.items() if not label.strip()]:
        which = "the dataset or any variable" if len(bare) == len(given) else ", ".join(bare)
        yield d.finding("label", "", f"There is no label for {which}.", "warning")
    if odd := [name for name, label in given.items() if not label.isascii()]:
        listed = ", ".join(f'{name or "the dataset"} "{given[name]}"' for name in odd)
        yield d.finding("label-ascii", odd[0], f"These labels are not ASCII: {listed}.", "warning")
    for name, label in given.items():
        start = f'The label of {name or "the dataset"}, "{label}",'
        if len(label.encode()) > MOST_LABEL:
            yield d.finding("16", name, f"{start} is longer than {MOST_LABEL} characters.")
        unpaired = any(label.count(mark) % 2 for mark in "'\"")
        if unpaired or any(label.count(left) != label.count(right) for left, right in ("()", "[]", "{}")):
            yield d.finding("label-pairs", name, f"{start} has an unpaired quote, apostrophe or bracket.", "warning")


def text_values(d: Dataset) -> Findings:
    odd = {}
    for name in (name for name in d.names(kind="text") if not _plain(array(d.frame, name))):
        long = d.where(name, lambda value: len(value.rstrip(" ").encode()) > MOST_TEXT)
        yield d.records("17", name, long, f"{name} is longer than {MOST_TEXT} bytes.")
        if (found := d.where(name, lambda value: not (value.isascii() and value.isprintable()))).any():
            odd[name] = found
    if odd:  # one finding, since one arm's name is in a dozen variables
        message = f"There are characters other than printable ASCII in {', '.join(odd)}. FDA advises against them."
        yield d.records("text-ascii", next(iter(odd)), np.any([*odd.values()], 0), message, *odd, severity="warning")


def _plain(text: Coded) -> bool:
    """Whether all values are short and printable ASCII, as their bytes show at a glance."""
    values = text.used()[1]
    if (pc.max(pc.binary_length(values)).as_py() or 0) > MOST_TEXT:
        return False
    content = np.frombuffer(text_bytes(values) if len(values) else b"", np.uint8)
    return content.min(initial=32) >= 32 and content.max(initial=32) < 127


def widths(d: Dataset) -> Findings:
    if d.study.whole and any(name.lower().endswith(".xpt") for name, _ in d.described.files):
        stored = {name: variable(d.frame, name).length for name in d.names(kind="text")}
        if wide := [f"{n} ({w}, needs {d.study.lengths[n]})" for n, w in stored.items() if w > d.study.lengths[n]]:
            message = f"FDA asks that text be no wider than its longest value in the study: {', '.join(wide)}."
            yield d.finding("width", "", message, "warning")


RULES = (dataset_name, file_name, variable_names, labels, text_values, widths)
