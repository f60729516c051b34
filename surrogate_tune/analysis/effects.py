"""A linear model of main effects and interactions, chosen by stepwise AIC, with an F test of each term.

Section IV-B of Bartz-Beielstein and Markon (2004). A term is a tuple of positions among the inputs; the empty
one stands for all the inputs together.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from surrogate_tune.analysis.contrasts import Contrast
from surrogate_tune.analysis.statistics import LEVEL, holm
from surrogate_tune.arrays import Floats
from surrogate_tune.models.regression import Direction, Regression, Step, Term

MAX_PAIRS = 4  # that are plotted


class LinearEffects:
    def __init__(
        self, inputs: Sequence[Contrast], values: Floats, pairs: list[Term], direction: Direction | None
    ) -> None:
        """Without a `direction` to step in, the model keeps every term."""
        self.inputs, self.pairs, self.direction = inputs, pairs, direction
        self.mains: list[Term] = [(position,) for position in range(len(inputs))]
        scope = self.mains + pairs
        self.model = Regression([own.columns for own in inputs], values, scope)
        if direction is None:
            self.path = [Step(0, (), self.model.fit(scope))]
        else:
            start = {"forward": [], "both": self.mains, "backward": scope}[direction]
            self.path = self.model.stepwise(start, direction)
        self.fit = self.path[-1].fit

    @cached_property
    def tests(self) -> dict[Term, dict[str, float]]:
        """F tests that owe nothing to the selection: each term against the model of all main effects."""
        model, mains = self.model, self._distinct_mains()
        full = model.fit(mains)
        tests = {term: model.test(model.fit([t for t in mains if t != term]), full) for term in self.mains}
        tests |= {term: model.test(full, model.fit([*self.mains, term])) for term in self.pairs}
        if len(mains) > 1 and full.df:  # correlated inputs may matter together, though none does alone
            tests[()] = model.test(model.fit([]), full)
        p = np.array([test[2] for test in tests.values()])
        p[~np.isnan(p)] = holm(p[~np.isnan(p)].tolist())
        return {
            term: dict(zip(("df", "F", "p", "p_adjusted"), (*test, adjusted), strict=True))
            for (term, test), adjusted in zip(tests.items(), p.tolist(), strict=True)
        }

    def _distinct_mains(self) -> list[Term]:
        """Without those that earlier ones already span."""
        full = self.model.fit(self.mains)
        layout = self.model.layout(full.terms)
        return list(dict.fromkeys((layout[column][0][0],) for column in full.kept[1:]))

    def significant(self, term: Term) -> bool:
        return term in self.tests and self.tests[term]["p_adjusted"] <= LEVEL

    def strongest(self, terms: Sequence[Term]) -> list[Term]:
        return sorted(terms, key=lambda term: np.nan_to_num(self.tests[term]["p"], nan=2.0))

    @property
    def plotted_pairs(self) -> list[Term]:
        """The model's strongest pairs, or else those of the three strongest inputs."""
        chosen = self.strongest([term for term in self.fit.terms if len(term) == 2])[:MAX_PAIRS]
        return chosen or list(combinations(sorted(term[0] for term in self.strongest(self.mains)[:3]), 2))

    def r_squared(self) -> tuple[float, float]:
        """Plain, and adjusted for the number of coefficients."""
        share = 1 - self.fit.rss / self.model.total
        return share, 1 - (1 - share) * (self.model.count - 1) / self.fit.df


def coefficient_count(inputs: Sequence[Contrast], pairs: Sequence[Term]) -> int:
    """Of the largest model, without its intercept."""
    widths = [len(own.names) for own in inputs]
    return sum(widths) + sum(widths[first] * widths[second] for first, second in pairs)
