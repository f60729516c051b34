"""Every CSV that a report writes reads back in."""

import io
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import surrogate_tune
from surrogate_tune.config.earlier import read_earlier
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.table import read_table
from surrogate_tune.reports import KINDS, build
from surrogate_tune.reports.data import CsvFile, Data
from surrogate_tune.reports.table import INACTIVE, Report, Table, value_of
from surrogate_tune.reports.text import render

STORED = Path(__file__).parents[1] / "data/format-1"
CODE = """
def f(x):
    if x["Höhe (µm)"] > 0.85:
        raise ValueError('too high;\\n"really", it is')
    value = x["Höhe (µm)"] + len(x["a;b, c"]) + x.get("=value", 0) / 1000
    return {"value": value, "constraints": [0.15 - x["Höhe (µm)"]]}

def solve(params):
    return params["Höhe (µm)"] + len(params["a;b, c"]) + params.get("=value", 0) / 1000
"""
RANGES = {
    "Höhe (µm)": {"low": 0, "high": 1},
    "a;b, c": ["-x;y", 'say "hi"; 1,5', "# 1;", "none"],
    "=value": {"low": 1000, "high": 2000, "type": "int", "when": "`Höhe (µm)` > 0.4"},
}


def config(folder, **keys):
    (folder / "model.py").write_text(CODE, encoding="utf-8")
    problem = {"python": f"{folder}/model.py:f", "variables": RANGES, "label": "# one, two"}
    return {"problem": problem, "algorithm": "space-filling", "budget": 24} | keys


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """An optimisation and a tuning whose names need every kind of quoting."""
    folder = tmp_path_factory.mktemp("awkward")
    search = config(folder, algorithm={"name": "ga", "population_size": 12})
    tuning = {"algorithm": {"python": f"{folder}/model.py:solve"}, "parameters": RANGES}
    tuning["tuner"] = {"name": "repeat", "repeats": 24}
    paths = [folder / "# search.h5", folder / "tuning.h5"]
    return [
        Data(surrogate_tune.run(c, path, jobs=1).path)
        for c, path in zip((search, tuning), paths, strict=True)
    ]


def saved(report, path, table=None):
    text = io.StringIO()
    render.write(report, "csv", text, table)
    path.write_text(text.getvalue(), encoding="utf-8")
    return path


def assert_reads_back(table, path):
    read = read_table(saved(Report([table]), path))
    assert (read.names, len(read)) == (list(table.columns), len(table)), table.name
    for name, cells in table.columns.items():
        for row, (cell, text) in enumerate(zip(cells, read.texts(name), strict=True)):
            if (type(cell) is int or isinstance(cell, float)) and value_of(cell) is not None:
                assert read.number(row, name, text) == float(cell)
            else:
                assert text == ("" if cell is INACTIVE else render.readable(cell, escape=False).strip())


def with_a_second_objective(data):
    config = data.config | {"goal": {"minimize": [data.goals.stated.objective, "seconds"]}}
    return Data(data.path, replace(data.stored, setup=data.stored.setup | {"config": config}))


@pytest.mark.parametrize("kind", KINDS)
def test_every_table_of_every_report(awkward, tmp_path, kind):
    search, tuning = awkward
    if kind == "front":
        search = with_a_second_objective(search)
    if kind == "fit":
        config_ = search.config | {"goal": {"match": {"value": {"measured": [2.0], "sigmas": [0.1]}}}}
        search = Data(search.path, replace(search.stored, setup=search.stored.setup | {"config": config_}))
    special = {"aliases": "factorial", "map": "grid"}.get(kind, "importance-sampling")
    stored = [Data(STORED / f"{name}.h5") for name in (special, "repeat")]
    points = saved(build("evaluations", [search]), tmp_path / "points.csv")
    tables, experiments = [], [[search], [tuning], [search, search], stored[:1], stored[1:]]
    if kind == "sensitivity":  # which takes only evenly spread designs
        experiments = [
            [Data(surrogate_tune.run(config(tmp_path, budget=30), tmp_path / "even.h5", jobs=1).path)]
        ]
    for files in experiments:
        try:
            tables += build(kind, files, **({"points": points} if kind == "predict" else {})).tables
        except InputError:  # no report suits every experiment
            continue
    assert tables
    for table in tables:
        if table.columns:
            assert_reads_back(table, tmp_path / "t.csv")


@pytest.mark.parametrize(
    "columns",
    [
        {"span in m": [0.5, 2.0]},
        {"a;b": ["x;y", "z;"], "n": [1.234, math.inf]},
        {"file": ["# 1", "#", "#2"], "n": [None, 1, -3]},
        {"a|b": ["=1|2", "two\nlines|"], "-c": [-1e-300, 1e300]},
    ],
)
def test_awkward_cells(tmp_path, columns):
    assert_reads_back(Table("t", columns), tmp_path / "t.csv")


@pytest.mark.parametrize("kind", ["tree", "effects", "surface"])
def test_runs_and_evaluations_feed_the_models(awkward, tmp_path, kind):
    for data, source in zip(awkward, ("evaluations", "runs"), strict=True):
        sheet = CsvFile(saved(build(source, [data]), tmp_path / "t.csv"), "t")
        report = build(kind, [sheet])
        assert f"The inputs are {', '.join(RANGES)}." in " ".join([*report.notes, *map(str, report.parts)])
    if kind == "tree":  # the other two place categories in another order
        of_csv, of_results = (build(kind, [d]).table().columns["mean"] for d in (sheet, data))
        assert of_csv == pytest.approx(of_results)


def test_evaluations_feed_start_from_and_suggest(awkward, lab):
    search = awkward[0]
    path = saved(build("evaluations", [search]), lab.folder / "earlier.csv")
    stored = search.evaluations
    assert set(stored["status"]) == {0, 1, 2}
    given = Experiment(config(lab.folder, start_from=str(path))).job.given
    for name in ("design", "status", "value", "out.constraints"):
        np.testing.assert_array_equal(given[name], stored[name])
    suggested = lab.tool("suggest", lab.config(**config(lab.folder)), path, "--count", 3, "--format", "csv")
    path.write_text(suggested.stdout, encoding="utf-8")
    assert read_earlier(path, search.search_goal(0)).pending.tolist() == [True] * 3
