import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from surrogate_tune.models import classifiers
from surrogate_tune.models.classifiers import KINDS, SPLIT_RATIOS, agree, choose, ranks, train


@pytest.mark.parametrize("kind", KINDS)
def test_predictions_are_those_of_scikit_learn(kind):
    points, new = np.random.default_rng(0).random((2, 150, 4))
    succeeded = points[:, 0] + points[:, 1] ** 2 < 0.9
    reference = {
        "knn": KNeighborsClassifier(3),
        "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=classifiers.SHRINKAGE),
        "svm": SVC(C=classifiers.SVM_COST, gamma=classifiers.SVM_WIDTH / points.var(axis=0).sum()),
    }[kind].fit(points, succeeded)
    margins = train(kind, points, succeeded)(new)
    np.testing.assert_array_equal(margins > 0, reference.predict(new))
    if kind != "knn":
        np.testing.assert_allclose(margins, reference.decision_function(new), atol=0.05)


def test_table_1():
    errors, full = np.array([[1, 0], [1, 2], [5, 7]]), np.array([2, 3])
    assert ranks(full).tolist() == [1, 2]
    assert ranks(errors).tolist() == [[2, 1], [1, 2], [1, 2]]
    row, column = agree(errors, full)
    assert (SPLIT_RATIOS[row], column) == (0.5, 0)


def test_the_reference_breaks_a_tie():
    assert ranks(np.array([4, 2, 2])).tolist() == [3, 1, 1]
    assert agree(np.array([[4, 2, 2]]), np.array([3, 1, 2])) == (0, 1)


def test_a_line_is_not_chosen_for_a_disc():
    rng = np.random.default_rng(1)
    points = rng.random((200, 2))
    succeeded = np.linalg.norm(points - 0.5, axis=1) > 0.35
    assert all(choose(points, succeeded, rng).kind != "lda" for _ in range(3))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("outcome", [True, False])
def test_one_class_is_predicted_everywhere(kind, outcome):
    assert ((train(kind, np.eye(3), np.full(3, outcome))(np.zeros((2, 3))) > 0) == outcome).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("distinct", [1, 2, 7])
def test_tiny_and_repeated_samples(count, distinct):
    rng = np.random.default_rng(count)
    points, succeeded = rng.random((distinct, 5))[np.arange(count) % distinct], np.arange(count) % 2 == 0
    assert choose(points, succeeded, rng).kind in KINDS
    assert all(np.isfinite(train(kind, points, succeeded)(rng.random((3, 5)))).all() for kind in KINDS)
