"""Measurements that an output is to match."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats, stack
from surrogate_tune.core.series import lengths
from surrogate_tune.inputs.numbers import counted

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

    @property
    def _lengths(self) -> tuple[int, int]:
        """That a series may have. Empty cells at the end may be missing values, or beside a longer column."""
        return len(self.measured), int(np.flatnonzero(self._used)[-1]) + 1

    def _inside(self, start: float, end: float) -> Bools:
        slack = _ROUNDING * (end - start)
        return (self.places >= start - slack) & (self.places <= end + slack)

    def simulated(self, series: Floats, times: Floats | None) -> Floats:
        """A row for each call, from its padded series. It is NaN where the two cannot be set side by side."""
        if times is None:
            wide = stack([series, np.empty((0, len(self.measured)))])[:, : len(self.measured)]
            return np.where(np.isin(lengths(series), self._lengths)[:, None], wide[:, self._used], np.nan)
        found = np.full((len(series), len(self.values)), np.nan)
        for row, (count, timed) in enumerate(zip(lengths(series), lengths(times), strict=True)):
            if count and count == timed:
                order = times[row, :count].argsort(kind="stable")
                own = times[row, order]
                inside = self._inside(own[0], own[-1])
                found[row, inside] = np.interp(self.places[inside], own, series[row, order])
        return found

    def residuals(self, series: Floats, times: Floats | None) -> Floats:
        return (self.simulated(series, times) - self.values) / self.errors

    def mismatch(self, series: Floats, times: Floats | None) -> str:
        """Why a call, whose series are the one row of these, has no residuals. Empty if it has."""
        count = int(lengths(series)[0])
        if times is None and count not in self._lengths:
            return (
                f"{self.output} has {counted(count, 'number')}, but there are {self._lengths[1]:,} to match. "
                "If they are for other times, name the output that holds the simulator's as `at`"
            )
        if times is not None:
            own = times[0, : lengths(times)[0]]
            if len(own) != count:
                return f"{self.output} has {counted(count, 'number')}, but {self.at} has {len(own):,}"
            if not (count and np.isfinite(own).all()):
                return f"{self.at} holds a time that is not a finite number"
            if not self._inside(own.min(), own.max()).all():
                return (
                    f"{self.output} is simulated for {self.at} from {own.min():.7g} to {own.max():.7g}, "
                    f"but measured from {self.places.min():.7g} to {self.places.max():.7g}"
                )
        unknown = self.places[~np.isfinite(self.simulated(series, times)[0])]
        if not len(unknown):
            return ""
        place = f"{self.at} = {unknown[0]:.7g}" if self.at else f"position {unknown[0] + 1:.0f}"
        return f"{self.output} is not a finite number at {place}"
