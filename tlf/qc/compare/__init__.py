"""Comparing two datasets, results files, documents or output folders."""

from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from adam.problems import InputError
from tlf.building.request import Place
from tlf.qc.compare.files import Options, compare_files
from tlf.qc.compare.folders import compare_folders
from tlf.qc.compare.model import Comparison, Tolerance

__all__ = ["Comparison", "compare"]


def compare(
    base: Place | DataFrame,
    other: Place | DataFrame,
    *,
    keys: str | Sequence[str] | None = None,
    abs_tol: float | None = None,
    rel_tol: float | None = None,
    values_only: bool = False,
) -> Comparison:
    """Every difference between two datasets, results files, RTF or DOCX files, or folders of them.

    Records are matched by `keys`, or else by position. A pair of numbers is equal if it is within `abs_tol` or
    `rel_tol`. With `values_only`, labels, formats and lengths may differ. If there is nothing to compare, that is an
    InputError, never a pass.
    """
    names = keys.replace(",", " ").split() if isinstance(keys, str) else keys or ()
    options = Options(list(dict.fromkeys(name.upper() for name in names)), Tolerance(abs_tol, rel_tol), values_only)
    a, b = (side if isinstance(side, DataFrame) else Path(side) for side in (base, other))
    if absent := [side for side in (a, b) if isinstance(side, Path) and not side.exists()]:
        raise InputError(*(f"{path} does not exist." for path in absent))
    first, second = (str(side) if isinstance(side, Path) else "a DataFrame" for side in (a, b))
    folders = [side for side in (a, b) if isinstance(side, Path) and side.is_dir()]
    if len(folders) == 1:
        raise InputError(f"{folders[0]} is a folder and the other is not. Compare two folders, or two files.")
    if folders:
        parts, notes = compare_folders(folders[0], folders[1], options)
    else:
        parts, notes = [compare_files(a.name if isinstance(a, Path) else "data", a, b, options)], []
    comparison = Comparison(first, second, tuple(parts), (*options.tolerance.words(), *notes))
    if comparison.equal and not any(part.compared for part in parts):
        raise InputError(f"There is nothing to compare: {first} and {second} hold no records, cells or text.")
    return comparison
