"""The tuners that are compared. Each starts from the default setting, and sees the same scores.

A tuner takes a `Target`, a seed and rising budgets, and yields its winner for each budget. SMAC's set-up does
not depend on the budget, so it goes on from one to the next.
"""

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.scenarios import Scenario, Setting
from benchmarks.targets import tune
from surrogate_tune.arrays import Floats, derived_seeds, stream
from surrogate_tune.core.space import Range
from surrogate_tune.tuners.base import Batch, Scope
from surrogate_tune.tuners.sequential import Sequential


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


def _condition(range_: Range) -> tuple[str, str]:
    """The scenarios' conditions all read `parent == 'value'`."""
    parent, value = range_.when.split(" == ")
    return parent, value.strip("'")


def tpe(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    import optuna

    def objective(trial: optuna.Trial) -> float:
        for r in target.space.ranges:
            if r.when and trial.params[_condition(r)[0]] != _condition(r)[1]:
                continue
            if r.listed:
                trial.suggest_categorical(r.name, r.values)
            elif r.kind == "int":
                trial.suggest_int(r.name, int(r.low), int(r.high), log=r.log)
            else:
                trial.suggest_float(r.name, r.low, r.high, log=r.log)
        return mean(trial.params)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for runs in budgets:
        target.restart()
        with warnings.catch_warnings(action="ignore"):  # that `group` is experimental
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        mean, count = _averaged(target, seed, runs)
        study = optuna.create_study(sampler=sampler)
        study.enqueue_trial(target.scenario.default)
        study.optimize(objective, n_trials=count)
        yield study.best_params


def _configuration_space(target: Target, seed: int) -> Any:
    import ConfigSpace as cs

    space = cs.ConfigurationSpace(seed=seed)
    for r in target.space.ranges:
        if r.listed:
            space.add(cs.Categorical(r.name, r.values, default=r.default))
        else:
            kind = cs.Integer if r.kind == "int" else cs.Float
            space.add(kind(r.name, (r.value(r.low), r.value(r.high)), default=r.default, log=r.log))
        if r.when:
            parent, value = _condition(r)
            space.add(cs.EqualsCondition(space[r.name], space[parent], value))
    return space


def _hastened(scenario: Any) -> dict[str, Any]:
    """The facade's own model and intensifier, without overheads that would take minutes for each tuning."""
    from smac import AlgorithmConfigurationFacade
    from smac.intensifier import Intensifier
    from smac.runhistory import TrialInfo

    class Linear(Intensifier):
        def _get_next_trials(self, config, *, N=None, from_keys=None, shuffle=True):
            """The same trials, found with sets and among the seeds that can be next, not all 2,000."""
            done = {(k.instance, k.seed) for k in self.runhistory.get_instance_seed_budget_keys(config)}
            wanted = None if from_keys is None else {(k.instance, k.seed) for k in from_keys}
            keys = [
                key
                for key in self.get_instance_seed_keys_of_interest()[: self.runhistory.submitted + 200]
                if (pair := (key.instance, key.seed)) not in done and (wanted is None or pair in wanted)
            ]
            # Seeds keep their order, so with one instance there is nothing to shuffle.
            if shuffle and scenario.instances:
                keys = self._reorder_instance_seed_keys(keys)
            keys = keys if N is None else keys[: N - len(done)]
            return [TrialInfo(config, key.instance, key.seed) for key in keys]

    def predict(points: Floats, covariance_type: str = "diagonal") -> tuple[Floats, Floats]:
        """The same numbers, without a joblib task for each tree."""
        points = np.ascontiguousarray(model._impute_inactive(points), dtype=np.float32)
        trees = np.hstack([tree.tree_.predict(points) for tree in model._rf.estimators_])
        return trees.mean(axis=1, keepdims=True), trees.var(axis=1, keepdims=True)

    model = AlgorithmConfigurationFacade.get_model(scenario)
    model._predict = predict
    # Each tree would reserve room for a million leaves. It cannot have more than there are runs.
    model._rf_opts |= {"n_jobs": 1, "max_leaf_nodes": scenario.n_trials}
    return {"model": model, "intensifier": Linear(scenario, max_config_calls=2000)}


def smac(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    import smac
    from smac.runhistory import TrialValue

    def plain(configuration: Any) -> Setting:
        return {name: np.asarray(value).item() for name, value in configuration.items()}

    instances = target.scenario.instances
    with tempfile.TemporaryDirectory() as folder:
        scenario = smac.Scenario(
            _configuration_space(target, seed),
            output_directory=Path(folder),
            n_trials=budgets[-1],
            instances=list(map(str, range(instances))) if instances > 1 else None,
            seed=seed,
        )
        facade = smac.AlgorithmConfigurationFacade(scenario, logging_level=40, **_hastened(scenario))
        target.restart()
        for runs in budgets:
            while target.runs < runs:
                trial = facade.ask()
                score = target(plain(trial.config), int(trial.instance or 0), trial.seed)
                facade.tell(trial, TrialValue(score), save=False)
            yield plain(facade.intensifier.get_incumbent())


@cache
def _r() -> subprocess.Popen[str]:
    """It ends when its stdin does."""
    command = ["Rscript", str(Path(__file__).with_name("irace.R"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)


def _irace_parameter(r: Range) -> str:
    values = r.values or (r.value(r.low), r.value(r.high))
    domain = ", ".join(map(str, values)) if r.kind != "real" else f"{r.low:.10f}, {r.high:.10f}"
    return f'{r.name} "" {r.kind[0]}{",log" * r.log} ({domain})' + (f" | {r.when}" if r.when else "")


def irace(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    ranges, default, process = {r.name: r for r in target.space.ranges}, target.scenario.default, _r()
    first = ", ".join(f"{name} = {repr(default[name]) if name in default else 'NA'}" for name in ranges)

    def parsed(fields: list[str]) -> Setting:
        pairs = (field.split("=") for field in fields)
        return {name: ranges[name].value(ranges[name].code(text)) for name, text in pairs}

    for runs in budgets:
        target.restart()
        job = seed + 1, runs, target.scenario.instances, f"data.frame({first})"
        print(*job, *map(_irace_parameter, ranges.values()), sep="\t", file=process.stdin)
        for line in process.stdout:
            kind, *fields = line.rstrip("\n").split("\t")
            if kind == "run":
                print(target(parsed(fields[2:]), int(fields[0]), int(fields[1])), file=process.stdin)
            elif kind == "best":
                target.seconds = float(fields[0])
                yield parsed(fields[1:])
                break
        else:
            raise RuntimeError("irace stopped; its message is above")
