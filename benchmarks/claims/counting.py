"""A claim of a report, counted on a target whose truth is known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal["false", "covers", "found"]

COVERAGE = (0.92, 0.98)  # asked of a 95% interval


@dataclass(frozen=True)
class Count:
    claim: str  # such as `validation: beats`
    target: str
    kind: Kind  # how often it is made though false, its interval holds the truth, or it is made when true
    share: float
    trials: int  # independent ones
    stated: float | None = None  # the rate of false claims that is allowed, or of findings that is asked

    @classmethod
    def of(
        cls, claim: str, target: str, kind: Kind, outcomes: Iterable[float], stated: float | None = None
    ) -> "Count":
        """An outcome is true or false, or the share of one trial's intervals that held the truth."""
        outcomes = list(outcomes)
        return cls(claim, target, kind, float(sum(outcomes) / len(outcomes)), len(outcomes), stated)

    def _error(self, rate: float) -> float:
        return math.sqrt(rate * (1 - rate) / self.trials)

    @property
    def misleads(self) -> bool:
        """Beyond two standard errors, on the side where a reader would trust it too much."""
        if self.kind == "false":
            rate = self.stated or 0.05
            return self.share > rate + 2 * self._error(rate)
        return self.kind == "covers" and self.share < COVERAGE[0] - 2 * self._error(COVERAGE[0])

    @property
    def remark(self) -> str:
        if self.kind == "false":
            return "too often" if self.misleads else ""
        if self.kind == "found":
            return "too seldom" if self.share < (self.stated or 0) else ""
        return "too narrow" if self.share < COVERAGE[0] else "wide" if self.share > COVERAGE[1] else ""
