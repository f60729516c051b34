"""The tuner `sequential` on large and on timed stand-ins for solvers, whose true means are known.

python -m benchmarks.solvers [large | timed | huge] [--seeds 5]

Each seed draws a new target. `large` gives the regret, as a share of the median setting's, beside that of the
search with Kriging. `timed` runs on a simulated clock, with and without capping, and gives the penalised mean
time of the pick as a share of the default's. `huge` times 50,000 runs.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from benchmarks.study import show
from benchmarks.targets import tune
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.timing import Timing
from surrogate_tune.tuners.base import History, Scope
from surrogate_tune.tuners.sequential import Sequential, planner

START_UP = 0.05  # of a run, in times of the default's

Rng = np.random.Generator


def mixed_space(count: int, rng: Rng, conditions: bool) -> Space:
    """Reals, logarithmic integers, switches and choices, each with a default."""
    ranges = []
    for number in range(count):
        name, kind = f"p{number}", number % 5
        when = f"p{number // 10 * 10} == 'on'" if conditions and number % 10 in (1, 2, 3) else None
        if kind == 0:
            ranges.append(Range.of_values(name, ("on", "off"), "categorical", default="on"))
        elif kind == 1:
            ranges.append(
                Range(name, "int", 1, 1000, log=True, default=int(10 ** rng.uniform(0, 3)), when=when)
            )
        elif kind == 2:
            ranges.append(Range.of_values(name, tuple("abcd"), "categorical", default="a", when=when))
        else:
            ranges.append(Range(name, "real", 0, 1, default=round(rng.random(), 2), when=when))
    return Space(tuple(ranges))


class Landscape:
    """A mean that is zero at its best. `matter` parameters have optima apart from their defaults."""

    def __init__(self, parameters: int, matter: int, shape: str, rng: Rng) -> None:
        self.space, self.shape = mixed_space(parameters, rng, "conditions" in shape), shape
        default = self.space.default_codes
        self.matter = rng.permutation(parameters)[:matter]
        self.best = default.copy()
        self.best[self.matter] = Space(tuple(map(_unconditional, self.space.ranges))).sample(1, rng)[
            0, self.matter
        ]
        if "conditions" in shape:
            self.best[::10] = default[::10]
        self._weights = np.zeros(parameters)
        if "good defaults" in shape:  # as in a solver that its authors have tuned: any change costs a little
            self._weights += rng.exponential(0.25, parameters)
        self._weights[self.matter] = rng.uniform(0.3, 1.7, matter)
        self._categorical = np.array([range_.kind == "categorical" for range_ in self.space.ranges])
        self._pairs = rng.permutation(self.matter)[: matter // 2 * 2].reshape(-1, 2)
        self.typical = 1.0
        self.typical = float(np.median(self(self.space.sample(2000, rng))))

    def __call__(self, settings: Floats) -> Floats:
        gaps = 2 * (self.space.to_unit(settings) - self.space.to_unit(self.best[None]))
        gaps = np.where(self._categorical, 0.8 * (gaps != 0), gaps)
        gaps[np.isnan(settings)] = 0.7
        costs = gaps**2
        if "rugged" in self.shape:
            costs = 0.7 * np.abs(gaps) + 0.15 * (1 - np.cos(7 * gaps))
        total = costs @ self._weights
        if "interactions" in self.shape:
            total += 1.5 * ((gaps[:, self._pairs[:, 0]] - gaps[:, self._pairs[:, 1]]) ** 2).sum(axis=1)
        total /= self.typical
        return np.tanh(1.5 * total) / np.tanh(1.5) if "plateau" in self.shape and self.typical != 1 else total


def _unconditional(range_: Range) -> Range:
    return Range(**{name: getattr(range_, name) for name in Range.__dataclass_fields__} | {"when": None})


@dataclass(frozen=True)
class Large:
    parameters: int
    matter: int
    shape: str
    noise: float = 0.3
    instances: int = 1

    def tuned(self, seed: int, runs: int, kriging: bool = False) -> tuple[Landscape, Any, History]:
        rng = stream(seed, 7)
        truth = Landscape(self.parameters, self.matter, self.shape, rng)
        scales, levels = np.exp(rng.normal(size=(2, self.instances)))

        def scores(settings: Floats, problems: Ints) -> Floats:
            values = truth(settings) + self.noise * rng.standard_normal(len(settings))
            if "skewed" in self.shape:
                return scales[problems] * np.exp(3 * values)
            return scales[problems] * (values + 3 * levels[problems]) if self.instances > 1 else values

        labels = tuple(map(str, range(self.instances)))
        scope = Scope(seed, truth.space, ("a",), labels, instances=self.instances > 1, runs=runs)
        with patch.object(planner, "MOST_RUNS_FOR_KRIGING", np.inf if kriging else 0):
            tuner = Sequential().start(scope)
        return truth, tuner, tune(tuner, lambda batch: scores(batch.settings, batch.problems))

    def trial(self, seed: int, runs: int, kriging: bool = False) -> list[float]:
        """The regret, the idle parameters that left their defaults, and milliseconds of CPU for a run."""
        start = time.process_time()
        truth, tuner, history = self.tuned(seed, runs, kriging)
        pick = tuner.conclude(history).recommended[0]
        changed = np.delete((pick != truth.space.default_codes) & ~np.isnan(pick), truth.matter)
        return [truth(pick[None])[0], changed.sum(), 1000 * (time.process_time() - start) / runs]


LARGE = {
    "bowl, 16 of 80": Large(80, 16, "bowl"),
    "rugged, 10 of 60": Large(60, 10, "rugged"),
    "interactions, 12 of 100": Large(100, 12, "interactions"),
    "plateau, good defaults, 8 of 60": Large(60, 8, "plateau, good defaults", 0.15),
    "conditions, 20 of 200, 100 instances": Large(200, 20, "conditions", instances=100),
    "skewed, 8 of 20, 30 instances": Large(20, 8, "skewed", instances=30),
}
HUGE = Large(200, 20, "conditions", instances=1000)


@dataclass(frozen=True)
class Timed:
    """Times are lognormal. The median setting takes exp(`reach`) times as long as the best."""

    parameters: int
    matter: int
    shape: str
    noise: float = 0.6
    reach: float = 2.5
    instances: int = 60
    timeout: float = 30.0  # times the default's mean

    def tuned(self, seed: int, budget: float, capping: bool = True) -> tuple["Solver", Any, History]:
        solver = Solver(self, seed)
        labels, timing = tuple(map(str, range(self.instances))), Timing(self.timeout)
        aim = OverRuns("mean", timing.failure_cost)
        scope = Scope(seed, solver.space, ("a",), labels, False, True, None, aim, timing, time_limited=True)
        tuner, history = Sequential(capping=capping).start(scope), History([], np.zeros(0), np.zeros(0), 20)
        spent = np.zeros(0)
        while spent.sum() < budget and (batch := tuner.ask(history)) is not None:
            times = solver.run(batch.settings, batch.problems)
            limits = np.fmin(self.timeout, np.nan if batch.caps is None else batch.caps)
            spent = np.append(spent, np.minimum(times, limits) + START_UP)
            spent = spent[: 1 + spent.cumsum().searchsorted(budget)]
            scores = np.append(history.scores, np.where(times < limits, times, np.inf))[: len(spent)]
            at_least = np.append(history.at_least, np.where(times < limits, np.nan, limits))[: len(spent)]
            likely = len(spent) + (budget - spent.sum()) / spent[int(0.7 * len(spent)) :].mean()
            affordable = max(int(min(likely, 20 + 10 * len(spent))), len(spent) + 1)
            history = History([*history.batches, batch], scores, at_least, affordable)
        return solver, tuner, history

    def trial(self, seed: int, budget: float, capping: bool) -> list[float]:
        """The pick's penalised mean and the best's, as shares of the default's; the runs; those capped."""
        solver, tuner, history = self.tuned(seed, budget, capping)
        pick = tuner.conclude(history).recommended[0]
        pick, best, default = map(solver.mean, (pick, solver.best, solver.space.default_codes))
        return [pick / default, best / default, len(history.scores), np.mean(history.at_least < self.timeout)]


class Solver:
    def __init__(self, kind: Timed, seed: int) -> None:
        self._kind, self._rng = kind, stream(seed, 7)
        self._truth = Landscape(kind.parameters, kind.matter, kind.shape, self._rng)
        self.space, self.best = self._truth.space, self._truth.best.copy()
        self.matter = self._truth.matter
        self._levels = self._rng.normal(size=kind.instances)
        everyone = np.arange(kind.instances)
        default = np.tile(self.space.default_codes, (kind.instances, 1))
        self._levels -= np.log(np.exp(self._logs(default, everyone) + kind.noise**2 / 2).mean())
        if "trap" in kind.shape:
            self.best[0] = 0

    def _logs(self, settings: Floats, problems: Ints) -> Floats:
        logs = self._kind.reach * self._truth(settings) + self._levels[problems]
        if "risky trap" in self._kind.shape:  # p0 off is three times as quick, when it does not hang
            logs -= 1.1 * settings[:, 0]
        if "easy trap" in self._kind.shape:  # p0 off is quick on most instances, and slow on the hardest
            hard = self._levels > np.quantile(self._levels, 0.75)
            logs += settings[:, 0] * np.where(hard, 1.2, -0.9)[problems]
        return logs

    def _hangs(self, settings: Floats) -> Floats:
        return 0.08 * settings[:, 0] * ("risky trap" in self._kind.shape)

    def run(self, settings: Floats, problems: Ints) -> Floats:
        times = np.exp(
            self._logs(settings, problems) + self._kind.noise * self._rng.standard_normal(len(settings))
        )
        return np.where(self._rng.random(len(times)) < self._hangs(settings), np.inf, times)

    def mean(self, setting: Floats) -> float:
        """Exact, from the moments of a truncated lognormal."""
        kind, settings = self._kind, np.tile(setting, (self._kind.instances, 1))
        logs, hangs = self._logs(settings, np.arange(kind.instances)), self._hangs(settings)
        room, penalty = (np.log(kind.timeout) - logs) / kind.noise, 10 * kind.timeout
        costs = np.exp(logs + kind.noise**2 / 2) * ndtr(room - kind.noise) + penalty * ndtr(-room)
        return float(np.mean((1 - hangs) * costs + hangs * penalty))


TIMED = {
    "4 of 5": Timed(5, 4, "bowl"),
    "4 of 5, little noise": Timed(5, 4, "interactions", noise=0.1),
    "good defaults, 6 of 40": Timed(40, 6, "conditions, good defaults", noise=0.8, reach=3.5),
    "rugged, 8 of 20": Timed(20, 8, "rugged"),
    "a quick mode that hangs": Timed(10, 4, "risky trap"),
    "a mode for easy instances": Timed(10, 4, "easy trap"),
}


def large(seeds: range, budgets: list[int], names: list[str], kriging: bool) -> Iterator[dict[str, Any]]:
    for name in names or LARGE:
        for runs in budgets or (5000,):
            regret, moved, cost = np.mean([LARGE[name].trial(seed, runs) for seed in seeds], axis=0)
            row = {"Target": name, "Runs": runs, "Regret": f"{regret:.4f}", "Idle ones moved": f"{moved:.1f}"}
            row["ms a run"] = f"{cost:.1f}"
            if kriging:
                regret, moved, _ = np.mean([LARGE[name].trial(seed, runs, True) for seed in seeds], axis=0)
                row |= {"Regret with Kriging": f"{regret:.4f}", "Idle ones that it moved": f"{moved:.1f}"}
            yield row


def timed(seeds: range, budgets: list[int], names: list[str], uncapped: bool) -> Iterator[dict[str, Any]]:
    for name in names or TIMED:
        for budget in budgets or (300,):
            row: dict[str, Any] = {"Target": name, "Time, in runs of the default": budget}
            for capping in (True, False)[: 1 + uncapped]:
                trials = np.array([TIMED[name].trial(seed, budget, capping) for seed in seeds])
                (pick, best, runs, capped), way = (
                    np.exp(np.log(trials + 1e-9).mean(axis=0)),
                    "" if capping else ", no caps",
                )
                row |= {
                    "Best": f"{best:.2f}",
                    f"Pick{way}": f"{pick:.2f}",
                    f"Worst{way}": f"{trials[:, 0].max():.2f}",
                }
                row |= {f"Runs{way}": round(runs)} | ({"Capped": f"{capped:.0%}"} if capping else {})
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["large", "timed", "huge"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=100, help="0 to 9 were used in development")
    parser.add_argument("--budgets", type=int, nargs="+")
    parser.add_argument("--targets", nargs="+")
    parser.add_argument("--alone", action="store_true", help="without Kriging, and without capping: false")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for title, part in (("large", large), ("timed", timed)):
        if title in options.parts:
            show(title, part(seeds, options.budgets, options.targets, not options.alone))
    if "huge" in options.parts:
        regret, moved, cost = HUGE.trial(seeds[0], 50_000)
        print(f"50,000 runs: regret {regret:.4f}, {moved} idle parameters moved, {cost:.2f} ms a run")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
