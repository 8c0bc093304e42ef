"""The study's expressions as ARS where clauses. ARS can only compare a variable with values, and join such tests."""

import ast
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

from adam.columns import show
from adam.expressions.syntax import ExpressionError, parse

Clause = dict[str, Any]
#: Gives the dataset that has a variable, or nothing if none has.
Home = Callable[[str], str]

_COMPARATORS = {
    **{ast.Eq: "EQ", ast.NotEq: "NE", ast.Gt: "GT", ast.GtE: "GE"},
    **{ast.Lt: "LT", ast.LtE: "LE", ast.In: "IN", ast.NotIn: "NOTIN"},
}
_MIRRORED = {"EQ": "EQ", "NE": "NE", "GT": "LT", "GE": "LE", "LT": "GT", "LE": "GE"}


class _BeyondArsError(Exception):
    pass


def clause(conditions: tuple[str, ...], home: Home) -> Clause:
    """All of the conditions together. If ARS cannot say one it says none, as the rest would select other records."""
    try:
        return _numbered(_joined("AND", [_clause(parse(text), home) for text in conditions]), 1, 1)
    except (_BeyondArsError, ExpressionError):
        return {"level": 1, "order": 1}


@lru_cache(maxsize=4096)
def equality(condition: str) -> tuple[str, str] | None:
    """The variable and the value of a condition such as SEX == 'F'."""
    found = clause((condition,), lambda _: "any").get("condition", {})
    return (found["variable"], "".join(found["value"])) if found.get("comparator") == "EQ" else None


@lru_cache(maxsize=4096)
def not_missing(condition: str) -> str:
    """The expression X, if the whole condition is not missing(X)."""
    with suppress(ExpressionError):
        match parse(condition):
            case ast.UnaryOp(op=ast.Not(), operand=ast.Call(func=ast.Name(id="missing"), args=[argument])):
                return ast.unparse(argument)
    return ""


def _clause(node: ast.expr, home: Home) -> Clause:
    if isinstance(node, ast.BoolOp):
        return _joined("AND" if isinstance(node.op, ast.And) else "OR", [_clause(part, home) for part in node.values])
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        if name := _argument(node.operand, "missing"):
            return _condition(name, "NE", [], home)
        return {"compoundExpression": {"logicalOperator": "NOT", "whereClauses": [_clause(node.operand, home)]}}
    if name := _argument(node, "missing"):
        return _condition(name, "EQ", [], home)
    if not isinstance(node, ast.Compare):
        raise _BeyondArsError
    pairs = zip(pairwise([node.left, *node.comparators]), node.ops, strict=True)
    return _joined("AND", [_comparison(left, _COMPARATORS[type(op)], right, home) for (left, right), op in pairs])


def _comparison(left: ast.expr, comparator: str, right: ast.expr, home: Home) -> Clause:
    if isinstance(right, ast.Name) and comparator in _MIRRORED:
        left, comparator, right = right, _MIRRORED[comparator], left
    name = left.id if isinstance(left, ast.Name) else _argument(left, "text")
    try:
        given = ast.literal_eval(right)
    except ValueError:
        raise _BeyondArsError from None
    if not name or isinstance(given, list | tuple) != (comparator in ("IN", "NOTIN")):
        raise _BeyondArsError
    values = [show(value) for value in (given if isinstance(given, list | tuple) else [given])]
    if len(values) == 1:  # IN and NOTIN take two values or more
        comparator = {"IN": "EQ", "NOTIN": "NE"}.get(comparator, comparator)
    return _condition(name, comparator, [] if values == [""] else values, home)


def _argument(node: ast.expr, function: str) -> str:
    """The variable X, if the node is function(X)."""
    match node:
        case ast.Call(func=ast.Name(id=called), args=[ast.Name(id=name)]) if called == function:
            return name
    return ""


def _condition(name: str, comparator: str, values: list[str], home: Home) -> Clause:
    if not home(name):
        raise _BeyondArsError
    return {"condition": {"dataset": home(name), "variable": name, "comparator": comparator, "value": values}}


def _joined(operator: str, parts: list[Clause]) -> Clause:
    if not parts:
        raise _BeyondArsError
    return parts[0] if len(parts) == 1 else {"compoundExpression": {"logicalOperator": operator, "whereClauses": parts}}


def _numbered(found: Clause, level: int, order: int) -> Clause:
    if compound := found.get("compoundExpression"):
        inner = [_numbered(part, level + 1, place) for place, part in enumerate(compound["whereClauses"], 1)]
        found = {"compoundExpression": compound | {"whereClauses": inner}}
    return {"level": level, "order": order} | found
