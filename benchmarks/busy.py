"""How busy the workers are on sleeping calls whose times vary tenfold, and what the loop itself costs.

python -m benchmarks.busy [busy | target | loop]

A call's time is log-uniform over a tenfold range. `busy` measures from the first call's start to the last
one's end, in a log that the calls write themselves. Optuna is run if it is installed.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import surrogate_tune
from benchmarks.study import show

DIMENSIONS, GOOD_ENOUGH = 4, 0.02
SIMULATOR = """
import math, random, time

CENTRE = [0.23, 0.71, 0.42, 0.64]

def value(x):
    gaps = [a - b for a, b in zip(x, CENTRE)]
    return sum(4 * (gap + 0.6 * gaps[n - 1]) ** 2 + 0.3 * math.sin(5 * gap) ** 2 for n, gap in
    enumerate(gaps))

def simulate(x, mean, log):
    start = time.time()
    time.sleep(mean * math.log(10) / 9 * 10 ** random.Random(str(list(x))).random())
    with open(log, "a") as file:
        file.write(f"{start} {time.time()} {value(x)}\\n")
    return value(x)

def solve(a, b, c, d, mean, log):
    return simulate([a, b, c, d], mean, log)
"""


def calls(jobs: int, mean: float, **keys: Any) -> np.ndarray:
    """The start, end and value of each call of one experiment."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "simulator.py").write_text(SIMULATOR)
        fixed = {"mean": mean, "log": f"{folder}/log"}
        if "tuner" in keys:
            keys["algorithm"] = {"python": f"{folder}/simulator.py:solve", "fixed": fixed}
            keys["parameters"] = {name: {"low": 0, "high": 1} for name in "abcd"}
        else:
            bounds = [[0, 1]] * DIMENSIONS
            keys["problem"] = {"python": f"{folder}/simulator.py:simulate", "bounds": bounds, "fixed": fixed}
        surrogate_tune.run({"asynchronous": True, **keys}, f"{folder}/out.h5", jobs=jobs)
        return np.loadtxt(fixed["log"], ndmin=2)


def busy_share(made: np.ndarray, jobs: int, until_last_start: bool = False) -> float:
    starts, ends = made[:, 0], made[:, 1]
    last = starts.max() if until_last_start else ends.max()
    return float((np.minimum(ends, last) - starts).sum() / (jobs * (last - starts.min())))


def busy() -> Iterator[dict[str, Any]]:
    batches = {"algorithm": {"name": "auto", "batch_size": 8}, "asynchronous": False}
    cases: list[tuple[str, int, float, dict[str, Any]]] = [
        ("auto", 8, 1, {"budget": 320}),
        ("auto, batches of 8", 8, 1, {"budget": 80, **batches}),
        ("weif", 8, 1, {"budget": 320, "algorithm": "weif"}),
        ("space-filling", 8, 1, {"budget": 320, "algorithm": "space-filling"}),
        ("sequential", 8, 1, {"budget": {"runs": 320}, "tuner": "sequential", "validation_pairs": 0}),
        ("auto", 64, 10, {"budget": 1280}),
    ]
    for method, jobs, mean, keys in cases:
        made = calls(jobs, mean, **keys)
        yield {"Method": method, "Workers": jobs, "Mean call, s": mean, "Calls": len(made)} | {
            "Busy": f"{busy_share(made, jobs):.1%}",
            "Until the last call begins": f"{busy_share(made, jobs, True):.1%}",
        }


def _seconds_to_target(made: np.ndarray) -> float:
    return float(made[made[:, 2] <= GOOD_ENOUGH, 1].min(initial=np.inf) - made[:, 0].min())


def _optuna(sampler: str, seed: int, most: float) -> float:
    import optuna

    code: dict[str, Any] = {}
    exec(SIMULATOR, code)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    samplers = optuna.samplers
    chosen = samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
    if sampler == "GP":
        chosen = samplers.GPSampler(seed=seed, deterministic_objective=True)
    with tempfile.NamedTemporaryFile() as log:

        def objective(trial: Any) -> float:
            value = code["simulate"](
                [trial.suggest_float(f"x{n}", 0, 1) for n in range(DIMENSIONS)], 1, log.name
            )
            if value <= GOOD_ENOUGH:
                trial.study.stop()
            return value

        optuna.create_study(sampler=chosen).optimize(objective, timeout=most, n_jobs=8)
        return _seconds_to_target(np.loadtxt(log.name, ndmin=2))


def target(seeds: int) -> Iterator[dict[str, Any]]:
    """One worker's calls do not depend on timing, so they sleep a hundredth as long, and count in full."""
    keys: dict[str, Any] = {"budget": 300, "goal": {"target": GOOD_ENOUGH}}
    alone = [calls(1, 0.01, seed=seed, **keys) for seed in range(seeds)]
    times = {"auto, 1 worker": [float(len(made)) for made in alone]}
    times["auto, 8 workers"] = [_seconds_to_target(calls(8, 1, seed=seed, **keys)) for seed in range(seeds)]
    for sampler in ("TPE", "GP") if find_spec("optuna") else ():
        times[f"Optuna {sampler}, 8 jobs"] = [_optuna(sampler, seed, 20) for seed in range(seeds)]
    for name, own in times.items():
        yield {
            "Search": name,
            "Median seconds": f"{np.median(own):.1f}",
            "Each": " ".join(f"{t:.1f}" for t in own),
        }


def loop() -> Iterator[dict[str, Any]]:
    """The main process alone; proposals are made in another."""
    for algorithm in ({"name": "space-filling", "method": "latin-hypercube"}, "auto"):
        before, start = sum(psutil.Process().cpu_times()[:2]), time.monotonic()
        made = calls(256, 10, budget=1280, algorithm=algorithm)
        seconds = sum(psutil.Process().cpu_times()[:2]) - before
        yield {
            "Algorithm": algorithm if isinstance(algorithm, str) else "a hypercube",
            "CPU for a call, ms": f"{1000 * seconds / len(made):.1f}",
            "Share of a core": f"{seconds / (time.monotonic() - start):.0%}",
            "Busy until the last call begins": f"{busy_share(made, 256, True):.1%}",
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["busy", "target", "loop"])
    parser.add_argument("--seeds", type=int, default=7)
    options = parser.parse_args()
    parts = {"busy": busy(), "target": target(options.seeds), "loop": loop()}
    for name in options.parts:
        show(name, parts[name])


if __name__ == "__main__":
    main()
