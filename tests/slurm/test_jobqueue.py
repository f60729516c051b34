"""The `cluster:` block, and the recipes for many nodes."""

import http.client
import os
import re
import signal
import socket
import ssl
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.slurm.recipes import recipe

BLOCK = {"walltime": "10m", "maximum_jobs": 2, "memory": "100MB", "interface": "lo"}

# A call lasts until its gate is opened.
GATED = """
    #!/bin/sh
    cd "$(dirname "$0")"
    echo "$SLURM_JOB_ID $1" >> log
    until [ -e go ] || [ -e "go.$1" ]; do sleep 0.1; done
    echo 1
"""


@pytest.fixture
def study(lab, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    lab.write("study.yaml", recipe("study.yaml"))
    lab.write("setup.sh", "export SOLVER=ready\n")
    lab.write("sim", f'#!/bin/sh\necho "$SLURM_JOB_ID $SOLVER" >> {lab.folder}/log\nsleep 0.3\necho "$1"\n')


def start(lab, repeats, **keys):
    lab.write("sim", GATED)
    tuner = {"name": "repeat", "repeats": repeats}
    lab.config(algorithm={"command": "./sim {seed}"}, tuner=tuner, cluster=BLOCK | keys)
    return lab.start("run", "c.yaml", "-o", "out.h5")


def calls(lab):
    return [line.split() for line in lab.lines("log")]


def test_the_recipe_with_the_block(lab, slurm, study):
    done = subprocess.run(["bash", "-ec", recipe("login.sh")], capture_output=True, text=True)
    assert done.returncode == 0 and "#SBATCH --cpus-per-task=4" in done.stdout, done.stderr
    assert "Warning" not in done.stderr and "distributed" not in done.stderr
    assert lab.column("status", "evaluations", "study.h5") == ["ok"] * 24
    trial, *made = calls(lab)
    assert not trial and len(made) == 24 and all(solver == "ready" for _, solver in made)
    assert not slurm.jobs()


def test_the_recipe_with_a_dask_cluster_in_one_job(lab, slurm, study):
    lab.write("job.sh", recipe("dask.sh"))
    job = slurm("sbatch", "--parsable", "job.sh")
    lab.wait_for(lambda: not slurm.jobs())
    assert lab.column("status", "evaluations", "study.h5") == ["ok"] * 24
    assert calls(lab) == [[job]] * 24 and not list(lab.folder.glob("dask.*"))


def test_jobs_follow_the_work_and_one_that_ends_costs_its_running_call(lab, slurm):
    process = start(lab, repeats=2)
    lab.wait_for(lambda: len(calls(lab)) == 2, seconds=40)
    (first, first_seed), (second, second_seed) = calls(lab)
    assert slurm.jobs() == [first, second]
    slurm("scancel", second)  # the signals of a time limit, which Slurm cannot set below a minute
    lab.wait_for(lambda: len(calls(lab)) == 3)
    third, seed = calls(lab)[2]
    assert seed == second_seed and third not in (first, second)
    lab.write(f"go.{first_seed}", "")
    lab.wait_for(lambda: slurm.jobs() == [third])
    lab.write("go", "")
    assert process.wait() == 0 and not slurm.jobs()
    assert lab.column("status") == ["ok"] * 2 and len(calls(lab)) == 3


def test_the_scheduler_is_protected_and_a_kill_leaves_no_job(lab, slurm):
    process = start(lab, repeats=2, job_extra_directives=["--dependency=singleton", "--job-name=mine"])
    lab.wait_for(lambda: calls(lab) and slurm.jobs("PENDING"), seconds=40)
    folder = lab.folder / "out.h5.jobs"
    (key,) = folder.glob("*.key")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, key)] == [0o700, 0o600]
    listening = [own.laddr for own in psutil.Process(process.pid).net_connections() if own.status == "LISTEN"]
    assert {address.ip for address in listening} == {"127.0.0.1"}

    port = int(re.search(r"tls://127.0.0.1:(\d+)", (folder / "job.sh").read_text())[1])
    (web_port,) = {address.port for address in listening} - {port}
    web = http.client.HTTPConnection("127.0.0.1", web_port, timeout=10)
    web.request("GET", "/json/identity.json")
    assert web.getresponse().status == 404
    anonymous = ssl.create_default_context(cafile=key.with_suffix(".crt"))
    anonymous.check_hostname = False
    with (
        pytest.raises(OSError),
        anonymous.wrap_socket(socket.create_connection(("127.0.0.1", port), 10)) as tls,
    ):
        if not tls.recv(1):  # a client with a certificate is greeted
            raise ConnectionResetError

    process.kill()
    lab.wait_for(lambda: not slurm.jobs() and not key.exists(), seconds=20)


def test_the_user_is_told_of_the_queue_and_ctrl_c_empties_it(lab, slurm):
    process = start(lab, repeats=1, job_extra_directives="--hold")
    assert "Submitted job" in process.stderr.readline()
    assert "Waiting for 1 job to start (JobHeld" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130 and not slurm.jobs()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"queue": "absent"}, "invalid partition"),
        ({"job_script_prologue": "echo no such module >&2; exit 1"}, "  no such module"),
    ],
)
def test_jobs_that_cannot_start_end_the_experiment_with_the_reason(lab, slurm, keys, said):
    process = start(lab, repeats=1, **keys)
    told = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and said in told and "Traceback" not in told, told
    assert not slurm.jobs()


def test_a_job_that_is_set_aside_is_released_and_not_replaced(lab, slurm):
    lab.write("solve", '#!/bin/sh\n[ "$FIRST" ] || exit 3\n[ -e ../../go ] || sleep 1\necho 1\n')
    block = BLOCK | {"job_script_prologue": "echo $SLURM_JOB_ID >> jobs; mkdir first && export FIRST=1"}
    lab.config(
        algorithm={"command": "./solve {seed}"}, tuner={"name": "repeat", "repeats": 25}, cluster=block
    )
    process = lab.start("run", "c.yaml", "-o", "out.h5")
    lab.wait_for(lambda: len(lab.lines("jobs")) == 2 and len(slurm.jobs()) == 1)
    lab.write("go", "")
    told = process.communicate()[1]
    assert "going on with at most 1 job" in told and len(lab.lines("jobs")) == 2
    assert lab.column("status") == ["ok"] * 25
