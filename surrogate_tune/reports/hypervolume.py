"""The hypervolume of the front so far, for `report convergence`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import GIVEN
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.trade_offs import hypervolumes, reference_point
from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data, stored_evaluations
from surrogate_tune.reports.fronts import judged_on
from surrogate_tune.reports.one_objective import name_of


class _Search(NamedTuple):
    problem: str
    algorithm: str
    goal: Goal
    costs: Floats  # of its calls in order, after those of `start_from`
    given: int
    finished: bool


class Volumes(NamedTuple):
    problem: str
    algorithm: str
    volumes: Floats  # (searches, calls)
    reference: dict[str, float]  # by objective, as the user counts it


def can_measure(data: Data) -> bool:
    """Single runs on different instances have no common scale."""
    return data.trades_designs or (data.tuner.explores and not data.instances)


def volumes_of(files: Sequence[Data]) -> Iterator[Volumes]:
    """All searches of a problem share a reference point, whichever file they are in."""
    if len({(data.goals.stated.objectives, data.trades_designs) for data in files}) > 1:
        raise InputError("the files have different objectives; name one that they share with --objective")
    searches = [own for data in files for own in _searches(data, f"{data.name}: " if len(files) > 1 else "")]
    for problem in dict.fromkeys(own.problem for own in searches):
        peers = [own for own in searches if own.problem == problem]
        costs = np.vstack([own.costs for own in peers])
        if not len(costs := costs[np.isfinite(costs).all(axis=1)]):
            continue
        reference = np.array([float(f"{number:.12g}") for number in reference_point(costs)])
        objectives = zip(peers[0].goal.objectives, reference.tolist(), strict=True)
        stated = {name_of(own): own.sign * number for own, number in objectives}
        for algorithm in dict.fromkeys(own.algorithm for own in peers):
            runs = [own for own in peers if own.algorithm == algorithm]
            runs = [own for own in runs if own.finished] or runs  # one under way would seem to have stalled
            curves = [hypervolumes(own.costs, reference)[own.given :] for own in runs]
            length = max(map(len, curves))
            padded = [np.pad(curve, (0, length - len(curve)), "edge") for curve in curves]
            yield Volumes(problem, algorithm, np.array(padded), stated)


def _searches(data: Data, prefix: str) -> Iterator[_Search]:
    if not data.trades_designs:
        goal = data.goals.stated
        for label, algorithm, runs in data.pairs(data.runs):
            yield _Search(label, prefix + algorithm, goal, goal.costs(runs), 0, True)
        return
    evaluations, planned = stored_evaluations(data), data.stored.tuning.runs
    for run in np.unique(evaluations["run"]).tolist():
        problem, goal = data.problem_of(run), data.search_goal(run)
        calls = judged_on(data, problem, evaluations[evaluations["run"] == run])
        label, given = prefix + data.algorithms[planned["algorithm"][run]], (calls["step"] == GIVEN).sum()
        yield _Search(data.problems[problem], label, goal, goal.costs(calls), given, not planned.pending[run])
