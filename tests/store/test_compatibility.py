"""Results of every released format version must open, whole. The fixtures are never written again."""

import csv
import shutil
from pathlib import Path

import pytest

from surrogate_tune.reports import KINDS

FIXTURES = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("expected", sorted(FIXTURES.glob("format-*/**/*.*.csv")), ids=lambda path: path.stem)
def test_stored_results_give_the_reports_that_they_gave_when_new(lab, expected):
    name, kind = expected.stem.split(".")
    with expected.open() as file:
        then = list(csv.DictReader(file))
    now = lab.rows(kind, out=expected.with_name(f"{name}.h5"))
    assert [{column: row[column] for column in then[0]} for row in now] == then
    assert list(now[0])[: len(then[0])] == list(then[0])


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*/*/*.h5")), ids=lambda path: path.stem)
def test_every_report_opens_them_or_says_why_it_does_not_suit(lab, path):
    lab.write("points.csv", "width,height,x1,x2,a,rate,mode\n2,5,0.5,0.5,0.5,0.5,slow")
    unsuited = (
        "needs the tuner",
        "needs two parameters",
        "a model needs",
        "has no evaluations",
        "no input varies",
        "has one objective",
        "needs a goal with `match`",
        "Sobol indices",
        "no steps with notes",
    )
    for kind in [*KINDS, "html"]:
        options = ["--points", "points.csv"] if kind == "predict" else []
        result = lab.tool("report", kind, path, *options, status=None)
        assert result.exit_code == 0 or any(why in result.stderr for why in unsuited), (kind, result.stderr)


@pytest.mark.parametrize("algorithm", ["ga", "auto"])
def test_a_killed_experiment_of_format_1_resumes_and_extends_without_repeating_a_call(lab, algorithm):
    shutil.copytree(FIXTURES / "format-1/killed", lab.folder, dirs_exist_ok=True)
    before = lab.rows("evaluations", out=f"{algorithm}.h5")
    for budget in (24, 28):
        lab.tool("run", f"{algorithm}.yaml", "-o", f"{algorithm}.h5", "--set", f"budget={budget}")
        assert len(lab.lines("calls.log")) == budget - len(before)
    now = {row["evaluation"]: row for row in lab.rows("evaluations", out=f"{algorithm}.h5")}
    assert len(now) == 28 and all(row.items() - now[row["evaluation"]].items() == set() for row in before)
    best = lab.rows("best", out=f"{algorithm}.h5")[0]
    assert float(best["value"]) == min(float(row["value"]) for row in now.values() if row["status"] == "ok")


def test_a_constrained_experiment_of_format_1_is_left_alone_extended_and_judged_anew(lab):
    shutil.copytree(FIXTURES / "format-1/constrained", lab.folder, dirs_exist_ok=True)
    before = lab.rows("evaluations", out="config.h5")
    for name in ("config", "tuning"):
        assert "nothing to do" in lab.tool("run", f"{name}.yaml", "-o", f"{name}.h5").stderr
    run = ("run", "config.yaml", "-o", "config.h5", "--set", "budget=14")
    lab.tool(*run)
    now = lab.rows("evaluations", out="config.h5")
    assert all(
        old.items() <= new.items() | {("out.frequency", "")} for old, new in zip(before, now, strict=False)
    )

    lab.tool(*run, "--set", "problem.constraints.0.max=60")
    assert len(lab.lines("calls.log")) == 2
    for row in lab.rows("evaluations", out="config.h5")[:12]:
        stress = 6000 / float(row["x.width"]) / float(row["x.height"]) ** 2
        assert float(row["out.stress"]) == pytest.approx(stress) and (row["status"] == "ok") == (stress <= 60)


def test_a_journal_of_format_1_holds_the_same_runs_as_its_finished_file(lab):
    rows = [
        lab.rows("runs", out=FIXTURES / "format-1" / name, drop=["weight"])
        for name in ("unfinished.h5", "importance-sampling.h5")
    ]
    assert len(rows[0]) == 40 and rows[0] == rows[1]


def test_experiments_of_format_2_are_left_alone_or_resumed(lab):
    shutil.copytree(FIXTURES / "format-2/goal", lab.folder, dirs_exist_ok=True)
    for name in ("beam", "tuning"):
        assert "nothing to do" in lab.tool("run", f"{name}.yaml", "-o", f"{name}.h5").stderr
    before = lab.rows("evaluations", out="killed.h5")
    lab.tool("run", "killed.yaml", "-o", "killed.h5")
    now = lab.rows("evaluations", out="killed.h5")
    assert len(now) > len(before) and now[: len(before)] == before
