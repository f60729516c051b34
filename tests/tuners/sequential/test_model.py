import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks.targets import box, tune
from benchmarks.tuning import MIXED, cube
from surrogate_tune.records import Batch
from surrogate_tune.tuners.base import Scope
from surrogate_tune.tuners.sequential import Sequential
from surrogate_tune.tuners.sequential.model import Model
from surrogate_tune.tuners.sequential.sample import Sample
from surrogate_tune.tuners.sequential.surface import Covariance, Points, Surface, most_probable

COVARIANCE = Covariance(np.linspace(0.2, 2, len(MIXED)), np.linspace(1, 0.1, len(MIXED)), 0.3)


def modelled(space, settings, scores, wary):
    zeros = np.zeros(len(settings), dtype=int)
    return Model(Sample(space, [Batch(1, zeros, zeros, settings)], scores), 1, {}, wary)


def test_expected_rows_leave_the_errors_that_real_rows_would():
    rng = np.random.default_rng(0)
    known, asked = MIXED.sample(20, rng), MIXED.sample(6, rng)
    surface = Surface(COVARIANCE, Points.of(MIXED, known), rng.normal(size=20))
    posterior = surface.posterior(points := Points.of(MIXED, asked))
    for row in (2, 4, 2):
        posterior.expect_row(row)
    rows = Points.of(MIXED, np.vstack([known, asked[[2, 4, 2]]]))
    cross, among = COVARIANCE.between(points, rows), COVARIANCE.between(rows, rows) + 0.3 * np.eye(23)
    exact = surface.unit * (COVARIANCE.between(points, points) - cross @ np.linalg.solve(among, cross.T))
    assert posterior.variance == pytest.approx(exact.diagonal(), abs=1e-6)
    assert posterior.gap_variance == pytest.approx(exact.diagonal() + exact[0, 0] - 2 * exact[0], abs=1e-6)


def test_the_fit_finds_the_noise_the_curve_and_the_interaction():
    rng = np.random.default_rng(0)
    x = rng.random((200, 5))
    values = np.sin(5 * x[:, 0]) + 8 * (x[:, 1] - 0.5) * (x[:, 2] - 0.5) + 0.2 * rng.normal(size=200)
    points = Points.of(cube(5), x, bowl=0.0)
    found = Covariance.unpack(most_probable(points, values))
    assert found.curves.argmax() == 0 and set(found.theta.argsort()[-2:]) == {1, 2}
    assert np.sqrt(Surface(found, points, values).unit * found.noise) == pytest.approx(0.2, rel=0.3)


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
