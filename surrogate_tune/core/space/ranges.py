"""One parameter's or variable's range: its codes, its values and the unit interval."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space.conditions import Column, number_in
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.options import Scalar

Kind = Literal["real", "int", "ordinal", "categorical"]


@dataclass(frozen=True)
class Range:
    name: str
    kind: Kind
    low: float | str = 0.0  # text is an expression in other ranges; a list has the bounds of its codes
    high: float | str = 0.0
    log: bool = False
    digits: int | None = None
    levels: int | None = None
    values: tuple[Scalar, ...] = ()
    labels: tuple[str, ...] = ()  # the values as spelled
    prior: tuple[float, ...] = ()  # of the values or levels; empty if uniform
    default: Scalar = None
    when: str | None = None
    unit: str | None = field(default=None, compare=False)  # for reports alone

    @classmethod
    def of_values(cls, name: str, values: Any, kind: Kind = "ordinal", **fields: Any) -> "Range":
        fields.setdefault("labels", tuple(map(str, values)))
        return cls(name, kind, 0.0, len(values) - 1.0, values=tuple(values), **fields)

    @property
    def listed(self) -> bool:
        return self.kind in ("ordinal", "categorical")

    @property
    def dependent(self) -> bool:
        return isinstance(self.low, str) or isinstance(self.high, str)

    @property
    def numeric(self) -> bool:
        return all(type(value) in (int, float) for value in self.values)

    @property
    def shared_digits(self) -> int:
        """About how many leading digits all values have in common: 7 from 1000.0001 to 1000.0002."""
        if isinstance(self.low, str) or isinstance(self.high, str) or self.low >= self.high:
            return 0
        size = max(abs(self.low), abs(self.high))
        return round(float(np.log10(max(1.0, size / (self.high - self.low)))))

    @property
    def parents(self) -> set[str]:
        expressions = [text for text in (self.when, self.low, self.high) if isinstance(text, str)]
        return {name for text in expressions for name in parse(text).names}

    def from_unit(self, unit: Floats, low: Any, high: Any) -> Floats:
        """Codes for points of [0, 1]; every integer or listed value owns a cell."""
        if self.kind == "real":
            return self.between(unit, low, high)
        return np.clip(np.floor(self._interpolate(unit, low, high + 1)), low, high)

    def to_unit(self, codes: Floats, low: Any, high: Any) -> Floats:
        """The inverse of `from_unit`, with integers and listed values in the middle of their cells."""
        if self.kind != "real":
            codes, high = codes + 0.5, high + 1
        if self.log:
            codes, low, high = np.log(codes), np.log(low), np.log(high)
        return (codes - low) / np.where(high > low, high - low, 1.0)

    def between(self, fraction: Floats, low: Any, high: Any) -> Floats:
        """The nearest valid code at a fraction of the way from `low` to `high`."""
        codes = self._interpolate(fraction, low, high)
        digits = self.digits if self.kind == "real" else 0
        return np.clip(codes if digits is None else np.round(codes, digits), low, high)

    def _interpolate(self, fraction: Floats, low: Any, high: Any) -> Floats:
        with np.errstate(all="ignore"):  # dependent bounds may be empty; `Space` rejects those rows
            return low * (high / low) ** fraction if self.log else low + fraction * (high - low)

    def value(self, code: float) -> Scalar:
        """What a Python function receives."""
        if self.listed:
            return self.values[int(code)] if code < len(self.values) else self.default
        return int(code) if self.kind == "int" else float(code)

    def label(self, code: float) -> str:
        """What a command receives."""
        return self.code_labels[int(code)] if self.listed else spell(code)

    @cached_property
    def code_labels(self) -> tuple[str, ...]:
        """The labels, and after them that of a default which is not among the values."""
        return (*self.labels, str(self.default))

    @property
    def default_code(self) -> float | None:
        if self.default is None:
            return None
        code = self.code(self.default)
        return float(len(self.values)) if code is None else code

    def readable(self, codes: Floats) -> NDArray[Any]:
        """A column of numbers, or of labels in UTF-8; NaN or empty where the range is inactive."""
        if not self.listed:
            return codes
        positions = np.where(np.isnan(codes), -1, codes).astype(int)
        if self.numeric:
            return np.array([*map(number_in, self.code_labels), np.nan])[positions]
        return np.array([label.encode() for label in (*self.code_labels, "")])[positions]

    def code(self, value: Scalar) -> float | None:
        """None if the range has no code for the value. Bounds are not checked."""
        if not self.listed:
            number = number_in(str(value))
            return None if np.isnan(number) or (self.kind == "int" and number % 1) else number
        if isinstance(value, str) and value in self.labels:
            return float(self.labels.index(value))
        same = (own == value and isinstance(own, bool) == isinstance(value, bool) for own in self.values)
        return next((float(position) for position, found in enumerate(same) if found), None)

    def column(self, codes: Floats) -> Column:
        if not self.listed:
            return Column.of_numbers(codes)
        missing = np.isnan(codes)
        positions = np.where(missing, -1, codes).astype(int)
        numbers = np.array([*map(number_in, self.code_labels), np.nan])
        return Column(numbers[positions], np.array([*self.code_labels, ""])[positions], missing)
