"""The loop of Figure 5: an initial design, and then the maxima of the criterion."""

from typing import TYPE_CHECKING

import numpy as np

from surrogate_tune.algorithms.filling import design_at, initial_design
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.algorithms.weif.landscape import Landscape

if TYPE_CHECKING:
    from surrogate_tune.algorithms.weif import WEIF

CYCLE = (0.1, 0.3, 0.5, 0.7, 0.9)  # section 6
INITIAL_SHARE = 0.35  # section 5.1
BATCH_SPREAD = 0.2  # how far a batch's weights lie either side of a fixed weight


def next_step(options: "WEIF", archive: Archive, rng: np.random.Generator) -> Proposal:
    initial = options.initial_points or max(3, round(INITIAL_SHARE * archive.budget))
    noted = archive.notes.get("weight", np.zeros(0))
    noted = noted[~np.isnan(noted)]
    # A larger budget does not reopen the initial design.
    if len(archive) < initial and not len(noted):
        count = min(initial, archive.budget) - len(archive)
        return Proposal(initial_design(archive, count, options.initial_design, rng))
    landscape = Landscape(options, archive)
    # Results entered by hand have no notes, so there the archive's size gives the place in the cycle.
    place = CYCLE.index(noted[-1]) + 1 if len(noted) and noted[-1] in CYCLE else len(archive) - initial
    start, used = len(archive), []
    for weight in _weights(options, place)[: max(1, archive.budget - start)]:
        point = landscape.best_point(archive, weight, rng)
        if not len(designs := design_at(archive, point, rng)):
            break
        archive = archive.plus(Proposal(designs), None)
        used.append(np.nan if point is None else weight)
    return Proposal(archive.designs[start:], {"weight": np.array(used)})


def _weights(options: "WEIF", place: int) -> list[float]:
    if isinstance(options.weight, str):
        return [CYCLE[(place + i) % len(CYCLE)] for i in range(options.batch_size)]
    if options.batch_size == 1:
        return [options.weight]
    low, high = max(options.weight - BATCH_SPREAD, 0), min(options.weight + BATCH_SPREAD, 1)
    return np.linspace(high, low, options.batch_size).round(6).tolist()
