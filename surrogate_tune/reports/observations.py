"""Inputs and a response, for the reports that fit a model."""

from dataclasses import dataclass, field

import numpy as np

from surrogate_tune.arrays import Floats, Ints, stack
from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.evaluations import stored_evaluations


@dataclass(frozen=True)
class Observations:
    source: str  # the file's name
    space: Space
    prefix: str  # of the inputs' columns in a report
    codes: Floats  # (observations, ranges)
    values: Floats  # finite, in the user's sign
    ranking: Floats  # lower is better; an infeasible observation ranks last
    noisy: bool
    response: str = "value"
    notes: list[str] = field(default_factory=list)  # among them, how failures were treated
    sign: int = 1  # -1 if higher values are better
    noun: str = "evaluation"
    omitted: Floats | None = None  # the codes of runs or rows without a value
    folds: Ints | None = None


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
    codes, values, scores = columns["design"][own, : len(space)], columns["value"][own], scores[own]
    if given:
        codes = stack([np.array(given["designs"], dtype=float), codes])
        values = np.append(np.array(given["values"], dtype=float), values)
        scores = np.append(
            np.where(given["feasible"], data.sign * values[: len(given["values"])], np.inf), scores
        )
    kept = ~np.isnan(values)
    count = counted(int(kept.sum()), "evaluation")
    note = f"The model is of {count} of run {chosen}, on {data.problems[problem]}."
    note += f" It leaves out {(~kept).sum()} that failed, and knows nothing of where they do." * (
        not kept.all()
    )
    noisy = data.noisy[problem]
    return Observations(
        data.name, space, "x.", codes[kept], values[kept], scores[kept], noisy, notes=[note], sign=data.sign
    )
