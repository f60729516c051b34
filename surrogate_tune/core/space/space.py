"""Ranges together with the conditions that tie them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space.conditions import Column, evaluate, holds
from surrogate_tune.core.space.interior import Interior, interior_of
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue

MAX_REJECTIONS = 500_000  # in a row, before the rules are taken to exclude everything


@dataclass(frozen=True)
class Space:
    ranges: tuple[Range, ...] = ()
    forbidden: tuple[str, ...] = ()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Space":
        ranges = (
            Range(**fields | {key: tuple(fields[key]) for key in ("values", "labels", "prior")})
            for fields in stored["ranges"]
        )
        return cls(tuple(ranges), tuple(stored["forbidden"]))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached, so that a worker's copies share the `interior` that it already has."""
        return Space, (self.ranges, self.forbidden)

    def __len__(self) -> int:
        return len(self.ranges)

    @cached_property
    def names(self) -> list[str]:
        return [range_.name for range_ in self.ranges]

    @property
    def units(self) -> dict[str, str]:
        return {range_.name: range_.unit for range_ in self.ranges if range_.unit}

    @cached_property
    def order(self) -> list[int]:
        """Positions of the ranges, each after those that it depends on."""
        graph = {range_.name: sorted(range_.parents) for range_ in self.ranges}
        return [self.names.index(name) for name in TopologicalSorter(graph).static_order()]

    @cached_property
    def is_box(self) -> bool:
        """No conditions, dependent bounds or forbidden rules."""
        return not self.forbidden and not any(range_.when or range_.dependent for range_ in self.ranges)

    @property
    def bounds(self) -> Floats:
        """The lowest and highest code of each range, shape (ranges, 2). Not for dependent bounds."""
        return np.array([(range_.low, range_.high) for range_ in self.ranges], dtype=float).reshape(-1, 2)

    @property
    def default_codes(self) -> Floats:
        """NaN for a range that has no default. One that is held needs none."""
        codes = [r.low if r.held and not r.has_default else r.default_code for r in self.ranges]
        return np.array(codes, dtype=float)

    def build(self, count: int, choose: Callable[[int, Any, Any], Any]) -> tuple[Floats, dict[str, Bools]]:
        """Rows of codes from `choose(position, low, high)`, and the rows that each rule excludes."""
        codes = np.empty((count, len(self)))
        columns: dict[str, Column] = {}
        excluded: dict[str, Bools] = {}
        for position in self.order:
            range_ = self.ranges[position]
            low, high = (_bound(end, range_, columns) for end in (range_.low, range_.high))
            if range_.dependent:
                low, high = range_.inward(low, high)
            codes[:, position] = choose(position, low, high)
            if self.is_box:
                continue
            active = np.ones(count, dtype=bool) & ~np.isnan(low + high)
            if range_.when:
                active &= holds(parse(range_.when), columns)
            if range_.dependent:
                empty = (low > high) | np.isinf(low + high) | (range_.log & (low <= 0))
                excluded[f"the bounds of {range_.name}"] = active & empty
                active &= ~empty
            codes[~active, position] = np.nan
            columns[range_.name] = range_.column(codes[:, position])
        for rule in self.forbidden:
            excluded[rule] = np.zeros(count, dtype=bool) | holds(parse(rule), columns)
        return codes, excluded

    def from_unit(self, unit: Floats, defaults: bool = False) -> tuple[Floats, Bools]:
        """Codes for points of the unit cube, and which of them the rules allow.

        With `defaults`, a range that has a default takes it wherever the point is.
        """
        codes, excluded = self._decode(unit, defaults)
        return codes, allowed(excluded, len(unit))

    def _decode(self, unit: Floats, defaults: bool) -> tuple[Floats, dict[str, Bools]]:
        def choose(position: int, low: Any, high: Any) -> Any:
            code = self.ranges[position].default_code if defaults else None
            return self.ranges[position].from_unit(unit[:, position], low, high) if code is None else code

        return self.build(len(unit), choose)

    @cached_property
    def interior(self) -> Interior | None:
        """What the rules allow, if they are tight: if that is too little of the cube for draws to hit."""
        return interior_of(self, defaults=False)

    @cached_property
    def _interior_at_defaults(self) -> Interior | None:
        if any(range_.has_default for range_ in self.ranges):
            return interior_of(self, defaults=True)
        return self.interior

    def repair(self, unit: Floats) -> Floats:
        """Under tight rules, most of the forbidden points move to the nearest allowed ones."""
        return unit if self.interior is None else self.interior.project(unit)

    def lineage(self, names: set[str]) -> set[str]:
        """These ranges and all that they depend on."""
        found = set(names)
        for position in reversed(self.order):
            if self.names[position] in found:
                found |= self.ranges[position].parents
        return found

    def to_unit(self, codes: Floats) -> Floats:
        """The inverse of `from_unit`; an inactive range sits at 0.5."""
        unit = np.empty_like(codes)

        def note(position: int, low: Any, high: Any) -> Floats:
            unit[:, position] = self.ranges[position].to_unit(codes[:, position], low, high)
            return codes[:, position]

        self.build(len(codes), note)
        return np.nan_to_num(unit, nan=0.5)

    def conform(self, codes: Floats) -> tuple[Floats, Bools]:
        """The rows with their inactive ranges blanked, and which of them the rules allow."""
        codes, excluded = self.build(len(codes), lambda position, low, high: codes[:, position])
        return codes, allowed(excluded, len(codes))

    def sample(self, count: int, rng: np.random.Generator, defaults: bool = False) -> Floats:
        """Allowed rows, uniform on the unit cube or, with `defaults`, at every default that there is."""
        interior = self._interior_at_defaults if defaults else self.interior

        def draw(size: int) -> tuple[Floats, dict[str, Bools]]:
            unit = rng.random((size, len(self))) if interior is None else interior.draw(size, rng)
            return self._decode(unit, defaults)

        return draw_allowed(count, draw)

    def values(self, row: Any) -> dict[str, Any]:
        """One row by name, as a Python function receives it. Inactive ranges are left out."""
        return {r.name: r.value(code) for r, code in zip(self.ranges, row, strict=True) if code == code}


def _bound(end: float | str, range_: Range, columns: dict[str, Column]) -> Any:
    if not isinstance(end, str):
        return end
    numbers = evaluate(parse(end), columns).numbers
    return np.trunc(numbers) if range_.kind == "int" else numbers


def allowed(excluded: dict[str, Bools], count: int) -> Bools:
    return ~np.logical_or.reduce([np.zeros(count, dtype=bool), *excluded.values()])


def draw_allowed(count: int, draw: Callable[[int], tuple[Any, dict[str, Bools]]]) -> Any:
    """The first `count` rows from `draw(size)` that no rule excludes."""
    kept, missing, size, rejections = [], count, count, 0
    while True:
        rows, excluded = draw(size)
        kept.append(rows[allowed(excluded, size)][:missing])
        missing -= len(kept[-1])
        if not missing:
            return np.concatenate(kept)
        rejections = 0 if len(kept[-1]) else rejections + size
        if rejections > MAX_REJECTIONS:
            shares = ", ".join(f"'{rule}' excludes {hit.mean():.0%}" for rule, hit in excluded.items())
            raise BadValue(f"none of {rejections:,} draws is allowed: {shares}")
        size = max(count, min(2 * size, 2**16))
