"""Settings that fill the space, chosen without a look at any score."""

import numpy as np

from surrogate_tune.arrays import Floats, distinct
from surrogate_tune.core.space import Space
from surrogate_tune.designs import latin_hypercube
from surrogate_tune.tuners.base import Scope

_SPARES = 200


def first_settings(scope: Scope, rng: np.random.Generator) -> Floats:
    """The default, and the user's `initial_settings`."""
    settings = default_setting(scope.parameters, rng)
    if scope.initial is not None:
        settings = np.vstack([settings, scope.initial])
    return settings[distinct(settings)[0]]


def default_setting(space: Space, rng: np.random.Generator) -> Floats:
    """One row, drawn where a parameter has no default; none if no parameter has one or a rule forbids it."""
    unit = rng.random((_SPARES, len(space)))

    def choose(position: int, low: Floats, high: Floats) -> Floats | float:
        range_ = space.ranges[position]
        return defaults[position] if range_.has_default else range_.from_unit(unit[:, position], low, high)

    defaults = np.array([range_.default_code for range_ in space.ranges], dtype=float)
    codes, allowed = space.conform(space.build(_SPARES, choose)[0])
    return codes[allowed][: int(not np.isnan(defaults).all())]


def fill(space: Space, count: int, taken: Floats, rng: np.random.Generator) -> Floats:
    """A Latin hypercube, with random settings for those that are forbidden or taken.

    Once a finite space is used up, its settings take turns.
    """
    codes, allowed = space.from_unit(latin_hypercube(count, len(space), rng))
    drawn = np.vstack([codes[allowed], space.sample(2 * count + _SPARES, rng)])
    first = distinct(np.vstack([taken, drawn]))[0]
    fresh = drawn[first[first >= len(taken)] - len(taken)][:count]
    again = rng.permutation(drawn[distinct(drawn)[0]])
    return np.vstack([fresh, again[np.arange(count - len(fresh)) % len(again)]])
