"""What `effects`, `tree` and `surface` claim, on data whose truth is known."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from benchmarks.claims import models
from benchmarks.claims.counting import Count
from surrogate_tune.analysis.failure_regions import failing_leaves
from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.analysis.term_tests import RobustFit
from surrogate_tune.arrays import stream
from surrogate_tune.reports.data import CsvFile
from surrogate_tune.reports.kinds import effects, surface, tree
from surrogate_tune.reports.kinds.effects import Effects


@pytest.fixture
def sheet(tmp_path):
    def write(**columns):
        lines = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "d.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
        return CsvFile(tmp_path / "d.csv", "d")

    return write


def test_f_is_classical_in_a_balanced_design_and_welchs_for_uneven_groups():
    y = stream(0).normal(size=30) * np.repeat([1, 5], [24, 6])
    thirds = np.arange(30)[:, None] % 3 == [1, 2]
    classical = stats.f_oneway(y[::3], y[1::3], y[2::3]).statistic
    assert RobustFit({(0,): thirds}, y).test((0,)).ratio == pytest.approx(classical)
    welch = stats.ttest_ind(y[:24], y[24:], equal_var=False).statistic
    assert RobustFit({(0,): np.arange(30)[:, None] >= 24}, y).test((0,)).ratio == pytest.approx(welch**2)


def test_an_input_that_a_rule_ties_to_a_curved_one_is_seldom_blamed():
    designs = map(models.DESIGNS["a forbidden half"], range(100))
    drawn = ((x, models.RESPONSES["valley"](x, stream(seed))) for seed, x in enumerate(designs))
    alarms = (models.blames_inert(x, y, pairs=False) for x, y in drawn)
    assert not Count.of("significant", "valley", "false", alarms).misleads


def test_the_rows_of_a_search_are_not_tested_unless_a_line_fits(sheet):
    x, y = models.searched(models.well, 3, 90, stream(0))
    inputs = dict(zip("abc", x.T, strict=True))
    report = effects.build([sheet(**inputs, value=y)])
    assert report.notes[0].startswith("No term is tested")
    assert np.isnan(report.table().columns["p"]).all()
    assert Effects(sheet(**inputs, value=3 * x[:, 0])).verdict.endswith("tried: a.")


def test_only_the_first_stage_of_a_tuner_is_used(sheet):
    a, b = stream(0).random((2, 40))
    stage = np.repeat([1, 2], 20)
    ours = {"run": range(40), "stage": stage, "status": ["ok"] * 40, "param.a": a, "param.b": b}
    data = sheet(**ours, value=2 * a + 9 * (stage - 1) * b)
    report = effects.build([data])
    assert report.table().columns["estimate"] == pytest.approx([0, 2])
    assert "first stage is used, 20 of 40 runs" in " ".join(report.notes)


def test_interactions_of_a_small_fraction_are_named_with_their_aliases(sheet):
    a, b, c = np.array(list(product([-1, 1], repeat=3))).T
    y = 9 * a * b + a + stream(0).normal(0, 0.05, 8)
    verdict = Effects(sheet(a=a, b=b, c=c, d=a * b * c, value=y), interactions=True).verdict
    assert ", a. " in verdict and verdict.endswith("acts: a:b = c:d.")


def test_a_factorials_summary_names_an_interaction(lab):
    lab.write("m.py", "def f(a, b, c, seed): return 5 * (a - 0.5) * (b - 0.5) + seed % 7 / 50")
    parameters = {name: {"low": 0, "high": 1} for name in "abc"}
    tuner = {"name": "factorial", "replicates": 2}
    lab.config(algorithm={"python": "m.py:f"}, parameters=parameters, tuner=tuner)
    lab.run()
    assert "terms tried: a:b." in " ".join(lab.tool("report", "summary", "out.h5").stdout.split())


def test_a_narrow_range_is_fitted_and_placed(sheet):
    unit, b, noise = stream(0).random((3, 60))
    data = sheet(a=1000.0001 + 1e-4 * unit, b=b, value=unit + noise / 100)
    report = effects.build([data])
    assert report.table().columns["estimate"][1] == pytest.approx(1e4, rel=0.01)
    assert "Aliased" not in " ".join(report.notes)
    assert report.table("means").columns["level"][0].startswith("1000.0001")
    threshold = tree.build([data]).table().columns["rule"][0].split()[-1]
    assert float(threshold) == pytest.approx(1000.00015, abs=1e-5)


def test_a_surface_has_no_predictions_where_the_design_saw_nothing(sheet):
    a, b = np.array([*product([0, 0.2], repeat=2), (0.1, 0.1)] * 3).T
    report = surface.build([sheet(a=a, b=b, value=a + stream(0).normal(0, 0.01, 15))])
    predicted = {(row["a"], row["b"]) for row in report.table().rows() if row["prediction"] is not None}
    assert predicted == set(zip(a, b, strict=True))
    assert "only at those tried" in " ".join(report.notes)
    model = Surrogate(models.cube(2), np.column_stack([a, b]), a, noisy=False)
    assert np.isnan(model.predict(np.array([[0.05, 0.0]]))).all()


@pytest.mark.parametrize("design", ["50 points", "50 noisy points"])
def test_intervals_hold_goldstein_price(design):
    function = models.built_in("goldstein-price")
    assert 0.92 <= np.mean([models.coverage(*function, design, stream(seed)) for seed in range(12)]) <= 0.98


def test_random_failures_seldom_seem_to_gather():
    draws = (stream(seed).random((40, 4)) for seed in range(40))
    assert sum(bool(failing_leaves(models.FACTORS, x[:, :3], x[:, 3] < 0.25)) for x in draws) <= 4
