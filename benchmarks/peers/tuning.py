"""The tuner `sequential` against irace, SMAC3, Optuna and random search, in four groups of scenarios.

python -m benchmarks.peers.tuning [--quick] [--groups ...] [--tuners ...] [--seeds N] [--first-seed N]

Finished trials are kept in results/peers, a file for each group and tuner; delete one to run it afresh.
Processes with different groups, tuners or seeds may share the work. SMAC orders settings by their hash, so it
repeats itself only under a fixed PYTHONHASHSEED.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu
from threadpoolctl import threadpool_limits

from benchmarks.peers import learning, smac3, solver, timed, tuners
from benchmarks.peers.ranking import unpaired_ranks
from benchmarks.peers.scenarios import FRESH_SEEDS, PUBLISHED, Scenario
from benchmarks.peers.trials import Record, Trials
from benchmarks.study import ROOT, show
from surrogate_tune.arrays import Floats, stream

OURS, UNCAPPED, DEFAULT = "sequential", "uncapped", "default"
TUNERS: dict[str, tuners.Tuner] = {
    OURS: tuners.sequential,
    "irace": tuners.irace,
    "SMAC3": smac3.for_quality,
    "TPE": partial(tuners.optuna, tuners.tpe_sampler),
    "GP": partial(tuners.optuna, tuners.gp_sampler),
    "random": tuners.random_search,
}
TIMED_TUNERS: dict[str, timed.Tuner] = {
    OURS: timed.sequential,
    UNCAPPED: partial(timed.sequential, capping=False),
    "irace": timed.irace,
    "SMAC3": smac3.for_time,
    "TPE": partial(timed.optuna, tuners.tpe_sampler),
    "GP": partial(timed.optuna, tuners.gp_sampler),
    DEFAULT: timed.default,
}
UNRANKED = (UNCAPPED, DEFAULT)  # shown beside the tuners, but no peers
SLOW = ("SMAC3", "GP")
LEVEL = 0.05

Cell = dict[str, Floats]  # each tuner's scores on one scenario and budget, one for each seed


@dataclass(frozen=True)
class EqualRuns:
    """A group of scenarios in which every tuner gets the same number of runs."""

    scenarios: Callable[[], Mapping[str, Scenario]]
    budgets: Sequence[int]
    seeds: int
    slow_seeds: int
    fresh: int = FRESH_SEEDS  # runs that score a winner
    needs: str = "numpy"

    tuners, unit, charged = TUNERS, "Runs", "Own CPU seconds"

    @property
    def names(self) -> list[str]:
        return list(self.scenarios())

    def trial(self, tuner: str, name: str, seed: int, runs: int) -> Record:
        scenario = self.scenarios()[name]
        target = tuners.Target(scenario, seed)
        [winner] = TUNERS[tuner](target, seed, [runs])
        assert target.runs <= runs
        score = scenario.score(winner, self.fresh)
        return {"winner": winner, "runs": target.runs, "seconds": target.seconds, "score": score}


@dataclass(frozen=True)
class EqualTime:
    """CaDiCaL, on which every tuner gets the same number of seconds."""

    budgets: Sequence[int]
    seeds: int
    slow_seeds: int
    fresh: int = len(solver.HELD_OUT)
    needs: str = "cadical"

    tuners, unit, charged, names = TIMED_TUNERS, "Seconds", "Seconds charged", ("CaDiCaL, PAR10 in ms",)

    def trial(self, tuner: str, name: str, seed: int, seconds: int) -> Record:
        with tempfile.TemporaryDirectory() as folder:
            training = solver.Solver(solver.write_formulas(solver.TRAINING, Path(folder)), seconds)
            held_out = solver.Solver(solver.write_formulas(solver.HELD_OUT[: self.fresh], Path(folder)))
            winner = TIMED_TUNERS[tuner](training, seed)
            score = held_out.score(winner)
        return {"winner": winner, "runs": training.runs, "seconds": training.seconds, "score": score}


Group = EqualRuns | EqualTime
GROUPS: dict[str, Group] = {
    "tuning": EqualRuns(lambda: PUBLISHED, (100, 300, 1000), seeds=20, slow_seeds=10),
    "hpo": EqualRuns(cache(learning.tables), (100,), seeds=20, slow_seeds=6, needs="hpo_benchmarks"),
    "sklearn": EqualRuns(cache(learning.models), (100,), seeds=10, slow_seeds=6, fresh=50, needs="sklearn"),
    "cadical": EqualTime((30,), seeds=5, slow_seeds=5),
}
QUICK = {
    EqualRuns: {"budgets": (50,), "seeds": 2, "slow_seeds": 1, "fresh": 10},
    EqualTime: {"budgets": (10,), "seeds": 1, "slow_seeds": 1, "fresh": 20},
}


def installed(name: str) -> bool:
    """A tuner, or what a group needs."""
    if name == "irace":
        command = ["Rscript", "-e", "library(irace)"]
        return bool(shutil.which("Rscript")) and not subprocess.run(command, capture_output=True).returncode
    if name == "cadical":
        return bool(shutil.which(name))
    if name in (OURS, "random", *UNRANKED):
        return True
    return find_spec({"SMAC3": "smac", "TPE": "optuna", "GP": "optuna"}.get(name, name)) is not None


def complete(group: Group, stores: Mapping[str, Trials], first_seed: int) -> None:
    """Seeds are outermost, so that all stay level if it is interrupted, and meet the same load."""
    for seed in range(first_seed, max(group.seeds, group.slow_seeds)):
        for (tuner, trials), name, budget in product(stores.items(), group.names, group.budgets):
            wanted = seed < (group.slow_seeds if tuner in SLOW else group.seeds)
            if wanted and (name, seed, budget) not in trials.read():
                start = time.monotonic()
                trials.add((name, seed, budget), group.trial(tuner, name, seed, budget))
                took = time.monotonic() - start
                print(tuner, name, budget, f"seed {seed}: {took:.1f} s", file=sys.stderr, flush=True)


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


def _peers(cell: Cell) -> Cell:
    return {tuner: scores for tuner, scores in cell.items() if tuner not in UNRANKED}


def report(title: str, group: Group, stores: Mapping[str, Trials]) -> None:
    """Of all the seeds in store. A tuner is left out of a budget until it has a trial of every scenario."""
    records = {tuner: trials.read() for tuner, trials in stores.items()}

    def column(tuner: str, name: str, budget: int, field: str) -> Floats:
        own = sorted(records[tuner].items())
        return np.array([record[field] for key, record in own if (key[0], key[2]) == (name, budget)])

    def seeds(tuner: str, budget: int) -> int:
        return min(len(column(tuner, name, budget, "score")) for name in group.names)

    def cost(tuner: str, budget: int) -> dict[str, Any]:
        runs, seconds = (
            np.mean([column(tuner, name, budget, field).mean() for name in group.names])
            for field in ("runs", "seconds")
        )
        used = {"Runs made": round(runs), group.charged: f"{seconds:.2f}"}
        return {"Tuner": tuner, group.unit: budget, "Seeds": seeds(tuner, budget)} | used

    def scores(cell: Cell) -> dict[str, str]:
        marked = marks(_peers(cell))
        return {tuner: f"{own.mean():#.4g}{marked.get(tuner, '')}" for tuner, own in cell.items()}

    for budget in group.budgets:
        shown = [tuner for tuner in stores if seeds(tuner, budget)]
        if not shown:
            continue
        cells = {
            name: {tuner: column(tuner, name, budget, "score") for tuner in shown} for name in group.names
        }
        heading = f"{title}, {budget} {group.unit.lower()}"
        show(f"{heading}. Mean rank", [{"Group": title} | _rank_row(list(map(_peers, cells.values())))])
        show(
            f"{heading}. Mean score of the winners; lower is better. Marked where a peer differs from {OURS}",
            ({"Scenario": name} | scores(cell) for name, cell in cells.items()),
        )
        show(f"{heading}. Cost of a trial", (cost(tuner, budget) for tuner in shown))


def _available(name: str) -> bool:
    if not (found := installed(name)):
        print(f"{name} is not installed, and was not run.\n")
    return found


def main(arguments: Sequence[str] | None = None) -> None:
    names = list(TUNERS | TIMED_TUNERS)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few seeds and runs, to see that it works")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS, help="run only these")
    parser.add_argument("--tuners", nargs="*", choices=names, default=names, help="none: only the tables")
    parser.add_argument("--seeds", type=int, help="run the seeds below this, with the slow tuners too")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--runs", type=int, nargs="+", help="other budgets of runs")
    parser.add_argument("--seconds", type=int, nargs="+", help="other budgets of time")
    parser.add_argument("--folder", type=Path, default=ROOT / "results" / "peers")
    options = parser.parse_args(arguments)
    for title in options.groups:
        group = GROUPS[title]
        if not _available(group.needs):
            continue
        if options.quick:
            title, group = f"{title}-quick", replace(group, **QUICK[type(group)])
        if options.seeds:
            group = replace(group, seeds=options.seeds, slow_seeds=options.seeds)
        if budgets := options.seconds if isinstance(group, EqualTime) else options.runs:
            group = replace(group, budgets=sorted(budgets))
        stores = {tuner: Trials(f"{title}-{tuner}", options.folder) for tuner in group.tuners}
        chosen = {tuner: stores[tuner] for tuner in options.tuners if tuner in stores and _available(tuner)}
        complete(group, chosen, options.first_seed)
        report(title, group, stores)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
