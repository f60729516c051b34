"""Real algorithms to tune. A run takes a millisecond or so, and its score is always finite.

`PUBLISHED` was fixed before any tuner ran on it. Develop on the scenarios of `benchmarks.tuning` instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from surrogate_tune.algorithms.base import Algorithm, Task
from surrogate_tune.algorithms.es import ES
from surrogate_tune.algorithms.ga import GA
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import ProblemOptions
from surrogate_tune.problems.functions import rosenbrock
from surrogate_tune.problems.s_ring import SRing
from surrogate_tune.problems.truss import DATA
from surrogate_tune.problems.truss.problem import TrussProblem
from surrogate_tune.problems.truss.structure import read_structure

Setting = dict[str, Any]
Score = Callable[[Setting, int, int], float]  # of a setting, an instance and a seed

FRESH_SEEDS = 200
_FRESH = 2**31  # above every seed that a tuner draws


def default_of(space: Space) -> Setting:
    return space.values(space.sample(1, stream(0), defaults=True)[0])


@dataclass(frozen=True)
class Scenario:
    name: str
    space: Space
    run: Score
    instances: int = 1  # for tuning; those numbered from here on are held out
    noisy: bool = True  # enough so that a peer should repeat the runs of a setting

    @property
    def default(self) -> Setting:
        return default_of(self.space)

    def score(self, setting: Setting, seeds: int = FRESH_SEEDS) -> float:
        """The mean on seeds, and on instances if there are several, that no tuner has met."""
        held_out = self.instances > 1
        runs = [self.run(setting, (self.instances + i) * held_out, _FRESH + i) for i in range(seeds)]
        return float(np.mean(runs))


@cache
def _truss(bars: int) -> TrussProblem:
    return TrussProblem(read_structure(DATA / f"truss-{bars}.yaml"))


def _uniform_weights(truss: TrussProblem) -> tuple[float, float]:
    """Of the designs with one area for all members: the lightest that holds, and the heaviest."""
    codes = np.arange(truss.variables.bounds[0, 1] + 1)
    calls = Goal().judge(truss.evaluate(np.tile(codes[:, None], len(truss.variables)), codes.astype(int)))
    heaviest = float(calls["value"].max())
    return float(calls.scores.min(initial=heaviest)), heaviest


def ga_on_truss(bars: int, evaluations: int, varied: bool = False) -> Score:
    """Weight, in percent of the best known. A run that finds nothing feasible gets the heaviest design.

    If `varied`, each instance scales every load by its own factor. No best weight is known then, and the
    lightest design with one area for all members stands in.
    """

    @cache
    def prepared(instance: int) -> tuple[TrussProblem, float, float]:
        truss = _truss(bars)
        if not varied:
            return truss, truss.structure.spec.reference_designs[0].weight, _uniform_weights(truss)[1]
        loads = truss.structure.loads
        factors = stream(bars, instance).uniform(0.2, 1.0, loads.shape)
        truss = TrussProblem(replace(truss.structure, loads=loads * factors))
        return truss, *_uniform_weights(truss)

    def run(setting: Setting, instance: int, seed: int) -> float:
        truss, reference, heaviest = prepared(instance)
        row = GA(**setting).run_compiled(Task(truss, evaluations), seed)
        assert row is not None
        return 100 * (heaviest if row["out.constraints"] else row["out.value"]) / reference

    return run


def on_problem(algorithm: type[Algorithm], options: ProblemOptions, evaluations: int) -> Score:
    """The best value or, under noise, the mean of 20 fresh evaluations of the final design."""
    built = cache(lambda: options.build())

    def run(setting: Setting, instance: int, seed: int) -> float:
        task = Task(built(), evaluations)
        done = Run(algorithm(**setting), task, seed, final_evaluations=20).complete()
        return float(done.result()[0]["out.value"])

    return run


def _de_on_rosenbrock(setting: Setting, instance: int, seed: int) -> float:
    """The decimal logarithm of the best of 160 values, in 4 variables."""
    variables, evaluations, values = 4, 160, []

    def function(columns: Floats) -> Floats:
        values.append(rosenbrock(columns.T))
        return values[-1]

    differential_evolution(
        function,
        [(-5, 10)] * variables,
        strategy=setting["base"] + setting["crossover"],
        popsize=setting["popsize"],
        mutation=(setting["mutation"], setting["mutation"] + setting.get("spread", 0.0)),
        recombination=setting["recombination"],
        maxiter=(evaluations - 1) // (variables * setting["popsize"]),
        init="random",
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )
    return float(np.log10(np.concatenate(values)[:evaluations].min()))


def choice(name: str, *values: str) -> Range:
    """The first value is the default."""
    return Range.of_values(name, values, "categorical", default=values[0])


GA_SPACE = Space(
    (
        Range("population_size", "int", 5.0, 500.0, log=True, default=100),
        Range("elite_fraction", "real", 0.0, 0.8, default=0.05),
        Range("crossover_fraction", "real", 0.0, 1.0, default=0.8),
        choice("scaling", "rank", "prop", "top", "shiftlinear"),
        Range("penalty", "real", 0.01, 100.0, log=True, default=10.0),
    )
)
STALLING_GA_SPACE = Space(
    (
        *GA_SPACE.ranges,
        Range("stall_generations", "int", 2.0, 200.0, log=True, default=50),
        Range("stall_tolerance", "real", 1e-8, 0.1, log=True, default=1e-6),
    )
)
ES_SPACE = Space(
    (
        Range("parents", "int", 3.0, 20.0, log=True, default=15),
        Range("offspring_ratio", "real", 4.0, 10.0, default=7.0),
        Range("initial_step", "real", 0.3, 100.0, log=True, default=3.0),
        choice("step_sizes", "each", "one"),
        Range("tau_multiplier", "real", 0.0, 4.0, default=1.0),
        choice("variable_recombination", "discrete", "intermediate"),
        choice("step_recombination", "intermediate", "discrete"),
        choice("selection", "comma", "plus", "age"),
        Range("max_age", "int", 2.0, 6.0, default=4, when="selection == 'age'"),
    )
)
_DE_SPACE = Space(
    (
        choice("base", "best1", "rand1", "randtobest1", "currenttobest1", "best2", "rand2"),
        choice("crossover", "bin", "exp"),
        Range("popsize", "int", 4.0, 20.0, log=True, default=15),
        Range("mutation", "real", 0.05, 1.2, default=0.5),
        choice("dither", "yes", "no"),
        Range("spread", "real", 0.0, 0.75, default=0.5, when="dither == 'yes'"),
        Range("recombination", "real", 0.0, 1.0, default=0.7),
    )
)

PUBLISHED = {
    scenario.name: scenario
    for scenario in (
        Scenario("ga, truss-10", GA_SPACE, ga_on_truss(10, 2000)),
        Scenario("ga, truss-52", STALLING_GA_SPACE, ga_on_truss(52, 1500)),
        Scenario("ga, truss-72", GA_SPACE, ga_on_truss(72, 600)),
        Scenario("ga, 100 loadings of truss-25", GA_SPACE, ga_on_truss(25, 600, varied=True), instances=100),
        Scenario("es, s-ring", ES_SPACE, on_problem(ES, SRing(steps=500), 150)),
        Scenario("SciPy's DE, Rosenbrock", _DE_SPACE, _de_on_rosenbrock),
    )
}
