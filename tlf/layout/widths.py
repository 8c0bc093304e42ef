"""Column widths from content, and the split of a table that is too wide for one page."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from adam.problems import InputError
from tlf.layout.fonts import Font, words
from tlf.layout.model import Column, Row
from tlf.layout.page import PADDING, UNDERLINE_INSET

#: Word's limit on the columns of a table.
_MOST_COLUMNS = 63
#: A cell up to its first decimal point, or to where that would be: signs and brackets, then digits, a mock shell's
#: x's, or a word such as NE that stands for a number.
_WHOLE_PART = re.compile(r"[ (\[<>≤≥=~±+−-]*(?:\d+(?:,\d{3}(?!\d))*|(?:[xX]+|N[ACER])\b|(?=\.\d)|[-–—]$)")
#: A longer cell is prose, and may wrap.
_LONGEST_NUMBER = 48


class Need(NamedTuple):
    """What a column's content asks for."""

    #: Widths, padding included: with every word and number whole; with short phrases whole; with nothing wrapped.
    least: float
    fair: float
    full: float
    #: Its claim on room that is scarce, which grows with the length of its text.
    claim: float
    #: The room that each distinct text needs so as not to wrap.
    rooms: dict[str, int]
    #: For each number, the width before its decimal point; and the widest that come before and after the point.
    leads: dict[str, float]
    before: float
    after: float


def indent_step(font: Font) -> int:
    return round(font.em * 1.1)


def label_column(columns: Sequence[Column]) -> int:
    """The column that a row's indent applies to: the first, or the first after those that print their values once."""
    first = next((index for index, column in enumerate(columns) if not column.once), 0)
    return first if columns[first].align == "left" and columns[first].stub else 0


def needs(columns: Sequence[Column], rows: Iterable[Row], font: Font, width: int) -> list[Need]:
    whole = [row for row in rows if len(row.cells) == len(columns)]
    texts = list(zip(*(row.cells for row in whole), strict=True)) or [()] * len(columns)
    indent = max((row.indent for row in whole), default=0) * indent_step(font)
    indented = label_column(columns)
    found = [
        _need(column, texts[index], indent if index == indented else 0, font, width)
        for index, column in enumerate(columns)
    ]
    return _under_spans(columns, found, font.weight(bold=True), width)


def _need(column: Column, texts: Sequence[str], indent: int, font: Font, width: int) -> Need:
    rooms = font.rooms(set(texts))
    numbers = whole_parts(rooms) if column.align == "decimal" else {}
    wholes = font.widths(set(numbers.values()))
    leads = {text: wholes[whole] for text, whole in numbers.items()}
    before = max(leads.values(), default=0)
    after = max((rooms[text] - lead for text, lead in leads.items()), default=0)
    body = max(max(rooms.values(), default=0) + indent, before + after + 2)
    bold = font.weight(bold=True)
    label = bold.room(column.label)
    # A word longer than this is broken, rather than left to squeeze every other column.
    longest = min(width / 3, 20 * font.em)
    phrases = [text for text in rooms if (" " in text or "\n" in text) and text not in leads]
    single = max(map(rooms.__getitem__, rooms.keys() - leads.keys() - set(phrases)), default=0)
    word = max(max(single, _longest_word(phrases, font)) + indent, _longest_word([column.label], bold))
    # Rounding a column's edges can take a twip from it.
    least = max(min(word + 1, longest), before + after + 2, indent + 2 * font.em)
    fair = max(least, min(body, (18 if column.stub else 10) * font.em), min(label, 7 * font.em))
    mean = sum(map(rooms.__getitem__, texts)) / len(texts) if texts else 0
    least, fair, full = (size + 2 * PADDING for size in (least, fair, max(fair, body, label)))
    return Need(least, fair, full, max(mean, 4 * font.em) ** 0.5, rooms, leads, before, after)


def whole_parts(texts: Iterable[str]) -> dict[str, str]:
    """For each text that begins with a number, the part before that number's decimal point."""
    short = (text for text in texts if len(text) <= _LONGEST_NUMBER and "\n" not in text)
    return {text: found[0] for text in short if (found := _WHOLE_PART.match(text))}


def _longest_word(texts: Iterable[str], font: Font) -> int:
    distinct = {word for line in "\n".join(texts).split("\n") for word in (words(line) if " " in line else (line,))}
    return max(font.rooms(word.removesuffix(" ") for word in distinct).values(), default=0)


def spans(columns: Sequence[Column], level: int) -> list[tuple[str, list[int]]]:
    """The spanning headers at a level, each with its columns. A column under none stands alone, with no label."""
    found: list[tuple[str, list[int]]] = []
    for above, run in groupby(range(len(columns)), key=lambda index: columns[index].spans[: level + 1]):
        label, members = above[level] if level < len(above) else "", list(run)
        found += [(label, members)] if label else [("", [index]) for index in members]
    return found


def _under_spans(columns: Sequence[Column], found: list[Need], bold: Font, width: int) -> list[Need]:
    """The needs, raised where a spanning header is wider than its columns."""
    edges = 2 * (PADDING + UNDERLINE_INSET) + 2
    for level in reversed(range(max(len(column.spans) for column in columns))):
        for label, members in spans(columns, level):
            word, whole = min(_longest_word([label], bold), width / 3), bold.room(label)
            under = [found[index] for index in members]
            least = _raised([need.least for need in under], word + edges)
            fair = _raised([need.fair for need in under], min(whole, 12 * bold.em) + edges)
            full = _raised([need.full for need in under], whole + edges)
            for index, *sizes in zip(members, least, fair, full, strict=True):
                found[index] = found[index]._replace(least=sizes[0], fair=max(sizes[:2]), full=max(sizes))
    return found


def _raised(sizes: list[float], total: float) -> list[float]:
    return [size + max(0, total - sum(sizes)) / len(sizes) for size in sizes]


def grow(sizes: Sequence[float], limits: Sequence[float], claims: Sequence[float], total: float) -> list[float]:
    """The sizes raised towards their limits, each as fast as its claim, until they add up to `total`."""
    grown = list(sizes)
    wanting = [index for index in range(len(grown)) if limits[index] > grown[index]]
    wanting.sort(key=lambda index: (limits[index] - grown[index]) / claims[index])
    for place, index in enumerate(wanting):
        share = max(0.0, total - sum(grown)) * claims[index] / sum(claims[other] for other in wanting[place:])
        grown[index] = min(limits[index], grown[index] + share)
    return grown


def widths(columns: Sequence[Column], found: Sequence[Need], total: int) -> tuple[int, ...]:
    """Widths that add up to `total`. Each wish is met in turn, for as long as there is room."""
    claims = [need.claim for need in found]
    fair, full = [need.fair for need in found], [need.full for need in found]
    figures = [column.align == "decimal" and not column.stub for column in columns]
    sizes = [need.least for need in found]
    for wish in (
        fair,
        _evened(figures, fair, others=[min(size, total / 3) for size in full]),
        [min(size, total / 6) for size in full],
        _evened(figures, full, others=full),
    ):
        sizes = grow(sizes, wish, claims, total)
    sizes = _as_given(columns, found, grow(sizes, [total] * len(sizes), [size**0.5 for size in sizes], total))
    edges = [round(sum(sizes[:index])) for index in range(len(sizes))] + [total]
    return tuple(right - left for left, right in pairwise(edges))


def _evened(figures: list[bool], sizes: list[float], others: list[float]) -> list[float]:
    """The greatest of their `sizes` for all columns of figures, which look best when equally wide."""
    widest = max((size for size, figure in zip(sizes, figures, strict=True) if figure), default=0)
    return [widest if figure else other for figure, other in zip(figures, others, strict=True)]


def _as_given(columns: Sequence[Column], found: Sequence[Need], sizes: list[float]) -> list[float]:
    """The columns that state a width share their room in that ratio, but none gets less than its words need."""
    ratios = {index: column.width for index, column in enumerate(columns) if column.width}
    room = sum(sizes[index] for index in ratios)
    for index in sorted(ratios, key=lambda index: ratios[index] / found[index].least):
        sizes[index] = max(found[index].least, room * ratios[index] / sum(ratios.values()))
        room -= sizes[index]
        del ratios[index]
    return sizes


def panels(columns: Sequence[Column], found: Sequence[Need], total: int, place: str) -> list[list[int]]:
    """The columns of each page across: the stub columns, and an even share of the others."""
    everything = list(range(len(columns)))
    # Text may be squeezed halfway from its fair width to its least, to save a page across.
    sizes = [(need.least + need.fair) / 2 if need.full > 2 * need.least else need.least for need in found]
    if sum(sizes) <= total and len(columns) <= _MOST_COLUMNS:
        return [everything]
    stubs = [index for index in everything if columns[index].stub] or [0]
    others = [index for index in everything if index not in stubs]
    widest = max((sizes[index] for index in others), default=0)
    if sum(sizes[index] for index in stubs) + widest > total:
        sizes = [need.least for need in found]
    room = total - sum(sizes[index] for index in stubs)
    if room < max((sizes[index] for index in others), default=0) or len(stubs) >= _MOST_COLUMNS:
        labels = ", ".join(f'"{" ".join(columns[index].label.split())}"' for index in stubs)
        raise InputError(
            f"{place} cannot fit across the page: the columns that name its rows ({labels}) leave no room for the "
            "others. Repeat fewer columns, or use landscape pages, narrower margins or a smaller size in [style]."
        )
    if not others:
        return [stubs]
    sizes = [max(size, room / (_MOST_COLUMNS - len(stubs))) for size in sizes]
    units = _units(columns, others, sizes, room, level=0)
    fewest = len(_packed(units, sizes, room))
    tries = (_packed(units, sizes, room * percent / 100) for percent in range(40, 101))
    return [sorted(stubs + panel) for panel in next(packed for packed in tries if len(packed) <= fewest)]


def _units(
    columns: Sequence[Column], members: list[int], sizes: list[float], room: float, level: int
) -> list[list[int]]:
    """The runs of columns that stay together: those under the outermost spanning header that fits a page."""
    units = []
    for _, run in spans([columns[index] for index in members], level):
        unit = [members[place] for place in run]
        fits = len(unit) == 1 or sum(sizes[index] for index in unit) <= room
        units += [unit] if fits else _units(columns, unit, sizes, room, level + 1)
    return units


def _packed(units: list[list[int]], sizes: list[float], room: float) -> list[list[int]]:
    packed: list[list[int]] = []
    for unit in units:
        if packed and sum(sizes[index] for index in packed[-1] + unit) <= room:
            packed[-1] += unit
        else:
            packed.append(list(unit))
    return packed
