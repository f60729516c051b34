"""Every test here is marked `slurm`, and uses the Slurm that `make cluster` starts."""

import os
import subprocess
import time
from pathlib import Path

import pytest


def pytest_itemcollected(item):
    item.add_marker("slurm")


class Slurm:
    """Tests share the node, so each knows its jobs by their folder."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments):
        return subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()

    def suspend(self, job, seconds):
        self("scontrol", "suspend", job)
        time.sleep(seconds)
        self("scontrol", "resume", job)

    def jobs(self, states="PENDING,RUNNING,SUSPENDED"):
        rows = self("squeue", "--noheader", f"--states={states}", "--format=%i %Z").splitlines()
        pairs = (row.split(" ", 1) for row in rows)
        return sorted((job for job, folder in pairs if Path(folder).is_relative_to(self.folder)), key=int)


@pytest.fixture(autouse=True)
def slurm(lab):
    conf = Path(os.environ.get("SLURM_CONF", ""))
    if not conf.is_file() or "ClusterName=one\n" not in conf.read_text():  # never a real cluster
        pytest.skip("needs the Slurm of `make cluster`")
    slurm = Slurm(lab.folder)
    yield slurm
    if left := slurm.jobs():
        slurm("scancel", *left)
