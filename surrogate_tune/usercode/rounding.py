"""Ranges whose values reach a command as text, so that what is searched and stored is what was written."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.usercode.spelling import read_back

Formats = Mapping[str, Collection[str]]  # each placeholder's format specifications; "" is the default

_PROBES = 401  # values of a range at which a format is tried
_COARSE = 100  # with fewer written values, an optimum is not placed to 1% of its range
_MOST_OUTSIDE = 0.25  # of a range; a format that writes more of it outside the bounds was not meant for it
_NOTICEABLE = 0.01  # as a share of a range, or of a single value
_UNSEEN = 1e-6  # of a range: a tenth of the spacing that searches keep between designs


@dataclass(frozen=True)
class WrittenRange(Range):
    """Gives only values that the format writes exactly. For searching: results keep the declared range."""

    spec: str = ""

    def from_unit(self, unit: Floats, low: Any, high: Any) -> Floats:
        return self.written(super().from_unit(unit, low, high), low, high)

    def between(self, fraction: Floats, low: Any, high: Any) -> Floats:
        return self.written(super().between(fraction, low, high), low, high)

    def written(self, codes: Floats, low: Any, high: Any) -> Floats:
        """The nearest written values within the bounds."""
        nearest = _read_back(codes, self.spec)
        rounded, step = nearest, np.clip(nearest, low, high) - nearest
        inward = step * ((codes >= low) & (codes <= high))  # a default may lie outside, and stays there
        # The step doubles until it crosses into the cell of the next written value.
        while (stuck := (np.abs(inward) > 0) & (rounded == nearest)).any():
            rounded = np.where(stuck, _read_back(nearest + inward, self.spec), rounded)
            inward = 2 * inward
        # Dependent bounds may hold no written value at all.
        return np.where((rounded >= low) & (rounded <= high), rounded, nearest)


class Rounding:
    """A space under the formats of its placeholders. Of several formats of one range the finest counts."""

    def __init__(self, space: Space, formats: Formats) -> None:
        self._space, self._formats = space, formats
        written = {r.name for r in space.ranges if formats.get(r.name) and not r.listed}
        self._probes = _probes(space, {name for name in written if any(formats[name])})
        self._specs = {name: self._finest(name) for name in written}
        self.exact = replace(space, ranges=tuple(map(self._written_range, space.ranges)))

    @property
    def searched(self) -> Space:
        """As `exact`, but ranges stay continuous where a search cannot tell, as that is quicker."""
        pairs = zip(self._space.ranges, self.exact.ranges, strict=True)
        return replace(self._space, ranges=tuple(new if self._is_felt(old) else old for old, new in pairs))

    def written(self, rows: Floats) -> Floats:
        def choose(position: int, low: Any, high: Any) -> Floats:
            range_, codes = self.exact.ranges[position], rows[:, position]
            return range_.written(codes, low, high) if isinstance(range_, WrittenRange) else codes

        return self.exact.build(len(rows), choose)[0]

    def warnings(self) -> Iterator[str]:
        """Of formats that are coarse. Raises `BadValue` for one that blurs a range."""
        for range_ in self._space.ranges:
            specs = self._formats.get(range_.name, ())
            for spec in sorted(filter(None, specs)):
                blurs, fault = self._fault(range_, spec)
                message = f"{{{range_.name}:{spec}}} {fault}"
                if blurs and (len(specs) == 1 or spec == self._specs.get(range_.name)):
                    raise BadValue(f"{message}. Give it more digits, or write {{{range_.name}}}")
                if fault:
                    yield message

    def _fault(self, range_: Range, spec: str) -> tuple[bool, str]:
        """Whether the format blurs the range, and what is wrong with it, if anything."""
        if range_.listed:
            return fault_of_values(range_.values, spec)
        values = self._probes[range_.name]
        if len(values) < 2:
            return fault_of_values(values.tolist(), spec)
        read = _read_back(values, spec)
        low, high = values[0], values[-1]
        outside = (read < low) | (read > high)
        count = len(np.unique(read[~outside]))
        if count < 2 or outside.mean() > _MOST_OUTSIDE:
            ends = f"{low:.12g} to {high:.12g} as {format(low, spec).strip()} to {format(high, spec).strip()}"
            harm = "takes values out of their range" if outside.any() else "cannot tell the values apart"
            return True, f"{harm}: it writes {ends}"
        if (count < min(_COARSE, len(values))) or outside.mean() > _NOTICEABLE:
            kept = read[~outside]
            return False, f"is coarse: it can write only {_some(count, kept[0], kept[-1])}"
        return False, _overflow([range_.value(low), range_.value(high)], spec)

    def _finest(self, name: str) -> str:
        specs = sorted(self._formats[name])
        if "" in specs:
            return ""
        values = self._probes[name]
        return min(specs, key=lambda spec: float(np.abs(_read_back(values, spec) - values).sum()))

    def _is_felt(self, range_: Range) -> bool:
        """Whether rounding could make a search repeat a design, or break a rule."""
        if not (spec := self._specs.get(range_.name)):
            return False
        values = self._probes[range_.name]
        if len(values) < 2 or not self._space.is_box:
            return True
        # Off the probes themselves, which are round numbers.
        spacing = np.diff(values)
        inner = values[:-1] + spacing / math.pi
        return bool((np.abs(_read_back(inner, spec) - inner) > _UNSEEN * spacing * len(spacing)).any())

    def _written_range(self, range_: Range) -> Range:
        spec = self._specs.get(range_.name)
        if spec is None or (range_.kind == "int" and not spec) or range_.low == range_.high:
            return range_
        own = {field.name: getattr(range_, field.name) for field in fields(range_)}
        if range_.kind == "real" and range_.digits is None and self._is_felt(range_):
            # Searches know a rounded range by its `digits`. So many round nothing that a format keeps.
            smallest = np.abs(self._probes[range_.name][self._probes[range_.name] != 0]).min(initial=1.0)
            own["digits"] = 17 - math.floor(math.log10(smallest))
        written = WrittenRange(**own, spec=spec)
        if (default := range_.default_code) is None:
            return written
        bounds = (-np.inf, np.inf) if range_.dependent else (range_.low, range_.high)
        return replace(written, default=range_.value(written.written(np.array([default]), *bounds)[0]))


def fault_of_values(values: Collection[Any], spec: str) -> tuple[bool, str]:
    """Whether a format writes two of these values alike, and what it does to them that is worth saying."""
    numbers = [value for value in values if type(value) in (int, float)]
    seen: dict[float, float] = {}
    for number in numbers:
        other = seen.setdefault(read_back(number, spec), number)
        if other != number:
            return True, f"cannot tell {spell(other)} from {spell(number)}"
    for read, number in seen.items():
        if abs(read - number) > _NOTICEABLE * abs(number):
            return False, f"writes {spell(number)} as {spell(read)}"
    return False, _overflow(numbers, spec)


def _overflow(numbers: Collection[Any], spec: str) -> str:
    """Python widens a field that is too narrow, which shifts the columns after it."""
    width = spec.partition(".")[0].lstrip("<>^=+-#0").rstrip(",_bdeEfFgGnosxX%")
    for number in numbers if width.isdigit() else ():
        try:
            text = format(number, spec)
        except ValueError:  # the call fails, and says so
            continue
        if len(text) > int(width):
            return f"writes {text}, which is wider than its {width} columns"
    return ""


def _some(count: int, lowest: float, highest: float) -> str:
    values = f"{count} values" if count < _COARSE else "values"
    return f"{values} from {spell(lowest)} to {spell(highest)}"


def _read_back(codes: Floats, spec: str) -> Floats:
    values, owners = np.unique(codes, return_inverse=True)
    read = [read_back(value, spec) if math.isfinite(value) else value for value in values.tolist()]
    return np.array(read, dtype=float)[owners].reshape(np.shape(codes))


def _probes(space: Space, names: Collection[str]) -> dict[str, Floats]:
    """Distinct values that span each of these ranges, in ascending order."""
    probes = {}
    for position, range_ in enumerate(space.ranges):
        if range_.name not in names:
            continue
        if range_.dependent:
            codes = space.sample(_PROBES, np.random.default_rng(0))[:, position]
        else:
            codes = range_.from_unit(np.linspace(0, 1, _PROBES), range_.low, range_.high)
        probes[range_.name] = np.unique(codes[~np.isnan(codes)])
    return probes
