"""One table made for several sets of subjects, and set side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from adam.problems import InputError
from tlf.layout.formats import Decimals
from tlf.programs.sheet import Cell, Line, Plot, Sheet, count

#: A line's label under those above it, and how many lines before it have the same.
_Identity = tuple[tuple[str, ...], int]


def side_by_side(panels: Mapping[str, Sequence[Sheet | Plot]]) -> list[Sheet]:
    """Each part once, with every panel's columns under its name. A row that a panel lacks has no records there."""
    parts: dict[str, dict[str, Sheet]] = {}
    for name, made in panels.items():
        for part in made:
            if isinstance(part, Plot) or part.records is not None:
                raise InputError("panels: only tables can be set side by side. Use subgroups for pages of their own.")
            if {line.cells[0] for line in part.lines} & {arm.title.replace("\n", " ") for arm in part.arms}:
                raise InputError("panels: this table has its arms down the page. Set them across it, or use subgroups.")
            if parts.setdefault(part.heading, {}).setdefault(name, part) is not part:
                raise InputError(f'panels: two parts of this table have the heading "{part.heading}".')
    return [_joined(heading, sheets) for heading, sheets in parts.items()]


def _joined(heading: str, sheets: dict[str, Sheet]) -> Sheet:
    columns = [replace(c, spans=(name, *c.spans)) for name, sheet in sheets.items() for c in sheet.columns[1:]]
    arms = [replace(arm, label=f"{name} | {arm.label}") for name, sheet in sheets.items() for arm in sheet.arms]
    joined = Sheet([next(iter(sheets.values())).columns[0], *columns], arms, heading=heading)
    found = [_identified(sheet) for sheet in sheets.values()]
    order = _merged_order(found)
    parents = {path[:-1] for path, _ in order}
    for identity in order:
        lines = [own.get(identity) for own in found]
        first = next(line for line in lines if line)
        if len(first.cells) == 1 and identity[0] not in parents and not all(lines):
            continue  # a remark such as "No such events" that is true of one panel only
        cells = [
            cell
            for line, sheet in zip(lines, sheets.values(), strict=True)
            for cell in (line.cells[1:] if line and line.cells[1:] else _nobody(first, sheet))
        ]
        joined.lines.append(first._replace(cells=(first.cells[0], *(cells if any(cells) else ()))))
    return joined


def _nobody(model: Line, sheet: Sheet) -> list[Cell | str]:
    """Zero where the line that another panel has counts subjects, and blank elsewhere."""
    width, cells = len(sheet.columns) - 1, model.cells[1:]
    if len(cells) != width:
        return [""] * width
    counts = (c.records if isinstance(c, Cell) and c.stats and c.stats[0].name == "n" else None for c in cells)
    return ["" if found is None else count(found.data.select(found.rows[:0]), None, Decimals()) for found in counts]


def _identified(sheet: Sheet) -> dict[_Identity, Line]:
    lines: dict[_Identity, Line] = {}
    above: list[str] = []
    for line in sheet.lines:
        above[line.indent :] = [str(line.cells[0])]
        repeats = 0
        while (tuple(above), repeats) in lines:
            repeats += 1
        lines[tuple(above), repeats] = line
    return lines


def _merged_order(panels: Sequence[Mapping[_Identity, Line]]) -> list[_Identity]:
    """The order of the panel with most rows. Another's own row goes last among those under the same heading."""
    order: list[_Identity] = []
    for own in sorted(panels, key=len, reverse=True):
        known = set(order)
        for identity in (identity for identity in own if identity not in known):
            parent = identity[0][:-1]
            within = [place for place, (path, _) in enumerate(order) if path[: len(parent)] == parent] if known else []
            order.insert(within[-1] + 1 if within else len(order), identity)
    return order
