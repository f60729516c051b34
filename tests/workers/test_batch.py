"""The `cluster:` block without a batch system. tests/slurm has it with one."""

import shlex
import signal
from pathlib import Path

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.workers.batch import SYSTEMS, ClusterSpec, JobScripts
from surrogate_tune.workers.jobqueue import submitted_id

LEAST = {"walltime": "90m", "maximum_jobs": 3}
FULL = LEAST | {"cores": 4, "memory": "1.5GB", "queue": "long", "account": "p7"}
DIRECTIVES = {
    "slurm": "#SBATCH;-p long;-A p7;-n 1;--cpus-per-task=4;--mem=1536M;-t 01:30:00",
    "pbs": "#PBS;-q long;-A p7;-l select=1:ncpus=4:mem=1536MB;-l walltime=01:30:00",
    "sge": "#$;-q long;-P p7;-l mem_free=384M;-l h_rt=01:30:00;-pe smp 4;-S /bin/bash",
    "lsf": '#BSUB;-q long;-P "p7";-n 4;-R "span[hosts=1]";-M 1610613;-W 01:30',  # LSF's default unit is kB
}


def script(system, keys):
    scripts = JobScripts(ClusterSpec.model_validate(keys), SYSTEMS[system], 1, Path("/my study"))
    return scripts.script("tls://login:1", "w", Path("/my study/c"), Path("/my study/k")).splitlines()


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_same_keys_give_each_system_its_script(system):
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    lines = script(system, FULL | {"job_extra_directives": "-x", "job_script_prologue": "module load a"})
    assert signal.getsignal(signal.SIGINT) is on_ctrl_c
    prefix, *directives = DIRECTIVES[system].split(";")
    assert {f"{prefix} {directive}" for directive in [*directives, "-x"]} <= set(lines)
    assert lines[lines.index("module load a") - 1] == "cd '/my study' || exit"
    words = shlex.split(lines[-1])
    assert (
        words[words.index("--nthreads") + 1] == "4" and words[words.index("--tls-key") + 1] == "/my study/k"
    )
    assert not [line for line in script(system, LEAST) if line[:1] == "#" and ("mem" in line or "-M" in line)]


@pytest.mark.parametrize(
    "printed",
    [
        "3 hours of your budget are left\nSubmitted batch job 812 on cluster c2\n",
        "812.pbs01.site\n",
        'Your job 812 ("tune-a") has been submitted\n',
        "Job <812> is submitted to queue <q1>.\n",
    ],
)
def test_a_job_is_known_by_what_its_submission_prints(printed):
    assert submitted_id(printed) == "812"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"walltime": 120}, "walltime.*needs a unit"),
        ({"walltime": "4:00"}, "walltime.*hours and minutes"),
        ({"walltime": "30s"}, "walltime.*at least a minute"),
        ({"memory": 16}, "memory.*with its unit"),
        ({"memory": "0GB"}, "memory.*with its unit"),
        ({"maximum_jobs": 0}, "maximum_jobs"),
        ({"cores": 1}, "cluster.cores.*at least `threads`"),
        ({"system": "condor"}, "slurm"),
        ({"queue": "a b"}, "queue.*one name"),
        ({"job_extra_directives": ["gpus=1"]}, "job_extra_directives.*one option"),
        ({"interface": "lo", "host": "localhost"}, "host.*give one"),
    ],
)
def test_bad_values_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        Experiment({"algorithm": {"command": "echo 1"}, "threads": 2, "cluster": LEAST | keys})


def test_check_shows_the_job_and_counts_on_all_its_lanes(lab):
    block = FULL | {"system": "pbs", "host": "127.0.0.1"}
    problem = {"command": "echo {x}", "variables": {"x": {"low": 0, "high": 1}}}
    lab.config(problem=problem, budget=50, threads=2, cluster=block)
    shown = lab.tool("check", "c.yaml").stdout
    assert (
        "up to 3 jobs" in shown
        and "    #PBS -q long\n" in shown
        and "5 of the 6 workers will be idle" in shown
    )
    lab.config(problem=problem, budget=50, cluster=LEAST | {"system": "pbs", "interface": "none7"})
    assert "cluster.interface" in lab.run(status=2).stderr
    assert not list(lab.folder.glob("out.h5*"))
