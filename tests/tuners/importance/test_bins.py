import numpy as np
import pytest

from benchmarks.targets import tune
from surrogate_tune.core.space import Levels
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.errors import BadValue
from surrogate_tune.tuners.base import Scope
from surrogate_tune.tuners.importance import ImportanceSampling


def space(forbidden=(), **written):
    specs = {}
    for name, keys in written.items():
        bounds = {key: str(keys.get(key, usual)) for key, usual in (("low", 0), ("high", 1))}
        specs[name] = RangeSpec.model_validate(keys if "values" in keys else keys | bounds)
    return build_space(specs, forbidden, "parameters")


def start(parameters, **options):
    return ImportanceSampling(**options).start(Scope(0, parameters, ("algorithm",), ("problem",)))


@pytest.mark.parametrize(
    ("keys", "labels"),
    [
        ({"bins": 4}, ["0 to 0.25", "0.25 to 0.5", "0.5 to 0.75", "0.75 to 1"]),
        ({"low": -0.3, "high": 0.6, "bins": 3}, ["-0.3 to 0", "0 to 0.3", "0.3 to 0.6"]),
        ({"low": 1000, "high": 1001, "bins": 2}, ["1000 to 1000.5", "1000.5 to 1001"]),
        ({"low": 0.01, "high": 10, "log": True, "bins": 3}, ["0.01 to 0.1", "0.1 to 1", "1 to 10"]),
        ({"low": 1, "high": 10, "type": "int", "bins": 3}, ["1 to 3", "4 to 7", "8 to 10"]),
        ({"low": 1, "high": 3, "type": "int", "bins": 8}, ["1", "2", "3"]),
        ({"low": 1, "high": 99, "type": "int", "log": True, "bins": 2}, ["1 to 9", "10 to 99"]),
        ({"high": 0.5, "step": 0.1, "bins": 2}, ["0 to 0.2", "0.3 to 0.5"]),
        ({"high": 0.59, "digits": 1, "bins": 2}, ["0 to 0.2", "0.3 to 0.5"]),
        ({"low": 1, "bins": 2}, ["1"]),
    ],
)
def test_draws_lie_in_their_labels_and_make_up_the_whole_range(keys, labels):
    levels, rng = Levels(space(a=keys)), np.random.default_rng(0)
    assert levels.labels == [labels]
    rows = levels.draw(levels.priors, 20_000, rng)
    drawn = levels.settings(rows, rng)[:, 0]
    for number, label in enumerate(labels):
        own, ends = drawn[rows[:, 0] == number], label.split(" to ")
        assert (own.min(), own.max()) == pytest.approx((float(ends[0]), float(ends[-1])), abs=0.01)
    if "digits" not in keys:
        whole = levels.space.sample(20_000, rng)[:, 0]
        for cut in np.quantile(whole, np.linspace(0.05, 0.95, 10)):
            assert (drawn <= cut).mean() == pytest.approx((whole <= cut).mean(), abs=0.015)


def test_a_dip_between_the_five_points_is_found_with_its_exact_shares():
    planner = start(space(a={"bins": 8, "default": 0.3}), percentiles=(100, 10), batch_size=200)
    history = tune(planner, lambda batch: np.abs(batch.settings[:, 0] - 0.4))
    findings = planner.conclude(history)
    row = [cell for cell in findings.tables["heatmap"] if cell["percentile"] == 10]
    # The best tenth is 0.35 to 0.45, and the edge at 0.375 cuts off a quarter of it.
    assert [cell["probability"] for cell in row] == pytest.approx([0, 0, 0.25, 0.75, 0, 0, 0, 0], abs=0.06)
    assert [cell["level"] for cell in row if cell["default"]] == ["0.25 to 0.375"]
    assert findings.recommended[0, 0] == 0.4375
    values = np.concatenate([batch.settings[:, 0] for batch in history.batches])
    assert np.average(values**2, weights=findings.weights) == pytest.approx(1 / 3, abs=0.04)


def test_a_binned_range_may_depend_on_others():
    levels = Levels(space(a={"levels": 3}, b={"low": "a", "high": 2, "bins": 2, "when": "a > 0"}))
    rng = np.random.default_rng(0)
    rows = levels.draw(levels.priors, 500, rng)
    a, b = levels.settings(rows, rng).T
    assert levels.labels[1] == ["0 to 50% of range", "50 to 100% of range"]
    assert (np.isnan(b) == (a == 0)).all()
    assert (np.floor(2 * (b - a) / (2 - a)) == rows[:, 1])[a > 0].all()


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"a": {"bins": 4, "levels": 4}}, "does not go with levels"),
        ({"a": {"bins": 2, "values": [1, 2]}}, "list of values"),
        ({"a": {"bins": 3, "prior": [1, 2]}}, "3 positive weights"),
        ({"a": {"bins": 4}, "forbidden": ["a > 0.9"]}, "cut a bin in two"),
        ({"a": {"bins": 4}, "b": {"when": "a > 0.9"}}, "cut a bin in two"),
    ],
)
def test_what_bins_cannot_weigh_is_refused(written, words):
    with pytest.raises(BadValue, match=words):
        start(space(**written))
