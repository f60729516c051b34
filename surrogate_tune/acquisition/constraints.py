"""Constraints that only an evaluation reveals: outputs with limits, and a surrogate of each.

An output is modelled once, whether it has one limit or two. Every map that prepares it for a model is
applied to its limits as well, and those are then applied to the prediction.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from surrogate_tune.acquisition.functions import Predictor, ProbabilityOfFeasibility
from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.limits import Limited

MAX_MODELS = 8  # each adds a fit to every step, and a prediction to every candidate
WIDEST_MARGIN = 0.25  # of a band's width, so that the margins of its two limits leave room between them
STRAIGHT = (1e3, 3.0, 1.0, 0.3)  # how far from the limit each rival map stays straight, in typical distances


class Surrogate(Predictor, Protocol):
    def mean(self, points: Floats) -> Floats: ...

    def believing(self, points: Floats) -> Self:
        """As if the points had been evaluated, and had turned out as predicted."""


@dataclass(frozen=True)
class Constraint:
    """A surrogate of an output, and the output's limits in the surrogate's units. One may be infinite."""

    model: Surrogate
    low: float
    high: float

    @property
    def probability(self) -> ProbabilityOfFeasibility:
        return ProbabilityOfFeasibility(self.model, self.low, self.high)

    def excess(self, points: Floats, errors: float) -> Floats:
        """A column for each finite limit: at most 0 where it is predicted to be met by so many `errors`."""
        mean, error = self.model.predict(points)
        margin = np.minimum(errors * error, WIDEST_MARGIN * (self.high - self.low))
        sides = np.column_stack([mean + margin - self.high, self.low - mean + margin])
        return sides[:, np.isfinite([self.high, self.low])]

    def believing(self, points: Floats) -> "Constraint":
        return replace(self, model=self.model.believing(points))


def predicted_feasible(points: Floats, constraints: Iterable[Constraint]) -> Floats:
    """Those of the points whose predictions lie within all the limits."""
    for constraint in constraints:
        mean = constraint.model.mean(points)
        points = points[(constraint.low <= mean) & (mean <= constraint.high)]
    return points


@dataclass(frozen=True)
class ConstrainedOutputs:
    """Outputs on their way to a model, with their limits in the same units."""

    values: Floats  # (evaluations, outputs), finite
    low: Floats  # (outputs,), minus infinity where there is no such limit
    high: Floats

    @classmethod
    def of(cls, limited: Limited, rows: Ints, cheap: Floats) -> "ConstrainedOutputs":
        """At `rows` that succeeded, less those whose excess the `cheap` constraints at those rows give."""
        values, low, high = limited.values[rows], limited.low, limited.high
        # An infinite output can meet a single limit. It counts as the farthest of the finite ones.
        limit, finite = np.where(np.isfinite(high), high, low), np.isfinite(values)
        farthest = np.abs(values - limit).max(axis=0, where=finite, initial=0.0)
        outputs = cls(np.where(finite, values, limit + np.copysign(farthest, values)), low, high)
        is_cheap = np.isclose(outputs.excess[:, :, None], cheap[:, None, :], atol=0).all(axis=0)
        return outputs.select(~np.any(is_cheap, axis=1))

    def __iter__(self) -> Iterator[tuple[Floats, float, float]]:
        """The values and limits of each output."""
        return zip(self.values.T, self.low.tolist(), self.high.tolist(), strict=True)

    @property
    def excess(self) -> Floats:
        """How far each value lies beyond its nearer limit: at most 0 where it is feasible."""
        return np.maximum(self.values - self.high, self.low - self.values)

    def select(self, which: Bools | Ints) -> "ConstrainedOutputs":
        return ConstrainedOutputs(self.values[:, which], self.low[which], self.high[which])

    def mapped(self, increasing: Callable[[Floats], Floats]) -> "ConstrainedOutputs":
        return ConstrainedOutputs(increasing(self.values), increasing(self.low), increasing(self.high))

    def within_reach(self) -> "ConstrainedOutputs":
        """Less the limits that all the values meet by over half their range, and outputs left with none."""
        # Halved, so that the largest floats cannot overflow.
        top, bottom = self.values.max(axis=0) / 2, self.values.min(axis=0) / 2
        reach = (top - bottom) / 2
        low = np.where(self.low / 2 > bottom - reach, self.low, -np.inf)
        high = np.where(self.high / 2 < top + reach, self.high, np.inf)
        return ConstrainedOutputs(self.values, low, high).select(np.isfinite(low) | np.isfinite(high))

    def centred(self) -> "ConstrainedOutputs":
        """Those that vary, each measured outwards from the limit nearest its values, which becomes 0."""
        own = self.select((self.values != self.values[0]).any(axis=0))
        above, below = own.values - own.high, own.low - own.values
        upper = _typical(above) <= _typical(below)
        width = own.high - own.low
        return ConstrainedOutputs(np.where(upper, above, below), -width, np.zeros(len(width)))

    def scaled(self) -> "ConstrainedOutputs":
        """Centred, and divided by their largest distances from the limit."""
        centred = self.centred()
        largest = np.abs(centred.values).max(axis=0)
        return centred.mapped(lambda values: values / largest)

    def squashed(self) -> "ConstrainedOutputs":
        """Centred, and logarithmic far from the limit. Of very many, the slackest are merged.

        A few huge violations would otherwise drown the values near the limit, which are those that matter.
        """
        centred = self.centred()
        typical = _typical(centred.values)
        return centred.mapped(lambda values: np.arcsinh(values / typical))._merged()

    def _merged(self) -> "ConstrainedOutputs":
        """At most `MAX_MODELS`, of which the last is the greatest excess of the slackest."""
        if len(self.low) <= MAX_MODELS:
            return self
        tightest_first = np.argsort(-self.excess.mean(axis=0), kind="stable")
        kept = self.select(tightest_first[: MAX_MODELS - 1])
        rest = self.select(tightest_first[MAX_MODELS - 1 :])
        values = np.column_stack([kept.values, rest.excess.max(axis=1)])
        return ConstrainedOutputs(values, np.append(kept.low, -np.inf), np.append(kept.high, 0.0))


def rival_maps(squashed: Floats) -> tuple[Floats, Floats]:
    """Of a squashed output or its limits: a column for each degree of squashing, and their log slopes.

    Squashing bends an output that is simple as it stands, so a model should choose how much it needs.
    """
    held = np.where(np.isinf(squashed), squashed, np.clip(squashed, -300, 300))  # or its square overflows
    scaled = np.sinh(held)[:, None] / STRAIGHT
    return np.arcsinh(scaled), -np.log(np.hypot(1, scaled) * STRAIGHT)


def _typical(distances: Floats) -> Floats:
    """The median size of each column, or a little of its largest if most lie on the limit."""
    sizes = np.abs(distances)
    return np.maximum(np.median(sizes, axis=0), 1e-6 * sizes.max(axis=0))
