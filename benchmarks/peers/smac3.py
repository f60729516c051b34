"""SMAC3, with the facade that its manual gives for each kind of scenario."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.scenarios import Setting
from benchmarks.peers.solver import Solver
from benchmarks.peers.tuners import Target, active
from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space

# SMAC refits after 8 settings, which is a few times in all at these budgets. A search from 2 starts among
# 500 random settings, in place of 10 among 10,000, pays for refitting more often.
RETRAIN_AFTER, CANDIDATES, STARTS = 4, 500, 2
INITIAL_SHARE = 0.12  # of the runs; SMAC's quarter of them would be near half of the settings that it tries
SLACK = 1.3  # a challenger may take this multiple of the incumbent's time
_NEVER = 10**9


def _configuration_space(space: Space, seed: int) -> Any:
    """Without conditions: SMAC 2.4's local search drops all neighbours of a setting with an inactive value.

    It counts the values that differ with `!=`, and NaN differs from itself.
    """
    import ConfigSpace as cs

    built = cs.ConfigurationSpace(seed=seed)
    for r in space.ranges:
        if r.listed:
            built.add(cs.Categorical(r.name, r.values, default=r.default, ordered=r.kind == "ordinal"))
        else:
            kind = cs.Integer if r.kind == "int" else cs.Float
            built.add(kind(r.name, (r.value(r.low), r.value(r.high)), default=r.default, log=r.log))
    return built


def _setting(space: Space, configuration: Any) -> Setting:
    return active(space, {name: np.asarray(value).item() for name, value in configuration.items()})


def _hastened(model: Any, instances: int) -> Any:
    """The same predictions, without a joblib task for each tree and instance."""

    def by_tree(points: Floats) -> Floats:
        points = np.ascontiguousarray(points, dtype=np.float32)
        return np.hstack([tree.tree_.predict(points) for tree in model._rf.estimators_])

    def over_instances(points: Floats) -> tuple[Floats, Floats]:
        if instances > 1:
            indices = np.tile(np.arange(instances), len(points))
            trees = by_tree(np.column_stack([points.repeat(instances, axis=0), indices]))
            trees = trees.reshape(len(points), instances, -1).mean(axis=1)
        else:
            trees = by_tree(points)
        variance = np.maximum(trees.var(axis=1, keepdims=True), model._var_threshold)
        return trees.mean(axis=1, keepdims=True), variance

    model.predict_marginalized = over_instances
    # Each tree would reserve room for a million leaves, far more than there are runs.
    model._rf_opts |= {"n_jobs": 1, "max_leaf_nodes": 10_000}
    return model


@contextmanager
def _scenario(space: Space, instances: int, seed: int, **fields: Any) -> Iterator[Any]:
    import smac

    if instances > 1:
        # Without features the model cannot tell instances apart. SMAC's warning suggests their indices.
        features = {str(index): [index] for index in range(instances)}
        fields |= {"instances": list(features), "instance_features": features}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        configurations = _configuration_space(space, seed)
        yield smac.Scenario(configurations, output_directory=Path(folder), seed=seed, **fields)


def _facade(kind: Any, scenario: Any, model: Any, calls: int, **parts: Any) -> Any:
    """`calls` is the most runs that one setting gets."""
    from smac.acquisition.maximizer import LocalAndSortedRandomSearch

    search = LocalAndSortedRandomSearch(
        scenario.configspace, challengers=CANDIDATES, local_search_iterations=STARTS, seed=scenario.seed
    )
    return kind(
        scenario,
        model=_hastened(model, len(scenario.instances or ())),
        intensifier=kind.get_intensifier(scenario, max_config_calls=calls),
        config_selector=kind.get_config_selector(scenario, retrain_after=RETRAIN_AFTER),
        acquisition_maximizer=search,
        logging_level=40,
        **parts,
    )


def for_quality(target: Target, seed: int, budgets: Sequence[int]) -> Iterator[Setting]:
    """A Sobol design, a forest of log-scaled costs, and a fifth of the settings at random."""
    from smac import HyperparameterOptimizationFacade as Facade
    from smac.runhistory import TrialValue

    space = target.space
    for runs in budgets:
        target.restart()
        calls = isqrt(runs) if target.scenario.noisy else 3  # SMAC's default
        # SMAC would run no others, but its model would average over them.
        instances = min(target.scenario.instances, calls)
        with _scenario(space, instances, seed, n_trials=runs, use_default_config=True) as scenario:
            design = Facade.get_initial_design(scenario, max_ratio=INITIAL_SHARE)
            facade = _facade(Facade, scenario, Facade.get_model(scenario), calls, initial_design=design)
            while target.runs < runs:
                trial = facade.ask()
                score = target(_setting(space, trial.config), int(trial.instance or 0), trial.seed)
                facade.tell(trial, TrialValue(score), save=False)
        yield _setting(space, facade.intensifier.get_incumbent())


def for_time(solver: Solver, seed: int) -> Setting:
    """Algorithm configuration from the default setting, with a forest of log costs and adaptive capping."""
    from smac import AlgorithmConfigurationFacade as Facade
    from smac.acquisition.function import EI
    from smac.runhistory import TrialValue
    from smac.runhistory.encoder import RunHistoryLogEncoder

    # SMAC takes `runtime_cutoff` as a limit on the sum of the incumbent's runs, so the solver applies the
    # time-out. Its caps do not allow for two seeds on one instance, hence `deterministic`.
    capping = {"adaptive_capping": True, "adaptive_capping_slackfactor": SLACK, "runtime_cutoff": _NEVER}
    space, instances = solver.space, len(solver.formulas)
    with _scenario(space, instances, seed, n_trials=_NEVER, deterministic=True, **capping) as scenario:
        model = Facade.get_model(scenario)
        model._log_y = model._rf_opts["log_y"] = True
        logarithmic = {
            "runhistory_encoder": RunHistoryLogEncoder(scenario),
            "acquisition_function": EI(log=True),
        }
        facade = _facade(Facade, scenario, model, instances, **logarithmic)
        while not solver.exhausted:
            trial = facade.ask()
            cap = trial.additional_info["cutoff"]
            seconds = solver.run(_setting(space, trial.config), int(trial.instance), trial.seed, cap)
            facade.tell(trial, TrialValue(solver.penalised(seconds), time=seconds), save=False)
    return _setting(space, facade.intensifier.get_incumbent())
