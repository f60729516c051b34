"""The whole experiment as one job."""

import sys
from pathlib import Path

import pytest

from tests.slurm.recipes import recipe


@pytest.fixture(autouse=True)
def on_path(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")


def test_the_recipe_resubmits_at_the_time_limit_and_stops_on_scancel(lab, slurm):
    lab.write("study.sh", recipe("study.sh"))
    lab.write("sim", f"#!/bin/sh\necho $SLURM_JOB_ID >> {lab.folder}/log\nsleep 60\n")
    lab.write("study.yaml", {"algorithm": {"command": "./sim {seed}"}, "tuner": "repeat", "jobs": 1})
    first = slurm("sbatch", "--parsable", "study.sh")
    lab.wait_for(lambda: lab.lines("log") == [first])
    slurm("scancel", "--batch", "--signal=USR1", first)
    lab.wait_for(lambda: len(set(lab.lines("log"))) == 2)
    second = lab.lines("log")[-1]
    slurm("scancel", second)
    lab.wait_for(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"))
    assert slurm.jobs("all") == [first, second]


def test_a_batch_script_has_the_cores_of_all_its_tasks(lab, slurm):
    cores = "python -c 'from surrogate_tune.workers.cores import *; print(available_cores())'"
    script = f"{cores}; srun --ntasks=1 {cores}"
    slurm("sbatch", "--ntasks=2", "--cpus-per-task=1", "--output=cores", "--wrap", script)
    lab.wait_for(lambda: len(lab.lines("cores")) == 2)
    assert lab.lines("cores") == ["2", "1"]


def test_a_suspended_experiment_loses_no_call(lab, slurm):
    lab.write("sim", f"#!/bin/sh\necho >> {lab.folder}/log\nfor i in $(seq 8); do sleep 0.5; done\necho 1\n")
    tuner = {"name": "repeat", "repeats": 2}
    lab.config(algorithm={"command": "./sim {seed}"}, tuner=tuner, budget={"timeout": 6}, jobs=2)
    job = slurm("sbatch", "--parsable", "--wrap", "surrogate-tune run c.yaml -o out.h5")
    lab.wait_for(lambda: lab.lines("log"))
    slurm.suspend(job, 7)
    lab.wait_for(lambda: not slurm.jobs())
    assert lab.column("status") == ["ok", "ok"]
    assert [float(seconds) for seconds in lab.column("seconds")] == pytest.approx([4, 4], abs=1)
