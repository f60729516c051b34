import numpy as np
import pytest

from benchmarks.tuning import MIXED, cube
from surrogate_tune.tuners.sequential.surface import Surface


def test_the_fit_finds_the_noise_the_curve_and_the_interaction():
    rng = np.random.default_rng(0)
    x = rng.random((200, 5))
    values = np.sin(5 * x[:, 0]) + 8 * (x[:, 1] - 0.5) * (x[:, 2] - 0.5) + 0.2 * rng.normal(size=200)
    surface = Surface(cube(5), x, values, bowl=0.0)
    theta, curves = surface.packed[:5], surface.packed[5:10]
    assert curves.argmax() == 0 and set(theta.argsort()[-2:]) == {1, 2}
    assert surface.kriging.noise_sd == pytest.approx(0.2, rel=0.3)


def test_categories_and_conditional_parameters_are_learnt_from_few_runs():
    def truth(settings):
        method, rate, style = settings[:, 0], np.log10(settings[:, 3]), settings[:, 6]
        return np.where(method == 1, np.cos(np.pi * rate / 2), 1.0) + (style == 2)

    rng = np.random.default_rng(0)
    known, asked = MIXED.sample(60, rng), MIXED.sample(200, rng)
    surface = Surface(MIXED, known, truth(known), bowl=0.0)
    assert np.std(surface.mean(asked) - truth(asked)) < 0.15 * truth(asked).std()
    assert surface.joint(asked).mean == pytest.approx(surface.mean(asked))
