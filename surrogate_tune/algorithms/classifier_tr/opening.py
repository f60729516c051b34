"""Step 1: a Latin hypercube, and more of the space until there is something to model."""

import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.classifier_tr import INITIAL, KrigingSearch
from surrogate_tune.algorithms.filling import fill_space, initial_design, missing_from
from surrogate_tune.core.calls import Calls

MIN_SUCCESSES = 3


def opening(options: KrigingSearch, task: Task, calls: Calls, rng: np.random.Generator) -> Calls | None:
    """None once the search proper can begin."""
    missing = missing_from(options.initial_size(task), task, calls)
    begun = (calls["note.phase"] > INITIAL).any()  # a larger budget does not reopen the initial design
    if missing and not begun:
        designs = initial_design(task, calls.designs, missing, "random", rng)
    elif calls.succeeded.sum() < MIN_SUCCESSES:
        designs = fill_space(task, calls.designs, 1, rng)
    else:
        return None
    return Calls.of_designs(designs, phase=INITIAL)
