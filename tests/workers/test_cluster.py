"""A real Dask scheduler and two workers on loopback."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from surrogate_tune.workers.cores import available_cores

CODE = """
    import ctypes, os, random, time

    def solve(params, seed):
        with open("log", "a") as log: log.write(f"{os.getppid()}\\n")
        time.sleep(0.02)
        if seed % 50 == 0: ctypes.string_at(0)
        return params["a"] + random.random()

    def stuck(instance):
        with open("log", "a") as log: log.write(f"{os.getpid()}\\n")
        time.sleep(300 * instance)
        return 1
"""


@pytest.fixture
def cluster(lab):
    file = lab.folder / "scheduler.json"

    def start(role, *options):
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        ]
        return subprocess.Popen(
            [sys.executable, "-m", "dask", role, *common, *options], stderr=subprocess.DEVNULL
        )

    processes = [start("scheduler", "--port", "0")]
    processes += [
        start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", lab.folder) for _ in range(2)
    ]
    try:
        lab.write("m.py", CODE)
        lab.wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_although_a_machine_dies(lab, cluster):
    address, workers = cluster
    tuner = {"name": "importance-sampling", "sigma_max": 0.05, "percentiles": [100, 30]}
    lab.config(
        algorithm={"python": "m.py:solve"}, parameters={"a": [0, 0.5, 1]}, tuner=tuner, budget={"runs": 200}
    )
    process = lab.start("run", "c.yaml", "-o", "out.h5", "--scheduler", address, "--jobs", 2)
    lab.wait_for(lambda: all(lab.lines("log").count(str(worker.pid)) > 5 for worker in workers))
    workers[0].kill()
    assert process.poll() is None
    assert process.wait() == 0, process.stderr.read()
    lab.run(out="local.h5", jobs=2)
    assert lab.numbers() == lab.numbers("local.h5")
    assert "failed" in lab.column("status") and workers[1].poll() is None


def test_calls_are_stored_as_they_finish_and_end_with_the_main_process(lab, cluster):
    lab.config(algorithm={"python": "m.py:stuck"}, instances=[0, 1])
    process = lab.start("run", "c.yaml", "-o", "out.h5", "--scheduler", cluster[0])
    lab.wait_for(lambda: len(lab.lines("log")) == 2 and lab.column("instance") == ["0"])
    process.kill()
    lab.wait_for(lambda: not any(psutil.pid_exists(int(pid)) for pid in lab.lines("log")))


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
