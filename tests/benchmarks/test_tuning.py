import sys

import numpy as np
import pytest
from scipy.stats import rankdata

from benchmarks.peers import learning, smac3, solver, tuners, tuning
from benchmarks.peers.scenarios import ES_SPACE, PUBLISHED, Scenario
from tests.programs import skip_for

PEERS = pytest.mark.peers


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
    ["sequential", "irace", "random", *(pytest.param(name, marks=PEERS) for name in ("SMAC3", "TPE", "GP"))],
)
def test_a_tuner_keeps_to_the_rules_and_is_scored_on_what_it_has_not_met(name):
    if name == "irace" and not tuning.installed(name):
        skip_for("Rscript")
    (scenario, calls), runs = logged(instances=30), 40 if name in tuning.SLOW else 100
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


def test_the_quick_mode_prints_its_tables_and_resumes(tmp_path, capsys):
    arguments = ["--quick", "--groups", "tuning", "--tuners", "sequential", "random", "--runs", "20"]
    arguments += ["--seeds", "4", "--first-seed", "3", "--folder", str(tmp_path)]
    tuning.main(arguments)
    first = capsys.readouterr()
    assert "Mean rank" in first.out and all(name in first.out for name in PUBLISHED)
    assert first.err.count("seed 3") == first.err.count("seed") == 2 * len(PUBLISHED)
    tuning.main(arguments)
    assert capsys.readouterr() == (first.out, "")


def test_a_run_is_charged_its_cpu_time_up_to_the_limit():
    assert solver.cpu_seconds(["sh", "-c", "sleep 0.1; exit 20"], 0.05) < 0.05
    assert solver.cpu_seconds([sys.executable, "-c", "while True: pass"], 0.03) == 0.03


@pytest.mark.needs("cadical")
def test_the_solver_takes_the_examples_options_and_keeps_the_account(tmp_path):
    cadical = solver.Solver(solver.write_formulas([1], tmp_path), budget=0.002)
    assert not cadical.exhausted
    times = [cadical.run(cadical.default, 0, seed=2**31, cap=cap) for cap in (0.001, np.inf)]
    assert times[0] == 0.001 < times[1] and cadical.seconds == sum(times) and cadical.exhausted
    assert [cadical.penalised(seconds) for seconds in (0.4, 0.5)] == [0.4, 5]


@PEERS
def test_a_table_gives_what_its_package_gives():
    from hpo_benchmarks import HPOLib

    table, package = learning.tables()["HPOLib, naval_propulsion"], HPOLib("naval_propulsion", seed=0)
    setting = table.default | {"init_lr": 5, "activation_fn_2": "tanh"}
    values = {
        name: own if isinstance(own, str) else HPOLib.search_space[name][own] for name, own in setting.items()
    }
    losses = {package(values)["val_loss"] for _ in range(100)}
    assert {table.run(setting, 0, seed) for seed in range(100)} == losses
    assert table.score(setting) == pytest.approx(np.mean(list(losses)))


@PEERS
@pytest.mark.parametrize("instances", [1, 4])
def test_the_hastened_forest_predicts_as_smacs_own(instances):
    from smac import HyperparameterOptimizationFacade

    rng = np.random.default_rng(0)
    with smac3._scenario(ES_SPACE, instances, 0) as scenario:
        points = np.array([own.get_array() for own in scenario.configspace.sample_configuration(40)])
        rows = np.column_stack([points, np.arange(40) % instances]) if instances > 1 else points
        model = HyperparameterOptimizationFacade.get_model(scenario).train(rows, rng.random((40, 1)))
        expected = np.array(model.predict_marginalized(points))
        assert np.array(smac3._hastened(model, instances).predict_marginalized(points)) == pytest.approx(
            expected
        )
