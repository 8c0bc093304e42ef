"""Working out a parsed expression, a column at a time."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from pandas import DataFrame

from adam import iso8601
from adam.coded import Coded
from adam.columns import Values, either, kind_of, missing_values, nothing, values_of
from adam.expressions.functions import FUNCTIONS, Argument, alike, finite, in_order
from adam.expressions.syntax import ExpressionError
from adam.metadata.model import variable
from adam.metadata.terms import terms_beside
from adam.numbers import compare, difference
from adam.problems import report, suggest
from adam.records import report_records, source

_ORDER: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: lambda a, b: difference(a, -b),
    ast.Sub: difference,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_LONGEST_SPAN = 1e6  # days
_WRONG_KIND = {
    "number": "{} is {} where a number is needed. number() converts text.",
    "text": "{} is a {} where text is needed. text() converts it.",
    "date": "{} is {} where a date is needed. date() converts ISO 8601 text.",
}


class Evaluator(ast.NodeVisitor):
    """Each visit gives an array with a value for each record or, for a literal, the plain value."""

    def __init__(self, frame: DataFrame, text: str, check_values: bool) -> None:
        self.frame, self.text, self.check_values = frame, text, check_values

    def column(self, node: ast.expr) -> Values:
        value = self.visit(node)
        if isinstance(value, str):
            return Coded.filled(value, len(self.frame))
        if isinstance(value, int | float):
            return np.full(len(self.frame), value, bool if isinstance(value, bool) else float)
        return value

    def generic_visit(self, node: ast.AST) -> Any:
        raise ExpressionError("a list may only follow in or not in.")

    def visit_Constant(self, node: ast.Constant) -> Any:
        return node.value

    def visit_Name(self, node: ast.Name) -> Values:
        return values_of(self.frame, node.id)

    def visit_BoolOp(self, node: ast.BoolOp) -> Values:
        return reduce(operator.and_ if isinstance(node.op, ast.And) else operator.or_, map(self._truth, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return ~self._truth(node.operand)
        value = self.visit(node.operand)
        if not isinstance(value, int | float):
            value = _as("number", node.operand, self.column(node.operand) if isinstance(value, str) else value)
        return -value if isinstance(node.op, ast.USub) else value

    def visit_IfExp(self, node: ast.IfExp) -> Values:
        chosen, other = alike(self.column(node.body), self.column(node.orelse))
        return either(self._truth(node.test), chosen, other)

    def visit_BinOp(self, node: ast.BinOp) -> Values:
        left, right = self.column(node.left), self.column(node.right)
        kinds, op = (kind_of(left), kind_of(right)), type(node.op)
        if kinds == ("text", "text") and op is ast.Add:
            return left + right
        if kinds == ("date", "date") and op is ast.Sub:
            return (left - right) / np.timedelta64(1, "D")
        if kinds == ("date", "number") and op in (ast.Add, ast.Sub):
            days = np.where(np.abs(right) < _LONGEST_SPAN, right, np.nan) * (1 if op is ast.Add else -1)
            return iso8601.at_time(left, days * 86400)
        with np.errstate(all="ignore"):  # x / 0 is missing, as in SAS
            return finite(_ARITHMETIC[op](_as("number", node.left, left), _as("number", node.right, right)))

    def visit_Compare(self, node: ast.Compare) -> Values:
        operands = [node.left, *node.comparators]
        return reduce(operator.and_, map(self._compare, operands, node.ops, operands[1:]))

    def visit_Call(self, node: ast.Call) -> Values:
        name = getattr(node.func, "id", "")
        if name not in FUNCTIONS:
            raise ExpressionError(f"{name} is not a function.{suggest(name, FUNCTIONS)}")
        function = FUNCTIONS[name]
        if (kinds := function.kinds(len(node.args))) is None:
            raise ExpressionError(f"{name} cannot take {len(node.args)} arguments: {function.compute.__doc__}")
        first, *others = map(self._argument, kinds, node.args)
        with np.errstate(all="ignore"):
            if kinds[0] == "date or its text" and kind_of(first) == "text":
                parts, codes = self._date_parts(node.args[0], first)
                return function.compute(parts, *others)[codes]
            return function.compute(first, *others)

    def _argument(self, kind: Argument, node: ast.expr) -> Any:
        if not isinstance(kind, str):
            if not isinstance(value := self.visit(node), kind):
                example = "'RASH'" if kind is str else "2"
                raise ExpressionError(
                    f"an argument must be written out, such as {example}, and not {ast.unparse(node)}."
                )
            return value
        values = self.column(node)
        if kind == "any" or (kind == "date or its text" and kind_of(values) == "text"):
            return values
        if kind in ("number", "date") and kind_of(values) == "text" and missing_values(values).all():
            return nothing(kind, len(values))  # a column that is blank throughout may have been read as text
        return _as("date" if kind == "date or its text" else kind, node, values)

    def _date_parts(self, node: ast.expr, text: Coded) -> tuple[iso8601.Parts, Any]:
        """The parts of each distinct text, and each record's place among them."""
        parts, invalid, codes = iso8601.split_distinct(text)
        if invalid.any():
            label = ast.unparse(node)
            iso8601.parse(self.frame if label in self.frame else self.frame.assign(**{label: text}), label)
        return parts, codes

    def _truth(self, node: ast.expr) -> Values:
        value = self.column(node)
        if value.dtype != np.dtype(bool):
            raise ExpressionError(f"{ast.unparse(node)} is not a condition. Compare it with something, as in X == 'Y'.")
        return value

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Values:
        if isinstance(op, ast.In | ast.NotIn):
            found = self._among(left, right)
            return found if isinstance(op, ast.In) else ~found
        if isinstance(op, ast.Eq | ast.NotEq):
            self._check_occurs(left, [right])
            self._check_occurs(right, [left])
        return self._ordered(left, self.column(left), _ORDER[type(op)], right)

    def _among(self, left: ast.expr, right: ast.expr) -> Values:
        if not isinstance(right, ast.List | ast.Tuple):
            if (part := _text_in(left)) is not None:
                return _as("text", right, self.column(right)).each(lambda text: part in text)
            raise ExpressionError("in needs a list, as in X in ['A', 'B'], or a text before it, as in 'RASH' in X.")
        self._check_occurs(left, right.elts)
        values, found = self.column(left), np.zeros(len(self.frame), bool)
        for item in right.elts:
            found |= self._ordered(left, values, operator.eq, item)
        return found

    def _ordered(self, left: ast.expr, a: Values, test: Callable[[Any, Any], Any], right: ast.expr) -> Values:
        if kind_of(a) == "text" and (text := _text_in(right)) is not None:
            if test in (operator.eq, operator.ne):
                return test(a, text.rstrip())
            return a.each(lambda value: bool(value) and test(value, text.rstrip()))
        b = self.column(right)
        a, b = (self._as_date(left, a), self._as_date(right, b)) if "date" in (kind_of(a), kind_of(b)) else (a, b)
        if kind_of(a) != kind_of(b):
            raise ExpressionError(
                f"{ast.unparse(left)} ({kind_of(a)}) cannot be compared with {ast.unparse(right)} ({kind_of(b)}). "
                "Convert one with number(), text() or date(), or test for a missing value with missing()."
            )
        if kind_of(a) == "number":
            return test(compare(a, b), 0)
        if kind_of(a) == "text" and test not in (operator.eq, operator.ne):
            return test(*in_order(a, b)) & (a != "") & (b != "")
        return test(a, b)

    def _as_date(self, node: ast.expr, values: Values) -> Values:
        if (text := _text_in(node)) is None:
            return values
        parts = iso8601.split_distinct(Coded.filled(text, 1))[0]
        moment = iso8601.at_time(parts.complete(), parts.seconds())[0]
        if np.isnat(moment):
            raise ExpressionError(f"'{text}' is not a whole date such as '2024-01-31'.")
        return np.full(len(values), moment)

    def _check_occurs(self, name: ast.expr, literals: list[ast.expr]) -> None:
        """A misspelt value would select nothing, and the table would look right."""
        wanted = [text.rstrip() for text in map(_text_in, literals) if text is not None]
        if not (self.check_values and any(wanted) and isinstance(name, ast.Name) and len(self.frame)):
            return
        column = self.column(name)
        if kind_of(column) != "text":
            return
        present = set(column.used()[1].to_pylist())
        known = {*present, *variable(self.frame, name.id).codes, *terms_beside(present)}
        others = {p: p.strip().casefold() for p in sorted(present) if p not in wanted and repr(p) not in self.text}
        for value in filter(None, wanted):
            twins = [other for other, folded in others.items() if folded == value.strip().casefold()]
            where = f"{source(self.frame)}: '{value}' in \"{self.text}\""
            if twins and value in known:
                message = f"{where} does not match '{twins[0]}', which {name.id} has too. Compare upper({name.id})."
                report_records("warning", self.frame, column.isin(twins), message, name.id)
            elif twins:
                message = f"{where} occurs nowhere in {name.id}, but '{twins[0]}' does. Spell it as the data does."
                report_records("error", self.frame, column.isin(twins), message, name.id)
            elif value not in known:
                report("warning", f"{where} occurs nowhere in {name.id}.{suggest(value, filter(None, others))}")


def _as(kind: str, node: ast.expr, values: Values) -> Values:
    """The values, which must be of this kind. As a number, a condition is 1 or 0."""
    if kind_of(values) != kind:
        raise ExpressionError(_WRONG_KIND[kind].format(ast.unparse(node), kind_of(values)))
    return values.astype(float, copy=False) if kind == "number" else values


def _text_in(node: ast.expr) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None
