"""Inputs and a response for the reports that fit a model, taken from runs or from evaluations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Bools, Floats, Ints, stack
from surrogate_tune.core.records import Status
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, status_cells, stored_evaluations


@dataclass
class Observations:
    source: str  # the file's name
    space: Space
    codes: Floats  # (observations, ranges)
    values: Floats  # in the user's sign
    statuses: NDArray[Any]  # by name
    response: str = "value"
    sign: int = 1  # -1 if higher values are better
    noisy: bool = True
    noun: str = "run"
    prefix: str = "param."  # of the inputs' columns in a report
    problems: Ints | None = None
    problem_noun: str = "problem"
    folds: Ints | None = None
    notes: list[str] = field(default_factory=list)  # among them, how failures were treated
    omitted: Floats | None = None  # the codes of runs or rows that were dropped for want of a value

    @property
    def scores(self) -> Floats:
        """Lower is better, and what is not feasible comes last."""
        return np.where(self.statuses == str(Status.OK), self.sign * self.values, np.inf)


def of_evaluations(data: Data, run: int | None) -> Observations:
    """The evaluations of one run, by default the best, with those that it started from."""
    _, columns, _ = stored_evaluations(data)
    scores = columns["score"]
    chosen = int(columns["run"][scores.argmin()]) if run is None else run
    own = columns["run"] == chosen
    if not own.any():
        raise InputError(f"--run: {data.path} has no evaluations of a run {run}")
    problem = int(columns["problem"][own][0])
    space, given = data.variables[problem], data.stored.setup.get("given")
    codes, values = columns["design"][own, : len(space)], columns["value"][own]
    statuses = columns["status"][own]
    if given:
        codes = stack([np.array(given["designs"], dtype=float), codes])
        values = np.append(np.array(given["values"], dtype=float), values)
        statuses = np.append(np.where(given["feasible"], Status.OK, Status.INFEASIBLE), statuses)
    kept = ~np.isnan(values)
    count = counted(int(kept.sum()), "evaluation")
    note = f"The model is of {count} of run {chosen}, on {data.problems[problem]}."
    if not kept.all():
        note += f" It leaves out {(~kept).sum()} that failed, and knows nothing of where they do."
    return Observations(
        source=data.name,
        space=space,
        codes=codes[kept],
        values=values[kept],
        statuses=np.array(status_cells(statuses[kept]), dtype=str),
        sign=data.sign,
        noisy=data.noisy[problem],
        noun="evaluation",
        prefix="x.",
        notes=[note],
    )


def of_runs(data: Data, response: str, ignore: Sequence[str]) -> Observations:
    """Every finished run, with or without a value."""
    runs, space = data.runs, data.parameters
    responses = {"value": data.sign * runs.scores, "evaluations": runs.evaluations, "seconds": runs.seconds}
    if response not in responses:
        raise InputError(f"--response: {unknown('column', response, responses)}")
    codes, notes = runs.settings, []
    name = "algorithm_" if "algorithm" in space.names else "algorithm"
    if len(data.algorithms) > 1:
        space = replace(space, ranges=(Range.of_values(name, data.algorithms, "categorical"), *space.ranges))
        codes = np.column_stack([runs.algorithms, codes])
        notes = [f"The {len(data.algorithms)} algorithms are the categories of an input, {name}."]
    ignore = [own if own in space.names else own.removeprefix("param.") for own in ignore]
    for own in ignore:
        if own not in space.names:
            raise InputError(f"--ignore: {unknown('parameter', own, space.names)}")
    used = np.array([own not in ignore for own in space.names], dtype=bool)
    return Observations(
        data.name,
        restricted(space, codes, used),
        codes[:, used],
        responses[response].astype(float),
        np.array(status_cells(runs.statuses), dtype=str),
        response,
        data.sign if response == "value" else 1,
        problems=runs.problems,
        problem_noun="instance" if data.instances else "problem",
        notes=[] if name in ignore else notes,
    )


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
