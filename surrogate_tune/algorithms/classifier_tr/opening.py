"""Step 1: a Latin hypercube, and more of the space until there is something to model."""

import numpy as np

from surrogate_tune.algorithms.classifier_tr import INITIAL, KrigingSearch
from surrogate_tune.algorithms.filling import fill_space, first_designs
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.designs import latin_hypercube

MIN_SUCCESSES = 3


def opening(options: KrigingSearch, archive: Archive, rng: np.random.Generator) -> Proposal | None:
    """None once the search proper can begin."""
    missing = archive.short_of(options.initial_size(archive))
    begun = (archive.notes.get("phase", np.zeros(0)) > INITIAL).any()  # a larger budget does not reopen it
    if not len(archive):
        designs = first_designs(archive, latin_hypercube(missing, len(archive.problem.variables), rng), rng)
    elif missing > 0 and not begun:
        designs = fill_space(archive, missing, rng)
    elif archive.succeeded.sum() < MIN_SUCCESSES:
        designs = fill_space(archive, 1, rng)
    else:
        return None
    return Proposal(designs, {"phase": INITIAL})
