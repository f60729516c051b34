"""Calls of an analysis driver. Its parameters files are checked in tests/importers/dakota."""

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError


def problem(lab, script, dakota=None, **keys):
    lab.write("d.sh", script).chmod(0o755)  # without a #! line, as Dakota allows
    driver = {"responses": ["f", "g"], "any_exit_status": True} | (dakota or {})
    variables = {"a": {"low": 0, "high": 1}}
    return {"command": "./d.sh {PARAMETERS} {RESULTS}", "variables": variables, "dakota": driver} | keys


def called(lab, *arguments, **keys):
    config = lab.config(problem=problem(lab, *arguments, **keys), goal={"minimize": "f"}, budget=5)
    return Experiment(config).built[0].simulate([0.5], 0, lab.folder / "call", 60, ["f"], 6)


@pytest.mark.parametrize("text", ["15 2", r"\n1.5D+01 g\r\n+2. f\r\n", "15 fail 2 [ 1 2 ] [[ 1 0 0 1 ]]"])
def test_results_go_by_position(lab, text):
    assert called(lab, f"printf '{text}' >$2; exit 3") == ({"f": 15, "g": 2}, None)


@pytest.mark.parametrize(
    ("script", "dakota", "reason"),
    [
        ("echo ' FAILED: mesh' >$2", {}, "the driver reports: FAILED: mesh"),
        ("echo 1 >$2", {}, "has 1 number, and should have 2"),
        ("echo 1 2 3 >$2", {}, "has 3 numbers"),
        ("echo f 1 g 2 >$2", {}, "has 'f' where a number should be"),
        ("echo 1, 2 >$2", {}, "has '1,' where"),
        ("echo nan 2 >$2", {}, "f: the results file has nan"),
        ("echo 1 g 2 f >$2", {"labeled": True}, "should have the label f"),
        ("echo 1 2 >$2; exit 255", {}, "exit status 255"),
        ("echo 1 2 >$2; exit 3", {"any_exit_status": False}, "exit status 3"),
    ],
)
def test_failures(lab, script, dakota, reason):
    assert reason in called(lab, script, dakota)[1].reason


def test_an_old_results_file_is_never_read(lab):
    lab.write("r", "1 2")
    _, failure = called(lab, "true", {"results_file": "r", "parameters_file": "p"}, folder=".")
    assert failure.reason == "the driver wrote no results file"
    assert (lab.folder / "call/p").exists() and not (lab.folder / "p").exists()


def test_an_old_work_directory_is_neither_used_nor_lost(lab):
    lab.write("work.7/old", "1 2")
    lab.write("data", "3 4")
    outputs, _ = called(
        lab, "cat old >$2 || cat ../data >$2", {"work_directory": "work", "directory_tag": True}
    )
    assert outputs == {"f": 3, "g": 4}
    assert [path.name for path in lab.folder.glob("work*/*")] == ["old"]


def test_calls_in_one_folder_take_turns_whatever_the_workers(lab):
    script = "mkdir busy || echo fail >$2; sleep 0.05; awk 'NR == 2 { print $1, 0 }' $1 >>$2; rmdir busy"
    driver = {"parameters_file": "p", "results_file": "r", "file_save": True}
    lab.config(
        problem=problem(lab, script, driver, folder="."),
        goal={"minimize": "f"},
        algorithm={"name": "space-filling", "method": "latin-hypercube"},
        budget=6,
    )
    lab.run(jobs=2)
    rows = lab.rows("evaluations")
    assert [float(row["out.f"]) for row in rows] == pytest.approx([float(row["x.a"]) for row in rows])
    assert [lab.lines(f"p.{n}")[-2].split() for n in range(1, 7)] == [
        [str(n), "eval_id"] for n in range(1, 7)
    ]


@pytest.mark.parametrize(
    ("dakota", "keys", "message"),
    [
        ({"order": ["b"]}, {}, "each of a once"),
        ({"responses": ["g"]}, {}, "unknown output 'f'"),
        ({"work_directory": "w"}, {"folder": "."}, "does not go with `folder`"),
        ({}, {"outputs": {"h": {"pattern": "h ="}}}, "its two files alone"),
    ],
)
def test_refusals(lab, dakota, keys, message):
    with pytest.raises(InputError, match=message):
        called(lab, "true", dakota, **keys)
