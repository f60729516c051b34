import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.peers.constrained import CLASSICS


@pytest.mark.parametrize("name", CLASSICS)
def test_the_published_minimum_is_that_of_the_formula(name):
    formula, bounds, minimum = CLASSICS[name]
    (low, high), starts = np.array(bounds).T, np.random.default_rng(0).random((6, len(bounds)))
    scales = np.median(np.abs([formula(low + (high - low) * start) for start in starts]), axis=0)

    def scaled(unit):
        return formula(low + (high - low) * unit) / scales

    options = {
        "method": "SLSQP",
        "bounds": [(0, 1)] * len(low),
        "constraints": {"type": "ineq", "fun": lambda unit: -scaled(unit)[1:]},
        "tol": 1e-12,
    }
    ends = np.array([scaled(minimize(lambda unit: scaled(unit)[0], start, **options).x) for start in starts])
    assert scales[0] * ends[(ends[:, 1:] < 1e-9).all(axis=1), 0].min() == pytest.approx(minimum, rel=1e-4)
