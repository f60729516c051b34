import numpy as np
import pytest

from surrogate_tune.core.trade_offs import balanced, hypervolumes, reference_point


@pytest.mark.parametrize("signs", [(1, 1), (1, -1)])
def test_the_balance_of_objectives_that_span_decades_is_in_their_middle(signs):
    effort = np.logspace(0, 6, 13)
    other = 1 / effort if signs[1] > 0 else -effort
    assert effort[balanced(np.column_stack([effort, other]))] == pytest.approx(1000)


def test_one_value_near_zero_does_not_make_a_scale_logarithmic():
    share = np.linspace(1e-12, 1, 11)
    assert share[balanced(np.column_stack([share, 1 - share]))] == pytest.approx(0.5)


def test_hypervolumes_are_the_areas_of_the_staircases():
    costs = np.array([[np.inf, np.inf], [2, 2], [3, 3], [1, 3], [5, 0], [1, 1]])
    assert hypervolumes(costs, np.array([4.0, 4.0])).tolist() == [0, 4, 4, 5, 5, 9]
    assert reference_point(costs[1:]) == pytest.approx([5.4, 1.1])
