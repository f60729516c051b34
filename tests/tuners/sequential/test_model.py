import shutil
from pathlib import Path

import numpy as np

from benchmarks.targets import box, tune
from benchmarks.tuning import cube
from surrogate_tune.tuners.base import Batch, Scope
from surrogate_tune.tuners.sequential import Sequential
from surrogate_tune.tuners.sequential.model import Model
from surrogate_tune.tuners.sequential.sample import Sample


def modelled(space, settings, scores, wary):
    zeros = np.zeros(len(settings), dtype=int)
    return Model(Sample(space, [Batch(1, zeros, zeros, settings)], scores), 1, {}, wary)


def test_rare_disasters_count_against_a_setting_that_is_typically_best():
    rng, levels = np.random.default_rng(0), np.arange(400) % 4
    scores = np.array([0.0, 1.5, 4.0, 5.0])[levels] + rng.normal(size=400)
    scores[:20:4] = 200  # 5 runs in 100, so level 0 has the worst mean of all
    for wary, winner in ((False, 0), (True, 1)):
        model = modelled(box(4), levels[:, None].astype(float), scores, wary)
        assert model.ranking[0] == winner


def test_a_large_batch_of_a_deterministic_algorithm_holds_new_settings():
    planner = Sequential(batch_size=250).start(Scope(0, cube(2), ("a",), ("x",), runs=1000))
    history = tune(planner, lambda batch: ((batch.settings - 0.3) ** 2).sum(axis=1), budget=400)
    assert len(np.unique(history.batches[1].settings, axis=0)) >= 220


def test_results_planned_with_the_earlier_model_can_be_extended(lab):
    shutil.copy(Path(__file__).parents[2] / "data" / "format-1" / "sequential.h5", lab.folder / "out.h5")
    before = lab.numbers()
    lab.write("m.py", "def solve(params):\n    return params.get('b', 0.5)\n")
    parameters = {"a": {"values": [0, 1], "default": 1}, "b": {"low": 0, "high": 1, "when": "a > 0"}}
    lab.config(
        algorithm={"python": "m.py:solve"},
        parameters=parameters | {"c": ["x", "y"]},
        validation_pairs=6,
        tuner="sequential",
        budget={"runs": 44},
    )
    lab.run("--accept-code")
    after = lab.numbers()
    assert after[:20] == before and len(after) == 32
