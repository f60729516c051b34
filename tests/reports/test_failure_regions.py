import numpy as np
import pytest

from surrogate_tune.analysis.failure_regions import FAILURE_LEVEL
from surrogate_tune.core.space import Range, Space
from surrogate_tune.reports.failure_regions import CallSet, locations, predictability

SPACE = Space(
    (Range("a", "real", 0, 1), Range("b", "real", 0, 1), Range.of_values("c", "pqr", "categorical"))
)


def calls(rule, seed=0):
    rng = np.random.default_rng(seed)
    codes = SPACE.sample(150, rng)
    return CallSet("f", SPACE, codes, rule(*codes.T, rng))


def test_a_half_space_is_located_and_predictable():
    found = calls(lambda a, b, c, rng: b > 0.7)
    first, *others = locations(found)
    assert first["name"] == "b" and first["part"].startswith("above")
    assert first["share"] > 0.8 and first["share_elsewhere"] < 0.1
    assert first["p"] < FAILURE_LEVEL < min(row["p"] for row in others)
    assert all(row["auc"] > 0.95 for row in predictability(found))


def test_a_ball_needs_the_forest_and_a_category_is_named():
    linear, forest = predictability(calls(lambda a, b, c, rng: np.hypot(a - 0.5, b - 0.5) < 0.3))
    assert (linear["verdict"], forest["verdict"]) == ("like chance", "predictable")
    assert locations(calls(lambda a, b, c, rng: c == 1))[0]["part"] == "q"


@pytest.mark.parametrize("seed", range(3))
def test_random_failures_show_nothing(seed):
    found = calls(lambda a, b, c, rng: rng.random(len(a)) < 0.3, seed)
    assert {row["verdict"] for row in predictability(found)} == {"like chance"}
    assert locations(found)[0]["p"] > FAILURE_LEVEL
