"""How a tuner's best result improved over its budget, for `convergence` and the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate_tune.analysis.convergence import mean_of_bests
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import Columns, Table, by_row, telling

LEADER, BEST_RUN, BEST_RUNS = "leader", "best run", "best run on each instance"
_MEANINGS = {
    LEADER: "Values are the tuner's own estimates for the setting that led at the time.",
    BEST_RUN: "The tuner stored no estimate for its leader, so values are of the best single run so far.",
    BEST_RUNS: "The tuner stored no estimate for its leader, so values are the mean of the best single run "
    "so far on each instance that has one in the end. No one setting need reach that.",
}
_FLATTERY = "Being the pick of many flatters them; `report validation` measures on fresh seeds."
_COLUMNS = ("problem", "algorithm", "runs", "seconds", "value", "basis")


@dataclass(frozen=True)
class Progress:
    problem: str
    algorithm: str
    basis: str
    objective: Quantity
    runs: Ints  # of the whole experiment, at each point
    seconds: Floats  # that those runs took, summed over the workers
    values: Floats
    leaders: Columns  # the setting at each point, where the tuner stored it


def progress_of(data: Data, prefix: str, most_points: int) -> Iterator[Progress]:
    """By the tuner's estimates where it stored any, and otherwise by the best runs."""
    runs = data.runs
    spent = np.append(0.0, np.nan_to_num(runs["seconds"]).cumsum())
    for algorithm, label in enumerate(data.algorithms):
        counts, values, settings = _estimates(data, algorithm)
        if len(counts):
            kept = _thinned(len(counts), most_points)
            counts, values, leaders = counts[kept], values[kept], data.setting_columns(settings[kept])
            problem = data.problems[0] if len(data.problems) == 1 else "all"
            yield Progress(
                problem, prefix + label, LEADER, data.objective, counts, spent[counts], values, leaders
            )
            continue
        for problem, _, own in data.pairs(runs[runs["algorithm"] == algorithm]):
            rows, scores = mean_of_bests(own.scores, own["problem"])
            if not len(rows):
                continue
            kept = _thinned(len(rows), most_points)
            counts = runs["run"].searchsorted(own["run"][rows[kept]]) + 1
            basis = BEST_RUNS if np.ptp(own["problem"]) else BEST_RUN
            objective, values = data.objective_on(own["problem"][0]), data.sign * scores[kept]
            yield Progress(problem, prefix + label, basis, objective, counts, spent[counts], values, {})


def _estimates(data: Data, algorithm: int) -> tuple[Ints, Floats, Floats]:
    """For each batch that notes a leader: the finished runs before it, the leader's value and its setting."""
    ledger = data.stored.tuning
    noted = [
        (rows.start, float(np.ravel(notes["leader_value"])[0]), np.ravel(notes["leader"]))
        for rows, notes in ledger.spans
        if {"leader", "leader_value"} <= notes.keys() and ledger.runs["algorithm"][rows.start] == algorithm
    ]
    noted = [(start, value, setting) for start, value, setting in noted if np.isfinite(value)]
    starts, values, settings = (np.array([point[part] for point in noted]) for part in range(3))
    return data.runs["run"].searchsorted(starts), values, settings


def _thinned(count: int, most: int) -> Ints:
    """Evenly spread positions, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def progress_table(found: Sequence[Progress], most_points: int) -> Table:
    rows = []
    for one in found:
        points: Columns = {"runs": one.runs.tolist(), "seconds": one.seconds.tolist()}
        points |= {"value": one.values.tolist()} | one.leaders
        cells = by_row(points)
        whose = {"problem": one.problem, "algorithm": one.algorithm, "basis": one.basis}
        rows += [cells[point] | whose for point in _thinned(len(cells), most_points)]
    title = "Progress over the budget; seconds are those of the runs so far, summed over the workers"
    shown = telling(rows, ("runs", "seconds", "value", "basis"))
    return Table.of_rows("progress", rows, _COLUMNS, title=title, shown=shown)


def meaning(found: Sequence[Progress]) -> str:
    return " ".join([*dict.fromkeys(_MEANINGS[one.basis] for one in found), _FLATTERY])
