"""What the two estimators have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.tuners.base import Batch
from surrogate_tune.tuners.importance.sample import Estimate, Goal, Plan, Sample

_CHUNK = 2**15  # runs x proposals that are evaluated at once, within the cache


class Method(ABC):
    """An estimator at work on one algorithm. Batches are added as they finish."""

    default_floor: ClassVar[float]

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        rows, none = np.empty((0, len(goal.cells.sizes)), dtype=np.int16), np.empty(0, dtype=np.int32)
        self.sample = Sample(rows, np.empty(0), np.empty(0), none, none, goal.problems)
        self.counts: list[int] = []  # finished runs of each batch
        self._tilts = np.empty((0, goal.cells.sizes.sum()))  # by batch and cell: proposal over prior
        self._mixes = np.empty((0, 2))  # by batch: the factors of the proposal and of the prior

    def add(self, batches: Sequence[Batch], scores: Sequence[Floats]) -> None:
        """Extend `sample` by the runs of the next batches that have scores, and weigh it again."""
        if not batches:
            return
        old, first, cells = self.sample, len(self.counts), self.goal.cells
        columns, problems, stages = [old.rows.T], [old.problems], [old.stages]
        tilts, mixes = np.ones((len(batches), cells.sizes.sum())), np.empty((len(batches), 2))
        for batch, count, tilt, mix in zip(batches, map(len, scores), tilts, mixes, strict=True):
            columns.append(batch.notes["levels"][:count].T)
            problems.append(batch.problems[:count])
            stages.append(np.full(count, batch.stage, dtype=np.int32))
            tilt[cells.active] = batch.notes["proposal"] / np.concatenate(cells.levels.priors)
            prior_share, acceptance = (batch.notes[name].item() for name in ("prior_share", "acceptance"))
            mix[:] = (1 - prior_share) / acceptance, prior_share
            self.counts.append(count)
        self._tilts, self._mixes = np.vstack([self._tilts, tilts]), np.vstack([self._mixes, mixes])
        rows = np.ascontiguousarray(np.hstack(columns)).T  # each parameter's levels lie together
        every, weights = np.concatenate([old.scores, *scores]), self._weigh(rows, first)
        self.sample = Sample(rows, every, weights, np.hstack(problems), np.hstack(stages), old.problem_count)

    @abstractmethod
    def _weigh(self, rows: Ints, first: int) -> Floats:
        """The importance weight of each run; the batches from `first` on are new."""

    @abstractmethod
    def estimate(self, sample: Sample) -> Estimate:
        """Every row of the heat map."""

    def review(self, sample: Sample) -> Estimate:
        """The rows that planning needs."""
        return self.estimate(sample)

    @abstractmethod
    def plan(self, batches: Sequence[Batch], estimate: Estimate) -> Plan:
        """The batch after `batches`, given the review of all but the last of them."""

    def _density(self, batches: slice, rows: Ints, total: Floats) -> None:
        """Add to `total` each batch's runs times its proposal over the prior (the inverse of eq. 30).

        The terms are added in batch order, so a fresh planner arrives at the same bits.
        """
        factors, offsets = (self._mixes[batches] * np.array(self.counts[batches])[:, None]).T
        if not len(factors):
            return
        tables = [self._tilts[batches, span].T.copy() for span in self.goal.cells.spans]
        tables[0] *= factors
        step = max(_CHUNK // len(factors), 1)
        for start in range(0, len(rows), step):
            span = slice(start, start + step)
            terms = tables[0].take(rows[span, 0], axis=0)  # INACTIVE picks the last, untilted cell
            for table, column in zip(tables[1:], rows[span, 1:].T, strict=True):
                terms *= table.take(column, axis=0)
            terms += offsets
            terms[:, 0] += total[span]
            total[span] = terms.cumsum(axis=1)[:, -1] if len(factors) > 1 else terms[:, 0]
