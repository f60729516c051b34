"""The `cluster:` block, and what it means to each batch system. dask-jobqueue writes the job scripts."""

import getpass
import math
import os
import re
import shlex
import shutil
import signal
import socket
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from surrogate_tune.errors import BadValue, Interrupted
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.inputs.options import Int, Options, Seconds, Text

NEEDS_DASK = 'needs Dask; in the source folder: pip install ".[cluster]"'
NO_HTTP = "127.0.0.1:0"  # Dask always opens a web server. Ours have no pages, and listen only here

_MEMORY = re.compile(r"([0-9]+\.?[0-9]*) *([MGT])(i?B)?", re.IGNORECASE)
_MEBIBYTES = {"M": 1, "G": 2**10, "T": 2**20}  # to a batch system, a GB is 1024 MB


class ClusterSpec(Options):
    """Workers that run as jobs of a batch system, and are submitted and cancelled as the work requires."""

    walltime: Seconds = Field(description="Of each job, such as 4h or 04:00:00; a job that ends is replaced")
    maximum_jobs: Int = Field(ge=1, description="The most jobs at a time, queued or running")
    cores: Int | None = Field(None, ge=1, description="Of each job; by default `threads`, for one call")
    memory: Text | None = Field(None, description="Of each job, such as 16GB; by default the queue's own")
    system: Literal["slurm", "pbs", "sge", "lsf"] | None = Field(
        None, description="By default the one whose commands are on the PATH"
    )
    queue: Text | None = Field(None, description="Slurm calls it a partition")
    account: Text | None = Field(None, description="SGE and LSF call it a project")
    job_extra_directives: list[Text] = Field([], description="More options for each job, such as --gpus=1")
    job_script_prologue: list[Text] = Field(
        [], description="Shell lines that each job runs first, in the config's folder, such as `module load`"
    )
    interface: Text | None = Field(None, description="The network of this machine and the nodes, such as ib0")
    host: Text | None = Field(
        None, description="The name or address at which nodes reach this machine; by default its host name"
    )

    @field_validator("walltime", mode="before")
    @classmethod
    def _with_a_unit(cls, written: Any) -> Any:
        if typed_number(str(written)) is not None:  # minutes to Slurm and LSF, seconds to PBS and SGE
            raise ValueError("needs a unit, as in 30m or 4h, or the form 04:00:00")
        return written

    @field_validator("walltime")
    @classmethod
    def _long_enough(cls, seconds: float) -> float:
        if seconds < 60:
            raise ValueError("should be at least a minute")
        return seconds

    @field_validator("memory")
    @classmethod
    def _an_amount(cls, written: str | None) -> str | None:
        if written is not None and not _mebibytes(written):
            raise ValueError("should be an amount with its unit, such as 500MB or 16GB")
        return written

    @field_validator("queue", "account", "interface", "host")
    @classmethod
    def _one_word(cls, written: str | None) -> str | None:
        if written is not None and not re.fullmatch(r"[\w.,:@+/-]+", written):
            raise ValueError("should be one name, without spaces")
        return written

    @field_validator("job_extra_directives", "job_script_prologue", mode="before")
    @classmethod
    def _lines(cls, written: Any) -> Any:
        """One line, or a block of text, needs no list."""
        return written.strip().splitlines() if isinstance(written, str) else written or []

    @model_validator(mode="after")
    def _consistent(self) -> "ClusterSpec":
        if self.interface and self.host:
            raise BadValue("says where to listen, and so does `interface`; give one of them", "host")
        for position, directive in enumerate(self.job_extra_directives):
            if not re.fullmatch(r"-.+", directive):
                reason = "should be one option as the submit command takes it, such as --gpus=1"
                raise BadValue(reason, "job_extra_directives", position)
        return self

    def lanes_per_job(self, threads: int) -> int:
        return (self.cores or threads) // threads

    def most_lanes(self, threads: int) -> int:
        return self.maximum_jobs * self.lanes_per_job(threads)


def _mebibytes(memory: str) -> int:
    """Zero if it is no amount."""
    match = _MEMORY.fullmatch(memory.strip())
    return math.ceil(float(match[1]) * _MEBIBYTES[match[2].upper()]) if match else 0


@dataclass(frozen=True)
class BatchSystem:
    """Its commands. An experiment's jobs share a name, by which they can be cancelled without their ids."""

    name: str
    submit: str  # reads the script from stdin. A name given here overrides one among the directives
    cancel: str
    cancel_all: str
    list_jobs: str  # prints a line for each unfinished job, which starts with its id

    @property
    def program(self) -> str:
        return self.submit.split()[0]

    def command(self, template: str, job_name: str) -> list[str]:
        return [word.format(name=job_name, user=getpass.getuser()) for word in shlex.split(template)]


SYSTEMS = {
    "slurm": BatchSystem(
        "slurm", "sbatch -J {name}", "scancel", "scancel --name {name}", "squeue -ah -n {name} -o '%i %r'"
    ),
    "pbs": BatchSystem(
        "pbs", "qsub -N {name}", "qdel", "sh -c 'qdel $(qselect -N {name})'", "qstat -u {user}"
    ),
    "sge": BatchSystem("sge", "qsub -N {name}", "qdel", "qdel {name}", "qstat -u {user}"),
    "lsf": BatchSystem("lsf", "bsub -J {name}", "bkill", "bkill -J {name} 0", "bjobs -J {name}"),
}


def batch_system(spec: ClusterSpec) -> BatchSystem:
    if spec.system:
        return SYSTEMS[spec.system]
    # Slurm comes first, since it may bring a qsub and a bsub of its own.
    for name in ("slurm", "lsf", "sge" if "SGE_ROOT" in os.environ else "pbs"):
        if shutil.which(SYSTEMS[name].program):
            return SYSTEMS[name]
    raise BadValue(
        "found none of sbatch, qsub and bsub on the PATH. Run this on a login node, "
        "or add `--set cluster=null` to use this machine alone",
        "cluster",
    )


def listening_address(spec: ClusterSpec) -> str:
    """The address of this machine to which the jobs' workers connect."""
    import psutil

    addresses = {
        interface: [own.address for own in owns if own.family == socket.AF_INET]
        for interface, owns in psutil.net_if_addrs().items()
    }
    if spec.interface:
        if not addresses.get(spec.interface):
            usable = ", ".join(interface for interface, owns in addresses.items() if owns)
            raise BadValue(f"this machine has no '{spec.interface}', only {usable}", "cluster", "interface")
        return str(addresses[spec.interface][0])
    host = spec.host or socket.gethostname()
    try:
        address = socket.gethostbyname(host)
        with socket.socket() as probe:
            probe.bind((address, 0))
    except (OSError, UnicodeError):
        reason = f"'{host}' is no address of this machine; give one that is, or an `interface`"
        raise BadValue(reason, "cluster", "host") from None
    return address


def _job_class(system: str) -> Any:
    """Importing dask-jobqueue makes Ctrl-C exit with status 0, which is undone here."""
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        return getattr(import_module(f"dask_jobqueue.{system}"), f"{system.upper()}Job")
    except ImportError:
        raise BadValue(NEEDS_DASK, "cluster") from None
    except SystemExit:
        raise Interrupted(signal.SIGINT) from None
    except ValueError:  # only the main thread may set a handler
        raise BadValue("in a thread, needs `import dask_jobqueue` in the main one first", "cluster") from None
    finally:
        if signal.getsignal(signal.SIGINT) is not on_ctrl_c:
            signal.signal(signal.SIGINT, on_ctrl_c)


@dataclass(frozen=True)
class JobScripts:
    """The scripts of one experiment's jobs, each of which starts one Dask worker."""

    spec: ClusterSpec
    system: BatchSystem
    threads: int
    home: Path  # the config's folder
    job_name: str = "surrogate-tune"

    def essentials(self) -> list[str]:
        """The lines that come from the config."""
        header = self._job("", "worker", (), log_directory=None).job_header
        return [*header.splitlines(), *self.spec.job_script_prologue]

    def script(self, scheduler: str, worker_name: str, certificate: Path, key: Path) -> str:
        """Its logs go to the folder from which it is submitted, as a directive cannot hold every path."""
        tls = ["--tls-ca-file", str(certificate), "--tls-cert", str(certificate), "--tls-key", str(key)]
        options = [*tls, "--protocol", "tls", "--no-dashboard", "--dashboard-address", NO_HTTP]
        options += ["--memory-limit", "0"]  # the batch system limits the job; Dask would pause its worker
        return str(self._job(scheduler, worker_name, options, log_directory=".").job_script())

    def _job(
        self, scheduler: str, worker_name: str, options: Sequence[str], log_directory: str | None
    ) -> Any:
        prologue = [
            f"cd {shlex.quote(str(self.home.absolute()))} || exit",
            *self.spec.job_script_prologue,
            f"cd {shlex.quote(os.getcwd())} || exit",
            "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
        ]
        return _job_class(self.system.name)(
            scheduler,
            name=worker_name,
            job_name=self.job_name,
            queue=self.spec.queue,
            interface=self.spec.interface,
            processes=1,
            nanny=False,  # a worker that ends takes its job along, and that is replaced
            python=f"{shlex.quote(sys.executable)} -P",  # no file of the user's shadows a module of Dask's
            worker_extra_args=list(map(shlex.quote, options)),
            job_script_prologue=prologue,
            log_directory=log_directory,
            **self._resources(),
        )

    def _resources(self) -> dict[str, Any]:
        """In dask-jobqueue's words for this system."""
        spec, cores = self.spec, self.spec.cores or self.threads
        mebibytes = _mebibytes(spec.memory or "")
        hours, minutes = divmod(math.ceil(spec.walltime / 60), 60)
        directives = list(spec.job_extra_directives)
        common = {
            "cores": cores,
            "memory": f"{mebibytes}MiB",
            "walltime": f"{hours:02}:{minutes:02}:00",
            "job_extra_directives": directives,
        }
        match self.system.name:
            case "slurm":
                skipped = [] if mebibytes else ["--mem="]
                own = {"account": spec.account, "job_mem": f"{mebibytes}M", "job_directives_skip": skipped}
            case "pbs":
                memory = f":mem={mebibytes}MB" if mebibytes else ""
                own = {"account": spec.account, "resource_spec": f"select=1:ncpus={cores}{memory}"}
            case "sge":
                # Cores come from a parallel environment, most often named smp, and memory is for each core.
                if cores > 1 and not any(directive.startswith("-pe ") for directive in directives):
                    directives.append(f"-pe smp {cores}")
                directives.append("-S /bin/bash")  # or the queue's shell, often csh, reads the script
                each = f"mem_free={math.ceil(mebibytes / cores)}M" if mebibytes else None
                own = {"project": spec.account, "resource_spec": each}
            case _:
                skipped = [] if mebibytes else ["#BSUB -M "]
                walltime = f"{hours:02}:{minutes:02}"
                own = {"project": spec.account, "walltime": walltime, "job_directives_skip": skipped}
        return common | own
