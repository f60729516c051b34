"""Results of two versions of an input file are never mixed in silence."""

import os
import time
from pathlib import Path

import pytest

from surrogate_tune.config import digests
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.config.setup import describe
from surrogate_tune.experiment.changed_files import changed_inputs
from surrogate_tune.store.ledger import Stored

VARIABLES = {"a": {"low": 0, "high": 1}}
LONGER = ("--set", "budget.evaluations=4")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


def simulate(lab, command, **keys):
    problem = {"command": command, "variables": VARIABLES, **keys}
    lab.config(problem=problem, algorithm="space-filling", budget={"evaluations": 3})
    return lab.run()


def large(name, megabytes):
    with open(name, "wb") as file:
        file.truncate(megabytes * 10**6)
    return Path(name).absolute()


def edit_the_middle(path):
    """The size and the time stay as they were."""
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(before.st_size // 2)
        file.write(b"7")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("megabytes", [10, 40])
def test_a_change_in_the_middle_of_a_large_file_is_seen_and_a_touch_is_none(lab, megabytes):
    mesh = large("mesh.dat", megabytes)
    simulate(lab, "echo {a}", link=["mesh.dat"])
    mesh.touch()
    assert "nothing to do" in lab.run().stderr
    edit_the_middle(mesh)
    assert "mesh.dat changed since" in lab.run(*LONGER, status=2).stderr


def test_an_untouched_large_file_is_read_once(lab, monkeypatch):
    mesh = large("mesh.dat", 40)
    lab.wait_for(lambda: time.time() > mesh.stat().st_ctime + 2 - 1.9 * bool(mesh.stat().st_ctime % 1))
    first = digests.digests([mesh], lab.folder)
    opened, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a, **k: opened.append(path) or real(path, *a, **k))
    assert digests.digests([mesh], lab.folder) == first
    assert mesh not in opened
    edit_the_middle(mesh)
    assert digests.digests([mesh], lab.folder) != first


def test_a_damaged_cache_costs_only_time(lab):
    mesh = large("mesh.dat", 40)
    time.sleep(0.1)
    first = digests.digests([mesh], lab.folder)
    for cache in Path(os.environ["XDG_CACHE_HOME"]).rglob("*.json"):
        cache.write_text("[1,")
    assert digests.digests([mesh], lab.folder) == first


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("sh sim.sh {a} data/loads.txt", {}),
        ("sh sim.sh {a} --loads=data/loads.txt", {}),
        ("sh sim.sh {a}", {"link": ["data"]}),
    ],
)
def test_changed_data_is_refused(lab, command, keys):
    lab.write("sim.sh", "echo $1")
    lab.write("data/loads.txt", "1")
    simulate(lab, command, **keys)
    lab.write("data/loads.txt", "2")
    assert "data/loads.txt changed since" in lab.run(*LONGER, status=2).stderr
    lab.run(*LONGER, "--accept-code")
    assert len(lab.rows("evaluations")) == 4


@pytest.mark.parametrize("where", [{"fixed": {"table": "loads.txt"}}, {}])
def test_a_file_named_by_a_fixed_value_or_a_choice_is_watched(lab, where):
    lab.write("loads.txt", "1")
    lab.write("s.py", "def solve(a, table, seed): return a + float(open(table).read())")
    parameters = {"a": [1, 2]} | ({} if where else {"table": ["loads.txt"]})
    lab.config(algorithm={"python": "s.py:solve", **where}, parameters=parameters, tuner="grid")
    lab.run()
    lab.write("loads.txt", "2")
    assert "loads.txt changed since" in lab.run(status=2).stderr


def test_a_file_that_the_code_opens_itself_gives_a_warning(lab):
    lab.write("loads.txt", "1")
    lab.write("m.py", "def f(x): return x['a'] + float(open('loads.txt').read())")
    lab.config(problem={"python": "m.py:f", "variables": VARIABLES}, budget={"evaluations": 3})
    assert "changed" not in lab.run().stderr
    lab.write("loads.txt", "2")
    assert "Warning: loads.txt changed since" in lab.run(*LONGER).stderr


def test_a_log_among_the_arguments_is_not_taken_for_data(lab):
    lab.write("sim.sh", "echo $1 | tee -a $2")
    lab.write("history.txt", "")
    assert "history.txt changed while" in simulate(lab, "sh sim.sh {a} history.txt").stderr
    assert "changed" not in lab.run(*LONGER).stderr
    lab.write("history.txt", "")
    assert "changed" not in lab.run("--set", "budget.evaluations=5").stderr


def test_the_hashes_of_format_1_still_match(lab):
    mesh = large("mesh.dat", 10)
    config = lab.config(
        problem={"command": "echo {a}", "variables": VARIABLES, "link": ["mesh.dat"]}, budget=3
    )
    setup = describe(Experiment(config))
    old = {"code": setup["code"] | {"problem.0": {"mesh.dat": digests.digest_of_ends(mesh)}}}
    assert old["code"] != setup["code"]
    results = lab.write("out.h5", "")
    assert changed_inputs(Stored(old), setup, results) == {}
    mesh.write_bytes(b"another")
    assert changed_inputs(Stored(old), describe(Experiment(config)), results) == {"problem.0": ["mesh.dat"]}
