import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.svm import SVC

from surrogate_tune.models.rbf import NUGGET, WIDTHS, Boundary, Fits
from surrogate_tune.models.transform import transformed

POINTS = np.random.default_rng(0).random((25, 3))
VALUES = np.sin(7 * POINTS[:, 0]) + np.cos(5 * POINTS[:, 1]) * POINTS[:, 2]
NEW = np.random.default_rng(1).random((6, 3))


def basis(a, b, width):
    return np.exp(-cdist(a, b, "sqeuclidean") / (2 * width**2))


def interpolate(points, values, width, at):
    """By the bordered system of a basis with a constant term."""
    ones = np.ones((len(points), 1))
    matrix = np.block([[basis(points, points, width) + NUGGET * np.eye(len(points)), ones], [ones.T, 0]])
    *weights, constant = np.linalg.solve(matrix, np.append(values, 0))
    return basis(at, points, width) @ weights + constant


def fit(points=POINTS, values=VALUES, noisy=False):
    return Fits(points, values[:, None], noisy).model(0)


def test_the_width_is_the_best_by_literal_leave_one_out():
    def residuals(width):
        others = [np.arange(25) != i for i in range(25)]
        return VALUES - [interpolate(POINTS[o], VALUES[o], width, POINTS[~o])[0] for o in others]

    fits = Fits(POINTS, np.column_stack([POINTS.sum(axis=1), VALUES]))
    best = min(WIDTHS, key=lambda width: (residuals(width) ** 2).sum())
    assert fits.model(1).width == best < fits.model(0).width
    assert fits.residuals[:, 1] == pytest.approx(residuals(best), abs=1e-7)


def test_prediction_and_error_follow_the_equations():
    model = fit()
    mean, error = model.predict(NEW)
    assert mean == pytest.approx(interpolate(POINTS, VALUES, model.width, NEW))
    near, inverse = basis(NEW, POINTS, model.width), np.linalg.inv(basis(POINTS, POINTS, model.width))
    variance = (VALUES - model.baseline) @ inverse @ (VALUES - model.baseline) / 24
    assert error**2 == pytest.approx(variance * (1 - np.diag(near @ inverse @ near.T)))


def test_slopes_match_finite_differences():
    model = fit()
    slopes = np.array(model.predict_with_slopes(NEW)[2:])
    for axis, step in enumerate(1e-6 * np.eye(3)):
        change = np.subtract(model.predict(NEW + step), model.predict(NEW - step)) / 2e-6
        assert slopes[..., axis] == pytest.approx(change, abs=1e-5)


def test_another_baseline_changes_the_far_field_and_keeps_the_values():
    model = fit().with_baseline(9.0)
    assert model.predict(POINTS)[0] == pytest.approx(VALUES, abs=1e-6)
    assert model.predict(NEW + 50)[0] == pytest.approx(9.0)


def test_believing_removes_the_error_and_keeps_the_prediction():
    before, after = fit().predict(NEW), fit().believing(NEW).predict(NEW)
    assert after[0] == pytest.approx(before[0]) and (after[1] < 1e-3 * before[1]).all()


def test_near_duplicates_do_not_break_the_fit():
    model = fit(np.vstack([POINTS, POINTS[:5] + 1e-12]), np.append(VALUES, VALUES[:5]))
    mean, error = model.predict(POINTS)
    assert mean == pytest.approx(VALUES, abs=0.05 * np.ptp(VALUES)) and (error > 0).all()


def test_noise_is_smoothed():
    rng = np.random.default_rng(2)
    points = rng.random((60, 1))
    truth = np.sin(5 * points[:, 0])
    model = fit(points, truth + 0.2 * rng.standard_normal(60), noisy=True)
    assert np.std(model.predict(points)[0] - truth) < 0.1


def test_the_boundary_is_a_support_vector_machine():
    inside = POINTS[:, 0] + POINTS[:, 1] < 1
    sides = Boundary(POINTS, inside).predict(np.vstack([POINTS, NEW]))
    assert (sides[:25] * np.where(inside, 1, -1)).min() == pytest.approx(1, abs=1e-3)
    machine = SVC(C=1e8, gamma=1 / 6).fit(POINTS, inside)  # which also has a constant term
    assert sides[25:] == pytest.approx(machine.decision_function(NEW), rel=0.1, abs=0.2)


def test_maps_increase_ignore_units_and_have_the_stated_slopes():
    values = np.linspace(0, 1, 2001)
    columns, log_slopes = transformed(values, "auto")
    assert np.gradient(columns, values, axis=0)[1:-1] == pytest.approx(np.exp(log_slopes[1:-1]), rel=0.01)
    assert np.array_equal(transformed(1e-9 * VALUES + 3e-8, "auto")[0], transformed(VALUES, "auto")[0])


@pytest.mark.parametrize(
    ("kind", "warp"), [("none", lambda y: y), ("log", np.exp), ("reflected-log", lambda y: -np.exp(-y))]
)
def test_the_likeliest_map_undoes_the_warp(kind, warp):
    points = np.random.default_rng(3).random((30, 2))
    values = warp(3 * np.sin(3 * points[:, 0]) + 3 * points[:, 1] ** 2)
    columns, log_slopes = transformed(values, "auto")
    chosen = columns[:, [Fits(points, columns).likeliest(log_slopes)]]
    assert (transformed(values, kind)[0] == chosen).all(axis=0).any()
