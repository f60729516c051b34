"""Real commands, as algorithms and as problems."""

import json
import subprocess
import sys

import psutil
import pytest

ECHO = """
    #!/bin/sh
    for argument; do echo "$argument"; done >> "$(dirname "$0")/arguments"
    echo 1
"""


def test_values_arrive_as_spelled_and_no_shell_sees_them(lab):
    lab.write("s p/solver", ECHO)
    lab.write("s p/a b.tsp", "")
    config = """
        algorithm: {command: "./solver --mode {mode} --tol={tol} --off {off} --also={off} {evil} {instance}"}
        parameters:
          mode: [NO]
          tol: [0.10]
          evil: ["$(touch hacked); {seed} 'x"]
          off: {values: [1], when: mode != "NO"}
        instances: ["*.tsp"]
    """
    lab.tool("run", lab.write("s p/c.yaml", config), "-o", "out.h5")
    expected = ["--mode", "NO", "--tol=0.10", "$(touch hacked); {seed} 'x", str(lab.folder / "s p/a b.tsp")]
    assert lab.lines("s p/arguments") == expected
    assert not list(lab.folder.rglob("hacked"))
    assert lab.rows("runs")[0]["param.off"] == ""


def test_each_call_has_a_fresh_folder_that_stays_only_if_it_fails(lab):
    lab.write("case/result.txt", "cost 0\n")
    lab.write("case/offset", "100")
    lab.write("big/scale", "2")
    lab.write("in.template", "{a}\n")
    script = """
        #!/bin/sh
        test -L big && test ! -e scratch && touch scratch || exit 9
        read extra
        test "$(cat in.txt)" = 3 || echo "cost $(($(cat case/offset) + $(cat in.txt) * $(cat big/scale) + extra + MORE))" > case/result.txt
    """
    lab.write("solver", script)
    algorithm = {
        "command": "./solver",
        "copy": ["case"],
        "link": "big",
        "templates": {"in.txt": "in.template"},
    }
    algorithm |= {
        "stdin": "1000\n",
        "env": {"MORE": "{a}0"},
        "value": {"file": "case/result.txt", "pattern": "cost"},
    }
    lab.config(algorithm=algorithm, parameters={"a": [1, 2, 3]}, tuner={"name": "repeat", "repeats": 12})
    lab.run(jobs=2)
    runs = lab.rows("runs")
    assert {(r["param.a"], r["value"]) for r in runs} == {("1", "1112.0"), ("2", "1124.0"), ("3", "inf")}
    kept = {path.name for path in (lab.folder / "out.h5.calls").iterdir()}
    assert kept == {f"run-{run['run']}" for run in runs if run["param.a"] == "3"}
    assert lab.column("reason", "failures") == ["no output file case/result.txt"]


def test_a_failure_keeps_enough_to_repeat_it(lab):
    lab.write("solver", '#!/bin/sh\n[ $(($1 % 3)) = 0 ] && { echo "bad seed $1" >&2; exit 7; }\necho 1')
    lab.config(algorithm={"command": "./solver {seed}"}, tuner={"name": "repeat", "repeats": 12})
    lab.run()
    (failure,) = lab.rows("failures")
    assert failure["reason"] == "exit status 7"
    assert int(failure["count"]) == sum(int(seed) % 3 == 0 for seed in lab.column("seed"))
    by_hand = subprocess.run(
        failure["detail"].splitlines()[0][2:], shell=True, capture_output=True, text=True
    )
    assert (by_hand.returncode, by_hand.stderr) == (7, f"bad seed {failure['seed']}\n")
    assert by_hand.stderr in lab.tool(*failure["repeat"].split()[1:], status=1).stderr


def alive(lab):
    processes = [psutil.Process(pid) for pid in map(int, lab.lines("pids")) if psutil.pid_exists(pid)]
    return [process for process in processes if process.status() != psutil.STATUS_ZOMBIE]


def test_a_time_out_ends_the_whole_tree_even_if_it_resists(lab):
    script = """
        #!/bin/sh
        [ "$1" = 0 ] || { echo 1; exit; }
        trap '' TERM
        here=$(dirname "$0")
        sleep 300 & echo $! >> "$here/pids"
        setsid sleep 300 & echo $! >> "$here/pids"
        env -i sleep 300 & echo $! >> "$here/pids"
        echo stuck >&2
        wait
    """
    lab.write("solver", script)
    lab.config(
        algorithm={"command": "./solver {run}"}, budget={"timeout": 1}, tuner={"name": "repeat", "repeats": 2}
    )
    lab.run()
    assert lab.column("status") == ["timeout", "ok"]
    assert "stuck" in lab.rows("failures")[0]["detail"]
    assert len(lab.lines("pids")) == 3 and not alive(lab)


def test_a_child_that_holds_the_pipe_does_not_hold_the_call(lab):
    lab.write("solver", '#!/bin/sh\nsleep 300 &\necho $! > "$(dirname "$0")/pids"\necho 5')
    lab.config(algorithm={"command": "./solver"})
    lab.run()
    assert lab.column("value") == ["5.0"] and not alive(lab)


@pytest.mark.parametrize(("retries", "status"), [(1, 1), (2, 0)])
def test_retries_outlast_a_flaky_licence(lab, retries, status):
    lab.write(
        "solver",
        '#!/bin/sh\nlog="$(dirname "$0")/log"\necho try >> "$log"\n[ $(wc -l < "$log") = 3 ] && echo 1',
    )
    lab.config(algorithm={"command": "./solver", "retries": retries, "retry_delay": "10ms"})
    lab.run(status=status)
    assert len(lab.lines("log")) == retries + 1


def test_outputs_become_constraints_and_a_script_is_found_beside_the_config(lab):
    lab.write(
        "sub/sim.py", "import json, sys\nx = float(sys.argv[1])\nprint(json.dumps({'f': x, 'g': 10 * x}))"
    )
    problem = {
        "command": [sys.executable, "-S", "sim.py", "{span}"],
        "variables": {"span": {"low": 0, "high": 1}},
    }
    problem |= {"value": {"json": "f"}, "constraints": [{"json": "g", "min": 5}]}
    lab.write("sub/c.yaml", {"problem": problem, "algorithm": "ga", "budget": 12})
    lab.tool("run", "sub/c.yaml", "-o", "out.h5")
    rows = json.loads(lab.tool("report", "evaluations", "out.h5", "--format", "json").stdout)
    assert [row["status"] for row in rows] == ["ok" if row["x.span"] >= 0.5 else "infeasible" for row in rows]
    assert float(lab.rows("best")[0]["value"]) == min(row["x.span"] for row in rows if row["x.span"] >= 0.5)


def test_commands_get_one_thread_unless_told_otherwise(lab, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    lab.config(algorithm={"command": "printenv OMP_NUM_THREADS"})
    lab.run()
    lab.run("--set", "threads=3", out="three.h5")
    assert lab.column("value") + lab.column("value", out="three.h5") == ["1.0", "3.0"]


def test_a_command_that_meets_a_full_disk_is_not_blamed(lab):
    lab.write(
        "solver", '#!/bin/sh\n[ $1 = 2 ] && [ -e "$(dirname "$0")/full" ] && exec cp "$0" /dev/full\necho $1'
    )
    lab.write("full", "")
    lab.config(algorithm={"command": "./solver {run}"}, tuner={"name": "repeat", "repeats": 4})
    assert "the disk is full" in lab.run(status=1).stderr
    (lab.folder / "full").unlink()
    lab.run()
    assert lab.column("value") == ["0.0", "1.0", "2.0", "3.0"]
