"""Inputs and a response for the reports that fit a model, taken from runs or from evaluations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Bools, Floats, Ints, differ
from surrogate_tune.core.calls import OUT, Calls, Status
from surrogate_tune.core.goal import MEASURED, TO_TARGET, Goal
from surrogate_tune.core.limits import Limited
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.syntax import parse, quoted
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.reports.data import Data, scalar_outputs, status_cells, stored_evaluations
from surrogate_tune.reports.quantity import Quantity


@dataclass
class Observations:
    source: str  # the file's name
    space: Space
    codes: Floats  # (observations, ranges)
    values: Floats  # in the user's sign
    statuses: NDArray[Any]  # by name
    response: Quantity = field(default_factory=Quantity)
    sign: int = 1  # -1 if higher values are better
    # An output is modelled wherever it is known, so its lowest value need be neither wanted nor feasible.
    is_output: bool = False
    noisy: bool = True
    noun: str = "run"
    prefix: str = "param."  # of the inputs' columns in a report
    problems: Ints | None = None
    problem_noun: str = "problem"
    folds: Ints | None = None
    stages: Ints | None = None  # of a tuner, whose later ones are steered by the values of earlier ones
    notes: list[str] = field(default_factory=list)  # among them, how failures were treated
    omitted: Floats | None = None  # the codes of runs or rows that were dropped for want of a value
    best: int | None = None  # of a run's evaluations, the row of the design that the goal prefers
    limited: Limited | None = None  # of a run's evaluations, the quantities that the goal limits
    ended: Bools | None = None  # where some runs were capped or timed out: those, whose values are bounds

    @property
    def kept(self) -> Bools:
        """The rows that a model takes."""
        allowed = [Status.OK, Status.INFEASIBLE] if self.is_output else [Status.OK]
        if self.censored:
            return np.isin(self.statuses, [str(Status.OK), str(Status.INFEASIBLE)])
        valued = np.isin(self.statuses, [str(status) for status in allowed]) & np.isfinite(self.values)
        return valued if self.ended is None else valued | self.ended

    @property
    def censored(self) -> bool:
        """Whether some runs did not reach the target, so that only their rank is known."""
        counts = self.response.censored or self.response.name == TO_TARGET
        return counts and bool(np.isinf(self.values[self.statuses == str(Status.OK)]).any())


def of_evaluations(data: Data, run: int, response: str, ignore: Sequence[str]) -> Observations:
    """The evaluations of one run, with or without a value, after the earlier results that it started from."""
    if run not in stored_evaluations(data)["run"]:
        raise InputError(f"--run: {data.path} has no evaluations of a run {run}")
    problem, goal, calls = data.problem_of(run), data.search_goal(run), data.known_to(run)
    space = data.variables[problem]
    columns = {"value": calls["value"], "seconds": calls["seconds"]}
    rows = _observed(data, calls, space, calls.designs[:, : len(space)], [goal], columns, response)
    rows.prefix, rows.noun = "x.", "evaluation"
    rows.noisy = data.noisy[problem] or rows.response.name == "seconds"
    if len(best := goal.best(calls)):
        rows.best = int(np.flatnonzero(calls.succeeded & ~differ(calls.designs, best.designs))[0])
    return _ignoring(rows, ignore, "variable")


def of_runs(data: Data, response: str, ignore: Sequence[str]) -> Observations:
    """Every finished run, with or without a value."""
    runs, space, codes = data.runs, data.parameters, data.runs["setting"]
    name = "algorithm_" if "algorithm" in space.names else "algorithm"
    if len(data.algorithms) > 1:
        space = replace(space, ranges=(Range.of_values(name, data.algorithms, "categorical"), *space.ranges))
        codes = np.column_stack([runs["algorithm"], codes])
    columns = {"value": data.sign * runs.scores} | {measured: runs[measured] for measured in MEASURED}
    rows = _observed(data, runs, space, codes, data.goals.of_runs, columns, response)
    rows.problems, rows.problem_noun = runs["problem"], "instance" if data.instances else "problem"
    rows.stages = runs["stage"]
    if data.goals.timing and rows.response.name == data.objective.name:
        bounds = data.goals.timing.at_least(runs)
        if (ended := np.isfinite(bounds)).any():
            rows.values, rows.ended = np.where(ended, bounds, rows.values), ended
    rows = _ignoring(rows, ignore, "parameter")
    if len(data.algorithms) > 1 and name in rows.space.names:
        rows.notes.append(f"The {len(data.algorithms)} algorithms are the categories of an input, {name}.")
    return rows


def _observed(
    data: Data,
    calls: Calls,
    space: Space,
    codes: Floats,
    goals: Sequence[Goal],
    columns: dict[str, Floats],
    response: str,
) -> Observations:
    """The response is one of `columns`, or else an output, with or without `out.`."""
    outputs, name = scalar_outputs(calls, goals), response.removeprefix(OUT)
    is_output = response not in columns and name in outputs
    if not is_output and name in calls.outputs and name not in outputs:
        raise InputError(f"--response: {name} is a series; add an output such as max({name}) to the config")
    if not is_output and response not in columns and name not in columns.keys() - {"value"}:
        raise InputError(f"--response: {unknown('column', response, dict.fromkeys([*columns, *outputs]))}")
    is_objective = response == "value" or name == goals[0].objective
    return Observations(
        source=data.name,
        space=space,
        codes=codes,
        values=(outputs[name] if is_output else columns[name]).astype(float),
        statuses=np.array(status_cells(calls.status), dtype=str),
        response=Quantity.of(goals, None if is_objective else quoted(name)),
        sign=goals[0].sign if is_objective else 1,
        is_output=is_output,
    )


def _ignoring(rows: Observations, ignore: Sequence[str], noun: str) -> Observations:
    names = rows.space.names
    ignore = [name if name in names else name.removeprefix(rows.prefix) for name in ignore]
    for name in ignore:
        if name not in names:
            raise InputError(f"--ignore: {unknown(noun, name, names)}")
    used = np.array([name not in ignore for name in names], dtype=bool)
    return replace(rows, space=restricted(rows.space, rows.codes, used), codes=rows.codes[:, used])


def restricted(space: Space, codes: Floats, used: Bools) -> Space:
    """Some of the ranges, without the conditions and bounds that need the others."""
    names = {name for name, own in zip(space.names, used, strict=True) if own}
    ranges = []
    for range_, seen in zip(space.ranges, codes.T, strict=True):
        if range_.name in names and not range_.parents <= names:
            range_ = replace(range_, when=None)
            if range_.dependent:
                seen = seen[~np.isnan(seen)] if not np.isnan(seen).all() else np.ones(1)
                range_ = replace(range_, low=float(seen.min()), high=float(seen.max()))
        if range_.name in names:
            ranges.append(range_)
    return Space(tuple(ranges), tuple(rule for rule in space.forbidden if set(parse(rule).names) <= names))
