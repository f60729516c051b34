"""Limits on outputs, such as `stress <= 235` or `9.9 <= frequency <= 10.1`."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space.conditions import evaluate
from surrogate_tune.core.space.syntax import Node, parse, quoted, unparse
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import spell

_MIRRORED = {"<=": ">=", "<": ">", ">=": "<=", ">": "<", "==": "=="}
_REGEX_SYNTAX = re.compile(r"\(\?[a-zA-Z]+\)|\(\?P<\w+>|\\.|\[[^]]*\]|\{[\d,]*\}")
_SLIGHTLY = float(np.finfo(float).eps)  # the excess of a number that equals a strict limit


@dataclass(frozen=True)
class Limit:
    quantity: str  # an expression, most often just an output's name
    low: float = -math.inf
    high: float = math.inf
    strict: tuple[float, ...] = ()  # the ends that are themselves ruled out

    @property
    def name(self) -> str:
        return self.quantity.replace("`", "")

    def excess(self, numbers: Floats) -> Floats:
        """Above 0 where the limit is broken. It is relative, so that excesses in any units add up."""
        sides = []
        if self.high < math.inf:
            sides.append((numbers - self.high) / (abs(self.high) or 1))
        if self.low > -math.inf:
            sides.append((self.low - numbers) / (abs(self.low) or 1))
        excess = sides[0] if len(sides) == 1 else np.maximum(*sides)
        return np.where(np.isin(numbers, self.strict), _SLIGHTLY, excess) if self.strict else excess

    def number_at(self, excess: Floats) -> Floats:
        """The inverse of `excess`. NaN for a band, whose excess does not say which end is nearer."""
        if self.low == -math.inf:
            return self.high + excess * (abs(self.high) or 1)
        if self.high == math.inf:
            return self.low - excess * (abs(self.low) or 1)
        return np.full(len(excess), np.nan)

    def __str__(self) -> str:
        """The allowed values, in words."""
        sides = []
        if self.low > -math.inf:
            sides.append(f"{'above' if self.low in self.strict else 'at least'} {spell(self.low)}")
        if self.high < math.inf:
            sides.append(f"{'below' if self.high in self.strict else 'at most'} {spell(self.high)}")
        return " and ".join(sides)


class Limited(NamedTuple):
    """The quantities that a goal limits, each once."""

    limits: list[Limit]
    values: Floats  # (calls, limits), raw

    @property
    def low(self) -> Floats:
        return np.array([limit.low for limit in self.limits])

    @property
    def high(self) -> Floats:
        return np.array([limit.high for limit in self.limits])


def parse_limits(text: str) -> list[Limit]:
    """One entry of `subject_to`."""
    return merged(map(_limit, _comparisons(parse(text))))


def merged(limits: Iterable[Limit]) -> list[Limit]:
    """One limit for each quantity. Raises `BadValue` if no number could meet it."""
    found: dict[str, Limit] = {}
    for limit in limits:
        other = found.get(limit.quantity, limit)
        low, high = max(limit.low, other.low), min(limit.high, other.high)
        strict = tuple(sorted({*limit.strict, *other.strict} & {low, high}))
        found[limit.quantity] = both = replace(limit, low=low, high=high, strict=strict)
        if low > high or (low == high and strict):
            raise BadValue(f"{limit.name} cannot be {both}: the minimum should be below the maximum")
    return list(found.values())


def _comparisons(tree: Node) -> Iterator[Node]:
    if tree.kind == "and":
        for operand in tree.operands:
            yield from _comparisons(operand)
    elif tree.kind in _MIRRORED:
        yield tree
    else:
        raise BadValue(f"found '{unparse(tree)}', but it should be a limit such as stress <= 235")


def _limit(comparison: Node) -> Limit:
    symbol, (left, right) = comparison.kind, comparison.operands
    if not left.names:
        symbol, left, right = _MIRRORED[symbol], right, left
    if not left.names:
        raise BadValue(f"'{unparse(comparison)}' names no output")
    if symbol == "==" and right.text.lower() not in ("true", "false"):
        name, number = unparse(left), unparse(right)
        raise BadValue(
            f"'{unparse(comparison)}' would almost never hold, as a computed number is rarely exact. "
            f"Give it a band, such as abs({name} - {number}) <= 0.01 or LOW <= {name} <= HIGH"
        )
    if right.names:
        left, right = Node("-", (left, right)), Node("number", text="0")
    end = float(evaluate(right, {}).numbers)
    if not math.isfinite(end):
        raise BadValue(f"found {unparse(right)}, but a limit should be a finite number")
    if symbol == "==":
        symbol = ">=" if end else "<="
    strict = (end,) if symbol in ("<", ">") else ()
    if symbol in ("<=", "<"):
        return Limit(unparse(left), high=end, strict=strict)
    return Limit(unparse(left), low=end, strict=strict)


def constraint_names(constraints: Sequence[Mapping[str, Any]], taken: Collection[str] = ()) -> list[str]:
    """The output that each of a command's `constraints` reads, named after its pattern, path or column.

    Two that read the same place are one output with two limits.
    """
    by_place: dict[tuple[Any, ...], str] = {}
    names = []
    for position, written in enumerate(constraints, 1):
        place = tuple(written.get(key) for key in ("file", "pattern", "json", "column", "reduce"))
        if place not in by_place:
            name = _name_of(written) or f"constraint_{position}"
            while name in ("value", *taken, *by_place.values()):
                name += f"_{position}"
            by_place[place] = name
        names.append(by_place[place])
    return names


def _name_of(written: Mapping[str, Any]) -> str:
    if written.get("pattern"):
        return "_".join(re.findall(r"\w+", _REGEX_SYNTAX.sub(" ", written["pattern"])))
    column = written.get("column")
    return f"column_{column}" if isinstance(column, int) else column or written.get("json") or ""


def constraint_limits(constraints: Sequence[Mapping[str, Any]], taken: Collection[str] = ()) -> list[Limit]:
    """A command's `constraints` as limits, in order. One with neither `min` nor `max` is met at <= 0."""
    limits = []
    for name, written in zip(constraint_names(constraints, taken), constraints, strict=True):
        low, high = written.get("min"), written.get("max")
        if high is None:
            high = 0.0 if low is None else math.inf
        limits.append(Limit(quoted(name), -math.inf if low is None else low, high))
    return limits
