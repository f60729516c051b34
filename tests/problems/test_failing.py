import numpy as np
import pytest

from surrogate_tune.problems.failing import Failing

REGIONS = ["half-space", "ball", "islands", "edge"]


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("dimensions", [2, 3, 20, 50])
def test_a_fair_share_fails_and_the_minimum_is_attained(region, dimensions):
    rng = np.random.default_rng(0)
    for instance in range(3):
        problem = Failing(region=region, dimensions=dimensions, instance=instance).build()
        calls = problem.evaluate(rng.random((1000, dimensions)), None)
        assert 200 < calls.failed.sum() < 500
        assert np.array_equal(calls.failed, np.isnan(calls["out.value"]))
        optimum = problem.layout.optimum
        assert 0 < optimum.min() < optimum.max() < 1
        assert problem.evaluate(optimum[None], None)["out.value"][0] == pytest.approx(problem.minimum)
        near = problem.evaluate(optimum + 1e-3 * rng.standard_normal((300, dimensions)), None)
        assert np.nanmin(near["out.value"]) >= problem.minimum
        assert near.failed.any() == (region != "half-space")


@pytest.mark.parametrize("region", REGIONS)
def test_the_minimum_is_that_of_a_fine_grid(region):
    problem = Failing(region=region, dimensions=2, instance=4).build()
    grid = np.mgrid[0:1:401j, 0:1:401j].reshape(2, -1).T
    assert 0 <= np.nanmin(problem.evaluate(grid, None)["out.value"]) - problem.minimum < 3e-4


def test_instances_repeat_and_differ():
    first, again, other = (Failing(instance=instance).build().layout.bottom for instance in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()
