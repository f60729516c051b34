"""How many cores the job was given."""

import os


def available_cores() -> int:
    """The least of what affinity, the cgroup's quota and Slurm allow."""
    from joblib import cpu_count

    on_node, per_task = os.environ.get("SLURM_CPUS_ON_NODE"), os.environ.get("SLURM_CPUS_PER_TASK")
    # A batch script has all of the job's cores on its node. A task of srun shares them with the other tasks.
    is_task = "SLURM_STEP_ID" in os.environ
    granted = (per_task or on_node or "") if is_task else (on_node or per_task or "")
    return min(cpu_count(), int(granted)) if granted.isdecimal() and int(granted) else cpu_count()
