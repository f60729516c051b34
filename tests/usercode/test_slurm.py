"""What needs no running Slurm; the rest is in tests/slurm."""

from surrogate_tune.config.experiment import Experiment


def test_a_goal_in_the_cpu_time_of_slurms_client_is_warned_of(lab):
    for script, warned in [("out=$(/usr/bin/srun solver $1)", True), ("# no srun\nsolver $1", False)]:
        lab.write("sim", f"#!/bin/sh\n{script}\n")
        config = {"algorithm": {"command": "./sim {seed}"}, "goal": {"minimize": "cpu_seconds"}}
        assert any("only srun itself" in text for text in Experiment(config).warnings) == warned
