"""One parameter's or variable's range: its codes, its values and the unit interval."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space.conditions import Column, number_in
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.inputs.numbers import spell

Kind = Literal["real", "int", "ordinal", "categorical"]

_ROUNDING = 1e-9  # of a step, by which a bound may miss the grid and still count as on it


@dataclass(frozen=True)
class Range:
    name: str
    kind: Kind
    low: float | str = 0.0  # text is an expression in other ranges; a list has the bounds of its codes
    high: float | str = 0.0
    log: bool = False
    digits: int | None = None
    levels: int | None = None
    values: tuple[Any, ...] = field(default=(), hash=False)  # scalars, lists or mappings
    labels: tuple[str, ...] = ()  # the values as spelled
    prior: tuple[float, ...] = ()  # of the values or levels; empty if uniform
    default: Any = field(default=None, hash=False)
    when: str | None = None
    unit: str | None = field(default=None, compare=False)  # for reports alone
    step: float | None = None  # between the values, which count from `low`; from 0 if that is an expression
    null_default: bool = (
        False  # whether a `default` of None is the listed value null, and not the lack of one
    )
    bins: int | None = None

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
    def held(self) -> bool:
        """Whether equal bounds leave it one value."""
        return not self.listed and not self.dependent and self.low == self.high

    @property
    def spacing(self) -> float:
        """Between neighbouring codes; zero for a real range without a step."""
        return self.step or float(self.kind != "real")

    @property
    def rounded(self) -> bool:
        """Whether it skips numbers that its kind would allow."""
        return self.digits is not None or self.step is not None

    @property
    def cell(self) -> float:
        """The mean width of one value in the unit interval; zero without a spacing or fixed bounds."""
        if self.dependent or not self.spacing:
            return 0.0
        return self.spacing / (float(self.high) - float(self.low) + self.spacing)

    @property
    def has_default(self) -> bool:
        return self.default is not None or self.null_default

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
        """Codes for points of [0, 1]; every integer, step or listed value owns a cell."""
        if not self.spacing:
            return self.between(unit, low, high)
        codes = self._interpolate(unit, low, high + self.spacing)
        return np.clip(self._on_grid(codes, np.floor), low, high)

    def to_unit(self, codes: Floats, low: Any, high: Any) -> Floats:
        """The inverse of `from_unit`, with integers, steps and listed values in the middle of their cells."""
        if self.spacing:
            codes, high = codes + self.spacing / 2, high + self.spacing
        if self.log:
            codes, low, high = np.log(codes), np.log(low), np.log(high)
        return (codes - low) / np.where(high > low, high - low, 1.0)

    def between(self, fraction: Floats, low: Any, high: Any) -> Floats:
        """The nearest valid code at a fraction of the way from `low` to `high`."""
        return np.clip(self.nearest(self._interpolate(fraction, low, high)), low, high)

    def nearest(self, codes: Any) -> Any:
        """Rounded as the range's values are. Bounds are not checked."""
        if self.spacing:
            return self._on_grid(codes, np.round)
        return codes if self.digits is None else np.round(codes, self.digits)

    def off_grid(self, codes: Any) -> Any:
        """Which codes lie between two steps, by more than a number printed with few digits would."""
        if self.step is None:
            return np.zeros(np.shape(codes), dtype=bool)
        return np.abs(self.nearest(codes) - codes) > 1e-4 * self.step

    def inward(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The first and the last step within these bounds."""
        if self.step is None:
            return low, high
        slack = _ROUNDING * self.step
        return self._on_grid(low - slack, np.ceil), self._on_grid(high + slack, np.floor)

    def _on_grid(self, codes: Any, to_whole: Callable[[Any], Any]) -> Any:
        if self.step is None:
            return to_whole(codes)
        origin = 0.0 if isinstance(self.low, str) else self.low
        steps = to_whole((codes - origin) / self.step)
        # Three steps of 0.1 are 0.3, and not 0.30000000000000004. Adding zero turns -0.0 into 0.0.
        return np.round(origin + steps * self.step, max(_decimals(origin), _decimals(self.step))) + 0.0

    def _interpolate(self, fraction: Floats, low: Any, high: Any) -> Floats:
        with np.errstate(all="ignore"):  # dependent bounds may be empty; `Space` rejects those rows
            return low * (high / low) ** fraction if self.log else low + fraction * (high - low)

    def value(self, code: float) -> Any:
        """What a Python function receives. A list or mapping is a copy, which the function may change."""
        if self.listed:
            value = self.values[int(code)] if code < len(self.values) else self.default
            return deepcopy(value) if isinstance(value, list | dict) else value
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
        if not self.has_default:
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

    def code(self, value: Any) -> float | None:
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


def _decimals(number: float) -> int:
    """The decimal places of its shortest spelling."""
    return max(0, -int(Decimal(str(number)).normalize().as_tuple().exponent))
