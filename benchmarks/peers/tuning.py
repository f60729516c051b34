"""The tuner `sequential` against irace, SMAC3, Optuna's TPE and random search, on real algorithms.

python -m benchmarks.peers.tuning [--quick]

Finished trials are kept in results/peers, a file for each tuner; delete one to run that tuner afresh. SMAC
orders settings by their hash, so it repeats itself only under a fixed PYTHONHASHSEED.
"""

import argparse
import json
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu
from threadpoolctl import threadpool_limits

from benchmarks.peers import tuners
from benchmarks.peers.ranking import unpaired_ranks
from benchmarks.peers.scenarios import FRESH_SEEDS, PUBLISHED
from benchmarks.peers.trials import Trials
from benchmarks.study import ROOT, show
from surrogate_tune.arrays import Floats, stream

OURS = "sequential"
TUNERS: dict[str, tuners.Tuner] = {
    OURS: tuners.sequential,
    "irace": tuners.irace,
    "SMAC3": tuners.smac,
    "TPE": tuners.tpe,
    "random": tuners.random_search,
}
SLOW = ("SMAC3",)  # they get half the seeds
LEVEL = 0.05

Cell = dict[str, Floats]  # each tuner's scores on one scenario and budget, one for each seed


@dataclass(frozen=True)
class Plan:
    name: str
    seeds: int
    budgets: Sequence[int]
    fresh_seeds: int

    def seeds_of(self, tuner: str) -> range:
        return range(-(-self.seeds // 2) if tuner in SLOW else self.seeds)


FULL, QUICK = Plan("tuning", 20, (100, 300, 1000), FRESH_SEEDS), Plan("tuning-quick", 2, (50,), 10)


def installed(tuner: str) -> bool:
    if tuner == "irace":
        command = ["Rscript", "-e", "library(irace)"]
        return bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True).returncode
    module = {"SMAC3": "smac", "TPE": "optuna"}.get(tuner)
    return module is None or find_spec(module) is not None


def complete(plan: Plan, tuner: str, trials: Trials) -> None:
    """Seeds are outermost, so that the scenarios stay level if it is interrupted."""
    done = trials.read()
    for seed in plan.seeds_of(tuner):
        for name, scenario in PUBLISHED.items():
            budgets = [runs for runs in plan.budgets if (name, seed, runs) not in done]
            if not budgets:
                continue
            target, scores = tuners.Target(scenario, seed), {}
            for runs, winner in zip(budgets, TUNERS[tuner](target, seed, budgets), strict=True):
                assert target.runs <= runs
                with target.paused():
                    if (text := json.dumps(winner, sort_keys=True)) not in scores:
                        scores[text] = scenario.score(winner, plan.fresh_seeds)
                record = {"winner": winner, "runs": target.runs, "seconds": target.seconds}
                trials.add((name, seed, runs), record | {"score": scores[text]})
            print(tuner, name, f"seed {seed}: {target.seconds:.1f} s", file=sys.stderr, flush=True)


def _rank_row(cells: Sequence[Cell]) -> dict[str, str]:
    """The errors come from resampling the seeds, so they hold for these scenarios only."""
    rng = stream(0)
    again = [
        unpaired_ranks([{tuner: rng.choice(own, len(own)) for tuner, own in cell.items()} for cell in cells])
        for _ in range(200)
    ]
    return {
        tuner: f"{rank:.2f} ± {np.std([ranks[tuner] for ranks in again]):.2f}"
        for tuner, rank in unpaired_ranks(cells).items()
    }


def marks(cell: Cell) -> dict[str, str]:
    """For the peers that differ from ours: Mann-Whitney tests, with Holm's correction over the peers."""
    peers = [tuner for tuner in cell if tuner != OURS and OURS in cell]
    tests = {peer: mannwhitneyu(cell[peer], cell[OURS]) for peer in peers}
    found = {}
    for place, peer in enumerate(sorted(peers, key=lambda peer: tests[peer].pvalue)):
        if not tests[peer].pvalue * (len(peers) - place) <= LEVEL:
            break
        found[peer] = (
            " (worse)" if 2 * tests[peer].statistic > cell[peer].size * cell[OURS].size else " (BETTER)"
        )
    return found


def report(plan: Plan, stores: Mapping[str, Trials]) -> None:
    """A tuner is left out until it has a trial of every scenario and budget."""
    records = {tuner: trials.read() for tuner, trials in stores.items()}

    def column(tuner: str, name: str, runs: int, field: str) -> Floats:
        keys = ((name, seed, runs) for seed in plan.seeds_of(tuner))
        return np.array([records[tuner][key][field] for key in keys if key in records[tuner]])

    def seeds(tuner: str, runs: int) -> int:
        return min(len(column(tuner, name, runs, "score")) for name in PUBLISHED)

    def cost(tuner: str, runs: int) -> dict[str, Any]:
        used, seconds = (
            np.mean([column(tuner, name, runs, field).mean() for name in PUBLISHED])
            for field in ("runs", "seconds")
        )
        own = {"Runs used": round(used), "Own CPU time, ms a run": f"{1000 * seconds / used:.2f}"}
        return {"Tuner": tuner, "Runs": runs, "Seeds": seeds(tuner, runs)} | own

    def scores(cell: Cell) -> dict[str, str]:
        marked = marks(cell)
        return {tuner: f"{own.mean():#.4g}{marked.get(tuner, '')}" for tuner, own in cell.items()}

    shown = [tuner for tuner in stores if all(seeds(tuner, runs) for runs in plan.budgets)]
    if not shown:
        return
    cells = {
        runs: {name: {tuner: column(tuner, name, runs, "score") for tuner in shown} for name in PUBLISHED}
        for runs in plan.budgets
    }
    show("Mean rank", ({"Runs": runs} | _rank_row(list(own.values())) for runs, own in cells.items()))
    show(
        f"Mean score of the winners; lower is better. Marked where a peer differs from {OURS}",
        (
            {"Scenario": name, "Runs": runs} | scores(cells[runs][name])
            for name in PUBLISHED
            for runs in cells
        ),
    )
    show("Cost", (cost(tuner, runs) for tuner in shown for runs in plan.budgets))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="2 seeds and 50 runs, to see that it works")
    parser.add_argument("--tuners", nargs="*", choices=TUNERS, default=TUNERS, help="run only these")
    parser.add_argument("--seeds", type=int, help="run only so many, halved for the slow tuners")
    parser.add_argument("--runs", type=int, nargs="+", choices=FULL.budgets, help="run only these budgets")
    parser.add_argument("--folder", type=Path, default=ROOT / "results" / "peers")
    options = parser.parse_args(arguments)
    plan = QUICK if options.quick else FULL
    stores = {tuner: Trials(f"{plan.name}-{tuner}", options.folder) for tuner in TUNERS}
    part = replace(plan, seeds=options.seeds or plan.seeds, budgets=sorted(options.runs or plan.budgets))
    for tuner in options.tuners:
        if installed(tuner):
            complete(part, tuner, stores[tuner])
        else:
            print(f"{tuner} is not installed, and was not run.\n")
    report(plan, stores)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
