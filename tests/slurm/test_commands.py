"""Commands that submit jobs. `--begin` and `--hold` keep one in the queue, whatever other tests do."""

import os
import shutil
import signal
import time

import pytest

from tests.slurm.recipes import recipe

SBATCH = "sbatch --quiet --wait --output=out"


def submitting(lab, script, calls=1, **budget):
    lab.write("work", f"#!/bin/sh\necho >> {lab.folder}/log\nfor i in $(seq $1); do sleep 1; done\necho 7\n")
    lab.write("wrapper", f"#!/bin/sh\nwork={lab.folder}/work\n{script}\n")
    tuner = {"name": "repeat", "repeats": calls}
    lab.config(algorithm={"command": "./wrapper {seed}"}, tuner=tuner, budget=budget)
    return lab.start("run", "c.yaml", "-o", "out.h5", "--jobs", calls)


@pytest.mark.parametrize("name", ["srun.yaml", "sbatch.yaml", "mpi.yaml"])
def test_the_recipes(lab, monkeypatch, name):
    for variable in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{variable}", "1")
    lab.write(name, recipe(name))
    lab.write("solver", f"#!/bin/sh\nenv -u OMP_NUM_THREADS nproc >> {lab.folder}/cores\necho $1\n")
    lab.tool("run", name, "-o", "out.h5")
    rows = lab.rows("evaluations")
    assert len(rows) >= 4
    assert [float(row["value"]) for row in rows] == pytest.approx([float(row["x.x"]) for row in rows])
    assert max(float(row["seconds"]) for row in rows) < 2 or name == "mpi.yaml"  # sbatch alone waits 2 s
    assert set(lab.lines("cores")) == {str(len(os.sched_getaffinity(0)))}


@pytest.mark.parametrize("script", ["srun --begin=now+5 $work 2", f"{SBATCH} --begin=now+5 $work 2; cat out"])
def test_time_in_the_queue_does_not_count_and_one_listing_serves_all(lab, monkeypatch, script):
    lab.write("bin/squeue", f'#!/bin/sh\necho >> {lab.folder}/asked\nexec {shutil.which("squeue")} "$@"\n')
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(lab.folder / "bin"), prepend=":")
        patch.setenv("SQUEUE_PARTITION", "another")
        assert submitting(lab, script, calls=6, timeout=4).wait() == 0
    assert lab.column("status") == ["ok"] * 6
    assert [float(seconds) for seconds in lab.column("seconds")] == pytest.approx([2.5] * 6, abs=1)
    assert len(lab.lines("asked")) <= 12


@pytest.mark.parametrize("script", ["srun $work 3", f"{SBATCH} $work 3; cat out"])
def test_time_suspended_does_not_count(lab, slurm, script):
    process = submitting(lab, script, timeout=4.5)
    lab.wait_for(lambda: lab.lines("log"))
    slurm.suspend(*slurm.jobs(), 5)
    assert process.wait() == 0
    # Slurm stops a job up to two seconds after it has called it suspended.
    assert lab.column("status") == ["ok"] and 0 < float(*lab.column("seconds")) < 5


@pytest.mark.parametrize("client", ["srun", SBATCH])
def test_a_call_that_times_out_cancels_its_jobs_and_no_other(lab, slurm, client):
    other = slurm("sbatch", "--parsable", "--hold", "--wrap", "true")
    process = submitting(lab, f"sbatch --hold $work 1; {client} $work 60", timeout=1.5)
    lab.wait_for(lambda: lab.lines("log"))
    start = time.monotonic()
    process.wait()
    assert time.monotonic() - start < 15
    assert lab.column("status") == ["timeout"] and slurm.jobs() == [other]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_job_outlives_the_experiment(lab, slurm, number):
    script = f"srun --hold $work 1 & {SBATCH} --hold $work 1 & {SBATCH} $work 60"
    process = submitting(lab, script, calls=2)
    lab.wait_for(lambda: len(slurm.jobs()) == 6 and len(lab.lines("log")) == 2)
    process.send_signal(number)
    process.wait()
    lab.wait_for(lambda: not slurm.jobs(), seconds=10)
    assert not lab.survivors()
