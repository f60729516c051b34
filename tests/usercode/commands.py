"""Configs with a command, and single real calls of it without a worker."""

from pathlib import Path

from surrogate_tune.config.experiment import Experiment

UNIT = {"a": {"low": 0, "high": 1}}


def problem(command, variables=UNIT, **keys):
    return Experiment({"problem": {"command": command, "variables": variables, **keys}, "budget": 4})


def algorithm(command, parameters, **keys):
    return Experiment({"algorithm": {"command": command, **keys}, "parameters": parameters, "tuner": "grid"})


def evaluate(experiment, *design):
    """The value, or the failure."""
    outputs, failure = experiment.built[0].simulate(list(design), 0, Path("call").absolute(), 60, ["value"])
    return failure or outputs["value"]
