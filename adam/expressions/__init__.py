"""Expressions in Python's syntax over the variables of a dataset. They are parsed, never run as Python.

One rule covers missing values. Missing text is ''. Arithmetic on a missing number or date gives a missing one, and a
comparison with it is false, except that != is true. Numbers that differ only by binary noise are equal.
"""

from typing import Annotated

from pandas import DataFrame, Series
from pydantic import AfterValidator, BeforeValidator

from adam.expressions.evaluator import Evaluator
from adam.expressions.syntax import ExpressionError, names, parse
from adam.problems import InputError
from adam.records import require, source

__all__ = ["Expression", "evaluate", "holds", "names"]


def _checked(text: str) -> str:
    parse(text)
    return text


#: The type of a setting that holds an expression. A bare TOML number or boolean is one too.
Expression = Annotated[
    str, BeforeValidator(lambda v: repr(v) if isinstance(v, int | float) else v), AfterValidator(_checked)
]


def evaluate(frame: DataFrame, text: str, *, check_values: bool = True) -> Series:
    """The expression's value for each record: text, numbers, dates, or true and false.

    With `check_values`, a text that is compared with a variable and occurs nowhere in it is reported.
    """
    try:
        tree = parse(text)
        require(frame, names(text), f'for "{text}"')
        values = Evaluator(frame, text, check_values).column(tree)
        return Series(values, index=frame.index, name=getattr(tree, "id", None), copy=False)
    except ExpressionError as error:
        raise InputError(f'{source(frame)}: in "{text}", {error}') from None


def holds(frame: DataFrame, text: str | None, *, check_values: bool = True) -> Series:
    """Whether the condition is true of each record. With no condition, it is."""
    if not text:
        return Series(True, index=frame.index)
    result = evaluate(frame, text, check_values=check_values)
    if result.dtype != bool:
        raise InputError(f"{source(frame)}: \"{text}\" is not a condition. Compare it with something, as in X == 'Y'.")
    return result
