"""The reports of optimisations: map, convergence, surface and predict."""

import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.problems import PROBLEMS

BRANIN = PROBLEMS["branin"]().build()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    config = {"problem": "branin", "algorithm": "weif", "budget": 30, "tuner": {"name": "grid", "repeats": 3}}
    config["parameters"] = {"initial_points": [10, 29], "weight": [0.3, 0.5]}
    return surrogate_tune.run(config, tmp_path_factory.mktemp("models") / "grid.h5", jobs=1)


def test_a_map_holds_each_cells_mean_and_error(results):
    cells = results.report("map")
    assert len(cells) == 4
    for cell in cells:
        own = [
            run["value"] for run in results.report("runs") if all(run[k] == cell[k] for k in cell if "." in k)
        ]
        assert (cell["runs"], cell["mean"]) == (3, pytest.approx(np.mean(own)))
        assert cell["std_error"] == pytest.approx(np.std(own, ddof=1) / 3**0.5)


def test_convergence_follows_from_the_evaluations(results):
    best = np.minimum.accumulate(
        np.reshape([row["value"] for row in results.report("evaluations")], (12, 30)), axis=1
    )
    curve = results.report("convergence")
    for name, at in (("low", 0.25), ("median", 0.5), ("high", 0.75)):
        assert [row[name] for row in curve] == pytest.approx(np.quantile(best, at, axis=0))
    needed = [next((n for n, value in enumerate(run, 1) if value <= 3), np.inf) for run in best]
    (row,) = results.report("convergence", target="3")
    assert (row["median"], row["arrived"]) == (np.median(needed), np.isfinite(needed).sum())
    assert results.report("convergence", "target")[0]["target"] == pytest.approx(1.01 * 0.397887)


def test_surface_and_predictions_are_near_the_truth_and_know_their_error(lab, results):
    points = np.random.default_rng(0).uniform([-5, 0], [10, 15], (100, 2))
    lab.write("p.csv", "x2,x1\n" + "\n".join(f"{b},{a}" for a, b in points))
    for rows in (results.report("surface", run=3), results.report("predict", points="p.csv", run=3)):
        *designs, mean, error = np.array(
            [[row[k] for k in ("x.x1", "x.x2", "prediction", "std_error")] for row in rows]
        ).T
        truth = BRANIN.evaluate(np.column_stack(designs), np.zeros(len(rows), dtype=int))["out.value"]
        assert np.sqrt(np.mean((mean - truth) ** 2)) < 0.1 * truth.std()
        assert np.mean(np.abs(mean - truth) < 3 * error) > 0.8


def test_a_model_of_noise_says_that_it_shows_nothing(lab):
    lab.config(problem={"name": "sphere", "dimensions": 1, "noise": 100}, algorithm="ga", budget=40)
    lab.run()
    assert "the data show nothing" in " ".join(lab.tool("report", "surface", "out.h5").stdout.split())


@pytest.mark.parametrize(
    ("kind", "label"),
    [("map", "initial_points"), ("convergence", "evaluations"), ("surface", "standard error")],
)
def test_figures_and_pages(lab, results, kind, label):
    lab.tool("report", kind, results.path, "-o", "f.svg")
    assert f">{label}<" in (lab.folder / "f.svg").read_text()
    assert 5 < len(lab.tool("report", kind, results.path).stdout.splitlines()) < 60
