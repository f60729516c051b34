import numpy as np
import pytest
from scipy import integrate, stats

from surrogate_tune.acquisition.failures import ProbabilityOfSuccess, boundary_factors
from surrogate_tune.acquisition.functions import (
    ExpectedImprovement,
    LocalPenalty,
    ProbabilityOfFeasibility,
    Product,
    TrustRegion,
    expected_improvement,
    on_unit_cube,
    weighted_improvement,
)
from surrogate_tune.core.space import Range, Space
from tests.acquisition.examples import MODEL, POINTS, VALUES, Bowl


@pytest.mark.parametrize(("gain", "error"), [(0.3, 1.0), (-2.0, 0.5), (4.0, 2.0)])
def test_equal_weights_give_half_the_expected_improvement(gain, error):
    expected = integrate.quad(lambda y: y * stats.norm.pdf(y, gain, error), 0, np.inf)[0]
    value = [weighted_improvement(np.array(gain), np.array(error), weight)[0] for weight in (0, 0.5, 1)]
    assert 2 * value[1] == expected_improvement(np.array(gain), np.array(error)) == pytest.approx(expected)
    assert value[0] == pytest.approx(error * stats.norm.pdf(gain / error))
    assert value[2] == pytest.approx(gain * stats.norm.cdf(gain / error))


def test_improvement_is_defined_without_error():
    assert weighted_improvement(np.array([-1.0, 0, 2]), np.zeros(3))[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    "acquisition",
    [
        *(ExpectedImprovement(MODEL, 0.5, weight) for weight in (0, 0.3, 0.9)),
        *(
            ProbabilityOfFeasibility(MODEL, *limits)
            for limits in [(-np.inf, -0.5), (0.2, np.inf), (-0.5, 0.4), (0.1, 0.1001)]
        ),
        *boundary_factors(POINTS, VALUES < 0.5, POINTS[0]),
        Product(
            TrustRegion(POINTS[0], np.array([0.3, 0.5])), LocalPenalty(POINTS[:3], np.array([0.1, 0.2, 0.3]))
        ),
        Product(ExpectedImprovement(MODEL, 0.5), ProbabilityOfSuccess(POINTS, VALUES < 0.5)),
    ],
)
def test_slopes_match_finite_differences(acquisition):
    points = np.random.default_rng(1).random((30, 2))
    points = points[acquisition.values(points) > -50]
    values, slopes = acquisition.with_slopes(points)
    assert len(points) > 5 and values == pytest.approx(acquisition.values(points))
    for axis, step in enumerate(1e-6 * np.eye(2)):
        change = (acquisition.values(points + step) - acquisition.values(points - step)) / 2e-6
        assert slopes[:, axis] == pytest.approx(change, rel=1e-3, abs=1e-4)


def test_slopes_of_real_variables_pass_through_the_encoding():
    kind = Range.of_values("kind", list("pqr"), "categorical")
    space = Space(
        (kind, Range("a", "real", 0.0, 1.0, when="kind != 'p'"), Range("b", "real", 1.0, 9.0, log=True))
    )
    probes = np.random.default_rng(1).random((15, 3))
    acquisition = on_unit_cube(Bowl([0.2] * 6, range(1, 7)), space)
    for axis in (1, 2):
        step = 1e-6 * np.eye(3)[axis]
        change = (acquisition.values(probes + step) - acquisition.values(probes - step)) / 2e-6
        assert acquisition.with_slopes(probes)[1][:, axis] == pytest.approx(change, rel=1e-3, abs=1e-4)


class Normal:
    """Predicts a point's first coordinate, with its second as the standard error."""

    def predict(self, points):
        return points[:, 0], points[:, 1]

    def predict_with_slopes(self, points):
        return *self.predict(points), np.tile([1.0, 0], (len(points), 1)), np.tile([0, 1.0], (len(points), 1))


@pytest.mark.parametrize(("low", "high"), [(-8, 9), (3, np.inf), (-np.inf, 3)])
@pytest.mark.parametrize(("mean", "error"), [(0, 1), (8.5, 2), (-40, 0.5), (40, 0.5)])
def test_the_probability_of_feasibility_is_the_integral_of_the_density(low, high, mean, error):
    peak = np.clip(mean, low, high)  # the density is taken relative to that here, or it would underflow
    law = stats.norm(mean, error)
    ends = max(low, peak - 10 * error), min(high, peak + 10 * error)
    area = integrate.quad(lambda y: np.exp(law.logpdf(y) - law.logpdf(peak)), *ends)[0]
    found = ProbabilityOfFeasibility(Normal(), low, high).values(np.array([[mean, error]], dtype=float))
    assert found[0] == pytest.approx(law.logpdf(peak) + np.log(area), abs=1e-6)


def test_a_design_predicted_in_a_narrow_band_stays_worth_trying_however_uncertain():
    points = np.array([[55, 0.1], [55, 1], [55, 100]])
    assert np.exp(ProbabilityOfFeasibility(Normal(), 54.9999, 55.0001).values(points)) == pytest.approx(
        0.25, rel=0.01
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [0, 1e-9, 1.0])
def test_far_in_either_tail_the_slope_still_leads_to_the_band(width):
    points = np.array([[-5, 1e-9], [5, 1e-9], [-5, 1e-3], [5, 1e-3]])
    values, slopes = ProbabilityOfFeasibility(Normal(), 0, width).with_slopes(points)
    distances = points[:, 0] - np.clip(points[:, 0], 0, width)
    assert values == pytest.approx(-0.5 * (distances / points[:, 1]) ** 2, rel=1e-5)
    assert slopes[:, 0] == pytest.approx(-distances / points[:, 1] ** 2, rel=1e-3)
