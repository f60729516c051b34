"""`tree`, `effects` and `surface`, on CSV files and on results."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import surrogate_tune
from surrogate_tune.reports.data import CsvFile
from surrogate_tune.reports.kinds.effects import Effects
from surrogate_tune.reports.kinds.tree import Tree

ORACLES = Path(__file__).parents[1] / "data" / "oracles"
KINDS = ("tree", "effects", "surface")
SOLVER = """
import math, random
def solve(params, seed, instance):
    if params["mode"] == "wild" and seed % 8:
        raise ValueError("diverged")
    gain = math.log(params["rate"]) + 3 * (params["mode"] == "deep") + 0.5 * params.get("depth", 0)
    return (gain + random.Random(seed).gauss(0, 0.3)) * (1000 if instance.endswith("b") else 1)
"""


def oracle(name):
    return json.loads((ORACLES / f"{name}.json").read_text())


def rows(lab, kind, path, *arguments):
    return json.loads(lab.tool("report", kind, path, "--format", "json", *arguments).stdout)


def page(lab, kind, path, *arguments, status=0):
    result = lab.tool("report", kind, path, *arguments, status=status)
    return " ".join((result.stderr if status else result.stdout).split())


def sheet(lab, **columns):
    lines = [columns, *zip(*columns.values(), strict=True)]
    return lab.write("d.csv", "\n".join(",".join(map(str, line)) for line in lines))


def same(found, expected, *keys):
    assert len(found) == len(expected)
    for key in keys:
        assert [row[key] for row in found] == pytest.approx([row[key] for row in expected], rel=1e-9, abs=0)


def rule(split):
    if "threshold" in split:
        return f"{split['variable']} {split['left_if']} {split['threshold']:g}"
    left = split["left"]
    return f"{split['variable']} " + (f"= {left[0]}" if len(left) == 1 else f"in {{{', '.join(left)}}}")


@pytest.mark.parametrize("name", ["es_screening", "mixed_levels", "missing_values"])
@pytest.mark.parametrize(("which", "options"), [(0, []), (1, ["--min-split", 5, "--cp", 0.005])])
def test_trees_are_those_of_rpart(lab, name, which, options):
    expected = oracle(name)["trees"][which]
    command = ("tree", ORACLES / f"{name}.csv", "--response", "y", "--folds", "fold", *options)
    nodes = rows(lab, *command, "--no-prune")
    same(nodes, expected["nodes"], "n", "mean", "deviance")
    assert [(row["node"], row["variable"], row["rule"]) for row in nodes] == [
        (n["id"], n["split"] and n["split"]["variable"], n["split"] and rule(n["split"]))
        for n in expected["nodes"]
    ]
    same(rows(lab, *command, "--table", "cp"), expected["cp_table"], *expected["cp_table"][0])
    assert [row["node"] for row in rows(lab, *command)] == expected["one_se"]["node_ids"]
    splits = rows(lab, *command, "--no-prune", "--table", "splits")
    inner = [node for node in expected["nodes"] if node["split"]]
    same([row for row in splits if row["role"] == "primary"], [node["split"] for node in inner], "improve")
    if name == "missing_values":
        surrogates = [split for node in inner for split in node["surrogates"]]
        found = [row for row in splits if row["role"] == "surrogate"]
        same(found, surrogates, "agree")
        assert [row["rule"] for row in found] == list(map(rule, surrogates))


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("es_screening", ["--among", "P", "--among", "S", "--among", "InitS"]),
        ("mixed_levels", ["--interactions"]),
    ],
)
def test_linear_models_are_those_of_r(lab, name, pairs):
    expected = oracle(name)
    command = ("effects", ORACLES / f"{name}.csv", "--response", "y", "--ignore", "fold")
    models = [expected["lm_main_effects"], *(search["selected"] for search in expected["stepAIC"])]
    options = [["--no-select"], [], ["--direction", "forward"], pairs]
    for model, own in zip(models, options, strict=True):
        found = rows(lab, *command, *own)
        assert [row["term"] for row in found] == [row["name"] for row in model["coefficients"]]
        same(found, model["coefficients"], "estimate", "std_error", "t", "p")
    steps = rows(lab, *command, *pairs, "--table", "steps")
    same(steps, [step | {"aic": step["extractAIC"]} for step in expected["stepAIC"][2]["path"]], "rss", "aic")


def test_noise_is_seldom_taken_for_an_effect(lab):
    rng, alarms, flattered = np.random.default_rng(0), np.zeros(2), 0
    for _ in range(30):
        data = CsvFile(sheet(lab, **dict(zip("abcdefghy", rng.random((9, 32)), strict=True))), "d")
        effects, tree = Effects(data, response="y"), Tree(data, response="y")
        alarms += ["show nothing" not in found.verdict for found in (effects, tree)]
        flattered += (effects.model.coefficients(effects.fit)[1:, 3] < 0.05).any()
    assert alarms.max() <= 4 < flattered
    assert "show nothing" in page(lab, "surface", "d.csv", "--response", "y")


def test_aliases_are_named(lab):
    a, b = np.array(list(product([1, 2], repeat=2)) * 3).T
    y = 3 * a + 2 * (a == b) + np.random.default_rng(0).normal(0, 0.1, 12)
    sheet(lab, a=a, b=b, c=np.where(a == b, "on", "Off"), twin=2 * a, value=y)
    text = page(lab, "effects", "d.csv")
    assert "c = a:b" in text and "without an estimate: twin" in text
    assert [row["term"] for row in rows(lab, "effects", "d.csv", "--no-select")][3:] == ["con", "twin"]


def test_an_infinite_level_is_a_level(lab):
    sheet(lab, age=[1, "inf"] * 15, value=[1, 5, 2, 6, 3, 7] * 5)
    assert rows(lab, "tree", "d.csv")[0]["rule"] == "age < inf"
    assert [(row["term"], row["estimate"]) for row in rows(lab, "effects", "d.csv")][1] == (
        "ageinf",
        pytest.approx(4),
    )


def test_spellings_of_a_category_are_joined_or_pointed_out(lab):
    lab.write("d.csv", "kind;value\ncaf\xe9;1,5\ncafe\u0301;2,5\nnone;3\nNone.;4\nnone;5")
    assert rows(lab, "effects", "d.csv", "--no-select")[0]["estimate"] == pytest.approx(2)
    assert "'none' and 'None.' count as different" in page(lab, "effects", "d.csv")


def test_group_means_have_t_intervals(lab):
    y = np.random.default_rng(0).normal(size=24)
    sheet(lab, a=["u", "v"] * 12, value=y)
    row = rows(lab, "effects", "d.csv", "--table", "means")[1]
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(
        stats.ttest_1samp(y[1::2], 0).confidence_interval()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_constant_response_shows_nothing(lab, kind):
    sheet(lab, a=range(30), b=["u", "v", "w"] * 10, value=[0.1] * 30)
    assert "show nothing" in page(lab, kind, "d.csv")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,y\n1,2\n2,3\n3,5", [], "give --response COLUMN, which is one of a, y"),
        ("a,cost\n1,2\n2,3\n3,5", ["--response", "cots"], "did you mean 'cost'"),
        ("a,value\n1,2\n2,fast\n3,5", [], "line 3: value: found 'fast'"),
        ("a,value\n1,2\n2,NA\n3,inf", [], "at least 3 rows with a value, and it has 1"),
        ("a,value\n1,2\n1,3\n1,5", [], "no input varies"),
        ("a,value\n1,2\n2x,3\n3,5", [], "line 3: a: found '2x' among numbers"),
        ("id,value\nk,1\nl,2\nm,3\nn,4\no,5", [], "looks like an id and not a category; give --ignore id"),
        ("a,value\n1,2\n2,3\n3,5", ["--ignore", "b"], "unknown column 'b'"),
        ("a,f,value\n1,1,2\n2,1,3\n3,1,5", ["--folds", "f"], "needs at least two"),
        ("a,value\n1,2\n2,3\n3,5", ["--cp", "nan"], "from 0 to 1"),
    ],
)
def test_bad_input_is_explained(lab, text, options, message):
    assert message in page(lab, "tree", lab.write("d.csv", text), *options, status=2)


def test_a_surface_sees_through_noise(lab):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 100))
    sheet(lab, a=a, b=b, value=np.sin(4 * a) + b + rng.normal(0, 0.3, 100))
    a, b, mean, error = np.array([list(row.values()) for row in rows(lab, "surface", "d.csv")]).T
    miss = abs(mean - np.sin(4 * a) - b)
    assert miss.mean() < 0.1 and (miss < 2.5 * error).mean() > 0.9


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    for name, text in (("solver.py", SOLVER), ("a", ""), ("b", "")):
        (folder / name).write_text(text)
    config = {"algorithm": {"python": "solver.py:solve"}, "instances": ["a", "b"], "maximize": True}
    config["parameters"] = {
        "rate": {"low": 0.1, "high": 10, "log": True, "levels": 3},
        "mode": ["flat", "deep", "wild"],
        "depth": {"values": [1, 2, 4], "when": "mode == 'deep'"},
    }
    (folder / "c.yaml").write_text(json.dumps(config | {"tuner": {"name": "grid", "repeats": 4}}))
    return surrogate_tune.run(folder / "c.yaml", folder / "out.h5", jobs=1)


@pytest.mark.parametrize("kind", KINDS)
def test_reports_of_results_tell_of_failures_and_scores(lab, results, kind):
    runs = results.report("runs")
    failed, wild = (
        sum(run[k] == v for run in runs) for k, v in (("status", "failed"), ("param.mode", "wild"))
    )
    text = page(lab, kind, results.path)
    assert f"leaves out {failed} failed" in text and f"{failed} of {wild} where mode = wild" in text
    assert "scale-free" in text and "show nothing" not in text
    if kind != "effects":
        assert "mode = deep" in text.split("highest mean" if kind == "tree" else "rates best")[1][:130]
    lab.tool("report", kind, results.path, "-o", "f.svg")
    assert "percentile of" in (lab.folder / "f.svg").read_text()


def test_effects_of_results_are_least_squares_on_ranks(results):
    runs = [run for run in results.report("runs") if run["status"] == "ok"]
    peers = [[other["value"] for other in runs if other["instance"] == run["instance"]] for run in runs]
    y = [stats.percentileofscore(own, run["value"], "mean") for own, run in zip(peers, runs, strict=True)]
    depth = np.array([run["param.depth"] for run in runs], dtype=float)
    x = [[1, np.log(r["param.rate"]), r["param.mode"] == "deep", r["param.mode"] == "wild"] for r in runs]
    x = np.column_stack([x, np.nan_to_num(depth, nan=np.nanmean(depth))])
    found = results.report("effects", select=False)
    assert [row["term"] for row in found] == ["(Intercept)", "log(rate)", "modedeep", "modewild", "depth"]
    assert [row["estimate"] for row in found] == pytest.approx(np.linalg.lstsq(x, y)[0])


def test_exported_runs_read_back(lab, results):
    lab.tool("report", "runs", results.path, "-o", "runs.csv")
    found = rows(lab, "tree", "runs.csv", "--response", "value", "--ignore", "depth")
    same(found, results.report("tree", ignore=["depth"]), "node", "n", "mean", "omitted")


def test_algorithms_are_an_input_and_a_run_keeps_its_variables(lab):
    algorithms = [{"name": "ga", "label": f"ga{size}", "population_size": size} for size in (10, 20)]
    problem, tuner = {"name": "sphere", "dimensions": 2}, {"name": "grid", "repeats": 2}
    lab.config(
        problem=problem,
        algorithm=algorithms,
        parameters={"dummy": [1, 2]},
        budget=40,
        tuner=tuner,
        record_evaluations="all",
    )
    lab.run()
    assert [row["term"] for row in lab.rows("effects", "--no-select")][1:] == ["algorithmga20", "dummy"]
    assert list(lab.rows("surface")[0])[:2] == ["param.algorithm", "param.dummy"]
    assert list(lab.rows("surface", "--run", 1)[0])[:2] == ["x.x1", "x.x2"]
