"""Finding the cell that a person means, by number or by the words on the page."""

from collections.abc import Callable, Iterable, Sequence

from adam.problems import InputError, Problem, suggest
from tlf.qc.trace.evidence import Spot
from tlf.results import JOINT

#: A number, or labels from the outermost in, with | between them.
Choice = int | str | None


def choose(spots: Sequence[Spot], row: Choice, column: Choice, number: str) -> Spot:
    if not spots:
        raise InputError(f"Output {number} has no numbers to trace.")
    in_row = _one(spots, row, "row", f"Output {number}", lambda s: s.row, lambda s: s.row_name)
    if in_row[0].line is not None or (column is None and len(in_row) == 1):
        return in_row[0]
    return _one(in_row, column, "column", f"Row {in_row[0].row} of {number}", lambda s: s.place, lambda s: s.column)[0]


def rows(spots: Sequence[Spot]) -> list[str]:
    return _listed(dict.fromkeys((spot.row, spot.row_name) for spot in spots))


def _one(
    spots: Sequence[Spot], choice: Choice, what: str, of: str, place: Callable[[Spot], int], name: Callable[[Spot], str]
) -> list[Spot]:
    known = list(dict.fromkeys((place(spot), name(spot)) for spot in spots))
    if isinstance(choice, str):
        found = _by_words(known, _levels(choice), last=what == "row")
    else:
        found = [item for item in known if item[0] == choice]
    if len(found) == 1:
        return [spot for spot in spots if (place(spot), name(spot)) == found[0]]
    if found:
        message = f'{of} has {len(found)} {what}s that fit "{choice}". Give a number, or more labels with | between.'
    elif choice is None:
        message = f"{of} has these {what}s. Choose one with --{what}, by its number or its label."
    else:
        labels = {level for _, text in known for level in text.split(JOINT)}
        nearest = suggest(str(choice).split("|")[-1].strip(), sorted(labels)) if isinstance(choice, str) else ""
        message = f'{of} has no {what} "{choice}" with a result.{nearest if nearest.endswith("?") else ""} It has:'
    raise InputError(Problem("error", message, tuple(_listed(found or known))))


def _by_words(known: list[tuple[int, str]], wanted: list[str], last: bool) -> list[tuple[int, str]]:
    """The whole name fits best, then whole labels, then parts of labels. A row's own label must be the last one given."""
    paths = [(item, _levels(item[1])) for item in known]
    found = [item for item, path in paths if path == wanted]
    for own, outer in ((str.__eq__, str.__eq__), (str.__eq__, str.__contains__), (str.__contains__,) * 2):
        found = found or [item for item, path in paths if wanted and _fits(path, wanted, own, outer, last)]
    return found


def _fits(
    path: list[str], wanted: list[str], own: Callable[[str, str], bool], outer: Callable[[str, str], bool], last: bool
) -> bool:
    ends = [n for n in range(len(path))[-1 if last else 0 :] if own(path[n], wanted[-1])]
    above = iter(path[: max(ends, default=0)])
    return bool(ends) and all(any(outer(level, word) for level in above) for word in wanted[:-1])


def _levels(text: str) -> list[str]:
    return [" ".join(level.casefold().split()) for level in text.split("|") if level.strip()]


def _listed(items: Iterable[tuple[int, str]]) -> list[str]:
    return [f"{place:>4}  {' '.join(name.split())}" for place, name in items]
