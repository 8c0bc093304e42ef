"""Footnotes that hold for some of an output's analyses."""

import re
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from tlf.programs.records import Data
from tlf.stats.result import LEFT_OUT

#: The notes of tlf.stats on coefficients, which no page shows. What is not estimable has its own reason.
ON_CODING = re.compile("coefficients are relative to|not of full rank")
#: The incomplete rows of each output's dataset.
_left_out: WeakKeyDictionary[Data, set[int]] = WeakKeyDictionary()


def add_note(footnotes: list[str], place: str, text: str) -> None:
    """Says where the note holds. Places with the same note share a footnote, so that the page keeps its room."""
    if not place:
        if (text := text[0].upper() + text[1:]) not in footnotes:
            footnotes.append(text)
        return
    end = f": {text}"
    for index, old in enumerate(footnotes):
        if old.endswith(end):
            footnotes[index] = "; ".join(dict.fromkeys([*old.removesuffix(end).split("; "), place])) + end
            return
    footnotes.append(place + end)


def add_item(footnotes: list[str], subject: str, place: str, text: str) -> None:
    """One footnote with a figure for each place, as in "Missing responses: Week 4, 3 of 90; Week 8, 5 of 90"."""
    start, item = f"{subject}: ", ", ".join(filter(None, (place, text)))
    for index, old in enumerate(footnotes):
        if old.startswith(start):
            footnotes[index] = f"{old.removesuffix('.')}; {item}."
            return
    footnotes.append(f"{start}{item}.")


def count_left_out(footnotes: list[str], data: Data, rows: Iterable[int]) -> None:
    """One count for all of the analyses, each of which prints its own n. A record in several of them counts once."""
    every = _left_out.setdefault(data, set())
    old = f"{LEFT_OUT}: {len(every)}."
    every.update(rows)
    new = f"{LEFT_OUT}: {len(every)}."
    if old in footnotes:
        footnotes[footnotes.index(old)] = new
    elif every:
        footnotes.append(new)


def p_is(text: str) -> str:
    """As in "p = 0.03" and "p < 0.0001"."""
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"
