import numpy as np
import pytest

from surrogate_tune.acquisition.constraints import (
    MAX_MODELS,
    ConstrainedOutputs,
    Constraint,
    predicted_feasible,
    rival_maps,
)
from surrogate_tune.core.limits import Limit, Limited
from surrogate_tune.models.kriging import fit

pytestmark = pytest.mark.filterwarnings("error")

LIMITS = [(-np.inf, 235), (1e9, np.inf), (9.9, 10.1), (-1e30, 0.5), (0.5, 1e30)]
VALUES = np.random.default_rng(0).normal([235, 1e9, 10, 0.5, 0.5], [50, 1, 0.2, 1, 1], (40, 5))


def outputs(values=VALUES, limits=LIMITS, cheap=None):
    limited = Limited([Limit("y", *limit) for limit in limits], values)
    return ConstrainedOutputs.of(limited, np.arange(len(values)), values[:, :0] if cheap is None else cheap)


@pytest.mark.parametrize("how", ["centred", "scaled", "squashed"])
def test_each_output_stays_one_column_and_keeps_its_verdicts(how):
    low, high = np.transpose(LIMITS)
    mapped = getattr(outputs(), how)()
    assert np.array_equal(mapped.excess <= 0, (low <= VALUES) & (high >= VALUES))
    assert (mapped.values.std(axis=0) > 0.1).all()


def test_every_rival_map_keeps_them_too():
    for values, low, high in outputs().squashed():
        maps, limits = rival_maps(values)[0], rival_maps(np.array([low, high]))[0]
        inside = (limits[0] <= maps) & (maps <= limits[1])
        assert (((low <= values) & (values <= high)) == inside.T).all()


def test_of_many_outputs_the_slackest_are_merged_without_changing_a_verdict():
    values = np.random.default_rng(0).normal(size=(200, 12))
    limits = [(-half, half) for half in np.linspace(3, 1, 12)]
    merged = outputs(values, limits).squashed()
    assert merged.values.shape == (200, MAX_MODELS)
    assert np.array_equal(merged.excess[:, -1] <= 0, (outputs(values, limits).excess[:, :5] <= 0).all(axis=1))
    assert np.array_equal(merged.excess.max(axis=1) <= 0, outputs(values, limits).excess.max(axis=1) <= 0)


def test_what_is_cheap_constant_or_out_of_reach_needs_no_model():
    x = np.linspace(0, 1, 5)
    values = np.column_stack([x**2, np.ones(5), x, x, x])
    limits = [(-np.inf, 0.5), (-np.inf, 0), (-0.6, 1.6), (-0.4, 1.6), (-0.6, 1.4)]
    left = outputs(values, limits, cheap=x[:, None] ** 2 - 0.5).within_reach()
    assert (left.low.tolist(), left.high.tolist()) == ([-np.inf, -0.4, -np.inf], [0, np.inf, 1.4])
    assert left.centred().values.shape == (5, 2)


def test_an_infinite_output_that_meets_its_limit_stays_feasible_and_finite():
    found = outputs(np.array([[np.inf], [1.0], [4.0]]), [(5, np.inf)]).squashed()
    assert np.isfinite(found.values).all() and (found.excess[:, 0] <= 0).tolist() == [True, False, False]


def test_margins_apply_to_both_limits_and_leave_room_in_a_narrow_band():
    known, new = np.array([[0.0], [0.4], [1.0]]), np.linspace(0, 1, 2001)[:, None]
    model = fit(known, known[:, 0])
    mean, error = model.predict(new)
    wide = Constraint(model, -5, 6).excess(new, 2)
    np.testing.assert_allclose(wide, np.column_stack([mean + 2 * error - 6, -5 - mean + 2 * error]))
    assert Constraint(model, -5, np.inf).excess(new, 2).shape == (2001, 1)

    narrow = Constraint(model, 0.69, 0.71)
    inside = (narrow.excess(new, 1e6) <= 0).all(axis=1)
    assert inside.any() and np.array_equal(inside, np.abs(mean - 0.7) <= 0.005)
    assert np.array_equal(predicted_feasible(new, [narrow]), new[np.abs(mean - 0.7) <= 0.01])
