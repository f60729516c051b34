import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from surrogate_tune.models import kriging
from surrogate_tune.models.kriging import Curves, Hyperparameters, Kriging, Sample, System, fit, fit_quickly

THETA, VARIANCES = np.array([9.0, 2.0, 4.0]), np.array([0.5, 2.0, 0.1])
AXES = np.linalg.qr(np.sin(np.arange(9.0) ** 2).reshape(3, 3))[0]


def shapes(x):
    return np.cos(3 * x)


def wave(x):
    return np.sin(7 * x[:, 0]) + 2 * np.abs(x[:, 1] - 0.4) ** 1.5 + x[:, 0] * x[:, -1]


def cube(count, variables=3, seed=0):
    return np.random.default_rng(seed).random((count, variables))


def deviance(x, y, theta, noise):
    """Eqs 3, 6 and 7, read literally."""
    matrix = np.exp(-(theta * (x[:, None] - x) ** 2).sum(axis=2)) + noise * np.eye(len(x))
    inverse = np.linalg.inv(matrix)
    residuals = y - (inverse @ y).sum() / inverse.sum()
    return len(x) * np.log(residuals @ inverse @ residuals / len(x)) + np.linalg.slogdet(matrix)[1]


@pytest.mark.parametrize("noise", [0, 0.01])
def test_agrees_with_scikit_learn(noise):
    x, new = cube(30), 2 * cube(50, seed=1) - 0.5
    model = fit(x, wave(x), fixed=Hyperparameters(THETA, noise))
    # An unknown drift is the limit of a constant kernel with a large variance.
    kernel = ConstantKernel(1e6) + RBF(np.sqrt(0.5 / THETA))
    peer = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(x, wave(x))
    mean, sd = peer.predict(new, return_std=True)
    np.testing.assert_allclose(model.predict(new), (mean, model.process_sd * sd), atol=1e-5)
    np.testing.assert_allclose(model.process_sd**2, wave(x) @ peer.alpha_ / 30, rtol=1e-5)


@pytest.mark.parametrize("per_variable", [False, True])
@pytest.mark.parametrize("noise", [False, True])
def test_finds_the_optimum_of_a_search_without_gradients(per_variable, noise):
    x = cube(40)
    y = wave(x) + noise * np.random.default_rng(1).normal(0, 0.1, 40)

    def objective(logs):
        thetas = logs[:3] if per_variable else logs[:1]
        prior = ((thetas - thetas.mean()) ** 2).sum() / kriging.likelihood.THETA_SCATTER**2
        return deviance(x, y, np.exp(thetas), noise * np.exp(logs[3])) + prior

    best = minimize(objective, [1.0, 1, 1, -3], method="Nelder-Mead").fun
    for start in None, Hyperparameters(THETA), Hyperparameters(1e9, 1e9):
        found = fit(x, y, per_variable=per_variable, noise=noise, start=start).hyperparameters
        assert objective(np.log([*found.theta, found.noise or 1])) == pytest.approx(best, abs=0.05)


def test_recovers_the_noise_and_an_idle_variable():
    x = cube(200)
    model = fit(x, wave(x[:, :2]) + np.random.default_rng(1).normal(0, 0.05, 200), noise=True)
    assert model.noise_sd == pytest.approx(0.05, rel=0.2)
    assert model.hyperparameters.theta[2] < 0.05 * model.hyperparameters.theta[:2].min()


@pytest.mark.parametrize("noise", [0, 0.01])
def test_leave_one_out_equals_refitting(noise):
    x, fixed = cube(20), Hyperparameters(THETA, noise)
    model = fit(x, wave(x), fixed=fixed)
    for i in range(20):
        others = np.delete(x, i, axis=0)
        refit = fit(others, wave(others), fixed=fixed)
        assert model.leave_one_out()[i] == pytest.approx(wave(x)[i] - refit.mean(x[[i]])[0])


@pytest.mark.parametrize("kernel", ["gaussian", "matern"])
@pytest.mark.parametrize("axes", [None, AXES])
def test_gradients_equal_finite_differences(kernel, axes):
    x, new = cube(25), cube(6, seed=1)
    model = fit(x, 50 * wave(x), fixed=Hyperparameters(THETA, 1e-3, kernel, axes))
    steps = [np.subtract(model.predict(new + h), model.predict(new - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(model.predict_with_slopes(new)[2:], np.stack(steps, axis=2), atol=1e-5)


@pytest.mark.parametrize("axes", [None, AXES])
def test_the_believer_keeps_the_prediction_and_removes_the_error_where_it_believes(axes):
    x, pending, new = cube(25), cube(3, seed=1), cube(9, seed=2)
    model = fit(x, wave(x), fixed=Hyperparameters(THETA, 0.0, "matern", axes))
    believer = model.believing(pending)
    np.testing.assert_allclose(believer.mean(new), model.mean(new), atol=1e-9)
    assert (believer.predict(pending)[1] < 1e-4 * model.predict(pending)[1]).all()


def test_chunks_change_nothing(monkeypatch):
    x, new = cube(25), cube(23, seed=1)
    model = fit(x, wave(x))
    whole = model.mean(new), *model.predict(new)
    monkeypatch.setattr(kriging.model, "_CHUNK", 100)
    for a, b in zip(whole, (model.mean(new), *model.predict(new)), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-8)
    assert model.predict(new[:0])[1].shape == (0,)


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (-3, 1e6)])
def test_units_do_not_matter(scale, shift):
    x, new = cube(25), cube(9, seed=1)
    mean, sd = fit(x, scale * wave(x) + shift).predict(new)
    np.testing.assert_allclose(
        ((mean - shift) / scale, sd / abs(scale)), fit(x, wave(x)).predict(new), atol=1e-6
    )


@pytest.mark.parametrize("per_variable", [False, True])
@pytest.mark.parametrize("gap", [0, 1e-12, 1e-7, 1e-4])
def test_interpolates_a_smooth_response_with_close_points(gap, per_variable):
    x = np.vstack([cube(60, 2), 0.3 + gap * cube(15, 2, seed=1)])
    y = ((x - 0.2) ** 2).sum(axis=1)
    model = fit(x, y, per_variable=per_variable)
    np.testing.assert_allclose(model.predict(x), (y, 0 * y), atol=1e-5)
    assert np.isfinite(model.predict_with_slopes(x)[2:]).all()
    assert np.abs(model.leave_one_out()).max() < 1e-3


@pytest.mark.parametrize("gap", [0, 1e-12])
def test_coincident_points_are_pooled(gap):
    x, new = cube(25), cube(9, seed=1)
    y = wave(x)
    twice = fit(np.vstack([x, x[0] + gap]), np.r_[y[0] - 1, y[1:], y[0] + 1])
    once = fit(x, y)
    np.testing.assert_allclose(twice.predict(new), once.predict(new), atol=1e-6)
    np.testing.assert_allclose(twice.leave_one_out()[[0, -1]], once.leave_one_out()[0] + [-1, 1], atol=1e-6)


def test_a_jump_between_close_points_does_not_wreck_the_model():
    x, new = cube(50), cube(200, seed=1)
    model = fit(np.vstack([x, x[0] + 1e-6]), np.append(wave(x), wave(x)[0] + 0.1))
    assert model.noise_sd > 0
    assert np.std(model.mean(new) - wave(new)) < 0.1


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("count", [1, 2, 10])
def test_a_constant_response(count, noise):
    model = fit(cube(count), np.full(count, 0.1), noise=noise)
    np.testing.assert_array_equal(model.predict(cube(2, seed=1)), [[0.1, 0.1], [0, 0]])
    assert not np.any(model.predict_with_slopes(cube(2))[2:])
    np.testing.assert_array_equal(model.leave_one_out(), np.full(count, 0 if count > 1 else np.nan))


@pytest.mark.parametrize("noise", [False, True])
def test_one_point_with_several_values(noise):
    model = fit(np.zeros((3, 2)), [1, 2, 6], noise=noise)
    assert model.mean(cube(1, 2)) == pytest.approx(3)


def test_two_points_give_a_slope_not_two_spikes():
    line = np.linspace(0.2, 0.8, 7)[:, None] * np.ones(3)
    mean, sd = fit(line[[0, -1]], [0, 1]).predict(line)
    assert mean[[0, -1]] == pytest.approx([0, 1], abs=1e-9)
    assert np.diff(mean).min() > 0.05
    assert sd.argmax() == 3


@pytest.mark.parametrize(
    ("x", "y"), [(cube(2), [1, np.nan]), (cube(2), [1]), (cube(0), []), ([1, 2], [1, 2])]
)
def test_bad_data_are_refused(x, y):
    with pytest.raises(ValueError, match=r"finite|one value for each"):
        fit(x, y)


@pytest.mark.parametrize("per_variable", [False, True])
@pytest.mark.parametrize("variables", [2, 5])
def test_points_converging_on_a_kink_leave_the_model_bounded(variables, per_variable):
    cluster = (cube(100, variables, seed=1) - 0.5) * np.geomspace(0.3, 1e-5, 100)[:, None]
    x = np.vstack([cube(40, variables), 0.5 + cluster])
    y = np.linalg.norm(x - 0.5, axis=1)
    model = fit(x, y, per_variable=per_variable)
    np.testing.assert_allclose(model.mean(x), y, atol=0.01)
    assert np.abs(model.mean(cube(200, variables, seed=2))).max() < 1.5 * y.max()


def test_the_matern_kernel_equals_that_of_scikit_learn():
    x, new = cube(30), cube(9, seed=1)
    model = fit(x, wave(x), fixed=Hyperparameters(THETA, 1e-4, "matern"))
    kernel = Matern(np.sqrt(0.5 / THETA), nu=2.5) + ConstantKernel(1e7)
    mean, sd = GaussianProcessRegressor(kernel, alpha=1e-4, optimizer=None).fit(x, wave(x)).predict(new, True)
    np.testing.assert_allclose(model.predict(new), (mean, model.process_sd * sd), atol=1e-5)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("kernel", ["gaussian", "matern", "rough"])
def test_the_deviances_gradient_equals_finite_differences(kernel, curved):
    x, logs = cube(20), np.log([*THETA, 0.01, *VARIANCES[: 3 * curved]])

    def system(logs):
        curves = Curves(shapes, np.exp(logs[4:]), shapes(x)) if curved else None
        return System(Sample(x, wave(x), False), np.exp(logs[:3]), np.exp(logs[3]), kernel, curves)

    steps = [(system(logs + h).deviance - system(logs - h).deviance) / 2e-6 for h in 1e-6 * np.eye(len(logs))]
    np.testing.assert_allclose(np.hstack(system(logs).gradient()), steps, atol=1e-5)


@pytest.mark.parametrize("curved", [False, True])
def test_joint_predictions_and_expected_values_agree_with_a_dense_solver(curved):
    x, new, y = cube(20), cube(6, seed=1), 7 * wave(cube(20))
    curves = Curves(shapes, VARIANCES, shapes(x)) if curved else None
    model = Kriging(System(Sample(x, y, False), THETA, 0.3, "rough", curves))

    def prior(a, b):
        return 1e6 + Matern(np.sqrt(0.5 / THETA), nu=1.5)(a, b) + curved * shapes(a) * VARIANCES @ shapes(b).T

    def shares(known):
        return np.linalg.solve(prior(known, known) + 0.3 * np.eye(len(known)), prior(known, new)).T

    joint = model.joint(new)
    np.testing.assert_allclose(model.predict(new), (shares(x) @ y, np.sqrt(joint.variance)), atol=1e-4)
    np.testing.assert_allclose(joint.mean, model.mean(new))
    for point in (2, 4, 2):
        joint.expect_value(point)
    known = np.vstack([x, new[[2, 4, 2]]])
    exact = model.process_sd**2 * (prior(new, new) - shares(known) @ prior(known, new))
    np.testing.assert_allclose(joint.variance, exact.diagonal(), atol=1e-4)
    np.testing.assert_allclose(joint.gap_variance, exact.diagonal() + exact[0, 0] - 2 * exact[0], atol=1e-4)
    precision = np.linalg.inv(prior(x, x) + 0.3 * np.eye(20)).diagonal()
    np.testing.assert_allclose(model.leave_one_out_sd(), model.process_sd / np.sqrt(precision), rtol=1e-4)


def test_a_quick_fit_finds_the_idle_variable_the_kernel_and_the_noise():
    x = cube(50)
    smooth = fit_quickly(x, np.sin(3 * x[:, 0]) + x[:, 1] ** 2).hyperparameters
    assert (smooth.kernel, smooth.noise) == ("gaussian", 0) and smooth.theta[2] < 0.05 * smooth.theta[1]
    assert fit_quickly(x, np.abs(x - 0.5).sum(axis=1)).hyperparameters.kernel == "matern"
    noisy = fit_quickly(x[:, :1], x[:, 0] + np.random.default_rng(1).normal(0, 0.1, 50))
    assert noisy.noise_sd == pytest.approx(0.1, rel=0.3)


def test_a_quick_fit_takes_the_likeliest_of_several_columns():
    x = cube(30)
    columns = np.column_stack([np.exp(9 * x[:, 0] * x[:, 1]), x[:, 0] * x[:, 1]])
    model = fit_quickly(x, columns)
    assert model.column == 1 and fit_quickly(x, columns, costs=np.array([0, 1e4])).column == 0
    np.testing.assert_allclose(model.mean(x), columns[:, 1], atol=1e-5)


def test_other_axes_are_taken_only_where_they_fit_better():
    x, new = cube(30), cube(50, seed=1)
    assert fit_quickly(x, np.sin(5 * x[:, 0]), axes=AXES).hyperparameters.axes is None
    values = np.sin(5 * x @ AXES[:, 0])
    model, plain = fit_quickly(x, values, axes=AXES), fit_quickly(x @ AXES, values)
    np.testing.assert_allclose(model.predict(new), plain.predict(new @ AXES), atol=1e-5)
    np.testing.assert_allclose(fit(x, values, fixed=model.hyperparameters).mean(new), model.mean(new))
