import shutil

import pytest

CODE = """
    import random
    from helper import OFFSET

    def solve(params, seed):
        with open("log", "a") as log: log.write(f"{seed}\\n")
        return OFFSET / (params["a"] > 0.1 or OFFSET == 2) + params["a"] + random.random()

    def f(x):
        with open("log", "a") as log: log.write(f"{x}\\n")
        return float(x @ x)
"""
IMPORTANCE = {"name": "importance-sampling", "sigma_max": 0.08, "percentiles": [100, 20]}


@pytest.fixture
def study(lab):
    lab.write("m.py", CODE)
    lab.write("helper.py", "OFFSET = 1")

    def write(**keys):
        base = {"algorithm": {"python": "m.py:solve"}, "parameters": {"a": {"low": 0, "high": 1}}}
        lab.config(**base | {"tuner": {"name": "repeat", "repeats": 40}} | keys)

    write()
    return write


@pytest.mark.parametrize(
    ("tuner", "first", "then"),
    [
        ({"name": "repeat", "repeats": 40}, "tuner.repeats=20", "tuner.repeats=40"),
        ({"name": "repeat", "repeats": 40}, "budget.runs=20", "budget.runs=40"),
        (IMPORTANCE, "budget.runs=20", "budget.runs=90"),
        (IMPORTANCE, "tuner.sigma_max=0.08", "tuner.sigma_max=0.03"),
    ],
)
def test_an_extension_equals_one_go_and_repeats_nothing(lab, study, tuner, first, then):
    study(tuner=tuner)
    lab.run("--set", first)
    before = len(lab.numbers())
    lab.run("--set", then)
    seeds = lab.column("seed")
    assert len(seeds) > before and all(lab.lines("log").count(seed) == 1 for seed in seeds)
    lab.run("--set", then, out="whole.h5")
    for kind in ("runs", "validation"):
        assert lab.numbers(kind=kind) == lab.numbers("whole.h5", kind)


def test_a_complete_experiment_is_left_alone_wherever_it_moves(lab, study):
    lab.run()
    assert {path.name for path in lab.folder.iterdir()} == {"c.yaml", "m.py", "helper.py", "log", "out.h5"}
    moved = shutil.copytree(lab.folder, lab.folder / "moved")
    stamp = (moved / "out.h5").stat().st_mtime_ns
    assert "nothing to do" in lab.tool("run", moved / "c.yaml", "-o", moved / "out.h5", "--jobs", 3).stderr
    assert (moved / "out.h5").stat().st_mtime_ns == stamp and len(lab.lines("moved/log")) == 40


def test_a_change_of_meaning_is_refused_by_key(lab, study):
    lab.run()
    stored = (lab.folder / "out.h5").read_bytes()
    for change in (
        "seed=2",
        "parameters.a.high=2",
        "maximize=true",
        "budget.evaluations=5",
        "tuner.repeats=3",
        "budget.runs=3",
    ):
        assert f"{change.partition('=')[0]}: is " in lab.run("--set", change, status=2).stderr
    assert "parameters: is " in lab.run("--set", "parameters.b=[1]", status=2).stderr
    assert (lab.folder / "out.h5").read_bytes() == stored
    lab.run("--set", "tuner.repeats=3", "--overwrite")
    assert len(lab.numbers()) == 3


def test_changed_code_is_noticed_and_a_mend_can_redo_just_the_failures(lab, study):
    lab.run()
    failed = lab.column("status").count("failed")
    lab.write("helper.py", "OFFSET = 2")
    assert "helper.py changed" in lab.run(status=2).stderr
    lab.run("--accept-code", "--retry-failed")
    assert failed > 0 and len(lab.lines("log")) == 40 + failed
    assert set(lab.column("status")) == {"ok"}
    assert "nothing to do" in lab.run().stderr


def test_more_evaluations_continue_a_run_on_the_users_problem(lab, study):
    lab.config(
        problem={"python": "m.py:f", "bounds": [[0, 1]] * 2},
        algorithm={"name": "ga", "population_size": 8},
        budget=20,
    )
    lab.run()
    lab.run("--set", "budget=50")
    assert len(lab.lines("log")) == 50
    lab.run("--set", "budget=50", out="whole.h5")
    assert lab.numbers(kind="evaluations") == lab.numbers("whole.h5", "evaluations")


def test_a_foreign_file_is_not_overwritten(lab, study):
    lab.write("out.h5", "my thesis")
    assert "not a results file" in lab.run(status=2).stderr
    assert lab.lines("out.h5") == ["my thesis"]


def test_a_commands_script_is_code_wherever_it_is_and_its_log_is_not(lab):
    script = lab.write("bin/solver.sh", 'echo call >> "$1"; echo 1')
    lab.write("study/c.yaml", {"algorithm": {"command": f"sh {script} {lab.folder}/study/calls.log"}})
    for repeats in (1, 2):
        lab.tool("run", "study/c.yaml", "--set", f"tuner.repeats={repeats}")
    script.write_text("echo 2")
    assert "solver.sh changed" in lab.tool("run", "study/c.yaml", "--set", "tuner.repeats=2", status=2).stderr
