"""Models of machine learning to tune: tables of trained networks, and scikit-learn on its bundled data.

Both sets were fixed before any tuner ran on them. The tables are the first two data sets, by the alphabet, of
each of the three benchmarks in `simple-hpo-bench`.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.peers.scenarios import FRESH_SEEDS, Scenario, Score, Setting, choice
from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range, Space

TABLES_OF_EACH = 2


@dataclass(frozen=True, kw_only=True)
class Table(Scenario):
    losses: Callable[[Setting], Floats]  # one for each seed of the table

    def score(self, setting: Setting, seeds: int = FRESH_SEEDS) -> float:
        """The true value, which is the mean over the table's seeds."""
        return float(self.losses(setting).mean())


def _table_range(name: str, values: list[Any]) -> Range:
    """Numbers are tuned by their position, so that every tuner knows their order.

    The tables have no defaults, and the middle value stands in.
    """
    middle = (len(values) - 1) // 2
    if isinstance(values[0], str):
        return Range.of_values(name, values, "categorical", default=values[middle])
    return Range(name, "int", 0.0, len(values) - 1.0, default=middle)


def _table(benchmark: Any, data_set: str) -> Table:
    space = Space(tuple(_table_range(name, values) for name, values in benchmark.search_space.items()))
    loaded = cache(lambda: benchmark(data_set))

    def losses(setting: Setting) -> Floats:
        """The validation loss, or the validation accuracy negated."""
        [(metric, direction)] = loaded().directions.items()
        key = "".join(str(int(r.code(setting[r.name]))) for r in space.ranges)
        values = np.array(loaded()._dataset[key][metric], dtype=float)
        return values if direction == "minimize" else -values

    def run(setting: Setting, instance: int, seed: int) -> float:
        own = losses(setting)
        return float(own[seed % len(own)])

    return Table(f"{benchmark.__name__}, {data_set}", space, run, noisy=False, losses=losses)


def tables() -> dict[str, Scenario]:
    from hpo_benchmarks import HPOBench, HPOLib, NASBench201

    chosen = [
        _table(benchmark, data_set)
        for benchmark in (HPOBench, HPOLib, NASBench201)
        for data_set in sorted(benchmark.available_dataset_names)[:TABLES_OF_EACH]
    ]
    return {table.name: table for table in chosen}


def _on_a_split(model: Callable[[Setting, int], Any], data: tuple[Floats, Floats], training: int) -> Score:
    """The percentage misclassified, when the seed picks so many rows to train on and the rest test."""
    features, labels = data

    def run(setting: Setting, instance: int, seed: int) -> float:
        train, test = np.split(np.random.default_rng(seed).permutation(len(labels)), [training])
        with warnings.catch_warnings(action="ignore"):  # that a fit has not converged
            fitted = model(setting, seed).fit(features[train], labels[train])
        return 100 * float(np.mean(fitted.predict(features[test]) != labels[test]))

    return run


# The defaults are scikit-learn's; that of `gamma` is what its rule gives on these data.
_SVM_SPACE = Space(
    (
        choice("kernel", "rbf", "poly", "sigmoid"),
        Range("C", "real", 0.01, 1000.0, log=True, default=1.0),
        Range("gamma", "real", 0.001, 10.0, log=True, default=0.11),
        Range("degree", "int", 2.0, 5.0, default=3, when="kernel == 'poly'"),
        Range("coef0", "real", -1.0, 3.0, default=0.0),
    )
)
_NETWORK_SPACE = Space(
    (
        Range("hidden_layer_sizes", "int", 4.0, 128.0, log=True, default=100),
        choice("activation", "relu", "tanh", "logistic"),
        choice("solver", "adam", "sgd"),
        Range("learning_rate_init", "real", 1e-4, 1.0, log=True, default=1e-3),
        Range("alpha", "real", 1e-6, 10.0, log=True, default=1e-4),
        Range("batch_size", "int", 32.0, 256.0, log=True, default=200),
        Range("momentum", "real", 0.0, 0.99, default=0.9, when="solver == 'sgd'"),
    )
)


def models() -> dict[str, Scenario]:
    from sklearn.datasets import load_breast_cancer, load_digits
    from sklearn.neural_network import MLPClassifier
    from sklearn.preprocessing import scale
    from sklearn.svm import SVC

    def svm(setting: Setting, seed: int) -> Any:
        return SVC(**setting, max_iter=10_000)

    def network(setting: Setting, seed: int) -> Any:
        return MLPClassifier(**setting, max_iter=10, random_state=seed)

    pixels, digits = load_digits(return_X_y=True)
    measurements, diagnoses = load_breast_cancer(return_X_y=True)
    chosen = (
        Scenario("SVC, digits", _SVM_SPACE, _on_a_split(svm, (pixels[:900] / 16, digits[:900]), 250)),
        Scenario("MLP, cancer", _NETWORK_SPACE, _on_a_split(network, (scale(measurements), diagnoses), 300)),
    )
    return {scenario.name: scenario for scenario in chosen}
