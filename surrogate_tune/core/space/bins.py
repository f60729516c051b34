"""A range cut into bins, whose values are drawn as they would be from the whole range."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue

_LABEL_DIGITS = 3  # at least; more where an edge would be shown off by over a hundredth of a bin


class Bins:
    """Of equal width in the unit interval, but for edges that move so that each step lies in one bin."""

    def __init__(self, range_: Range) -> None:
        self.range_ = range_ = _with_digits_as_steps(range_)
        self._edges = np.linspace(0, 1, (range_.bins or 1) + 1)  # in the unit interval
        if range_.dependent:
            self._firsts, self._lasts = 100 * self._edges[:-1], 100 * self._edges[1:]
        elif range_.held:
            self._edges = np.array([0.0, 1.0])
            self._firsts = self._lasts = np.array([float(range_.low)])
        else:
            low, past = float(range_.low), float(range_.high) + range_.spacing
            smooth = Range(range_.name, "real", low, past, range_.log)
            codes = np.unique(range_.nearest(smooth.between(self._edges, low, past)))
            self._edges = smooth.to_unit(codes, low, past)
            self._firsts, self._lasts = codes[:-1], range_.nearest(codes[1:] - range_.spacing)

    def __len__(self) -> int:
        return len(self._firsts)

    @property
    def widths(self) -> Floats:
        """The share of the range in each bin."""
        return np.diff(self._edges)

    def codes(self, numbers: Ints, fractions: Any, low: Any, high: Any) -> Floats:
        """The codes at `fractions` of the way through the bins with these `numbers`."""
        codes = self.range_.from_unit(self._edges[numbers] + fractions * self.widths[numbers], low, high)
        return codes if self.range_.dependent else np.clip(codes, self._firsts[numbers], self._lasts[numbers])

    def holding(self, code: float) -> int | None:
        if not self._firsts[0] <= code <= self._lasts[-1]:
            return None
        return int(np.searchsorted(self._firsts, code, side="right")) - 1

    @property
    def labels(self) -> list[str]:
        if self.range_.spacing and not self.range_.dependent:
            firsts, lasts = (map(self.range_.label, ends) for ends in (self._firsts, self._lasts))
            return [a if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)]
        if self.range_.held:
            return [self.range_.label(self._firsts[0])]
        unit = "% of range" if self.range_.dependent else ""
        return [f"{a} to {b}{unit}" for a, b in pairwise(_briefly(np.append(self._firsts, self._lasts[-1])))]


def _briefly(edges: Floats) -> list[str]:
    slack = np.gradient(edges) / 100
    for digits in range(_LABEL_DIGITS, 18):
        rounded = np.array([float(f"{edge:.{digits}g}") for edge in edges])
        if (np.abs(rounded - edges) <= slack).all():
            break
    return [str(edge).removesuffix(".0") for edge in np.where(np.abs(edges) < 1e-9 * slack, 0.0, rounded)]


def _with_digits_as_steps(range_: Range) -> Range:
    """Rounding a value after it is drawn could carry it out of its bin."""
    if range_.digits is None or range_.dependent:
        return range_
    stepped = replace(range_, digits=None, step=float(f"1e-{range_.digits}"))
    low, high = map(float, replace(stepped, low=0.0).inward(range_.low, range_.high))
    return replace(stepped, low=low, high=high) if low <= high else replace(range_, digits=None)


def without_bins(space: Space) -> Space:
    """For a tuner that runs fixed points. A binned range's prior has a weight for each bin, and goes too."""
    return replace(
        space, ranges=tuple(replace(r, bins=None, prior=()) if r.bins else r for r in space.ranges)
    )


def require_whole_bins(space: Space) -> None:
    """A rule could allow only part of a bin, whose weight would then be unknown."""
    read = [parse(rule).names for rule in space.forbidden] + [range_.parents for range_ in space.ranges]
    for range_ in space.ranges:
        if range_.bins and any(range_.name in names for names in read):
            raise BadValue(
                f"{range_.name} has `bins`, but a condition, bound or forbidden rule depends on it and could "
                "cut a bin in two; give it `levels` or a `step` instead, or use the tuner sequential"
            )
