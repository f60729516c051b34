"""Mean ranks that allow for contestants with different numbers of seeds."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats


def chance_of_winning(own: Any, other: Any) -> float:
    """Lower is better, and a tie counts a half."""
    return 0.5 if own == other else float(own < other)


def wins(own: Mapping[Hashable, Any], other: Mapping[Hashable, Any]) -> dict[Hashable, float]:
    """On each trial that both have played."""
    return {trial: chance_of_winning(own[trial], other[trial]) for trial in own if trial in other}


def mean_rank(name: str, scores: Mapping[str, Mapping[Hashable, Any]]) -> tuple[float, float]:
    """1 + the sum of the rivals' chances of winning, and its standard error.

    Where all have played the same trials, that is the mean of the ranks in each.
    """
    rank, parts = 1.0, dict.fromkeys(scores[name], 0.0)
    for rival in scores.keys() - {name}:
        if lost := wins(scores[rival], scores[name]):
            chance = float(np.mean(list(lost.values())))
            rank += chance
            for trial, outcome in lost.items():
                parts[trial] += (outcome - chance) / len(lost)
    return rank, float(np.linalg.norm(list(parts.values())))


def unpaired_ranks(cells: Sequence[Mapping[str, Floats]]) -> dict[str, float]:
    """The same where a seed means nothing to another tuner, so that every score meets every other."""

    def rank(cell: Mapping[str, Floats], tuner: str) -> float:
        rivals = (scores for rival, scores in cell.items() if rival != tuner)
        return 1 + sum((1 + np.sign(cell[tuner][:, None] - scores).mean()) / 2 for scores in rivals)

    return {tuner: float(np.mean([rank(cell, tuner) for cell in cells])) for tuner in cells[0]}
