"""Step 1: a Latin hypercube, and more of the space until there is something to model."""

import numpy as np

from surrogate_tune.algorithms.classifier_tr import INITIAL, KrigingSearch
from surrogate_tune.algorithms.filling import NewDesigns, fill_space
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.arrays import Floats
from surrogate_tune.designs import latin_hypercube

MIN_SUCCESSES = 3


def opening(options: KrigingSearch, archive: Archive, rng: np.random.Generator) -> Proposal | None:
    """None once the search proper can begin."""
    size = options.initial_size(archive)
    missing = (min(size, archive.budget) if archive.budget > len(archive) else size) - len(archive)
    begun = (archive.notes.get("phase", np.zeros(0)) > INITIAL).any()  # a larger budget does not reopen it
    if missing > 0 and not begun:
        designs = fill_space(archive, missing, rng) if len(archive) else _hypercube(archive, missing, rng)
    elif archive.succeeded.sum() < MIN_SUCCESSES:
        designs = fill_space(archive, 1, rng)
    else:
        return None
    return Proposal(designs, {"phase": INITIAL})


def _hypercube(archive: Archive, count: int, rng: np.random.Generator) -> Floats:
    """Points that break a rule, or round to the same design, are replaced."""
    space = archive.problem.variables
    points = latin_hypercube(count, len(space), rng)
    designs = space.from_unit(points[NewDesigns(archive).allows(points)])[0]
    designs = designs[np.sort(np.unique(space.to_unit(designs), axis=0, return_index=True)[1])]
    if len(designs) == count:
        return designs
    return np.vstack([designs, fill_space(archive.plus(Proposal(designs), None), count - len(designs), rng)])
