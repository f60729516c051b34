"""`sequential` against random search, on noisy targets whose front of settings is known.

Each method reports a front from its own runs. It is scored by the hypervolume of those settings' true
objectives, as a share of the true front's.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import moocore
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers.trials import Record, Trials
from benchmarks.study import show
from benchmarks.tuning import cube
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.goal import Objective
from surrogate_tune.core.trade_offs import on_front, reference_point
from surrogate_tune.tuners.base import History, Scope
from surrogate_tune.tuners.front import Estimates, final_runs
from surrogate_tune.tuners.repeat import Repeat
from surrogate_tune.tuners.sequential import Sequential

BEST = np.array([0.3, 0.7, 0.45])  # of the three parameters after those that move along the front


@dataclass(frozen=True)
class Target:
    """The true objectives are logarithms, to which noise and an instance's scale are added."""

    shape: Callable[[Floats], Floats]  # the front, from the leading parameters
    objectives: int = 2
    idle: int = 2  # parameters without an effect
    noise: float = 0.1
    instances: int = 1
    fails_above: float = 1.0  # in the last parameter that matters

    def truth(self, settings: Floats) -> Floats:
        along, rest = np.split(settings[:, : self.objectives + 2], [self.objectives - 1], axis=1)
        costs = self.shape(along) + 3 * ((rest - BEST) ** 2).sum(axis=1, keepdims=True)
        return np.where(rest[:, -1:] > self.fails_above, np.inf, costs)

    def runs(self, settings: Floats, problems: Ints, rng: np.random.Generator) -> Floats:
        scales = stream(0).uniform(0, 4, self.instances)[problems, None]
        return np.exp(
            self.truth(settings) + scales + rng.normal(0, self.noise, (len(settings), self.objectives))
        )

    @cached_property
    def _front(self) -> Floats:
        return self.shape(stream(0).random((5000, self.objectives - 1)))

    def share(self, settings: Floats) -> float:
        reference, costs = reference_point(self._front), self.truth(settings)
        costs = costs[(costs < reference).all(axis=1)]
        volume = moocore.hypervolume(costs, ref=reference) if len(costs) else 0.0
        return float(volume / moocore.hypervolume(self._front, ref=reference))


def _convex(x: Floats) -> Floats:
    return 2 * np.hstack([x**2, (1 - x) ** 2])


def _sphere(x: Floats) -> Floats:
    a, b = (np.pi / 2 * x).T
    return 2 * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


TARGETS = {
    "convex": Target(_convex),
    "concave": Target(lambda x: 2 * np.hstack([x, 1 - x**2])),
    "three decades": Target(lambda x: 7 * np.hstack([x, 1 - x]), noise=0.3),
    "very noisy": Target(_convex, noise=0.5),
    "20 instances": Target(_convex, instances=20),
    "40% fail": Target(_convex, fails_above=0.6),
    "20 parameters": Target(_convex, idle=16),
    "three objectives": Target(_sphere, objectives=3),
}
METHODS = ("sequential", "random")


def reported_front(target: Target, method: str, runs: int, seed: int) -> Floats:
    """Random search has every run on one instance, so that they can be compared."""
    objectives = tuple(Objective(f"f{number}") for number in range(target.objectives))
    problems = tuple(map(str, range(target.instances if method == "sequential" else 1)))
    space = cube(target.objectives + 2 + target.idle)
    scope = Scope(
        seed, space, ("a",), problems, instances=len(problems) > 1, runs=runs, objectives=objectives
    )
    planner = (Sequential() if method == "sequential" else Repeat(repeats=runs)).start(scope)
    batches, costs, rng = [], np.empty((0, target.objectives)), stream(seed, 0)
    while batch := planner.ask(History(batches, costs[:, 0], objectives=costs)):
        batches.append(batch)
        costs = np.vstack([costs, target.runs(batch.settings, batch.problems, rng)])
    final = final_runs(batches, objectives, np.ones(len(costs), dtype=bool))
    rows = final if final.any() else ~final
    settings = np.vstack([batch.settings for batch in batches])[rows]
    met = np.concatenate([batch.problems for batch in batches])[rows]
    estimates = Estimates.of(settings, met, costs[rows], scope.over_runs)
    return settings[estimates.first[on_front(estimates.costs)]]


def trial(name: str, method: str, runs: int, seed: int) -> Record:
    with threadpool_limits(1):
        front = reported_front(TARGETS[name], method, runs, seed)
    return {"share": TARGETS[name].share(front), "settings": len(front)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--runs", type=int, nargs="+", default=[100, 300])
    arguments = parser.parse_args()
    trials, seeds = Trials("setting_fronts"), range(arguments.seeds)
    trials.complete(product(TARGETS, METHODS, arguments.runs, seeds), trial)
    done, rows = trials.read(), []
    for name in TARGETS:
        row = {"Target": name}
        for runs in arguments.runs:
            ours, theirs = (
                np.array([done[name, own, runs, seed]["share"] for seed in seeds]) for own in METHODS
            )
            row[f"{runs} runs"] = f"{ours.mean():.0%} against {theirs.mean():.0%} ({(ours > theirs).sum()})"
        rows.append(row)
    show(f"Share of the true hypervolume: sequential against random search (wins of {len(seeds)})", rows)


if __name__ == "__main__":
    main()
