"""What a comparison finds, and when two numbers count as equal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import DataFrame

from adam.problems import InputError


class Difference(NamedTuple):
    #: Such as "value", "label", "row only in base" or "footnote".
    kind: str
    #: The record, by its keys or number, or the row, by its headings and label.
    row: str = ""
    #: The variable or the table's column.
    column: str = ""
    base: str = ""
    other: str = ""


def listed(differences: Iterable[Difference]) -> DataFrame:
    return DataFrame(list(differences), columns=list(Difference._fields), dtype=object)


@dataclass(frozen=True, eq=False)
class Part:
    """The comparison of one dataset or output."""

    name: str
    #: With the fields of `Difference` as columns.
    differences: DataFrame
    #: How many values or texts were set against each other.
    compared: int = 0
    #: How the two were matched, and what was left aside.
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        kinds = self.differences["kind"]
        return "equal" if kinds.empty else kinds.iloc[0] if kinds.iloc[0] in ("added", "removed") else "changed"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """True if the two are equal. Printed, it is the summary."""

    base: str
    other: str
    #: One for two files; for two folders, one for each dataset and output.
    parts: tuple[Part, ...]
    notes: tuple[str, ...] = ()

    @property
    def equal(self) -> bool:
        return all(part.differences.empty for part in self.parts)

    @property
    def differences(self) -> DataFrame:
        """One row for each difference: name (of the dataset or output), kind, row, column, base and other."""
        frames = [part.differences.assign(name=part.name) for part in self.parts]
        return pd.concat(frames, ignore_index=True)[["name", *Difference._fields]]

    def summary(self) -> str:
        from tlf.qc.compare.report import summary

        return summary(self)

    def write(self, path: Path | str) -> None:
        """The whole report, as text, HTML or a workbook: whichever the name's ending asks for."""
        from tlf.qc.compare.report import write

        write(self, Path(path))

    def __bool__(self) -> bool:
        return self.equal

    def __repr__(self) -> str:
        return self.summary()


@dataclass(frozen=True)
class Tolerance:
    """A pair is equal if it is within either limit. The relative one is PROC COMPARE's: of the mean of the two sizes."""

    absolute: float | None = None
    relative: float | None = None
    #: What writing a number with 15 digits can change. A limit of 0 allows not even that.
    noise: float = 1e-14

    def __post_init__(self) -> None:
        for limit in (self.absolute, self.relative):
            if limit is not None and not 0 <= limit < math.inf:
                raise InputError(f"A tolerance of {limit} cannot be used. Give 0 or a positive number, such as 1e-6.")

    def equal(self, base: Any, other: Any) -> NDArray[np.bool_]:
        """Missing equals missing, and nothing else."""
        a, b = np.asarray(base, float), np.asarray(other, float)
        exact = {self.absolute, self.relative} - {None} == {0}
        with np.errstate(invalid="ignore", over="ignore"):
            gap, size = np.abs(a - b), np.abs(a) / 2 + np.abs(b) / 2
            allowed = np.maximum(self.absolute or 0, (self.relative or 0) * size) + (0 if exact else self.noise * size)
            return (a == b) | (np.isnan(a) & np.isnan(b)) | (np.isfinite(gap) & (gap <= allowed))

    def words(self) -> tuple[str, ...]:
        limits = {"absolute": self.absolute, "relative": self.relative}
        given = " or ".join(f"{limit:g} ({name})" for name, limit in limits.items() if limit is not None)
        return (f"Numbers count as equal within {given}.",) if given else ()
