import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.peers.variety import Written
from surrogate_tune.algorithms.ascent import ascend, slide
from surrogate_tune.algorithms.criteria import (
    Away,
    Below,
    Encoded,
    Improvement,
    Near,
    Product,
    Success,
    weighted_improvement,
)
from surrogate_tune.algorithms.infill import Region, maximise
from surrogate_tune.core.space import Range, Space
from surrogate_tune.models.rbf import Fits
from surrogate_tune.problems.functions import Sphere

POINTS = np.random.default_rng(0).random((12, 2))
VALUES = np.sin(9 * POINTS[:, 0]) + np.cos(7 * POINTS[:, 1])
MODEL = Fits(POINTS, VALUES[:, None]).model(0)
BOTH = np.ones(2, dtype=bool)


class Bowl:
    def __init__(self, top, curvatures):
        self.top, self.curvatures = np.array(top), np.array(curvatures)

    def values(self, points):
        return self.with_slopes(points)[0]

    def with_slopes(self, points):
        return -((points - self.top) ** 2) @ self.curvatures, -2 * (points - self.top) * self.curvatures


@pytest.mark.parametrize(("gain", "error"), [(0.3, 1.0), (-2.0, 0.5), (4.0, 2.0)])
def test_equal_weights_give_half_the_expected_improvement(gain, error):
    expected = integrate.quad(lambda y: y * stats.norm.pdf(y, gain, error), 0, np.inf)[0]
    value = [weighted_improvement(np.array(gain), np.array(error), weight)[0] for weight in (0, 0.5, 1)]
    assert 2 * value[1] == pytest.approx(expected)
    assert value[0] == pytest.approx(error * stats.norm.pdf(gain / error))
    assert value[2] == pytest.approx(gain * stats.norm.cdf(gain / error))


def test_improvement_is_defined_without_error():
    assert weighted_improvement(np.array([-1.0, 0, 2]), np.zeros(3))[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    "criterion",
    [
        *(Improvement(MODEL, 0.5, weight) for weight in (0, 0.3, 0.9)),
        Below(MODEL, -0.5),
        Product((Near(POINTS[0], np.array([0.3, 0.5])), Away(POINTS[:3], np.array([0.1, 0.2, 0.3])))),
        Product((Improvement(MODEL, 0.5), Success(POINTS, VALUES < 0.5))),
    ],
)
def test_slopes_match_finite_differences(criterion):
    points = np.random.default_rng(1).random((30, 2))
    points = points[criterion.values(points) > -50]
    values, slopes = criterion.with_slopes(points)
    assert len(points) > 5 and values == pytest.approx(criterion.values(points))
    for axis, step in enumerate(1e-6 * np.eye(2)):
        change = (criterion.values(points + step) - criterion.values(points - step)) / 2e-6
        assert slopes[:, axis] == pytest.approx(change, rel=1e-3, abs=1e-4)


def test_slopes_of_real_variables_pass_through_the_encoding():
    kind = Range.of_values("kind", list("pqr"), "categorical")
    space = Space(
        (kind, Range("a", "real", 0.0, 1.0, when="kind != 'p'"), Range("b", "real", 1.0, 9.0, log=True))
    )
    probes = np.random.default_rng(1).random((15, 3))
    criterion = Encoded.of(Bowl([0.2] * 6, range(1, 7)), space)
    for axis in (1, 2):
        step = 1e-6 * np.eye(3)[axis]
        change = (criterion.values(probes + step) - criterion.values(probes - step)) / 2e-6
        assert criterion.with_slopes(probes)[1][:, axis] == pytest.approx(change, rel=1e-3, abs=1e-4)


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
    criterion, region = Improvement(MODEL, VALUES.min(), weight), Region(Sphere(dimensions=2).build(), POINTS)
    point = maximise(criterion, region, POINTS[[VALUES.argmin()]], np.random.default_rng(0))
    grid = np.indices((201, 201)).reshape(2, -1).T / 200
    assert criterion.values(point[None])[0] >= criterion.values(grid).max() - 1e-3


@pytest.mark.parametrize("kind", ["real", "int"])
def test_a_point_survives_a_criterion_that_underflows_when_judged_again(kind):
    class Fading(Bowl):
        calls = 0

        def values(self, points):
            self.calls += 1
            return super().values(points) - (np.inf if self.calls > 2 else 0)

    problem = Written(Space(tuple(Range(name, kind, 0.0, 99.0) for name in "ab")), sum)
    point = maximise(
        Fading([0.3, 0.6], [1, 1]), Region(problem, POINTS), POINTS[:1], np.random.default_rng(0)
    )
    assert point == pytest.approx([0.3, 0.6], abs=0.06)
