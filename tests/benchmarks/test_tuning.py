from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import rankdata

from benchmarks.peers import tuners, tuning
from benchmarks.peers.scenarios import ES_SPACE, PUBLISHED, Scenario
from tests.programs import skip_for


def logged(instances=1):
    """A conditional scenario whose best setting has the greatest step, and the calls made of it."""
    calls = []

    def run(setting, instance, seed):
        calls.append((setting, instance, seed))
        return -np.log(setting["initial_step"]) + 0.1 * np.random.default_rng(seed).normal()

    return Scenario("logged", ES_SPACE, run, instances), calls


def test_with_one_seed_each_the_ranks_are_the_usual_ones():
    table = np.random.default_rng(0).integers(3, size=(7, 4)).astype(float)
    cells = [dict(zip("abcd", row[:, None], strict=True)) for row in table]
    assert list(tuning.unpaired_ranks(cells).values()) == pytest.approx(rankdata(table, axis=1).mean(axis=0))


def test_only_clear_differences_are_marked():
    ours = np.arange(20.0)
    cell = {"sequential": ours, "low": ours[:10] - 30, "high": ours + 30, "close": ours + 1}
    assert tuning.marks(cell) == {"low": " (BETTER)", "high": " (worse)"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.peers] * (name in ("SMAC3", "TPE"))) for name in tuning.TUNERS],
)
def test_a_tuner_keeps_to_the_rules_and_is_scored_on_what_it_has_not_met(name):
    if name == "irace" and not tuning.installed(name):
        skip_for("Rscript")
    (scenario, calls), runs = logged(instances=30), 15 if name == "SMAC3" else 100
    [winner] = tuning.TUNERS[name](tuners.Target(scenario, 0), 0, [runs])
    settings, instances, seeds = zip(*calls, strict=True)
    assert runs / 2 < len(calls) <= runs and scenario.default in settings and winner in settings
    assert all(("max_age" in setting) == (setting["selection"] == "age") for setting in settings)
    assert winner["initial_step"] > scenario.default["initial_step"]
    calls.clear()
    scenario.score(winner)
    held_out, fresh = ({call[part] for call in calls} for part in (1, 2))
    assert len(fresh) == 200 and fresh.isdisjoint(seeds) and held_out.isdisjoint(range(30))
    assert set(instances) <= set(range(30))


def test_the_quick_mode_prints_its_tables_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(tuning, "QUICK", replace(tuning.QUICK, seeds=1, budgets=(20,)))
    arguments = ["--quick", "--tuners", "sequential", "random", "--folder", str(tmp_path)]
    tuning.main(arguments)
    first = capsys.readouterr()
    assert "Mean rank" in first.out and all(name in first.out for name in PUBLISHED)
    tuning.main(arguments)
    assert capsys.readouterr() == (first.out, "")
