"""The tuners that are compared. Each starts from the default setting, and sees the same scores.

A tuner takes a `Target`, a seed and rising budgets, and yields its winner for each budget.
"""

import subprocess
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.scenarios import Scenario, Setting, default_of
from benchmarks.targets import tune
from surrogate_tune.arrays import Floats, derived_seeds, stream
from surrogate_tune.core.space import Range, Space
from surrogate_tune.tuners.base import Batch, Scope
from surrogate_tune.tuners.sequential import Sequential

WIDE_INTEGER = 16  # `GPSampler` tries every value of a narrower one


class Target:
    """A scenario that counts its runs, and the CPU time spent between them."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.space, self._seed = scenario, scenario.space, seed
        self.restart()

    def restart(self) -> None:
        self.runs, self.seconds, self._since = 0, 0.0, time.process_time()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.seconds += time.process_time() - self._since
        yield
        self._since = time.process_time()

    def __call__(self, setting: Setting, instance: int, seed: int | None = None) -> float:
        """Without a seed, the run gets a new one, as in an experiment."""
        with self.paused():
            if seed is None:
                seed = int(derived_seeds(self._seed, np.array([self.runs]))[0])
            self.runs += 1
            return self.scenario.run(setting, instance, seed)


Tuner = Callable[[Target, int, Sequence[int]], Iterator[Setting]]


def sequential(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    space, instances = target.space, target.scenario.instances
    labels = tuple(map(str, range(instances)))

    def scores(batch: Batch) -> Floats:
        runs = zip(batch.settings, batch.problems.tolist(), strict=True)
        return np.array([target(space.values(row), instance) for row, instance in runs])

    for runs in budgets:
        target.restart()
        planner = Sequential().start(Scope(seed, space, ("a",), labels, instances=instances > 1, runs=runs))
        yield space.values(planner.conclude(tune(planner, scores)).recommended[0])


def _averaged(target: Target, seed: int, runs: int) -> tuple[Callable[[Setting], float], int]:
    """For tuners that want one number for a setting: its mean on the same few instances and seeds.

    Also how many settings that pays for. The repeats, 3 at 100 runs and 10 at 1,000, suited both tuners on
    the development trusses; with a single run they pick a lucky setting.
    """
    if not target.scenario.noisy:
        return lambda setting: target(setting, 0), runs
    rng, repeats = stream(seed, 1), isqrt(runs // 10)
    instances = np.resize(rng.permutation(target.scenario.instances), repeats).tolist()
    pairs = list(zip(instances, rng.integers(2**31, size=repeats).tolist(), strict=True))
    return lambda setting: float(np.mean([target(setting, *pair) for pair in pairs])), runs // repeats


def random_search(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    for runs in budgets:
        target.restart()
        mean, count = _averaged(target, seed, runs)
        drawn = map(target.space.values, target.space.sample(count - 1, stream(seed, 2)))
        yield min([target.scenario.default, *drawn], key=mean)


def active(space: Space, setting: Setting) -> Setting:
    """Without the parameters whose conditions fail."""
    codes = [r.code(setting[r.name]) if r.name in setting else np.nan for r in space.ranges]
    return space.values(space.conform(np.array([codes]))[0][0])


def _conditions(range_: Range) -> dict[str, str]:
    """The label that each parent must have. Conditions join `parent == 'value'`, `flag` and `not flag`."""
    required = {}
    for term in range_.when.split(" and ") if range_.when else ():
        match term.split():
            case [parent, "==", value]:
                required[parent] = value.strip("'")
            case ["not", parent]:
                required[parent] = "False"
            case [parent]:
                required[parent] = "True"
            case _:
                raise ValueError(f"cannot translate the condition {range_.when}")
    return required


def tpe_sampler(seed: int) -> Any:
    from optuna.samplers import TPESampler

    with warnings.catch_warnings(action="ignore"):  # that `group` is experimental
        return TPESampler(seed=seed, multivariate=True, group=True)


def gp_sampler(seed: int) -> Any:
    import torch
    from optuna.samplers import GPSampler

    torch.set_num_threads(1)
    return GPSampler(seed=seed)


def study(space: Space, sampler: Any, pruner: Any = None) -> Any:
    """Its first trial is the default setting."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    created = optuna.create_study(sampler=sampler, pruner=pruner)
    created.enqueue_trial({r.name: r.default for r in space.ranges})
    return created


def suggested(space: Space, trial: Any) -> Setting:
    """`GPSampler` models only the parameters that every trial has, so it is asked for inactive ones too.

    It also gets wide integers as reals: its line search over them takes 7 s for each of CaDiCaL's settings.
    """
    from optuna.samplers import GPSampler

    gaussian = isinstance(trial.study.sampler, GPSampler)
    setting: Setting = {}
    for r in space.ranges:
        labels = {name: str(value) for name, value in setting.items()}
        if not gaussian and not _conditions(r).items() <= labels.items():
            continue
        if r.listed:
            setting[r.name] = trial.suggest_categorical(r.name, r.values)
        elif r.kind != "int":
            setting[r.name] = trial.suggest_float(r.name, r.low, r.high, log=r.log)
        elif gaussian and r.high - r.low >= WIDE_INTEGER:
            setting[r.name] = round(trial.suggest_float(r.name, r.low, r.high, log=r.log))
        else:
            setting[r.name] = trial.suggest_int(r.name, int(r.low), int(r.high), log=r.log)
    setting = active(space, setting)
    trial.set_user_attr("setting", setting)
    return setting


def optuna(
    sampler: Callable[[int], Any], target: Target, seed: int, budgets: Sequence[int]
) -> Iterator[Setting]:
    for runs in budgets:
        search = study(target.space, sampler(seed))
        target.restart()
        mean, count = _averaged(target, seed, runs)
        for _ in range(count):
            trial = search.ask()
            search.tell(trial, mean(suggested(target.space, trial)))
        yield search.best_trial.user_attrs["setting"]


@cache
def _r() -> subprocess.Popen[str]:
    """It ends when its stdin does."""
    command = ["Rscript", str(Path(__file__).with_name("irace.R"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)


def _irace_parameter(r: Range) -> str:
    values = r.labels or (r.value(r.low), r.value(r.high))
    domain = ", ".join(map(str, values)) if r.kind != "real" else f"{r.low:.10f}, {r.high:.10f}"
    kind = f"{r.kind[0]},log" if r.log else r.kind[0]
    condition = " & ".join(f"{parent} == '{label}'" for parent, label in _conditions(r).items())
    return f'{r.name} "" {kind} ({domain})' + (f" | {condition}" if condition else "")


def race(
    space: Space, instances: int, seed: int, budget: str, run: Callable[[Setting, int, int, float], float]
) -> tuple[Setting, float]:
    """The winner of irace, and its own CPU time.

    `budget` is R code for options of its scenario. `run` takes a setting, an instance, a seed and a bound.
    """
    ranges, default, process = {r.name: r for r in space.ranges}, default_of(space), _r()

    def initial(r: Range) -> str:
        if r.name not in default:
            return "NA"
        return repr(r.label(r.default_code) if r.listed else r.default)

    def parsed(fields: list[str]) -> Setting:
        pairs = (field.split("=") for field in fields)
        return {name: ranges[name].value(ranges[name].code(text)) for name, text in pairs}

    first = ", ".join(f"{r.name} = {initial(r)}" for r in space.ranges)
    job = seed + 1, instances, f"list({budget})", f"data.frame({first})"
    print(*job, *map(_irace_parameter, space.ranges), sep="\t", file=process.stdin)
    for line in process.stdout:
        kind, *fields = line.rstrip("\n").split("\t")
        if kind == "run":
            cost = run(parsed(fields[3:]), int(fields[0]), int(fields[1]), float(fields[2]))
            print(cost, file=process.stdin)
        elif kind == "best":
            return parsed(fields[1:]), float(fields[0])
    raise RuntimeError("irace stopped; its message is above")


def irace(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    def run(setting: Setting, instance: int, seed: int, bound: float) -> float:
        return target(setting, instance, seed)

    for runs in budgets:
        target.restart()
        budget = f'maxExperiments = {runs}, testType = "t-test"'
        winner, target.seconds = race(target.space, target.scenario.instances, seed, budget, run)
        yield winner
