import numpy as np
from scipy.spatial.distance import pdist

from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.encoding import features

METHOD = Range.of_values("method", ["de", "pso", "es"], "categorical")


def test_ordered_ranges_keep_their_unit_coordinates():
    ranges = Range("a", "real", 1, 100, log=True), Range("b", "int", 0, 3), Range.of_values("c", [1, 50])
    np.testing.assert_allclose(features(Space(ranges), np.array([[10.0, 0, 1]])), [[0.5, 0.125, 0.75]])


def test_all_categories_are_one_apart():
    np.testing.assert_allclose(pdist(features(Space((METHOD,)), np.arange(3.0)[:, None])), 1)


def test_inactive_differs_from_every_active_value():
    rate = Range("rate", "real", 0, 1, when='method == "de"')
    rule = Range.of_values("rule", ["a", "b"], "categorical", when='method == "de"')
    space = Space((METHOD, rate, rule))
    points = features(space, np.array([[1, np.nan, np.nan], [0, 0.5, 0], [0, 0.5, 1]]))
    np.testing.assert_allclose(pdist(points[:, 3:5]), [0.5, 0.5, 0])
    np.testing.assert_allclose(pdist(points[:, 5:]), [0.5**0.5, 0.5**0.5, 1])
    assert features(space, np.empty((0, 3))).shape == (0, 7)
