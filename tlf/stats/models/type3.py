"""Type III hypotheses by SAS's definition, which also covers empty cells and confounded effects."""

import numpy as np

from tlf.stats.models.design import ESTIMABLE, Array, Design
from tlf.stats.models.formula import Term


def type3_hypotheses(design: Design) -> dict[str, Array]:
    """For each effect, rows of linear functions of the design's coefficients. An untestable effect has no rows.

    In the coding with a column for every cell, they are the estimable functions that involve only the effect and
    the effects that contain it, and are orthogonal to those that involve only the containing effects.
    """
    if design.rank == len(design.columns) and all(len(term) == 1 for term in design.formula.terms):
        # With main effects alone, and none confounded, that comes to each effect's own coefficients.
        every = np.eye(design.rank)
        return {name: every[[column.term == (name,) for column in design.columns]] for (name,) in design.formula.terms}
    cells = [column for term in ((), *design.formula.terms) for column in design.cells(term)]
    position = {column.name: j for j, column in enumerate(cells)}
    coded = [position[name] for name in design.names]
    unseen = np.linalg.svd(design.basis.T @ design.values(cells) / design.units(cells))[2][design.rank :]

    def estimable_within(allowed: list[int]) -> Array:
        free = _null_rows(unseen[:, allowed])
        functions = np.zeros((len(free), len(cells)))
        functions[:, allowed] = free
        return functions

    hypotheses = {}
    for term in design.formula.terms:
        own = [j for j, column in enumerate(cells) if column.term == term]
        above = [j for j, column in enumerate(cells) if _contains(design, column.term, term)]
        candidates = estimable_within(own + above)
        functions = _null_rows(estimable_within(above) @ candidates.T) @ candidates
        # Satterthwaite's df for a joint test depend on the rows chosen: take each level minus the reference.
        own.sort(key=lambda j: sum(level == design.levels[name][0] for name, level in cells[j].cell.items()))
        functions = np.linalg.solve(functions[:, _pivots(functions, own)], functions)
        functions[np.abs(functions) < 1e-10] = 0
        hypotheses[":".join(term)] = functions[:, coded]
    return hypotheses


def _contains(design: Design, outer: Term, inner: Term) -> bool:
    """SAS's containment: the same covariates, and more class variables."""
    return set(inner) < set(outer) and all(name in design.levels for name in set(outer) - set(inner))


def _null_rows(matrix: Array) -> Array:
    """Orthonormal rows that are orthogonal to the rows of a matrix whose entries are at most of size one."""
    _, sizes, directions = np.linalg.svd(matrix)
    return directions[np.count_nonzero(sizes > ESTIMABLE) :]


def _pivots(functions: Array, candidates: list[int]) -> list[int]:
    chosen: list[int] = []
    for j in candidates:
        if len(chosen) < len(functions) and not len(_null_rows(functions[:, [*chosen, j]])):
            chosen.append(j)
    return chosen
