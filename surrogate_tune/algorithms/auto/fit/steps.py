"""The loop of a fit: descend from the defaults, measure the slopes at the minimum, and then try other basins.

The constants were chosen on the development problems of benchmarks/peers/curves.py.
"""

from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from surrogate_tune.algorithms.auto import FILL, GEOMETRY, GLOBAL, INITIAL, LOCAL, Auto
from surrogate_tune.algorithms.auto.fit.descent import PROBE, Descent, least_steps, ordered
from surrogate_tune.algorithms.auto.fit.evaluations import Evaluations
from surrogate_tune.algorithms.auto.fit.starts import Starts
from surrogate_tune.algorithms.auto.steps import default_design, next_step
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.filling import allowed_region, design_at, fill_space, missing_from
from surrogate_tune.algorithms.replicates import is_noisy
from surrogate_tune.arrays import Floats, distinct
from surrogate_tune.core.calls import Calls

FINE = 0.01  # of a residual's variance: a gain that moves the estimates by a tenth of a standard error
ROUGH = 0.01  # of the misfit: a basin that promises less is left
SAME_BASIN = 0.05  # on the unit cube, from a better minimum
# These count evaluations in units of (variables + 1).
GLOBAL_STEPS = 1  # before each further descent
ENDGAME = 3  # kept for the best basin, where its fit is too poor to have been finished before


class Choice(NamedTuple):
    point: Floats | None  # of the unit cube; None to fill the space
    phase: int
    basin: float


def next_fit_step(options: Auto, task: Task, calls: Calls, rng: np.random.Generator) -> Calls:
    """The plain search takes over where residuals have no slopes, and until a design is feasible."""
    if is_noisy(task, calls) or not ordered(task.variables).any():
        return next_step(options, task, calls, rng)
    if not len(calls):
        return Calls.of_designs(_opening(options, task, rng), phase=INITIAL)
    if not calls.feasible.any() or missing_from(options.initial_points or 0, task, calls):
        return next_step(options, task, calls, rng)

    step, designs, choices = _Step(Evaluations(task, calls), rng), calls.designs, []
    for _ in range(max(1, min(options.batch_size, task.budget - len(calls)))):
        choice = step.choose(task.variables.to_unit(designs))
        design = design_at(task, designs, choice.point, rng)
        if not len(design):
            break
        designs = np.vstack([designs, design])
        choices.append(choice)
    phases, basins = [choice.phase for choice in choices], [choice.basin for choice in choices]
    return Calls.of_designs(designs[len(calls) :], phase=phases, basin=basins, _settled=step.settled)


def _opening(options: Auto, task: Task, rng: np.random.Generator) -> Floats:
    """The defaults, or else the centre, and a step from there along each variable."""
    space, region = task.variables, allowed_region(task, np.empty((0, len(task.variables))))
    with np.errstate(all="ignore"):  # a default may lie outside its range
        start = space.to_unit(space.from_unit(np.full((1, len(space)), 0.5), defaults=True)[0])
    start = np.clip(start, 0, 1)
    lengths = np.maximum(PROBE, least_steps(space))
    moves = np.diag(np.where(start[0] + lengths > 1, -lengths, lengths))[ordered(space)]
    points = space.repair(np.vstack([start, start + moves]))
    designs = region.designs(points[region.allows(points)])
    if (default := default_design(task)) is not None:  # to the last digit
        designs = np.vstack([default, designs[1:]])
    designs = designs[np.sort(distinct(designs)[0])]

    in_whole_batches = ceil(max(len(designs), 1) / options.batch_size) * options.batch_size
    count = min(options.initial_points or in_whole_batches, task.budget)
    if count <= len(designs):
        return designs[:count]
    return np.vstack([designs, fill_space(task, designs, count - len(designs), rng)])


class _Step:
    """Chooses each design of one step. They share the fitted models."""

    def __init__(self, seen: Evaluations, rng: np.random.Generator) -> None:
        self._seen, self._rng = seen, rng
        self._unit = int(ordered(seen.task.variables).sum()) + 1
        self._descents: dict[int, Descent] = {}
        self._basin = float(seen.basins.max())
        self._global_steps = int(((seen.basins == self._basin) & (seen.calls["note.phase"] == GLOBAL)).sum())
        # The chi-square of the best design, once that needs no more work. A changed goal voids it.
        self.settled = np.nan

    def choose(self, taken: Floats) -> Choice:
        """`taken` are the points of all designs so far, with those of this step."""
        return self._in_best_basin(taken) or self._in_latest_basin(taken) or self._global(taken)

    def _in_best_basin(self, taken: Floats) -> Choice | None:
        seen, best = self._seen, int(self._seen.ranking[0])
        in_endgame = 0 < seen.task.budget - len(taken) <= ENDGAME * self._unit
        is_final = in_endgame or not seen.misfit(best)
        if seen.sums[best] in seen.calls["note._settled"] and not in_endgame:
            return None
        if (
            seen.basins[best] == self._basin
            and 0 < self._global_steps < GLOBAL_STEPS * self._unit
            and not is_final
        ):
            return None
        if choice := self._descend(best, taken, is_final):
            return choice
        if is_final and (point := self._descent(best).stencil(taken)) is not None:
            return Choice(point, GEOMETRY, seen.basins[best])
        if not seen.calls.pending.any() and len(taken) == len(seen.calls):
            self.settled = seen.sums[best]
        return None

    def _in_latest_basin(self, taken: Floats) -> Choice | None:
        """Opens another if that is used up."""
        seen = self._seen
        if self._basin > 1 and self._global_steps < GLOBAL_STEPS * self._unit:
            return None
        own = (seen.basins[seen.ranking] == self._basin) & seen.calls.feasible[seen.ranking]
        if own.any() and not own[0]:
            rank = int(own.argmax())
            better = seen.points[seen.ranking[:rank]]
            is_known = np.linalg.norm(better - seen.points[seen.ranking[rank]], axis=1).min() < SAME_BASIN
            if not is_known and (choice := self._descend(int(seen.ranking[rank]), taken, is_final=False)):
                return choice
        if own.any() or not (
            seen.calls.pending[seen.basins == self._basin].any() or len(taken) > len(seen.calls)
        ):
            self._basin, self._global_steps = self._basin + 1, 0
        return None

    def _global(self, taken: Floats) -> Choice:
        self._global_steps += 1
        point = self._starts.best(taken, self._rng)
        return Choice(point, FILL if point is None else GLOBAL, self._basin)

    def _descend(self, centre: int, taken: Floats, is_final: bool) -> Choice | None:
        """None once the basin is used up, or has all the designs under way that it can use."""
        seen, descent = self._seen, self._descent(centre)
        basin, variance = seen.basins[centre], min(seen.variance(centre), seen.scatter(centre))
        tolerance = FINE * variance
        if not is_final:
            tolerance = max(
                variance,
                ROUGH * (seen.sums[centre] - seen.sums[seen.ranking[0]] + seen.misfit(seen.ranking[0])),
            )

        if (point := descent.first_probe(taken)) is not None:
            return Choice(point, GEOMETRY, basin)
        if (point := descent.step(tolerance, taken)) is not None:
            return Choice(point, LOCAL, basin)
        if (point := descent.beside_step(tolerance, taken)) is not None:
            return Choice(point, GEOMETRY, basin)
        if not is_final and (point := descent.check(10 * tolerance, taken)) is not None:
            return Choice(point, GEOMETRY, basin)
        return None

    def _descent(self, centre: int) -> Descent:
        if centre not in self._descents:
            self._descents[centre] = Descent(self._seen, centre)
        return self._descents[centre]

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self._seen)
