"""How a run on a noisy problem is scored."""

import numpy as np
import pytest

import surrogate_tune

NOISY = {
    "problem": {"name": "sphere", "dimensions": 2, "noise": 1},
    "algorithm": "ga",
    "budget": 300,
    "tuner": {"name": "repeat", "repeats": 20},
}


def test_a_fresh_score_is_unbiased_where_the_best_ever_is_luck(tmp_path):
    def errors(name, **keys):
        rows = surrogate_tune.run(NOISY | keys, tmp_path / name, jobs=1).report("best", top=20)
        return np.array([row["value"] - row["x.x1"] ** 2 - row["x.x2"] ** 2 for row in rows])

    fresh = errors("fresh.h5", final_evaluations=25)
    assert fresh.mean() == pytest.approx(0, abs=0.2) and fresh.std() == pytest.approx(0.2, rel=0.6)
    assert errors("best.h5", score="best-ever").mean() < -2
