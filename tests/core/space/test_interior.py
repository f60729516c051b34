"""Tight rules, against the exact distributions and optima."""

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.core.space import Levels
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.errors import BadValue


def shares(count, *rules, **keys):
    """In the rules, SUM stands for the sum of all."""
    spec = RangeSpec.model_validate({"low": 0, "high": 1} | keys)
    specs = {f"w{i}": spec for i in range(count)}
    return build_space(specs, [rule.replace("SUM", " + ".join(specs)) for rule in rules], "variables")


@pytest.mark.parametrize(
    ("count", "rule", "beta"),
    [
        (12, "SUM > 1", lambda i: (1, 12)),  # the marginals of a flat Dirichlet distribution
        (5, "SUM != 1", lambda i: (1, 4)),
        (4, "abs(SUM - 1) > 1e-6", lambda i: (1, 3)),
        (6, "not (w0 < w1 < w2 < w3 < w4 < w5)", lambda i: (i + 1, 6 - i)),  # those of order statistics
    ],
)
def test_samples_are_close_to_uniform(count, rule, beta):
    space = shares(count, rule)
    designs = space.sample(1500, np.random.default_rng(0))
    assert space.conform(designs)[1].all() and len(np.unique(designs, axis=0)) == 1500
    for i, column in enumerate(designs.T):
        assert stats.kstest(column, stats.beta(*beta(i)).cdf).statistic < 0.07


def test_steps_that_must_add_up_do_so_exactly():
    percent = shares(6, "SUM != 100", high=100, step=5).sample(200, np.random.default_rng(0))
    assert (percent.sum(axis=1) == 100).all() and not (percent % 5).any()
    assert percent.mean(axis=0) == pytest.approx(100 / 6, abs=4)


def test_a_forbidden_point_moves_to_the_nearest_allowed_one():
    point = np.array([[0.9, 0.6, 0.1, 0, 0, 0]])
    repaired = shares(6, "SUM > 1").repair(point)
    assert repaired[0] == pytest.approx([0.65, 0.35, 0, 0, 0, 0], abs=1e-8) and repaired.sum() < 1


def test_loose_rules_are_met_by_rejection():
    draws = np.random.default_rng(3).random((200, 3))
    designs = shares(3, "SUM > 1").sample(10, np.random.default_rng(3))
    assert (designs == draws[draws.sum(axis=1) <= 1][:10]).all()


def test_levels_that_are_too_seldom_allowed_are_refused():
    with pytest.raises(BadValue, match="use the tuner sequential"):
        Levels(shares(14, "SUM > 1")).require_drawable()
