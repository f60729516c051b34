"""The claims of `effects`, `tree`, `surface`, `predict`, `compare` and `failures`."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations

import numpy as np

from benchmarks.claims.counting import Count
from benchmarks.targets import tune
from benchmarks.tuning import cube
from surrogate_tune.analysis.comparison import pairwise_tests
from surrogate_tune.analysis.contrasts import contrasts
from surrogate_tune.analysis.effects import LinearEffects
from surrogate_tune.analysis.factors import factors_of
from surrogate_tune.analysis.failure_regions import FAILURE_LEVEL, failing_leaves, locate_failures
from surrogate_tune.analysis.group_means import group_means, groups_of
from surrogate_tune.analysis.statistics import LEVEL
from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.analysis.tree import PrunedTree
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.designs import latin_hypercube
from surrogate_tune.models.tree import Control, random_folds
from surrogate_tune.problems import PROBLEMS
from surrogate_tune.tuners import TUNERS
from surrogate_tune.tuners.base import Scope

SEEDS = 200
SEEDS_PER_SURFACE = 8  # a surface is tried at many points, so it needs this many times fewer seeds
SPACE = cube(3)  # the last parameter never changes the mean
FACTORS = factors_of(SPACE)

Rng = np.random.Generator
Function = Callable[[Floats], Floats]


def valley(x: Floats) -> Floats:
    return 100 * (x[:, 0] - 0.5) ** 2


def crossed(x: Floats) -> Floats:
    return 5 * (x[:, 0] - 0.5) * (x[:, 1] - 0.5)


def well(x: Floats) -> Floats:
    return -np.exp(-20 * ((x[:, 0] - 0.3) ** 2 + (x[:, 1] - 0.6) ** 2))


NOISES: dict[str, Callable[[Floats, Rng], Floats]] = {
    "normal": lambda x, rng: rng.normal(size=len(x)),
    "lognormal": lambda x, rng: rng.lognormal(size=len(x)) - np.exp(0.5),
    "heavy tails": lambda x, rng: rng.standard_t(2.5, len(x)),
    "ties": lambda x, rng: rng.poisson(0.5, len(x)) - 0.5,
    "uneven": lambda x, rng: rng.normal(size=len(x)) * 10 ** x[:, -1],
}
RESPONSES: dict[str, Callable[[Floats, Rng], Floats]] = {
    **NOISES,
    "valley": lambda x, rng: valley(x) + 0.05 * rng.normal(size=len(x)),
    "well": lambda x, rng: well(x) + 0.05 * rng.normal(size=len(x)),
}


def searched(function: Function, inputs: int, count: int, rng: Rng) -> tuple[Floats, Floats]:
    """A third fills the space, and the rest crowds about the best so far."""
    x = latin_hypercube(count // 3, inputs, rng)
    y = function(x)
    while len(x) < count:
        step = rng.normal(size=(2, inputs)) * 10 ** rng.uniform(-2, -0.5)
        new = np.clip(x[y.argmin()] + step, 0, 1)
        x, y = np.vstack([x, new]), np.append(y, function(new))
    return x, y


@cache
def first_stage(name: str, seed: int, runs: int | None = None, **options: object) -> Floats:
    """The settings that `effects` uses: all of a grid or a factorial."""
    scope = Scope(seed, SPACE, ("algorithm",), ("problem",), runs=runs)
    planner = TUNERS[name].model_validate(options).start(scope)
    history = tune(planner, lambda batch: valley(batch.settings), runs and runs // 5)
    return np.vstack([batch.settings for batch in history.batches if batch.stage == 1])


def _triangle(seed: int) -> Floats:
    """A rule ties the inert parameter to the first."""
    x = stream(seed, 1).random((160, 3))
    return x[x[:, 0] + x[:, 2] < 1]


DESIGNS: dict[str, Callable[[int], Floats]] = {
    "grid": lambda seed: first_stage("grid", 0),
    "factorial": lambda seed: first_stage("factorial", 0, replicates=4),
    "unreplicated factorial": lambda seed: first_stage("factorial", 0),
    "sequential": lambda seed: first_stage("sequential", seed, 300),
    "importance-sampling": lambda seed: first_stage("importance-sampling", seed, 300),
    "a forbidden half": _triangle,
}


def _effects(x: Floats, y: Floats, pairs: bool) -> LinearEffects:
    return LinearEffects(
        contrasts(FACTORS, x, "NA"), y, list(combinations(range(3), 2)) if pairs else [], None
    )


def blames_inert(x: Floats, y: Floats, pairs: bool) -> bool:
    found = _effects(x, y, pairs)
    return any(found.significant(term) for term in found.tests if 2 in term)


def _significance(seeds: int) -> Iterator[Count]:
    for pairs, claim in ((False, "`effects`: significant"), (True, "`effects --interactions`: significant")):
        for number, (name, response) in enumerate(RESPONSES.items()):
            for design_name, design in DESIGNS.items():
                if design_name != "a forbidden half" and name not in ("lognormal", "uneven", "valley"):
                    continue
                drawn = ((design(seed), stream(seed, 2, number)) for seed in range(seeds))
                alarms = (blames_inert(x, response(x, rng), pairs) for x, rng in drawn)
                yield Count.of(claim, f"{design_name}, {name}", "false", alarms)
        for name in ("valley", "well"):
            searches = (_noisy_search(name, stream(seed, 3)) for seed in range(seeds))
            yield Count.of(claim, f"a search, {name}", "false", (blames_inert(*s, pairs) for s in searches))
    x = DESIGNS["factorial"](0)
    values = (crossed(x) + stream(seed, 4).normal(size=len(x)) for seed in range(seeds))
    found = (_effects(x, y, True).significant((0, 1)) for y in values)
    yield Count.of("`effects --interactions`: significant", "factorial, crossed", "found", found, 0.8)


def _noisy_search(name: str, rng: Rng) -> tuple[Floats, Floats]:
    return searched(lambda x: RESPONSES[name](x, rng), 3, 90, rng)


def _means(seeds: int) -> Iterator[Count]:
    for repeats in (1, 4, 12):
        x = np.tile(DESIGNS["unreplicated factorial"](0), (repeats, 1))
        groups = [groups_of(FACTORS[2], x[:, 2], "NA")]
        for name, noise in NOISES.items():
            means = (group_means(groups, noise(x, stream(seed, 5))) for seed in range(seeds))
            held = (np.mean(abs(own.mean) <= own.margin) for own in means)
            yield Count.of("`effects`: a level's mean", f"{4 * repeats} runs, {name}", "covers", held)


def _trees(seeds: int) -> Iterator[Count]:
    for name, noise in NOISES.items():
        splits = []
        for seed in range(seeds):
            rng = stream(seed, 6)
            x = rng.random((60, 3))
            tree = PrunedTree(FACTORS, x, noise(x, rng), Control.of(None, None, 0.01), random_folds(60, rng))
            splits.append(bool(tree.supported.children))
        yield Count.of("`tree`: a split survives", name, "false", splits)


def built_in(name: str, **options: int) -> tuple[Function, int]:
    """On the unit cube, with its number of variables."""
    problem = PROBLEMS[name](**options).build()
    low, high = np.array([(range_.low, range_.high) for range_ in problem.variables.ranges]).T

    def function(x: Floats) -> Floats:
        return problem.evaluate(low + x * (high - low), np.zeros(len(x), dtype=int))["out.value"]

    return function, len(low)


def coverage(function: Function, inputs: int, design: str, rng: Rng) -> float:
    """The share of the space in which one model's 95% intervals hold the truth."""
    places = rng.random((200, inputs))
    truth = function(places)
    if design == "a search":
        x, y = searched(function, inputs, 45, rng)
    else:
        x = latin_hypercube(20 if design == "20 points" else 50, inputs, rng)
        y = function(x)
    noisy = design == "50 noisy points"
    if noisy:
        y = y + 0.2 * truth.std() * rng.normal(size=len(y))
    mean, error = Surrogate(cube(inputs), x, y, noisy).predict(places)
    return float(np.mean(abs(mean - truth) <= 1.96 * error))


def _surfaces(seeds: int) -> Iterator[Count]:
    functions = {name: built_in(name) for name in ("branin", "goldstein-price", "hartman-3", "hartman-6")}
    functions["ackley"] = built_in("ackley", dimensions=2)
    functions["a step"] = (lambda x: abs(x[:, 0] - 0.3) + 0.5 * (x[:, 1] > 0.6), 2)
    for name, (function, inputs) in functions.items():
        for design in ("20 points", "50 points", "50 noisy points", "a search"):
            held = (coverage(function, inputs, design, stream(seed, 7)) for seed in range(seeds))
            yield Count.of("`surface`, `predict`: the prediction", f"{name}, {design}", "covers", held)


def _comparisons(seeds: int) -> Iterator[Count]:
    x = np.zeros((15, 1))
    noises = {name: NOISES[name] for name in ("lognormal", "ties")}
    noises["failures"] = lambda x, rng: np.where(rng.random(len(x)) < 0.3, np.inf, rng.normal(size=len(x)))
    for name, noise in noises.items():
        rngs = (stream(seed, 8) for seed in range(seeds))
        tests = (pairwise_tests({algorithm: noise(x, rng) for algorithm in "abc"}) for rng in rngs)
        alarms = (min(test.p for test in own.values()) <= LEVEL for own in tests)
        yield Count.of("`compare`: is better", name, "false", alarms)


def _failures(seeds: int) -> Iterator[Count]:
    for count, rate in ((40, 0.25), (150, 0.07), (150, 0.5)):
        located, gathered = [], []
        for seed in range(seeds):
            rng = stream(seed, 9)
            x, failed = rng.random((count, 3)), rng.permutation(count) < rate * count
            located.append(locate_failures(SPACE, x, failed)[0].p <= FAILURE_LEVEL)
            gathered.append(bool(failing_leaves(FACTORS, x, failed)))
        target = f"{rate:.0%} of {count} calls"
        yield Count.of("`failures`: calls fail most in one place", target, "false", located, FAILURE_LEVEL)
        yield Count.of("`tree`, `effects`, `surface`: failures gather", target, "false", gathered)


def measure(seeds: int) -> Iterator[Count]:
    for part in (_means, _comparisons, _failures):
        yield from part(seeds)
    for slow in (_significance, _trees):
        yield from slow(max(1, seeds // 2))
    yield from _surfaces(max(1, seeds // SEEDS_PER_SURFACE))
