"""What a dataset's variables say about it: its ADaM class, its numeric twins and the width of its text."""

import re
from collections.abc import Mapping

from pandas import DataFrame

from adam.columns import values_of
from adam.datasets import BASIC, OCCURRENCES
from adam.io.arrow import longest
from adam.io.frames import kinds_of, tidied
from adam.metadata.model import metadata

SUBJECTS = "SUBJECT LEVEL ANALYSIS DATASET"
OTHER = "ADAM OTHER"
ADVERSE_EVENT = "ADVERSE EVENT"
TIME_TO_EVENT = "TIME-TO-EVENT"

#: Flags that ADaM allows no N in.
YES_ONLY = re.compile(r"ABLFL|ANL\d\dFL|TRTEMFL|TREM\d\dFL|ONTRTFL|PREFL|FUPFL|AOCC\w*FL")
#: The highest part of a date or time that was imputed.
IMPUTED = {"DTF": {"D": "Day", "M": "Month", "Y": "Year"}, "TMF": {"H": "Hour", "M": "Minute", "S": "Second"}}


def prepared(datasets: Mapping[str, DataFrame]) -> dict[str, DataFrame]:
    """Anyone's frames in the three kinds of column, under lower-case names, with ADSL first."""
    frames = {name.lower(): tidied(frame) for name, frame in datasets.items()}
    return {name: frames[name] for name in sorted(frames, key=lambda name: (name != "adsl", name))}


def class_of(name: str, frame: DataFrame) -> str:
    """The class that the dataset declares or, failing that, the one that its variables imply."""
    if declared := metadata(frame).dataset_class:
        return declared
    if name == "adsl":
        return SUBJECTS
    topics = [n for n in frame if re.fullmatch(r"[A-Z]{2}(TERM|TRT|DECOD)", n)]
    # An exposure summary keeps EXTRT beside its parameters, but a parameter in ADAE is a fault.
    if name.startswith(("adae", "adcm", "admh")) and any(n.startswith(name[2:4].upper()) for n in topics):
        return OCCURRENCES
    if any(n in frame for n in ("PARAM", "PARAMCD", "AVAL", "AVALC")):
        return BASIC
    return OCCURRENCES if topics or name == "adae" else OTHER


def subclass_of(name: str, frame: DataFrame) -> str:
    kind = class_of(name, frame)
    if kind == OCCURRENCES and (name == "adae" or "AETERM" in frame or "AEDECOD" in frame):
        return ADVERSE_EVENT
    return TIME_TO_EVENT if kind == BASIC and ("CNSR" in frame or name.startswith("adtte")) else ""


def twins(frame: DataFrame) -> dict[str, str]:
    """Each number variable that codes a text variable, with that variable: TRT01PN and TRT01P, AVALCA1N and AVALCAT1."""
    kinds = kinds_of(frame)
    found: dict[str, str] = {}
    for text in (name for name, kind in kinds.items() if kind == "text"):
        numbers = [f"{text}N", re.sub(r"CAT(\d)$", r"CA\1N", text), re.sub(r"(MCRIT\dM)L$", r"\1N", text)]
        numbers += [text[:-1]] if text in ("APERIODC", "ASPERC") else []
        found |= {name: text for name in numbers if kinds.get(name) == "number"}
    return found


def text_lengths(datasets: Mapping[str, DataFrame]) -> dict[str, int]:
    """The width in bytes of each text variable: FDA asks for that of its longest value in any dataset of the study."""
    lengths: dict[str, int] = {}
    for frame in prepared(datasets).values():
        for name in (name for name, kind in kinds_of(frame).items() if kind == "text"):
            lengths[name] = max(lengths.get(name, 1), longest(values_of(frame, name).used()[1]))
    return lengths
