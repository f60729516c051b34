"""`auto` at the far end of its range, beside the peers that are quick enough there."""

import argparse
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers.problems import bbob
from benchmarks.peers.ranking import mean_rank
from benchmarks.peers.simulation import OPTIMISERS, can_run, milliseconds, play
from benchmarks.peers.trials import Record, Trials
from benchmarks.study import show

COMPARED = ("auto", "dycors", "optuna-tpe", "cma-es")
# By variables and budget. The five are the first function of each of BBOB's classes.
FUNCTIONS = {(10, 500): range(1, 25), (50, 1000): (1, 6, 10, 15, 20)}


def trial(name: str, size: int, budget: int, number: int, seed: int) -> Record:
    return play(OPTIMISERS[name], replace(bbob(f"{number}/{size}", seed), budget=budget), seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--optimisers", nargs="*", choices=COMPARED, default=COMPARED)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="two functions, in 10 variables")
    arguments, rows = parser.parse_args(), []
    for (size, budget), numbers in ({(10, 500): (1, 6)} if arguments.quick else FUNCTIONS).items():
        keys, played = [(size, budget, n, seed) for seed in range(arguments.seeds) for n in numbers], {}
        for name in COMPARED:
            trials = Trials(f"large-{name}")
            if name in arguments.optimisers and can_run(name):
                trials.complete([(name, *key) for key in keys], trial)
            if own := {key[1:]: record for key, record in trials.read().items() if key[1:] in keys}:
                played[name] = own
        gaps = {
            name: {key: max(min(r["values"]), 1e-8) for key, r in own.items()} for name, own in played.items()
        }
        for name, own in played.items():
            rows.append(
                {"variables": size, "budget": budget, "optimiser": name, "trials": len(own)}
                | {"mean rank": "{:.2f} ± {:.2f}".format(*mean_rank(name, gaps))}
                | {"geometric mean gap": f"{np.exp(np.log(list(gaps[name].values())).mean()):.3g}"}
                | {"ms an evaluation": milliseconds(list(own.values()))}
            )
    show("Large budgets", rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
