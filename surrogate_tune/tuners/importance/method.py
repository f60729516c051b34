"""What the two estimators have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.records import Batch
from surrogate_tune.tuners.importance.sample import Estimate, Goal, Plan, Sample

_CHUNK = 2**14  # runs whose levels stay in the cache while every proposal is evaluated on them


class Method(ABC):
    """An estimator at work on one algorithm. It may cache: it is shown ever longer prefixes of the runs."""

    default_floor: ClassVar[float]

    def __init__(self, goal: Goal) -> None:
        self.goal = goal

    @abstractmethod
    def weigh(self, batches: Sequence[Batch], scores: Sequence[Floats]) -> Sample:
        """The runs that have scores, with their importance weights."""

    @abstractmethod
    def estimate(self, sample: Sample) -> Estimate:
        """Every row of the heat map."""

    def review(self, sample: Sample) -> Estimate:
        """The rows that planning needs."""
        return self.estimate(sample)

    @abstractmethod
    def plan(self, batches: Sequence[Batch], estimate: Estimate) -> Plan:
        """The batch after `batches`, given the review of all but the last of them."""

    def density(self, batches: Sequence[Batch], counts: Sequence[int], rows: Ints, total: Floats) -> None:
        """Add to `total` each batch's count times its proposal over the prior (the inverse of eq. 30)."""
        cells = self.goal.cells
        terms = []
        for batch, count in zip(batches, counts, strict=True):
            pairs = zip(cells.marginals(batch), cells.levels.priors, strict=True)
            tables = [np.append(marginal / prior, 1.0) for marginal, prior in pairs]  # INACTIVE picks the 1
            prior_share, acceptance = (batch.notes[name].item() for name in ("prior_share", "acceptance"))
            terms.append((tables, count * (1 - prior_share) / acceptance, count * prior_share))
        for start in range(0, len(rows), _CHUNK):
            columns = rows[start : start + _CHUNK].T.astype(np.intp)
            for tables, factor, offset in terms:
                product = np.full(columns.shape[1], factor)
                for table, column in zip(tables, columns, strict=True):
                    product *= table[column]
                total[start : start + _CHUNK] += product + offset
