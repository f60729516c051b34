import numpy as np
import pytest

from surrogate_tune.acquisition.ascent import ascend, slide
from surrogate_tune.acquisition.functions import (
    ExpectedImprovement,
)
from surrogate_tune.acquisition.region import AllowedRegion
from surrogate_tune.acquisition.search import maximise
from surrogate_tune.core.space import Range, Space
from tests.acquisition.examples import MODEL, POINTS, VALUES, Bowl

BOTH = np.ones(2, dtype=bool)


def free_region(kind, high):
    space = Space(tuple(Range(name, kind, 0.0, high) for name in "ab"))
    return AllowedRegion(space, space.from_unit(POINTS)[0], lambda designs: designs[:, :0])


def test_ascent_respects_bounds_and_fixed_coordinates():
    assert ascend(Bowl([0.3, 1.4], [500, 5]), POINTS, BOTH) == pytest.approx(
        np.tile([0.3, 1], (12, 1)), abs=2e-3
    )
    assert (ascend(Bowl([0.3, 0.4], [5, 5]), POINTS, np.array([True, False]))[:, 1] == POINTS[:, 1]).all()


def test_sliding_reaches_the_maximum_on_an_edge():
    ends = slide(
        Bowl([1, 0.8], [9, 9]), np.array([0.1, 0.85]), BOTH, lambda x: x.sum(axis=1, keepdims=True) - 1
    )
    assert ends[0] == pytest.approx([0.6, 0.4], abs=1e-2)


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_the_search_matches_a_fine_grid(weight):
    acquisition, region = ExpectedImprovement(MODEL, VALUES.min(), weight), free_region("real", 1.0)
    point = maximise(acquisition, region, POINTS[[VALUES.argmin()]], np.random.default_rng(0))
    grid = np.indices((201, 201)).reshape(2, -1).T / 200
    assert acquisition.values(point[None])[0] >= acquisition.values(grid).max() - 1e-3


@pytest.mark.parametrize("kind", ["real", "int"])
def test_a_point_survives_an_acquisition_that_underflows_when_judged_again(kind):
    class Fading(Bowl):
        calls = 0

        def values(self, points):
            self.calls += 1
            return super().values(points) - (np.inf if self.calls > 2 else 0)

    point = maximise(
        Fading([0.3, 0.6], [1, 1]), free_region(kind, 99.0), POINTS[:1], np.random.default_rng(0)
    )
    assert point == pytest.approx([0.3, 0.6], abs=0.06)
