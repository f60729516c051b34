"""Tuners decide which runs to make."""

from surrogate_tune.inputs.registry import Registry
from surrogate_tune.tuners.base import Tuner

TUNERS: Registry[Tuner] = Registry(
    "tuner",
    __name__,
    {
        "repeat": "repeat:Repeat",
        "grid": "grid:Grid",
        "factorial": "factorial:Factorial",
        "importance-sampling": "importance:ImportanceSampling",
        "sequential": "sequential:Sequential",
    },
)
