"""Which limits and failures a surface shows, and the words for those that it cannot."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.analysis.boundaries import FailureModel, LimitModel
from surrogate_tune.analysis.slices import Slice
from surrogate_tune.analysis.statistics import LARGEST
from surrogate_tune.analysis.surrogate import MIN_POINTS
from surrogate_tune.arrays import Floats
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.text.words import listing

MAX_LIMITS = 6  # each takes a model, and a colour


class Boundaries:
    def __init__(self, observed: Observations) -> None:
        self.limits: list[LimitModel] = []
        self.failure: FailureModel | None = None
        self.notes = [*self._model_limits(observed), *self._model_failures(observed)]

    def _model_limits(self, observed: Observations) -> Iterator[str]:
        if observed.limited is None:
            return
        limited = zip(observed.limited.limits, observed.limited.values.T, strict=True)
        # Those that are nearest to being broken, or broken most, at the best design come first.
        ranked = sorted(limited, key=lambda own: -own[0].excess(own[1])[observed.best or 0])
        undrawn = [limit.name for limit, _ in ranked[MAX_LIMITS:]]
        if undrawn:
            yield f"Only the {MAX_LIMITS} tightest limits are shown, and not {listing(undrawn)}."
        for limit, values in ranked[:MAX_LIMITS]:
            known = abs(values) <= LARGEST
            model = None
            if known.sum() >= MIN_POINTS:
                model = LimitModel(
                    limit, observed.space, observed.codes[known], values[known], observed.noisy
                )
            if model and model.useful:
                self.limits.append(model)
            elif (limit.excess(values) > 0).any():
                yield f"No model predicts {limit.name}, so where it breaks its limit is not shown."

    def _model_failures(self, observed: Observations) -> Iterator[str]:
        if observed.omitted is None or not len(observed.omitted):
            return
        model = FailureModel(observed.space, observed.codes, observed.omitted)
        # With noise, a few failures may be bad luck.
        if not model.useful or (observed.noisy and not model.tested):
            yield f"The {observed.noun}s without a value mark out no region, so none is shown."
            return
        self.failure = model
        guess = "an estimate" if model.tested else "a rough guess"
        failures = counted(model.failures, observed.noun)
        yield f"The region that gives no value is {guess}, from {failures} there."

    def columns(self, one: Slice) -> dict[str, NDArray[Any]]:
        """For a table: the limits that each place is predicted to break, and whether it fails."""
        columns = {}
        if self.limits:
            broken = np.array([excess_on(one, model).ravel() > 0 for model in self.limits])
            names = np.array([model.limit.name for model in self.limits])
            texts = np.array([", ".join(names[own]) or None for own in broken.T], dtype=object)
            columns["violates"] = texts.reshape(one.mean.shape)
        if self.failure:
            columns["fails"] = (excess_on(one, self.failure) > 0).astype(object)
            columns["fails"][np.isnan(one.mean)] = None
        return columns


def excess_on(one: Slice, model: LimitModel | FailureModel) -> Floats:
    """In the shape of the slice, and NaN where that has no prediction."""
    return np.where(np.isnan(one.mean), np.nan, model.excess(one.codes).reshape(one.mean.shape))
