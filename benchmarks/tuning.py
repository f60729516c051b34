"""The tuner `sequential` against random search, on synthetic algorithms whose true means are known.

python -m benchmarks.tuning --seeds 8 --runs 32 100 300

Regret is the true mean of the chosen setting less the best there is, as a share of the median setting's.
With --real it tunes real algorithms instead, and prints the winners' mean score on fresh seeds. These are the
scenarios to develop on; those of benchmarks.peers.tuning are only for publishing.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import scenarios as real
from benchmarks.peers import tuners
from benchmarks.study import show
from benchmarks.targets import tune
from surrogate_tune.algorithms.es import ES
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.functions import Ackley, Hartman6
from surrogate_tune.tuners.base import History, Scope
from surrogate_tune.tuners.sequential import Sequential

Noise = Callable[[Floats, np.random.Generator], Floats]  # of the true means, whose mean it keeps


def gaussian(sd: float) -> Noise:
    return lambda means, rng: means + sd * rng.standard_normal(len(means))


def lognormal(means: Floats, rng: np.random.Generator) -> Floats:
    return (means + 0.1) * rng.lognormal(-0.5, 1.0, len(means)) - 0.1


def heavy(means: Floats, rng: np.random.Generator) -> Floats:
    return means + 0.15 * rng.standard_t(1.5, len(means))


@dataclass(frozen=True)
class Scenario:
    name: str
    space: Space
    mean: Callable[[Floats], Floats]  # of codes; 0 at the best setting
    noise: Noise
    failure: Callable[[Floats], Floats] = lambda codes: np.zeros(len(codes))
    instances: int = 1  # each has a scale, an offset, and a slope of its own along the first parameter

    def scope(self, seed: int, runs: int) -> Scope:
        problems = tuple(f"i{number}" for number in range(self.instances))
        return Scope(seed, self.space, ("algorithm",), problems, instances=self.instances > 1, runs=runs)

    def scores(self, settings: Floats, problems: Ints, rng: np.random.Generator) -> Floats:
        scores = self.noise(self.mean(settings), rng)
        if self.instances > 1:
            scale, offset, slope = stream(0, self.instances).standard_normal((3, self.instances))
            scores = scores + 0.3 * (slope - slope.mean())[problems] * settings[:, 0]
            scores = np.exp(2 * scale[problems]) * (scores + 10 + 3 * offset[problems])
        return np.where(rng.random(len(scores)) < self.failure(settings), np.inf, scores)

    @cached_property
    def typical(self) -> float:
        return float(np.median(self.mean(self.space.sample(10_000, stream(0)))))

    def regret(self, setting: Floats) -> float:
        """A failed run counts as twice as bad as the median setting."""
        if np.isnan(setting).all():
            return 2.0
        failure = self.failure(setting[None])[0]
        return float((1 - failure) * self.mean(setting[None])[0] / self.typical + 2 * failure)


def cube(count: int) -> Space:
    return Space(tuple(Range(f"p{i}", "real", 0.0, 1.0) for i in range(count)))


def bowl(*weights: float) -> Callable[[Floats], Floats]:
    centre = 0.15 + 0.7 * (np.arange(1, len(weights) + 1) * 0.618 % 1)
    return lambda x: (x[:, : len(weights)] - centre) ** 2 @ np.array(weights)


def _valley(x: Floats) -> Floats:
    return np.log1p(
        30 * (x[:, 1] - x[:, 0] ** 2) ** 2 + 3 * (x[:, 0] - 0.8) ** 2 + 8 * (x[:, 2] - x[:, 3] / 2) ** 2
    )


def _two_wells(x: Floats) -> Floats:
    broad, narrow = (((x[:, :3] - centre) ** 2).sum(axis=1) for centre in (0.25, 0.8))
    return 1 - np.maximum(0.6 * np.exp(-4 * broad), np.exp(-10 * narrow))


MIXED = Space(
    (
        Range.of_values("method", ("a", "b", "c"), "categorical", default="a"),
        Range("size", "int", 4.0, 400.0, log=True, default=20),
        Range("parents", "int", 1.0, "size", default=2),
        Range("rate", "real", 1e-4, 1.0, log=True, when="method == 'b'"),
        Range("decay", "real", 0.0, 1.0, when="method == 'c'"),
        Range.of_values("depth", (1, 2, 4, 8, 16), default=1),
        Range.of_values("style", ("w", "x", "y", "z"), "categorical", default="w"),
        Range("idle", "real", 0.0, 1.0, default=0.5),
    ),
    ("depth == 16 and size < 10",),
)


def _mixed(x: Floats) -> Floats:
    method, size, parents, rate, decay, depth, style = x.T[:7]
    own = np.select([method == 1, method == 2], [0.3 * (np.log10(rate) + 1.5) ** 2, 0.3 + decay**2], 0.6)
    shared = 0.2 * np.log(size / 80) ** 2 + 1.5 * (parents / size - 0.25) ** 2 + 0.08 * (depth - 3) ** 2
    return own + shared + np.array([0.3, 0.15, 0.0, 0.5])[style.astype(int)]


def _edge(x: Floats) -> Floats:
    return np.where(x[:, 0] > 0.63, 1.0, np.where(x[:, 1] < 0.2, 0.6, 0.0))


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("bowl, 4 parameters", cube(4), bowl(4, 3, 2, 1), gaussian(0.3)),
        Scenario("5 of 15 parameters matter", cube(15), bowl(5, 4, 2, 1, 1), gaussian(0.2)),
        Scenario("skewed noise, 8 parameters", cube(8), bowl(6, 4, 3, 2, 2, 1, 1, 1), lognormal),
        Scenario("valley, heavy tails", cube(5), _valley, heavy),
        Scenario("two wells", cube(4), _two_wells, gaussian(0.1)),
        Scenario("mixed and conditional", MIXED, _mixed, gaussian(0.25)),
        Scenario("300 instances", cube(5), bowl(4, 3, 2, 1), gaussian(0.15), instances=300),
        Scenario("failures beside the best", cube(4), bowl(4, 3, 2, 1), gaussian(0.15), _edge),
        Scenario("deterministic", cube(6), bowl(8, 4, 2, 1, 1, 1), gaussian(0.0)),
    )
}


# None of their problems is in the published comparison.
REAL = {
    scenario.name: scenario
    for scenario in (
        real.Scenario("ga, truss-15", real.GA_SPACE, real.ga_on_truss(15, 700)),
        real.Scenario("ga, truss-47", real.STALLING_GA_SPACE, real.ga_on_truss(47, 1000)),
        real.Scenario("ga, truss-200", real.GA_SPACE, real.ga_on_truss(200, 250)),
        real.Scenario("ga, loadings of truss-15", real.GA_SPACE, real.ga_on_truss(15, 500, True), 100),
        real.Scenario("es, Ackley", real.ES_SPACE, real.on_problem(ES, Ackley(bound=30), 120)),
        real.Scenario("es, noisy Hartman", real.ES_SPACE, real.on_problem(ES, Hartman6(noise=0.5), 100)),
    )
}


def sequential(scenario: Scenario, seed: int, runs: int) -> tuple[Floats, History]:
    """The recommended setting, and the runs behind it."""
    planner, rng = Sequential().start(scenario.scope(seed, runs)), stream(seed, 0)
    history = tune(planner, lambda batch: scenario.scores(batch.settings, batch.problems, rng))
    recommended = planner.conclude(history).recommended
    assert recommended is not None
    return recommended[0], history


def random_search(scenario: Scenario, seed: int, runs: int, repeats: int) -> Floats:
    """The random setting with the best mean rank over `repeats` runs, all on the same instances."""
    rng = stream(seed, 1)
    settings = scenario.space.sample(runs // repeats, rng)
    problems = rng.integers(scenario.instances, size=repeats)
    scores = np.array([scenario.scores(settings, np.full(len(settings), at), rng) for at in problems])
    return settings[scores.argsort(axis=1).argsort(axis=1).mean(axis=0).argmin()]


def _spelled(values: Floats) -> str:
    return f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def real_row(scenario: real.Scenario, runs: int, seeds: range) -> dict[str, object]:
    row = {"Scenario": scenario.name, "Runs": runs}
    for name, tuner in (("Sequential", tuners.sequential), ("Random", tuners.random_search)):
        winners = (next(tuner(tuners.Target(scenario, seed), seed, [runs])) for seed in seeds)
        row[name] = _spelled(np.array([scenario.score(winner) for winner in winners]))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--runs", type=int, nargs="+", default=[32, 100, 300])
    parser.add_argument("--real", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    if arguments.real:
        show("Mean score", (real_row(s, runs, seeds) for s in REAL.values() for runs in arguments.runs))
        return
    print(
        "| Scenario | Runs | Sequential | Random, 1 run each | Random, 4 runs each | Planning, ms per batch |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for scenario in SCENARIOS.values():
        for runs in arguments.runs:
            start = time.process_time()
            found, histories = zip(*(sequential(scenario, seed, runs) for seed in seeds), strict=True)
            cost = (time.process_time() - start) / sum(len(history.batches) for history in histories)
            # Random search is cheap, so it gets more seeds.
            rivals = [[random_search(scenario, seed, runs, each) for seed in range(100)] for each in (1, 4)]
            regrets = [np.array([scenario.regret(row) for row in rows]) for rows in (found, *rivals)]
            cells = map(_spelled, regrets)
            print(f"| {scenario.name} | {runs} | {' | '.join(cells)} | {1000 * cost:.0f} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
