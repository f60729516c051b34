"""How many cores the job was given."""

import os


def available_cores() -> int:
    """The least of what affinity, the cgroup's quota and Slurm allow."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return min(cpu_count(), int(granted)) if granted.isdecimal() and int(granted) else cpu_count()
