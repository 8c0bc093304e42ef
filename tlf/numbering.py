"""Output numbers: ICH E3's or a sponsor's own, given or assigned, never repeated."""

import re
from collections.abc import Sequence

from adam.problems import report

#: 14.3.1.2, 16.2.7.1a, 14-2.01, F14-1. Nothing else, since a number is part of a file's name.
NUMBER = re.compile(r"(?:[A-Za-z]{1,8}[-_.]?)?\d{1,6}(?:[-._]\d{1,6}){0,9}[a-z]?", re.ASCII)


def sort_key(number: str) -> tuple[tuple[int, ...], bool, str, tuple[int, ...], str]:
    """14.3.2 comes before 14.3.10. Two numbers with one key, such as 14.1.1 and 14.1.01, are the same number.

    Within a chapter, a series with a letter of its own follows the tables: 14-1.01, 14-7.04, F14-1, 16-1.
    """
    series, *endings = (text.strip("-_.") for text in re.split(r"\d+", number.lower()))
    parts = _parts(number)
    is_apart = bool(series) and not series.startswith("t")
    return parts[:1], is_apart, series, parts, "".join(endings)


def _parts(number: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", number)))


def assign(given: Sequence[str], sections: Sequence[str]) -> list[str]:
    """Each empty number becomes the next free one in its section, in the order listed."""
    taken = [_parts(number) for number in given if number]
    numbers, last = [], dict.fromkeys(sections, 0)
    for number, section in zip(given, sections, strict=True):
        stem = _parts(section)
        if not number:
            # A place is not free if another section begins there: 14.3.1 is no number for an output of section 14.3.
            used = {key[len(stem)] for key in (*taken, *map(_parts, last)) if key[: len(stem)] == stem and key != stem}
            number = f"{section}.{next(n for n in range(last[section] + 1, 10**6) if n not in used)}"
            taken.append(_parts(number))
        key = _parts(number)
        if key[: len(stem)] == stem and key != stem:
            last[section] = key[len(stem)]
        numbers.append(number)
    return numbers


def refuse_duplicates(numbers: Sequence[str], places: Sequence[str]) -> None:
    seen: dict[object, str] = {}
    for number, place in zip(numbers, places, strict=True):
        if (other := seen.setdefault(sort_key(number), place)) is not place:
            report("error", f"{place}: the number {number} is taken by {other}. Give each output its own.")
