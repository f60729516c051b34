"""Measurements that an output is to match."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats, stack
from surrogate_tune.core.series import lengths

CHI_SQUARE = "chi_square"  # the objective of a goal with `match`: the sum of the squared residuals
_ROUNDING = 1e-6  # of the simulated span, by which a measurement may lie beyond it


@dataclass(frozen=True)
class Match:
    output: str
    measured: tuple[float | None, ...]  # None where a measurement is missing
    sigmas: tuple[float | None, ...] | None = None  # one for each; None if the errors are unknown
    at: str | None = None  # the output that holds the simulator's sample times
    times: tuple[float | None, ...] = ()  # of the measurements, if there is an `at`

    @classmethod
    def of(cls, output: str, resolved: Mapping[str, Any]) -> "Match":
        """From its entry in a resolved config, which holds the numbers so that reports need no other file."""
        sigmas, times = resolved.get("sigmas"), resolved.get("times") or ()
        return cls(
            output, tuple(resolved["measured"]), sigmas and tuple(sigmas), resolved.get("at"), tuple(times)
        )

    @property
    def names(self) -> list[str]:
        return [self.output, self.at] if self.at else [self.output]

    @cached_property
    def _used(self) -> Bools:
        return ~np.isnan(np.array(self.measured, dtype=float))

    @cached_property
    def values(self) -> Floats:
        """Those that are there, as are `errors`, `places` and the columns of `simulated`."""
        return np.array(self.measured, dtype=float)[self._used]

    @cached_property
    def errors(self) -> Floats:
        return (
            np.ones(len(self.values))
            if self.sigmas is None
            else np.array(self.sigmas, dtype=float)[self._used]
        )

    @cached_property
    def places(self) -> Floats:
        """Their times, or else their positions in the series."""
        return (
            np.array(self.times, dtype=float)[self._used]
            if self.at
            else np.flatnonzero(self._used).astype(float)
        )

    def simulated(self, series: Floats, times: Floats | None) -> Floats:
        """A row for each call, from its padded series. It is NaN where the two cannot be set side by side."""
        if times is None:
            wide = stack([series, np.empty((0, len(self.measured)))])[:, : len(self.measured)]
            return np.where((lengths(series) == len(self.measured))[:, None], wide[:, self._used], np.nan)
        found = np.full((len(series), len(self.values)), np.nan)
        for row, (count, timed) in enumerate(zip(lengths(series), lengths(times), strict=True)):
            if count and count == timed:
                order = times[row, :count].argsort(kind="stable")
                own = times[row, order]
                slack = _ROUNDING * (own[-1] - own[0])
                inside = (self.places >= own[0] - slack) & (self.places <= own[-1] + slack)
                found[row, inside] = np.interp(self.places[inside], own, series[row, order])
        return found

    def residuals(self, series: Floats, times: Floats | None) -> Floats:
        return (self.simulated(series, times) - self.values) / self.errors
