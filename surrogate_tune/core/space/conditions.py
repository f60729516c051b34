"""Evaluating parsed conditions on many settings at once.

An inactive parameter is *missing*, with R's logic: comparing it gives missing, `missing or true` is true,
`missing and false` is false, `missing in [...]` is false, and a condition that ends missing does not hold.

Comparisons allow for rounding, so that 0.7 + 0.2 + 0.1 equals 1.
"""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from surrogate_tune.core.series import REDUCTIONS, reduced
from surrogate_tune.core.space.syntax import COMPARISONS, Node
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import typed_number

# Of the terms' size. It covers long sums of numbers that were written with 14 digits.
ROUNDING = 1e-12

_COMPARE = dict(
    zip(
        COMPARISONS,
        (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
        strict=True,
    )
)
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "^": np.power},
    **{"negate": np.negative, "round": np.round, "floor": np.floor, "ceil": np.ceil, "trunc": np.trunc},
    **{"abs": np.abs, "sqrt": np.sqrt, "log": np.log, "exp": np.exp, "as.numeric": np.positive},
    "min": lambda *numbers: reduce(np.minimum, numbers),
    "max": lambda *numbers: reduce(np.maximum, numbers),
    "sum": lambda *numbers: reduce(np.add, numbers),
    "mean": lambda *numbers: reduce(np.add, numbers) / len(numbers),
    **{"first": np.positive, "last": np.positive},
}


@dataclass(frozen=True)
class Column:
    """An operand: arrays or scalars that broadcast. Truth is 1, 0 or NaN."""

    numbers: Any  # NaN where missing or not a number
    texts: Any = ""
    missing: Any = False
    size: Any = 0.0  # of the terms that it was computed from, which its rounding error is in proportion to

    @classmethod
    def of_numbers(cls, numbers: Any, size: Any = 0.0) -> "Column":
        numbers = np.asarray(numbers, dtype=float)
        return cls(numbers, missing=np.isnan(numbers), size=size)


def number_in(text: str) -> float:
    """What a choice counts as in a comparison: `"1.0" == 1` holds, and true is 1."""
    number = {"true": 1, "false": 0}.get(text.lower(), typed_number(text))
    return np.nan if number is None else float(number)


def evaluate(node: Node, columns: Mapping[str, Column]) -> Column:
    kind = node.kind
    if kind == "name":
        return columns[node.text]
    if kind in ("number", "text"):
        return Column(np.float64(float(node.text) if kind == "number" else number_in(node.text)), node.text)
    if kind in ("list", ":"):
        raise BadValue("a list can only follow `in`")
    if kind == "in":
        return Column.of_numbers(_member(evaluate(node.operands[0], columns), node.operands[1], columns))
    operands = [evaluate(operand, columns) for operand in node.operands]
    if kind == "is.na":
        return Column.of_numbers(operands[0].missing)
    if kind in _COMPARE:
        return Column.of_numbers(_compare(kind, *operands))
    numbers = [operand.numbers for operand in operands]
    if kind in REDUCTIONS and len(numbers) == 1 and np.ndim(numbers[0]) == 2:  # a series for each call
        return Column.of_numbers(reduced(numbers[0], kind)[:, None])
    if kind in _ARITHMETIC:
        with np.errstate(all="ignore"):
            return _computed(kind, operands)
    truths = [np.abs(np.sign(number)) for number in numbers]
    if kind == "not":
        return Column.of_numbers(1 - truths[0])
    decisive = float(kind == "or")
    decided = (truths[0] == decisive) | (truths[1] == decisive)
    return Column.of_numbers(np.where(decided, decisive, np.minimum(*truths)))


def holds(node: Node, columns: Mapping[str, Column]) -> Any:
    return np.abs(evaluate(node, columns).numbers) > 0


def _computed(kind: str, operands: list[Column]) -> Column:
    result = _ARITHMETIC[kind](*(operand.numbers for operand in operands))
    size = np.abs(result)
    if kind in ("+", "-", "sum", "mean", "negate", "abs"):  # terms may cancel, but their errors do not
        size = reduce(np.maximum, (operand.size for operand in operands), size)
        if kind in ("sum", "mean"):
            size = reduce(np.maximum, (np.abs(operand.numbers) for operand in operands), size)
        elif kind in ("+", "-"):
            size = np.maximum(size, np.abs(operands[0].numbers))
    elif kind == "%":  # 0.3 % 0.1 is 0, and not 0.09999999999999998
        dividend, divisor = (operand.numbers for operand in operands)
        size = np.abs(dividend)
        result = np.where(_alike(result, divisor, size) | _alike(result, 0.0, size), 0.0, result)
    return Column.of_numbers(result, size)


def _alike(left: Any, right: Any, size: Any) -> Any:
    """Whether they differ by rounding alone. Integers that differ never do, however large."""
    with np.errstate(invalid="ignore"):
        return np.abs(left - right) < np.minimum(ROUNDING * size, 0.5)


def _compare(symbol: str, left: Column, right: Column) -> Any:
    numeric = ~(np.isnan(left.numbers) | np.isnan(right.numbers))
    compare = _COMPARE[symbol]
    alike = _alike(left.numbers, right.numbers, np.maximum(left.size, right.size))
    by_number = np.where(alike, compare(0, 0), compare(left.numbers, right.numbers))
    result = np.where(numeric, by_number, compare(left.texts, right.texts))
    return np.where(left.missing | right.missing, np.nan, result)


def _member(value: Column, group: Node, columns: Mapping[str, Column]) -> Any:
    if group.kind == "list":
        return reduce(np.logical_or, (_member(value, item, columns) for item in group.operands))
    if group.kind == ":":
        first, last = (evaluate(end, columns).numbers for end in group.operands)
        inside = (np.minimum(first, last) <= value.numbers) & (value.numbers <= np.maximum(first, last))
        with np.errstate(invalid="ignore"):
            return inside & ((value.numbers - first) % 1 == 0)
    return _compare("==", value, evaluate(group, columns)) == 1
