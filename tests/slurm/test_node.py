"""What a cluster's nodes do to a run: suspension, few open files, other settings and other processors."""

import resource
import signal
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from benchmarks.kills import tagged

SLEEPER = """
    import time
    def f():
        print(file=open("log", "a"))
        for _ in range(10):
            time.sleep(0.05)
        return 1
"""


def test_a_suspended_call_of_a_function_or_a_command_loses_no_time(lab):
    lab.write("m.py", SLEEPER)
    lab.write(
        "sim", f"#!/bin/sh\necho >> {lab.folder}/log\nfor i in $(seq 10); do sleep 0.05; done\necho 1\n"
    )
    algorithms = [{"python": "m.py:f"}, {"command": "./sim"}]
    lab.config(algorithm=algorithms, tuner={"name": "repeat", "repeats": 1}, budget={"timeout": 1.5})
    process = lab.start("run", "c.yaml", "-o", "out.h5", "--jobs", 2)
    lab.wait_for(lambda: len(lab.lines("log")) == 2)
    tree = tagged(lab.tag)
    for number in (signal.SIGSTOP, signal.SIGCONT):
        for member in tree:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)
        time.sleep(1.6 if number == signal.SIGSTOP else 0)
    assert process.wait() == 0 and lab.column("status") == ["ok", "ok"]
    assert all(0.2 < float(seconds) < 1.5 for seconds in lab.column("seconds"))


@pytest.mark.parametrize("hard", [40, 4096])
def test_the_limit_on_open_files_is_raised_or_named(lab, hard):
    lab.write("sim", "#!/bin/sh\necho $OMPI_MCA_hwloc_base_binding_policy | grep -c none\n")
    lab.config(algorithm={"command": "./sim {seed}"}, tuner={"name": "repeat", "repeats": 16})
    limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (40, hard))
    process = lab.start("run", "c.yaml", "-o", "out.h5", "--jobs", 16, preexec_fn=limit)
    stderr = process.communicate()[1]
    if hard == 40:
        assert process.returncode == 1 and "lower --jobs" in stderr and "Traceback" not in stderr, stderr
    else:
        assert process.returncode == 0 and set(map(float, lab.column("value"))) == {1}, stderr


def test_a_disabled_compiler_is_named(lab, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(lab.folder / "cache"))
    lab.config(problem="truss-10", algorithm="ga", budget={"evaluations": 500})
    stderr = lab.start("run", "c.yaml").communicate()[1]
    assert "NUMBA_DISABLE_JIT is set" in stderr and "Traceback" not in stderr


CMA = """
    import os, time
    import cma
    def f(x):
        print(*x, file=open("log", "a"))
        return float(((x - 0.3) ** 2).sum() + x[0] * x[1])
    def search(problem):
        def until_killed(x):
            if problem.remaining == 30 and not os.path.exists("killed"):
                open("killed", "w").close()
                time.sleep(1)  # for the journal to catch up
                os.kill(int(open("pid").read()), 9)
                os._exit(0)
            return problem(x)
        options = {"seed": 1, "verbose": -9, "bounds": [0, 1], "tolfun": 0, "tolx": 0, "tolfunhist": 0}
        cma.fmin2(until_killed, [0.5] * 3, 0.2, options)
"""


def test_a_search_resumed_on_another_processor_repeats_nothing(lab, monkeypatch):
    lab.write("m.py", CMA)
    problem = {"python": "m.py:f", "bounds": [[0, 1]] * 3}
    lab.config(problem=problem, algorithm={"python": "m.py:search"}, budget=130)
    process = lab.start("run", "c.yaml", "-o", "out.h5")
    lab.write("pid", str(process.pid))
    assert process.wait() == -signal.SIGKILL and len(lab.lines("log")) == 100
    stored = lab.rows("evaluations")
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    assert lab.start("run", "c.yaml", "-o", "out.h5").wait() == 0
    assert lab.rows("evaluations")[:100] == stored and len(lab.lines("log")) == 130
