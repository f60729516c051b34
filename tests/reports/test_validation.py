"""What validation says and recommends, through real experiments."""

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError

TARGETS = """
import numpy as np

def overfitted(mode, instance):
    return int(instance) + (mode == "a") * (1 if int(instance) < 100 else -1)

def risky(mode, seed):
    usual = {"steady": 10, "fast": 8, "safe": 11}[mode] + np.random.default_rng(seed).normal(0, 0.1)
    return {"steady": 14, "fast": 1000, "safe": 11}[mode] if seed % 5 == 0 else usual
"""


def said(lab, kind="summary"):
    return " ".join(lab.tool("report", kind, "out.h5").stdout.split())


def test_a_pick_that_loses_on_the_test_instances_gives_way_to_the_default(lab):
    lab.write("t.py", TARGETS)
    lab.config(
        algorithm={"python": "t.py:overfitted"},
        parameters={"mode": {"values": ["a", "b"], "default": "a"}},
        instances=[1, 2, 3, 4],
        test_instances=list(range(101, 108)),
        budget={"runs": 150},
        tuner="sequential",
    )
    lab.run()
    [row] = lab.rows("validation")
    assert (row["verdict"], row["unit"], row["pairs"], row["losses"]) == ("worse", "instance", "7", "7")
    assert row["runs"] == "7"  # one pair for each, as the algorithm is deterministic
    assert float(row["gain"]) == float(row["mean_gain"]) == -1
    assert lab.rows("best")[0]["param.mode"] == "a"
    assert "So the default is recommended." in said(lab)
    winner = lab.tool("report", "best", "out.h5", "--format", "yaml").stdout
    assert "# Validation: worse." in winner and "mode: a" in winner


def test_the_recommendation_follows_over_runs_without_a_new_run(lab):
    lab.write("t.py", TARGETS)
    parameters = {"mode": ["steady", "fast", "safe"]}
    lab.config(
        algorithm={"python": "t.py:risky"}, parameters=parameters, tuner={"name": "grid", "repeats": 100}
    )
    lab.run()
    runs = lab.numbers()
    assert lab.rows("best")[0]["param.mode"] == "fast"
    for statistic, mode in (("mean", "steady"), ("95%", "safe"), ("median", "fast")):
        lab.run("--set", f"goal.over_runs={statistic}")
        assert lab.rows("best")[0]["param.mode"] == mode
    assert lab.numbers() == runs


def experiment(**keys):
    config = {"algorithm": {"python": "statistics:mean"}, "parameters": {"a": [1, 2]}, "tuner": "sequential"}
    return Experiment(config | keys)


def test_test_instances_leave_two_thirds_of_the_budget_to_tuning():
    own = experiment(instances=[1, 2], test_instances=list(range(10, 50)), budget={"runs": 84})
    assert (own.scope.runs, own.validation_pairs) == (56, 14)
    assert "14 of the 40 test instances" in " ".join(own.warnings)


@pytest.mark.parametrize("written", ["average", "100%", 0.9])
def test_a_statistic_that_is_none_is_refused(written):
    with pytest.raises(InputError, match="typical, mean, median or a quantile such as 90%"):
        experiment(goal={"over_runs": written}, budget={"runs": 50})
