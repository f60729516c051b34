"""The individuals of an evolution strategy, and who among them survives."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.algorithms.es import WINDOW
from surrogate_tune.arrays import Floats, Ints

CAUTION = 2.0  # standard errors added to a mean before Gupta selection names its incumbent


@dataclass
class Population:
    points: Floats  # in the unit cube
    designs: Floats
    steps: Floats  # one column, or one for each variable
    ages: Ints  # the generations that each has bred
    windows: Floats  # the last values, newest first; NaN where there are none
    violations: Floats  # at the last evaluation; infinite until one succeeds

    @classmethod
    def newborn(cls, points: Floats, designs: Floats, steps: Floats) -> "Population":
        count = len(points)
        windows = np.full((count, WINDOW), np.nan)
        return cls(points, designs, steps, np.zeros(count, dtype=int), windows, np.full(count, np.inf))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Ints) -> "Population":
        return Population(**{name: column[rows] for name, column in vars(self).items()})

    def __add__(self, other: "Population") -> "Population":
        theirs = vars(other)
        return Population(**{name: np.concatenate([own, theirs[name]]) for name, own in vars(self).items()})

    def observe(self, rows: Ints, values: Floats, violations: Floats) -> None:
        """One more evaluation of each of these rows. A failed one leaves no trace."""
        worked = ~np.isnan(values)
        rows = rows[worked]
        self.windows[rows] = np.column_stack([values[worked], self.windows[rows, :-1]])
        self.violations[rows] = violations[worked]

    def ranked(self, max_age: float) -> Ints:
        """Best first: feasible before infeasible, then those too old, then the failed.

        So the old only fill places for which there are too few offspring. Ties go to the younger, which
        lets the search drift across a plateau.
        """
        values = self.windows[:, 0]
        return np.lexsort((self.ages, values, self.violations, self.ages >= max_age, np.isnan(values)))

    def contenders(self, confidence: float, limit: int) -> Ints:
        """Gupta's subset of the feasible, the incumbent first; at most `limit`, by their means."""
        from surrogate_tune.algorithms.es.gupta import pooled_deviation, subset

        rows = np.flatnonzero((self.violations == 0) & np.isfinite(self.windows[:, 0]))
        if not len(rows):
            return rows
        windows = self.windows[rows]
        means, counts = np.nanmean(windows, axis=1), np.isfinite(windows).sum(axis=1)
        deviation, freedom = pooled_deviation(windows)
        kept = np.flatnonzero(subset(means, counts, deviation, freedom, confidence))
        kept = kept[np.lexsort((self.ages[rows[kept]], means[kept]))][:limit]
        # The lowest mean is often one lucky value.
        return rows[kept[np.argsort((means + CAUTION * deviation / np.sqrt(counts))[kept], kind="stable")]]
