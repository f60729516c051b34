"""The verdicts of the tuner `sequential`, on runs that its own search has placed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.claims.counting import Count
from benchmarks.targets import tune
from benchmarks.tuning import MIXED, SCENARIOS, cube
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.space import Space
from surrogate_tune.tuners.base import History, Planner, Scope
from surrogate_tune.tuners.sequential import Sequential
from surrogate_tune.tuners.sequential.model import Model
from surrogate_tune.tuners.sequential.sample import Sample

SEEDS = 20
RUNS = 80

Rng = np.random.Generator


@dataclass(frozen=True)
class Target:
    space: Space
    scores: Callable[[Floats, Ints, Rng], Floats]  # of settings and problems
    matter: tuple[str, ...] = ()  # the first is counted as found or not
    interact: tuple[tuple[str, str], ...] | None = ()  # None where that depends on the scale
    instances: int = 1

    def tuned(self, seed: int, runs: int = RUNS) -> tuple[Planner, History]:
        problems = tuple(map(str, range(self.instances)))
        scope = Scope(seed, self.space, ("a",), problems, instances=self.instances > 1, runs=runs)
        planner, rng = Sequential(batch_size=runs // 10).start(scope), stream(seed, 0)
        return planner, tune(planner, lambda batch: self.scores(batch.settings, batch.problems, rng))


def _bowl(x: Floats) -> Floats:
    return 6 * (x[:, 0] - 0.3) ** 2 + 3 * (x[:, 1] - 0.6) ** 2


def _scales(x: Floats, problems: Ints, rng: Rng) -> Floats:
    return 10 ** stream(0).uniform(0, 3, 20)[problems] * (1 + 2 * x[:, 0] + 0.2 * rng.normal(size=len(x)))


def _failing(x: Floats, problems: Ints, rng: Rng) -> Floats:
    return np.where(rng.random(len(x)) < 0.15, np.inf, _bowl(x) + 0.1 * rng.standard_t(2, len(x)))


def _crossed(x: Floats, problems: Ints, rng: Rng) -> Floats:
    return 5 * (x[:, 0] - 0.5) * (x[:, 1] - 0.5) + 0.05 * rng.normal(size=len(x))


_ONE, _TWO = ("p0",), ("p0", "p1")
TARGETS = {
    "pure noise": Target(cube(3), lambda x, _, rng: rng.normal(size=len(x))),
    "a steep valley": Target(
        cube(3), lambda x, _, rng: 100 * (x[:, 0] - 0.5) ** 2 + 0.05 * rng.normal(size=len(x)), _ONE
    ),
    "deterministic": Target(cube(4), lambda x, _, rng: _bowl(x), _TWO),
    "nearly deterministic": Target(
        cube(4), lambda x, _, rng: np.sqrt(_bowl(x)) + 0.01 * rng.normal(size=len(x)), _TWO
    ),
    "skewed noise": Target(cube(4), lambda x, _, rng: np.exp(_bowl(x) + rng.normal(0, 0.5, len(x))), _TWO),
    "heavy tails and failures": Target(cube(4), _failing, _TWO),
    "ties, 3 instances": Target(cube(3), lambda x, at, rng: rng.poisson(5 * x[:, 0] + at / 2), _ONE, (), 3),
    "instance scales": Target(cube(2), _scales, _ONE, instances=20),
    "a rule": Target(
        replace(cube(3), forbidden=("p1 > p0",)), lambda x, _, rng: rng.normal(-3 * x[:, 0], 0.5), _ONE
    ),
    "conditions": Target(MIXED, SCENARIOS["mixed and conditional"].scores, tuple(MIXED.names[:-1]), None),
    "crossed": Target(cube(3), _crossed, _TWO, (("p0", "p1"),)),
}


def claimed(planner: Planner, history: History) -> tuple[set[object], set[object]]:
    """The parameters that are said to matter, and the pairs that are said to interact."""
    tables = planner.conclude(history).tables
    return (
        {row["parameter"] for row in tables["verdicts"] if row["verdict"] == "matters"},
        {(row["first"], row["second"]) for row in tables["interactions"] if row["verdict"] == "interacts"},
    )


def _covered(target: Target, history: History, seed: int) -> float:
    """The share of the ten contenders within 1.96 standard errors of the mean score of their fresh runs."""
    sample = Sample(target.space, history.batches, history.scores)
    model = Model(sample, 1, {}, wary=False)
    order, leaders = sample.scores.argsort(), model.ranking[:10]
    settings = sample.settings[leaders].repeat(500, axis=0)
    fresh = target.scores(settings, np.zeros(len(settings), dtype=int), stream(seed, 1))
    truths = (
        np.interp(fresh, sample.scores[order], model.values[order]).reshape(len(leaders), -1).mean(axis=1)
    )
    estimates, errors = model.estimates
    return float(np.mean(np.abs(estimates[leaders] - truths) <= 1.96 * errors[leaders]))


def _counts(name: str, target: Target, seeds: int) -> Iterator[Count]:
    trials = [target.tuned(seed) for seed in range(seeds)]
    parameters, pairs = zip(*(claimed(*trial) for trial in trials), strict=True)
    matters, interacts = "`sequential`: matters", "`sequential`: interacts"
    yield Count.of(matters, name, "false", (bool(said - set(target.matter)) for said in parameters))
    if target.matter:
        asked = 0.8 if name == "instance scales" else None
        yield Count.of(matters, name, "found", (target.matter[0] in said for said in parameters), asked)
    if target.interact is not None:
        yield Count.of(interacts, name, "false", (bool(said - set(target.interact)) for said in pairs))
    if target.interact:
        yield Count.of(interacts, name, "found", (target.interact[0] in said for said in pairs))
    if name in ("pure noise", "skewed noise", "a rule", "conditions"):
        covered = (_covered(target, history, seed) for seed, (_, history) in enumerate(trials))
        yield Count.of("`sequential`: a contender's estimate", name, "covers", covered)


def measure(seeds: int) -> Iterator[Count]:
    with threadpool_limits(1):
        counts = [count for name, target in TARGETS.items() for count in _counts(name, target, seeds)]
    yield from counts
