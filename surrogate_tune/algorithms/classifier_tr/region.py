"""Step 5: the trust region, as it follows from the evaluations so far."""

from typing import NamedTuple

import numpy as np

from surrogate_tune.algorithms.classifier_tr import INITIAL, TRIAL, ClassifierTR
from surrogate_tune.algorithms.proposer import Archive

SMALLEST = 1e-4  # radius on the unit cube; a smaller region has collapsed


class State(NamedTuple):
    radius: float
    infill: int = 0  # the designs to add before the next trial step


def current(options: ClassifierTR, archive: Archive) -> State:
    """From the last step that noted a radius. Later rows, or those entered by hand, are replayed."""
    noted = np.flatnonzero(archive.notes.get("phase", np.zeros(0)) > INITIAL)
    if len(noted):
        last = int(noted[-1])
        state = State(float(archive.notes["radius"][last]))
        start = last if archive.notes["phase"][last] == TRIAL else last + 1
    else:
        state = State(options.initial_radius * diagonal(archive))
        opened = np.flatnonzero(archive.notes.get("phase", np.zeros(0)) == INITIAL)
        start = int(opened[-1]) + 1 if len(opened) else options.initial_size(archive)
    for row in range(start, len(archive)):
        if state.infill:
            state = State(state.radius, state.infill - 1)
        elif not archive.pending[row] and archive.succeeded[:row].any():
            state = _after_trial(options, archive, row, state.radius)
    return state


def is_full(options: ClassifierTR, archive: Archive, radius: float, count: int | None = None) -> bool:
    """Whether the region holds q successes, among the first `count` rows."""
    points = archive.unit[archive.ranking(count)]
    inside = np.linalg.norm(points - points[0], axis=1) <= radius * (1 + 1e-9)  # eq. 10
    return bool(inside.sum() >= options.enough(archive.problem))


def diagonal(archive: Archive) -> float:
    return float(np.sqrt(len(archive.problem.variables)))


def _after_trial(options: ClassifierTR, archive: Archive, row: int, radius: float) -> State:
    if archive.ranking(row + 1)[0] == row:
        return State(min(2 * radius, diagonal(archive)))
    if is_full(options, archive, radius, row + 1):
        return State(radius / 2)
    return State(radius, len(options.weights))
