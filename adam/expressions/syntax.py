"""Which part of Python an expression may use."""

import ast
import re
import warnings
from functools import lru_cache

LONGEST = 20_000
DEEPEST = 100

_ALLOWED = (
    *(ast.BoolOp, ast.And, ast.Or, ast.UnaryOp, ast.Not, ast.USub, ast.UAdd, ast.IfExp, ast.Call),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.Compare, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn),
    *(ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple),
)
_HINT = "Write == to compare, the words and, or, not to combine, and quotes around text, as in AESER == 'Y'."


class ExpressionError(ValueError):
    """The expression is at fault, whatever the data."""


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise ExpressionError(f"the expression is longer than {LONGEST} characters.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's own remarks, as on '\d' in a pattern
            tree = ast.parse(" ".join(text.strip().splitlines()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ExpressionError(f'"{text}" cannot be read as an expression. {_HINT}') from None
    level: list[ast.AST] = [tree]
    for _ in range(DEEPEST):
        for node in level:
            _check(node, text)
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        if not level:
            return tree
    raise ExpressionError(f"the expression is nested more than {DEEPEST} deep.")


@lru_cache(maxsize=4096)
def names(text: str) -> tuple[str, ...]:
    """The variables that an expression uses."""
    nodes = list(ast.walk(parse(text)))
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    return tuple(dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called))


def conjuncts(node: ast.expr) -> list[ast.expr]:
    """The conditions that `and` joins."""
    if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
        return [part for value in node.values for part in conjuncts(value)]
    return [node]


def _check(node: ast.AST, text: str) -> None:
    if isinstance(node, ast.Is | ast.IsNot) or (isinstance(node, ast.Constant) and node.value is None):
        raise ExpressionError(f'"{text}" uses None or "is". Write missing(X) to test for a missing value.')
    unusable = (
        not isinstance(node, _ALLOWED)
        or (isinstance(node, ast.Call) and not isinstance(node.func, ast.Name))
        or (isinstance(node, ast.Constant) and not isinstance(node.value, str | int | float))
        or (isinstance(node, ast.Constant) and isinstance(node.value, int) and abs(node.value) > 1e300)
    )
    if isinstance(node, ast.Constant) and isinstance(node.value, str) and re.search("[\ud800-\udfff]", node.value):
        raise ExpressionError("a text in the expression holds half of a character. Write the character itself.")
    if unusable:
        raise ExpressionError(f'"{text}" uses Python that an expression may not ({type(node).__name__}). {_HINT}')
