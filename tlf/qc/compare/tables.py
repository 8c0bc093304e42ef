"""Two tables of printed cells, whichever kind of file they came from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from adam.columns import show
from adam.numbers import NOISE
from adam.problems import counted
from tlf.qc.compare.align import Mark, align, in_order
from tlf.qc.compare.model import Difference, Part, Tolerance, listed
from tlf.results import JOINT

#: The size of a column's population, as headers state it.
HEADER_N = re.compile(r"\(?\s*\bN\s*=\s*(\d[\d,]*)\s*\)?", re.IGNORECASE)
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)", re.ASCII)
_PADDING = re.compile(r"(?<![\w.]) | (?![\w.])")
_SAME_SIGNS = str.maketrans({"\u2212": "-", "\u2011": "-", "\u200b": None, "\u00ad": None, "\u2060": None})


class Line(NamedTuple):
    #: The headings above it, outermost first.
    group: tuple[str, ...]
    label: str
    #: The text of each cell that has any, by its column.
    cells: dict[str, str]
    #: The unrounded statistics, where they are known, by column and name.
    values: dict[str, dict[str, float]]

    @property
    def place(self) -> str:
        return JOINT.join(filter(None, [*self.group, self.label]))


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    lines: Sequence[Line]
    #: Whether the order of its rows is the table's.
    ordered: bool = True
    #: Whether a heading is a row of its own, so that a change in one need not be told again for each row under it.
    headings: bool = False
    #: Whether its cells were numbers rather than text, and so do not say how many decimals are printed.
    numeric: bool = False


@lru_cache(maxsize=2**16)
def squeezed(text: str) -> str:
    """Without the blanks and line breaks that only lay a cell out: "23 (  6.9)" is "23(6.9)"."""
    return _PADDING.sub("", " ".join(text.translate(_SAME_SIGNS).split()))


def bare(column: str) -> str:
    """A column's header without its N, its "n (%)", its case and its punctuation."""
    plain = HEADER_N.sub("", column)
    return re.sub(r"[^\w<>=%≤≥]|_", "", re.sub(r"(?<=\S)[\s|]+n\s*\(%\)\s*$", "", plain)).casefold()


def compare_tables(name: str, base: Table, other: Table, tolerance: Tolerance, wording: bool = True) -> Part:
    """Unless `wording`, one side is a QC programmer's own, whose headers and upper or lower case are their own."""
    columns, by_position = _paired_columns(base.columns, other.columns)
    found = [Difference("column only in base", column=c) for c in base.columns if c not in columns]
    found += [Difference("column only in other", column=c) for c in other.columns if c not in columns.values()]
    if wording:
        found += [Difference("header", "", "", c, d) for c, d in columns.items() if squeezed(c) != squeezed(d)]
        places = {base.columns.index(c): other.columns.index(d) for c, d in columns.items()}
        found += [
            Difference("column moved", column=base.columns[p]) for p in sorted(set(places) - set(in_order(places)))
        ]
    ordered = base.ordered and other.ordered
    sides = []
    for table, names in ((base, {c: c for c in columns}), (other, {d: c for c, d in columns.items()})):
        marked = [(_mark(line, names, wording), line) for line in table.lines]
        sides.append(marked if ordered else sorted(marked, key=lambda pair: pair[0][:2]))
    ours, theirs = sides
    pairs = align([mark for mark, _ in ours], [mark for mark, _ in theirs])
    unmoved, compared = set(in_order(pairs) if ordered else pairs), 0
    cells = _Cells(columns, replace(tolerance, noise=NOISE), base.numeric or other.numeric)
    for place, (mark, line) in enumerate(ours):
        if place not in pairs:
            found.append(Difference("row only in base", line.place, base=_row_text(line)))
            continue
        their_mark, their_line = theirs[pairs[place]]
        if mark.label != their_mark.label or (mark.group != their_mark.group and not base.headings):
            found.append(Difference("row label", line.place, "", line.place, their_line.place))
        if place not in unmoved:
            found.append(Difference("row moved", line.place, "", f"row {place + 1}", f"row {pairs[place] + 1}"))
        if mark.cells != their_mark.cells or line.values != their_line.values:
            found += cells.differences(line, their_line)
        compared += max(len(mark.cells), len(their_mark.cells))
    matched = set(pairs.values())
    lone = [line for place, (_, line) in enumerate(theirs) if place not in matched]
    found += [Difference("row only in other", line.place, other=_row_text(line)) for line in lone]
    notes = [f"Base has {counted(len(ours), 'row')} and other {len(theirs):,}; {len(pairs):,} matched by label."]
    if by_position and not wording:
        notes.append(f"Columns matched by position: {'; '.join(f'{c} with {columns[c]}' for c in by_position)}.")
    return Part(name, listed(found), compared, tuple(notes))


def _paired_columns(base: Sequence[str], other: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """By name, then by the last level of the name. If as many are left on each side, those go by position."""
    pairs: dict[str, str] = {}
    for token in (squeezed, bare, lambda column: bare(column.rpartition(JOINT)[2])):
        free: dict[str, list[str]] = {}
        for column in (column for column in other if column not in pairs.values()):
            free.setdefault(token(column), []).append(column)
        pairs |= {c: free[token(c)].pop(0) for c in base if c not in pairs and free.get(token(c))}
    left, right = [c for c in base if c not in pairs], [c for c in other if c not in pairs.values()]
    if len(left) != len(right):
        left = right = []
    pairs |= zip(left, right, strict=True)
    return {column: pairs[column] for column in base if column in pairs}, left


def _mark(line: Line, names: Mapping[str, str], wording: bool) -> Mark:
    fold = str if wording else str.casefold
    cells = frozenset((names[column], squeezed(text)) for column, text in line.cells.items() if column in names)
    return Mark(fold(squeezed(JOINT.join(line.group))), fold(squeezed(line.label)), cells)


def _row_text(line: Line) -> str:
    return "; ".join(line.cells.values())


class _Cells(NamedTuple):
    columns: dict[str, str]
    tolerance: Tolerance
    numeric: bool

    def differences(self, base: Line, other: Line) -> Iterator[Difference]:
        for own, their in self.columns.items():
            old, new = base.cells.get(own, ""), other.cells.get(their, "")
            if not self._same(squeezed(old), squeezed(new)):
                yield Difference("cell", base.place, own, old, new)
                continue
            values = other.values.get(their, {})
            for stat, value in base.values.get(own, {}).items():
                if stat in values and not self.tolerance.equal(value, values[stat]):
                    column = f"{own} ({stat})" if stat else own
                    yield Difference("unrounded value", base.place, column, show(value), show(values[stat]))

    def _same(self, old: str, new: str) -> bool:
        """The same words around numbers that have the same decimals, and are equal or within the tolerance."""
        if old == new:
            return True
        a, b = _NUMBER.split(old), _NUMBER.split(new)
        places = [[len(number.partition(".")[2]) for number in parts[1::2]] for parts in (a, b)]
        if a[::2] != b[::2] or not (self.numeric or (places[0] == places[1] and self.tolerance.words())):
            return False
        return bool(self.tolerance.equal(np.array(a[1::2], float), np.array(b[1::2], float)).all())
