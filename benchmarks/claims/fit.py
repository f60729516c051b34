"""The intervals and verdicts of `report fit` after a search by `auto`, each time on fresh noise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from benchmarks.claims.counting import Count
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.analysis.calibration import Calibration
from surrogate_tune.analysis.least_squares import MISFIT_LEVEL
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.match import CHI_SQUARE, Match
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem
from surrogate_tune.reports.text.fit import findings

SEEDS = 40
SLICE = 2  # seeds, with which only the first target is run
BUDGET = 10  # evaluations for each variable and one more
AGREES = 0.1  # a standard error's relative difference from that of the exact Jacobian


@dataclass(frozen=True)
class Target:
    curve: Callable[..., Floats]  # of the times and the variables
    variables: dict[str, tuple[float, float, float]]  # low, truth, high
    sigma: float
    count: int = 50
    logs: tuple[str, ...] = ()
    states_sigma: bool = True
    digits: int = 17  # that the simulator prints
    unidentified: tuple[str, ...] = ()

    @property
    def truth(self) -> Floats:
        return np.array([own[1] for own in self.variables.values()])

    def simulate(self, design: Floats) -> Floats:
        return self.curve(np.linspace(0, 10, self.count), *design)


TARGETS = {
    "a decay": Target(lambda t, a, k: a * np.exp(-k * t), {"a": (0.5, 3, 10), "k": (0.05, 0.7, 2)}, 0.05),
    "kinetics, on log scales": Target(
        lambda t, a, k1, k2: a * k1 * (np.exp(-k1 * t) - np.exp(-k2 * t)) / (k2 - k1),
        {"a": (0.5, 2, 5), "k1": (0.6, 1.3, 10), "k2": (0.01, 0.2, 0.5)},
        0.02,
        logs=("k1", "k2"),
    ),
    "an oscillator, printed with 5 digits": Target(
        lambda t, a, damping, omega: a * np.exp(-damping * t) * np.cos(omega * t),
        {"a": (0.5, 1.4, 3), "damping": (0.05, 0.3, 1), "omega": (1, 1.7, 2.5)},
        0.05,
        count=200,
        digits=5,
    ),
    "saturation, 8 measurements without sigma": Target(
        lambda t, top, half: top * t / (half + t),
        {"top": (1, 4, 10), "half": (0.1, 1.5, 8)},
        0.1,
        count=8,
        states_sigma=False,
    ),
    "overlapping peaks without sigma": Target(
        lambda t, a, b, left, right: a * np.exp(-((t - left) ** 2) / 2) + b * np.exp(-((t - right) ** 2) / 2),
        {"a": (0.2, 1, 3), "b": (0.2, 1.6, 3), "left": (2, 4.1, 5), "right": (5, 5.9, 8)},
        0.03,
        count=100,
        states_sigma=False,
    ),
    "only a product is determined": Target(
        lambda t, a, b, k: a * b * np.exp(-k * t),
        {"a": (0.5, 2, 4), "b": (0.5, 1.5, 4), "k": (0.05, 0.7, 2)},
        0.05,
        unidentified=("a", "b"),
    ),
}


class _Simulator(Problem):
    def __init__(self, target: Target) -> None:
        self._target = target
        self.variables = Space(
            tuple(
                Range(name, "real", low, high, log=name in target.logs)
                for name, (low, _, high) in target.variables.items()
            )
        )

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        curves = np.array([self._target.simulate(design) for design in designs])
        return Calls.of_outputs(curve=np.char.mod(f"%.{self._target.digits}g", curves).astype(float))


def searched(target: Target, seed: int) -> tuple[Goal, Calls]:
    measured = target.simulate(target.truth) + np.random.default_rng(seed).normal(
        0, target.sigma, target.count
    )
    match = Match("curve", tuple(measured), (target.sigma,) * target.count if target.states_sigma else None)
    problem = _Simulator(target)
    goal = Goal(CHI_SQUARE, matches=(match,), variables=problem.variables)
    task = Task(problem, BUDGET * (len(target.variables) + 1), goal)
    return goal, Run(ALGORITHMS["auto"](), task, seed).complete().evaluations


def exact_errors(target: Target, measured: Floats) -> Floats:
    """By SciPy's least squares from the truth, with derivatives by complex steps."""
    found = least_squares(lambda design: target.simulate(design) - measured, target.truth, jac="cs")
    variance = target.sigma**2 if target.states_sigma else 2 * found.cost / (target.count - len(found.x))
    return np.sqrt(variance * np.linalg.inv(found.jac.T @ found.jac).diagonal())


def _counts(name: str, target: Target, seeds: int) -> Iterator[Count]:
    fits = [Calibration(*searched(target, seed)) for seed in range(seeds)]
    yield Count.of("`fit`: gives intervals", name, "found", [bool(fit.linearised) for fit in fits], 0.9)
    unidentified = np.isin(list(target.variables), target.unidentified)
    covered, agreeing, named, misnamed = [], [], [], []
    for fit in fits:
        if found := fit.linearised:
            covered.append(
                ((found.lows <= target.truth) & (target.truth <= found.highs))[~unidentified].mean()
            )
            misnamed.append(found.undetermined[~unidentified].any())
            if unidentified.any():
                named.append(found.undetermined[unidentified].all())
            else:
                ratios = found.std_errors / exact_errors(target, fit.goal.matches[0].values)
                agreeing.append((abs(ratios - 1) < AGREES).mean())
    misfits = [any("The model does not fit" in text for text in findings(fit)) for fit in fits]
    for claim, kind, outcomes, stated in (
        ("interval", "covers", covered, None),
        (f"standard error within {AGREES:.0%} of the exact one", "found", agreeing, 0.9),
        ("cannot determine", "found", named, 0.9),
        ("cannot determine", "false", misnamed, None),
        ("does not fit within sigma", "false", misfits if target.states_sigma else [], MISFIT_LEVEL),
    ):
        if outcomes:
            yield Count.of(f"`fit`: {claim}", name, kind, outcomes, stated)


def measure(seeds: int) -> Iterator[Count]:
    targets = list(TARGETS.items())[: 1 if seeds <= SLICE else None]
    with threadpool_limits(1):
        counts = [count for name, target in targets for count in _counts(name, target, seeds)]
    yield from counts
