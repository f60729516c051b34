"""Ranges as a config writes them, checked and turned into a `Space`."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from surrogate_tune.core.space.bins import Bins
from surrogate_tune.core.space.conditions import evaluate, number_in
from surrogate_tune.core.space.levels import MAX_LEVELS, grid
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space
from surrogate_tune.core.space.syntax import COMPARISONS, Node, parse
from surrogate_tune.errors import BadValue, brief, unknown, within
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.inputs.options import Flag, Int, Options, Plain, Real, Text, scalar

MAX_STEPS = 1e12  # in a range; beyond that, floating point cannot keep them apart


class RangeSpec(Options):
    """A list of values, or a mapping with `low` and `high` or with `values`."""

    low: Text | None = Field(None, description="Lower bound: a number, or an expression in other ranges")
    high: Text | None = Field(None, description="Upper bound, included")
    values: list[Any] | None = Field(None, description="The values, in place of bounds")
    type: Literal["real", "float", "int", "integer", "ordinal", "categorical"] | None = Field(
        None, description="Bounds are real and a list of numbers is ordinal, unless this says otherwise"
    )
    log: Flag = Field(False, description="Spread values evenly on a log scale")
    levels: Int | None = Field(None, ge=2, le=MAX_LEVELS, description="How many values stand for the range")
    bins: Int | None = Field(
        None, ge=2, le=MAX_LEVELS, description="How many equal parts the range is cut into, each drawn from"
    )
    step: Real | None = Field(None, gt=0, description="Values are low, low + step, and so on up to high")
    digits: Int | None = Field(None, ge=0, le=15, description="Decimal places that real values keep")
    prior: list[Real] | None = Field(None, description="A positive weight for each value or level")
    default: Any = Field(None, description="The value in use before tuning")
    when: Text | None = Field(None, description="The condition under which the range is active")
    unit: Text | None = Field(None, description="Shown beside its values, such as mm")

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, data: Any) -> Any:
        if isinstance(data, list | tuple):
            return {"values": list(data)}
        if not isinstance(data, dict | RangeSpec):
            raise ValueError("should be a list of values, or a mapping with low and high or with values")
        return data

    def build(self, name: str) -> Range:
        range_ = self._bounded(name) if self.values is None else self._listed(name, self.values)
        if self.prior is not None:
            count = len(Bins(range_) if range_.bins else grid(range_))
            if len(self.prior) != count or min(self.prior) <= 0:
                raise BadValue(f"found {self.prior}, but it should be {count} positive weights", "prior")
        default = None if self.default is None else _default(range_, self.default)
        null_default = self.default is None and self.gives("default") and None in range_.values
        range_ = replace(range_, default=default, null_default=null_default)
        return replace(range_, prior=tuple(self.prior or ()), when=self.when, unit=self.unit)

    def gives(self, key: str) -> bool:
        """Whether the config wrote the key, and not just to switch it off. A default may be null or false."""
        if key == "default":
            return key in self.model_fields_set
        return getattr(self, key) is not None and getattr(self, key) is not False

    def _refuse(self, keys: Sequence[str], reason: str) -> None:
        for key in keys:
            if self.gives(key):
                raise BadValue(reason, key)

    def _listed(self, name: str, items: list[Any]) -> Range:
        of_bounds = ("low", "high", "log", "levels", "bins", "step", "digits")
        self._refuse(of_bounds, "does not go with a list of values")
        if not 0 < len(items) <= MAX_LEVELS:
            raise BadValue(f"found {len(items)} values, but it should have 1 to {MAX_LEVELS:,}")
        labels = [_label(item) for item in items]
        values = [scalar(item) for item in items]
        if any(isinstance(value, str) for value in values):  # among names, 12e3 is a name
            values = [
                str(item) if isinstance(item, Plain) and "e" in item.lower() and item.isalnum()
                and not isinstance(value, bool) else value
                for item, value in zip(items, values, strict=True)
            ]  # fmt: skip
        seen: set[object] = set()
        for label, value in zip(labels, values, strict=True):
            identities: set[object] = {label}
            if not isinstance(value, list | dict):
                identities.add((value, isinstance(value, bool)))
            if seen & identities:
                raise BadValue(f"the value {label} appears twice; use `prior` to make one more likely")
            seen |= identities
        range_ = Range.of_values(name, values, labels=tuple(labels))
        if self.type not in (None, "ordinal", "categorical") and not range_.numeric:
            raise BadValue(f"found '{self.type}', but not every value is a number", "type")
        ordered = self.type == "ordinal" or (self.type != "categorical" and range_.numeric)
        return range_ if ordered else replace(range_, kind="categorical")

    def _bounded(self, name: str) -> Range:
        if self.low is None or self.high is None:
            raise BadValue("needs both low and high, or values")
        if self.type in ("ordinal", "categorical"):
            raise BadValue(f"found '{self.type}', which needs values; bounds are real or int", "type")
        if self.levels:
            self._refuse(("bins",), "does not go with levels: give bins for the whole range, or fixed levels")
        whole = self.type in ("int", "integer")
        if whole:
            self._refuse(("digits",), "does not go with type: int")
        ends: list[float | str] = []
        for key, text in (("low", self.low), ("high", self.high)):
            number = typed_number(text)
            if number is not None and (not math.isfinite(number) or (whole and number % 1)):
                raise BadValue(
                    f"found {brief(text)}, but it should be a {'whole' if whole else 'finite'} number", key
                )
            if number is not None and self.log and number <= 0:
                raise BadValue(f"found {text}, but a log range should be above 0", key)
            ends.append(text if number is None else float(number))
        low, high = ends
        if isinstance(low, float) and isinstance(high, float) and low > high:
            raise BadValue(f"found low {self.low} and high {self.high}, but low should be below high", "low")
        if isinstance(low, float) and isinstance(high, float) and math.isinf(high - low):
            raise BadValue(f"found low {self.low} and high {self.high}, which are over 1e308 apart", "low")
        range_ = Range(name, "int" if whole else "real", low, high, self.log, self.digits, self.levels)
        range_ = replace(range_, bins=self.bins)
        return range_ if self.step is None else self._stepped(range_, self.step)

    def _stepped(self, range_: Range, step: float) -> Range:
        self._refuse(("digits",), "does not go with step, which already says how fine the values are")
        if range_.kind == "int" and step % 1:
            raise BadValue(f"found {step:g}, but the step of integers should be a whole number", "step")
        low, high = range_.low, range_.high
        whole = not step % 1 and (isinstance(low, str) or not low % 1)
        range_ = replace(range_, step=step, kind="int" if whole and self.type is None else range_.kind)
        if isinstance(low, str) or isinstance(high, str):
            return range_
        if max(abs(low), abs(high)) > MAX_STEPS * step:
            raise BadValue(f"found {step:g}, which is too fine for numbers of this size; omit it", "step")
        last = float(range_.inward(low, high)[1])
        if last <= low < high:
            raise BadValue(f"found {step:g}, but low and high are only {high - low:g} apart", "step")
        return replace(range_, high=min(last, high))


def _label(item: Any) -> str:
    """A listed value as text: as it was spelled, or in JSON if it is null, a list or a mapping."""
    if item is not None and not isinstance(item, dict | list | tuple):
        return str(item)
    try:
        return json.dumps(scalar(item), ensure_ascii=False)
    except TypeError:
        raise BadValue(f"found {brief(str(item))}, but it may hold only numbers, text and lists") from None


def _default(range_: Range, written: Any) -> Any:
    """A default may lie outside the explored values: tuning then shows what leaving it gains."""
    code = range_.code(_label(written))
    code = range_.code(scalar(written)) if code is None else code
    if code is not None:
        return range_.value(code)
    if range_.listed and range_.numeric and type(scalar(written)) in (int, float):
        return scalar(written)
    if range_.listed:
        raise BadValue(unknown("value", written, range_.labels), "default")
    raise BadValue(f"found '{written}', but it should be of type {range_.kind}", "default")


def build_space(specs: Mapping[str, RangeSpec], forbidden: Sequence[str], key: str) -> Space:
    """Errors carry keys that start at `key` (the ranges) or at `forbidden`."""
    ranges = {}
    for name, spec in specs.items():
        with within(key, name):
            ranges[name] = spec.build(name)
    expressions: list[tuple[Any, tuple[str | int, ...]]] = [
        (getattr(range_, part), (key, name, part))
        for name, range_ in ranges.items()
        for part in ("when", "low", "high")
    ]
    for text, where in expressions + [(rule, ("forbidden", i)) for i, rule in enumerate(forbidden)]:
        if isinstance(text, str):
            with within(*where):
                _require_known_names(parse(text), ranges)
                check_expression(parse(text), ranges)
    space = Space(tuple(ranges.values()), tuple(forbidden))
    try:
        if space.interior is None:  # or else allowed points have been found
            space.sample(1, np.random.default_rng(0))
    except CycleError as cycle:
        names = cycle.args[1]
        raise BadValue(f"depends on itself: {' -> '.join(names)}", key, names[0]) from None
    except BadValue as bad:
        raise BadValue(str(bad), "forbidden" if forbidden else key) from None
    return space


def _require_known_names(tree: Node, ranges: Mapping[str, Range]) -> None:
    for name in sorted(tree.names - ranges.keys()):
        quote = any(name in range_.labels for range_ in ranges.values())
        raise BadValue(
            f'write the value {name} in quotes, as "{name}"' if quote else unknown("name", name, ranges)
        )
    evaluate(tree, {name: ranges[name].column(np.zeros(1)) for name in tree.names})


def check_expression(tree: Node, ranges: Mapping[str, Range]) -> None:
    """Catch the slips that would otherwise make a condition silently never hold."""
    for node in tree.walk():
        named = [
            ranges[operand.text]
            for operand in node.operands
            if operand.kind == "name" and operand.text in ranges
        ]
        if node.kind in ("==", "!=", "in") and len(named) == 1:
            literals = [item for operand in node.operands for item in _listed_items(operand)]
            for text in (literal.text for literal in literals if literal.kind == "text"):
                if np.isnan(number_in(text)) and text not in named[0].labels:
                    raise BadValue(unknown(f"value of {named[0].name}", text, named[0].labels))
        elif node.kind not in ("==", "!=", "in", "list", "is.na"):
            for range_ in named:
                if np.isnan([number_in(label) for label in range_.labels]).all() and range_.listed:
                    use = "ordered" if node.kind in COMPARISONS else "used as numbers or as true and false"
                    raise BadValue(f"the values of {range_.name} cannot be {use}; use == or in")


def _listed_items(node: Node) -> tuple[Node, ...]:
    return node.operands if node.kind == "list" else (node,)
