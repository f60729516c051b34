"""Algorithms search a problem within a budget of evaluations."""

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.inputs.registry import Registry

ALGORITHMS: Registry[Algorithm] = Registry(
    "algorithm",
    __name__,
    {
        "auto": "auto:Auto",
        "ga": "ga:GA",
        "es": "es:ES",
        "sann": "sann:SANN",
        "space-filling": "space_filling:SpaceFilling",
        "weif": "weif:WEIF",
        "classifier-tr": "classifier_tr:ClassifierTR",
        "ea-ps": "ea_ps:EAPS",
        "ei-cma-es": "ei_cma_es:EICMAES",
    },
)
