"""Finding one value of an output by the labels of its row and column. A reference must fit exactly one cell."""

import csv
import difflib
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import product

from adam.problems import InputError
from tlf.fill.spelling import key, plain, unquoted

Path = tuple[str, ...]

_MOST_LISTED = 12
_NEEDED = ("row", "group", "label", "column", "stat", "text", "cell")
#: What may be left off a label: "Parameter: " before it, and ", n (%)" after it.
_PREFIX, _SUFFIX = re.compile(r"^[^:]+: "), re.compile(r",? n ?\(%\)$")


@dataclass
class _Cell:
    row: Path
    column: Path
    text: str
    header: bool
    stats: dict[str, str] = field(default_factory=dict)
    #: Its place among the cells that have the very same labels; 0 if it alone has them.
    turn: int = 0


class Values:
    def __init__(self, number: str, results: bytes) -> None:
        self._number, self._cells = number, _cells(results)
        _count_turns(self._cells)
        self._spellings = cache(_spellings)

    def find(self, row: str, column: str, stat: str = "") -> str:
        """The cell as it is printed, or one statistic of it."""
        numbered = re.fullmatch(r"(.*) #(\d{1,9})", row)
        cells = self._matching(self._cells, row, True)
        if not cells and numbered:
            cells = [c for c in self._matching(self._cells, numbered[1], True) if c.turn == int(numbered[2])]
        if not cells:
            raise InputError(f'There is no row "{row}".{_nearest(row, (cell.row for cell in self._cells))}')
        found = self._matching(cells, column, False)
        if not found:
            columns = _listed(" > ".join(cell.column) for cell in cells)
            raise InputError(f'That row has no value in a column "{column}". Its columns are: {columns}.')
        name = plain(stat).casefold()
        having = [cell for cell in found if not stat or name in cell.stats]
        if len({(cell.row, cell.turn) for cell in found}) > 1 or len(having) > 1:
            options = [self._reference(cell, stat) for cell in found]
            more = [f"... and {len(options) - _MOST_LISTED} more"] * (len(options) > _MOST_LISTED)
            lines = [f"It fits {len(options)} cells. Write one of these:", *options[:_MOST_LISTED], *more]
            raise InputError("\n        ".join(lines))
        if not having:
            known = _listed(name for cell in found for name in cell.stats)
            raise InputError(f'That cell is "{found[0].text}", and has no statistic "{stat}". It has: {known}.')
        return " ".join((having[0].stats[name] if stat else having[0].text).split())

    def _matching(self, cells: list[_Cell], wanted: str, rows: bool) -> list[_Cell]:
        """Labels given in full outrank those given in part. Case counts only if it tells labels apart."""
        wanted = key(unquoted(wanted))
        folds: tuple[Callable[[str], str], ...] = (str, str.casefold)
        for fold, whole in product(folds, (True, False)):
            # The N of the headers is never taken for a row named n.
            pool = [cell for cell in cells if not (rows and cell.header and fold is not str)]
            paths = {cell.row if rows else cell.column for cell in pool}
            fitting = {path for path in paths if fold(wanted) in map(fold, self._spellings(path, whole, rows))}
            if fitting:
                return [cell for cell in pool if (cell.row if rows else cell.column) in fitting]
        return []

    def _reference(self, cell: _Cell, stat: str) -> str:
        row = " > ".join(cell.row) + f" #{cell.turn}" * bool(cell.turn)
        return "{{" + " | ".join([self._number, row, " > ".join(cell.column), *filter(None, [stat])]) + "}}"


def _cells(results: bytes) -> list[_Cell]:
    cells: list[_Cell] = []
    place = None
    csv.field_size_limit(max(csv.field_size_limit(), min(len(results), 2**31 - 1)))
    for line in csv.DictReader(io.StringIO(results.decode(errors="replace"), newline="")):
        if any(line.get(name) is None for name in _NEEDED):
            raise InputError("Its results file lacks a column that a build writes. Build it again.")
        here, stat = (line["row"], line["group"], line["column"], line["cell"]), line["stat"].casefold()
        if here != place or stat in cells[-1].stats:
            row = _path(f"{line['group']}|{line['label']}")
            cells.append(_Cell(row, _path(line["column"]), line["cell"], line["row"] == "0"))
        place = here
        cells[-1].stats[stat] = line["text"]
    return cells


def _path(text: str) -> Path:
    return tuple(filter(None, (" ".join(part.split()) for part in text.split("|"))))


def _count_turns(cells: list[_Cell]) -> None:
    total = Counter((cell.row, cell.column) for cell in cells)
    seen: Counter[tuple[Path, Path]] = Counter()
    for cell in cells:
        if total[labels := (cell.row, cell.column)] > 1:
            seen[labels] += 1
            cell.turn = seen[labels]


def _spellings(path: Path, whole: bool, rows: bool) -> set[str]:
    """The ways to name a row or column. Any of its labels may be left out, except a row's own."""
    if whole or len(path) > 6:
        return {key(">".join(path))}
    forms = [{label, _SUFFIX.sub("", label), _PREFIX.sub("", label), ""} for label in path]
    if rows and path:
        forms[-1] = {path[-1], _SUFFIX.sub("", path[-1]) or path[-1]}
    return {key(">".join(filter(None, chosen))) for chosen in product(*forms)}


def _listed(names: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(names))


def _nearest(wanted: str, rows: Iterable[Path]) -> str:
    paths = list(dict.fromkeys(path for path in rows if path))
    if len(paths) > _MOST_LISTED:
        depth = wanted.count(" > ") + 1
        tails = {" > ".join(path[-depth:]).casefold(): path for path in reversed(paths)}
        paths = [tails[tail] for tail in difflib.get_close_matches(wanted.casefold(), tails, n=3, cutoff=0.5)]
    return f" The nearest are: {_listed(' > '.join(path) for path in paths)}." if paths else ""
