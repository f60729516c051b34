"""The whole experiment as one job."""


def test_slurm_runs_a_job(slurm):
    assert slurm("srun", "echo", "7") == "7"
