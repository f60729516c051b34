"""The recommended setting against the default, on fresh seeds.

The best of many noisy runs looks better than it is, so the gain is measured on runs that had no part in the
choice. The two settings run in pairs that share a seed and a problem.
"""

import numpy as np

from surrogate_tune.arrays import Floats, stream
from surrogate_tune.tuners.base import Batch, Scope

_STREAM = 2**30  # apart from the tuners' streams


def default_pairs(budget: int | None) -> int:
    """A quarter of a budget that must pay for them. Six pairs are the fewest that a sign test can decide."""
    return 30 if budget is None else min(30, max(min(6, budget // 4), budget // 8))


def pair_count(wanted: int, instances: int) -> int:
    """At least so many pairs, and equally many on each test instance."""
    return -(-wanted // instances) * instances


def plan_validation(scope: Scope, recommended: Floats, pairs: int, problems: int, tuning_runs: int) -> Batch:
    """Even runs have the recommended setting. Odd ones have the default, drawn where a parameter has none."""
    algorithms = np.flatnonzero(~np.isnan(recommended).all(axis=1))
    rng = stream(scope.seed, _STREAM)
    order = rng.permutation(problems)
    settings = np.empty((len(algorithms), pairs, 2, len(scope.parameters)))
    settings[:, :, 0] = recommended[algorithms, None]
    settings[:, :, 1] = scope.parameters.sample(pairs, rng, defaults=True)
    pair = np.tile(np.arange(pairs).repeat(2), len(algorithms))
    return Batch(
        1,
        algorithms.repeat(2 * pairs),
        order[pair % problems],
        settings.reshape(-1, len(scope.parameters)),
        {"pair": pair, "tuning_runs": np.array([tuning_runs])},
    )
