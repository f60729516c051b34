import numpy as np
import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.tuners.base import History


def grid(parameters, **keys):
    config = {
        "algorithm": {"python": "statistics:mean"},
        "parameters": parameters,
        "tuner": {"name": "grid", "repeats": 2},
    }
    return Experiment(config | keys)


def test_each_allowed_setting_comes_once_in_each_repeat():
    parameters = {"a": ["x", "y"], "b": {"low": 1, "high": 100, "log": True, "levels": 3, "when": "a == 'x'"}}
    experiment = grid(parameters, forbidden="b == 10")
    batch = experiment.planner.ask(History([], np.zeros(0)))
    settings = [experiment.scope.parameters.values(row) for row in batch.settings]
    assert settings == [{"a": "x", "b": 1}, {"a": "x", "b": 100}, {"a": "y"}] * 2
    assert experiment.planner.ask(History([batch], np.zeros(6))) is None


def test_a_huge_grid_is_refused_at_once():
    with pytest.raises(InputError, match="10,000,000,000 combinations"):
        grid({name: list(range(10)) for name in "abcdefghij"})
