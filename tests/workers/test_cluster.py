"""A real Dask scheduler and workers on loopback."""

import json
import logging
import os
import signal
import socket
import subprocess
import sys

import distributed
import psutil
import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.workers.cores import available_cores

CODE = """
    import ctypes, os, random, time

    def solve(params, seed):
        with open("log", "a") as log: log.write(f"{os.getppid()}\\n")
        time.sleep(0.02)
        if seed % 50 == 0: ctypes.string_at(0)
        return params["a"] + random.random()

    def logged(x):
        with open("log", "a") as log: log.write(f"{x[0]:.0f} {os.getpid()}\\n")
        if len(open("log").readlines()) in (4, 7): time.sleep(300)
        return x[0]

    def walk(problem):
        for x in range(10): problem([x])
"""


class Dask:
    def __init__(self, lab):
        self.lab, self.file, self.processes = lab, lab.folder / "scheduler.json", []
        self.start("scheduler", "--port", "0")

    def start(self, role, *options, env=None):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", role, *common, "--scheduler-file", self.file, *options]
        self.processes.append(
            subprocess.Popen(command, stderr=subprocess.DEVNULL, env=os.environ | (env or {}))
        )
        return self.processes[-1]

    def worker(self, threads=1, **env):
        options = ["--no-nanny", "--nthreads", str(threads), "--local-directory", self.lab.folder]
        return self.start("worker", *options, env=env)

    def run(self, *options):
        return self.lab.start("run", "c.yaml", "-o", "out.h5", "--scheduler-file", self.file, *options)


@pytest.fixture
def dask(lab):
    lab.write("m.py", CODE)
    dask = Dask(lab)
    yield dask
    for process in dask.processes:
        process.kill()
        process.wait()


@pytest.mark.dask
def test_a_cluster_gives_the_same_numbers_although_a_machine_dies(lab, dask):
    workers = [dask.worker(), dask.worker()]
    tuner = {"name": "importance-sampling", "sigma_max": 0.05, "percentiles": [100, 30]}
    lab.config(
        algorithm={"python": "m.py:solve"}, parameters={"a": [0, 0.5, 1]}, tuner=tuner, budget={"runs": 200}
    )
    process = dask.run()
    lab.wait_for(lambda: all(lab.lines("log").count(str(worker.pid)) > 5 for worker in workers))
    workers[0].kill()
    assert process.poll() is None
    assert process.wait() == 0, process.stderr.read()
    lab.run(out="local.h5", jobs=2)
    assert lab.numbers() == lab.numbers("local.h5")
    assert "failed" in lab.column("status") and workers[1].poll() is None


@pytest.mark.dask
def test_a_run_goes_on_from_its_evaluations_on_a_later_worker_and_ends_with_the_main_process(lab, dask):
    first = dask.worker()
    problem = {"python": "m.py:logged", "bounds": [[0, 100]]}
    lab.config(algorithm={"python": "m.py:walk"}, problem=problem, budget=10)
    process = dask.run()
    lab.wait_for(lambda: len(lab.lines("log")) == 4 and len(lab.rows("evaluations")) == 3)
    first.kill()
    dask.worker()
    lab.wait_for(lambda: len(lab.lines("log")) == 7)
    designs, pids = zip(*(line.split() for line in lab.lines("log")), strict=True)
    assert "".join(designs) == "0123345"
    process.kill()
    lab.wait_for(lambda: not any(psutil.pid_exists(int(pid)) for pid in pids))


@pytest.mark.dask
def test_evaluations_spread_by_threads_and_a_machine_without_the_solver_is_set_aside(lab, dask):
    script = "mkdir ../../in.$$; ls -d ../../in.* | wc -l >> ../../log; sleep 0.2; rmdir ../../in.$$; echo $1"
    lab.write("bin/solver", f"#!/bin/sh\n{script}\n")
    lab.write("sim.sh", '#!/bin/sh\nexec solver "$@"\n')
    problem = {"command": "./sim.sh {x}", "variables": {"x": {"low": 0, "high": 1}}}
    lab.config(problem=problem, algorithm="space-filling", budget=24, threads=2, asynchronous=True)
    dask.worker(6)
    dask.worker(4, PATH=f"{lab.folder}/bin:{os.environ['PATH']}")
    lab.wait_for(lambda: dask.file.exists() and dask.file.read_text().endswith("}"))
    with distributed.Client(json.loads(dask.file.read_text())["address"], set_as_default=False) as client:
        client.wait_for_workers(2)
    told = dask.run().communicate()[1]
    assert lab.column("status", "evaluations") == ["ok"] * 24, told
    assert f"the worker on {socket.gethostname()}" in told and "set aside" in told
    assert len(lab.lines("log")) == 24 and max(map(int, lab.lines("log"))) == 2


@pytest.mark.dask
def test_a_batch_spreads_over_threads_that_join_later(lab, dask):
    lab.write(
        "sim", '#!/bin/sh\necho $$ >> ../../log\nuntil [ -e ../../go ]; do sleep 0.1; done\necho "$1"\n'
    )
    problem = {"command": "./sim {x}", "variables": {"x": {"low": 0, "high": 1}}}
    lab.config(problem=problem, algorithm={"name": "space-filling", "batch_size": 4}, budget=8)
    dask.worker()
    process = dask.run()
    lab.wait_for(lambda: lab.lines("log"))
    dask.worker(3)
    lab.wait_for(lambda: len(lab.lines("log")) == 4)
    lab.write("go", "")
    assert process.wait() == 0 and len(lab.lines("log")) == 8


@pytest.mark.dask
@pytest.mark.parametrize("end", ["Ctrl-C", "the scheduler dies"])
def test_calls_end_with_the_experiment(lab, dask, end):
    lab.write("sim", "#!/bin/sh\necho $$ >> ../../log\nexec sleep 300\n")
    lab.config(algorithm={"command": "./sim {seed}"})
    dask.worker()
    process = dask.run()
    lab.wait_for(lambda: lab.lines("log"))
    if end == "Ctrl-C":
        process.send_signal(signal.SIGINT)
    else:
        dask.processes[0].kill()
    told = process.communicate(timeout=20)[1]
    assert process.returncode == (130 if end == "Ctrl-C" else 1) and "Traceback" not in told, told
    assert end == "Ctrl-C" or "scheduler was lost" in told
    lab.wait_for(lambda: not psutil.pid_exists(int(lab.lines("log")[0])), seconds=20)


@pytest.fixture
def small_cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    scheduler = {"cls": distributed.Scheduler, "options": local | {"port": 0, "dashboard": False}}
    workers = {"ours": {"cls": distributed.Worker, "options": local | {"nthreads": 1}}}
    with distributed.SpecCluster(workers, scheduler, silence_logs=logging.CRITICAL) as cluster:
        yield cluster


def test_what_dask_does_not_document_holds(small_cluster):
    assert [worker["name"] for worker in small_cluster.scheduler_info["workers"].values()] == ["ours"]
    worker = small_cluster.workers["ours"]
    with distributed.Client(small_cluster, set_as_default=False) as client:
        assert client.status == worker.status.name == "running"
    small_cluster.close()
    assert client.status == worker.status.name == "closed"


def test_a_scheduler_takes_the_place_of_the_block_which_is_kept_and_may_change(lab, small_cluster):
    # With no such interface, nothing can be submitted even where there is a batch system.
    block = {"walltime": "04:00:00", "maximum_jobs": 1, "interface": "none7"}
    block["job_script_prologue"] = ['export A="b: #c"']
    keys = {"algorithm": {"command": "echo {a}"}, "parameters": {"a": [0, 0.5, 1]}, "validation_pairs": 0}
    lab.config(**keys, tuner="importance-sampling", budget={"runs": 30}, cluster=block)
    lab.run("--scheduler", small_cluster.scheduler_address)
    assert small_cluster.workers["ours"].state.executed_count > 0
    assert list(map(float, lab.column("value"))) == pytest.approx(list(map(float, lab.column("param.a"))))

    lab.tool("report", "best", "out.h5", "-o", "elsewhere/best.yaml")
    assert Experiment("elsewhere/best.yaml").config.cluster == Experiment("c.yaml").config.cluster
    assert "nothing to do" in lab.run("--set", "cluster.maximum_jobs=9").stderr
    assert "nothing to do" in lab.run("--set", "cluster=null").stderr


def test_a_scheduler_that_cannot_be_used_is_named(lab):
    lab.config(algorithm={"command": "echo 1"})
    assert "TLS__CA_FILE" in lab.run("--scheduler", "tls://127.0.0.1:1", status=2).stderr
    os.utime(lab.write("old.json", "[]"), (0, 0))
    assert "not a Dask scheduler file" in lab.run("--scheduler-file", "old.json", status=2).stderr


def test_cores_follow_slurm_and_affinity(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4096")
    own = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(own)})
    try:
        assert available_cores() == 1
    finally:
        os.sched_setaffinity(0, own)
