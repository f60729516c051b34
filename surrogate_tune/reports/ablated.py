"""A stored ablation: whether it still holds, and the path that it measured for each algorithm."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.analysis.ablation import PathGains
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space.between import Changes
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.validated import advised
from surrogate_tune.tuners.ablation import MEASURING
from surrogate_tune.tuners.validation import instance_is_the_unit


@dataclass(frozen=True)
class Ablated:
    data: Data
    algorithm: int
    changes: Changes
    made: Bools  # (settings, changes), from none to all
    settings: Floats
    unit: str  # `instance` or `pair`
    gains: PathGains

    def changed(self, step: int) -> list[str]:
        positions = self.changes.positions[self.made[step + 1] & ~self.made[step]]
        return [self.changes.space.names[position] for position in positions]

    def followers(self, step: int) -> list[str]:
        """The parameters that the step makes active or inactive."""
        before, after = np.isnan(self.settings[step : step + 2])
        return [self.changes.space.names[position] for position in np.flatnonzero(before != after)]

    def count(self, step: int) -> int:
        """The changes up to and with the step."""
        return int(self.made[step + 1].sum())


def advised_changes(data: Data) -> dict[int, Changes]:
    """By algorithm, for those that have a recommended setting."""
    settings = advised(data)
    return {
        algorithm: Changes(data.parameters, setting, DUMMY)
        for algorithm, setting in enumerate(() if settings is None else settings)
        if not np.isnan(setting).all()
    }


def is_stale(data: Data) -> bool:
    """Whether tuning has gone on since the ablation, or recommends something else."""
    if not data.stored.ablation.spans:
        return False
    notes, settings = data.stored.ablation.spans[0][1], advised(data)
    if notes["tuning_runs"][0] != data.stored.tuning.finished or settings is None:
        return True
    return not np.array_equal(notes["recommended"], settings, equal_nan=True)


def ablations(data: Data) -> list[Ablated]:
    """From the pairs in which every setting of the path has finished."""
    ledger = data.stored.ablation
    if not ledger.planned or is_stale(data):
        return []
    finished = data.stored.runs(ledger)
    scores = np.full(ledger.planned, np.nan)
    scores[finished["run"]] = finished.scores
    by_instance = instance_is_the_unit(len(data.config["instances"]), len(data.config["test_instances"]))
    found = []
    for algorithm, changes in advised_changes(data).items():
        own = (ledger.runs["algorithm"] == algorithm) & (ledger.runs["stage"] == MEASURING)
        if not own.any():
            continue
        notes = next(notes for rows, notes in ledger.spans if own[rows.start])
        pairs = np.flatnonzero(own).reshape(-1, len(notes["made"]))
        pairs = pairs[~np.isnan(scores[pairs]).any(axis=1)]
        if not len(pairs):
            continue
        units = ledger.runs["problem"][pairs[:, 0]] if by_instance else np.arange(len(pairs))
        deterministic = bool(notes["deterministic"][0]) and not by_instance
        gains = PathGains(scores[pairs], units, data.goals.over_runs, deterministic)
        unit, settings = "instance" if by_instance else "pair", ledger.runs["setting"][pairs[0]]
        found.append(Ablated(data, algorithm, changes, notes["made"], settings, unit, gains))
    return found


def is_unfinished(data: Data) -> bool:
    ledger = data.stored.ablation
    measured = set(ledger.runs["algorithm"][ledger.runs["stage"] == MEASURING].tolist())
    wanted = {algorithm for algorithm, changes in advised_changes(data).items() if len(changes)}
    return ledger.finished < ledger.planned or not wanted <= measured
