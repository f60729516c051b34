"""Against brute force and scikit-learn. The comparison with rpart is in tests/reports/test_analysis.py."""

from itertools import combinations

import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from surrogate_tune.models.tree import Control, Grower, one_se, random_folds, subtree


def squares(y):
    return ((y - y.mean()) ** 2).sum()


def predictions(root, x):
    predicted = np.empty(len(x))
    for node, rows in root.route(x, np.arange(len(x))):
        predicted[rows] = node.mean
    return predicted


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        ((None, None), (20, 7)),
        ((5, None), (5, 2)),
        ((None, 4), (12, 4)),
        ((9, 1), (9, 1)),
        ((1, None), (1, 1)),
    ],
)
def test_the_sizes_default_from_each_other(given, sizes):
    control = Control.of(*given)
    assert (control.min_split, control.min_bucket) == sizes


def test_a_categorical_split_is_the_best_of_all_subsets():
    rng = np.random.default_rng(0)
    x = rng.integers(7, size=80).astype(float)
    y = rng.normal(size=7)[x.astype(int)] + rng.normal(size=80)
    split = Grower(x[:, None], y, [True], Control(2, 1)).grow().splits[0]
    subsets = [np.isin(x, subset) for size in (1, 2, 3) for subset in combinations(range(7), size)]
    assert split.merit == pytest.approx(max(squares(y) - squares(y[s]) - squares(y[~s]) for s in subsets))


def test_a_numeric_tree_is_that_of_scikit_learn():
    rng = np.random.default_rng(1)
    x = rng.random((600, 3)).astype(np.float32).astype(float)
    y = np.sin(6 * x[:, 0]) + x[:, 1] + rng.normal(0, 0.3, 600)
    root = Grower(x, y, [False] * 3, Control(20, 7, 0)).grow()
    peer = DecisionTreeRegressor(min_samples_split=20, min_samples_leaf=7, random_state=0).fit(x, y)
    assert predictions(root, x) == pytest.approx(peer.predict(x))


def test_each_row_of_the_cp_table_describes_its_subtree():
    rng = np.random.default_rng(2)
    x = rng.random((200, 2))
    y = x.sum(axis=1) + rng.normal(0, 0.3, 200)
    grower = Grower(x, y, [False, False], Control(10, 3, 0.002))
    root = grower.grow()
    table = grower.cp_table(root, random_folds(200, rng))
    for number, row in enumerate(table):
        own = subtree(root, table, number)
        assert sum(bool(node.children) for node in own.walk()) == row.splits
        assert ((y - predictions(own, x)) ** 2).sum() / squares(y) == pytest.approx(row.error)
    assert 0 < one_se(table)[0] < len(table) - 1


def test_infinity_and_neighbouring_floats_can_be_split():
    for low, high in ((1, np.inf), (-np.inf, 1), (-np.inf, np.inf), (1, np.nextafter(1, 2))):
        x, y = np.repeat([[low], [high]], 3, axis=0).astype(float), np.repeat([0.0, 1.0], 3)
        assert (predictions(Grower(x, y, [False], Control(2, 1)).grow(), x) == y).all()
