"""Statistics and rank tests of algorithms on each problem: Figure 9 of Dillen et al. (2021) in numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.analysis.comparison import PairTest, describe_scores, leader_of, pairwise_tests
from surrogate_tune.analysis.statistics import LEVEL
from surrogate_tune.core.calls import OUT, Calls
from surrogate_tune.core.goal import TO_TARGET
from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import Report, Table
from surrogate_tune.reports.text.words import listing

_SHOWN = ("problem", "algorithm", "runs", "omitted", "mean", "sd", "median", "best", "worst")
_TESTS = ("problem", "first", "second", "probability", "p", "verdict")


@dataclass(frozen=True)
class Contest:
    problem: str
    algorithms: dict[str, Calls]
    sign: int
    objective: Quantity


def _groups(files: Sequence[Data]) -> dict[str, dict[str, Calls]]:
    """By problem and then by algorithm, which takes its file's name where two files have the same."""
    if len({data.sign for data in files}) > 1:
        raise InputError("some of the files minimise and some maximise, so they cannot be compared")
    if len(named := {data.objective.name for data in files} - {"value"}) > 1:
        raise InputError(
            f"the files have different objectives, {listing(sorted(named))}, so they cannot be compared"
        )
    if len({data.goals.stated.target for data in files if data.objective.censored}) > 1:
        raise InputError("the files count evaluations to different targets, so they cannot be compared")
    parts = [(data, *pair) for data in files for pair in data.pairs(data.runs, by_instance=True)]
    counts = Counter((problem, algorithm) for _, problem, algorithm, _ in parts)
    found: dict[str, dict[str, Calls]] = {}
    for data, problem, algorithm, runs in parts:
        if counts[problem, algorithm] > 1:
            algorithm = f"{data.name}: {algorithm}" if len(data.algorithms) > 1 else data.name
        found.setdefault(problem, {})[algorithm] = runs
    return found


def _objective(files: Sequence[Data], problem: str) -> Quantity:
    data = next(data for data in files if problem in data.problems)
    return data.objective_on(data.problems.index(problem))


def _statistics(runs: Calls, sign: int, censored: bool) -> dict[str, Any]:
    costs = {
        "failed_evaluations": runs["failed_evaluations"].mean(),
        "evaluations": runs["evaluations"].mean(),
    }
    row = describe_scores(runs.scores, sign) | costs
    if OUT + TO_TARGET in runs:
        row["arrived"] = int(np.isfinite(runs[OUT + TO_TARGET]).sum())
    if censored and row["omitted"]:  # a mean of the runs that arrived would flatter
        row |= dict.fromkeys(("mean", "sd", "std_error"), np.nan)
    return row


def _against_leader(name: str, pairs: dict[tuple[str, str], PairTest]) -> dict[str, Any]:
    if not pairs:
        return {}
    leader = leader_of(pairs)
    if name == leader:
        return {"p": np.nan, "verdict": "leads"}
    p = (pairs.get((leader, name)) or pairs[name, leader]).p
    return {"p": p, "verdict": "tie" if p > LEVEL else "worse"}


def build(files: Sequence[Data]) -> Report:
    rows, tests = [], []
    groups, censored = _groups(files), any(data.objective.censored for data in files)
    for problem, algorithms in groups.items():
        pairs = pairwise_tests({name: runs.scores for name, runs in algorithms.items()})
        for (first, second), (chance, p) in pairs.items():
            verdict = "tie" if p > LEVEL else f"{first if chance > 0.5 else second} is better"
            tests.append(dict(zip(_TESTS, (problem, first, second, chance, p, verdict), strict=True)))
        for name, runs in algorithms.items():
            row = {"problem": problem, "algorithm": name} | _statistics(runs, files[0].sign, censored)
            rows.append(row | _against_leader(name, pairs))
    failing = ["failed_evaluations"] if any(row["failed_evaluations"] for row in rows) else []
    statistics = Table.of_rows(
        "statistics", rows, _SHOWN, shown=[*_SHOWN, "arrived", *failing, "p", "verdict"]
    )
    title = "Mann-Whitney tests with Holm's correction, and the probability that first beats second"
    ranks = Table.of_rows("tests", tests, _TESTS, title=title)
    notes = []
    if censored and any(row["omitted"] for row in rows):
        notes.append(
            "Where a run did not reach the target, mean and sd are unknown; "
            "quantiles and tests count it as worst (inf)."
        )
    elif any(row["omitted"] for row in rows):
        notes.append("Mean and sd omit failed and infeasible runs; quantiles and tests count them as worst.")
    if tests and all(test["verdict"] == "tie" for test in tests):
        where = " on any one problem" if len(groups) > 1 else ""
        notes.append(f"No difference is significant{where}.")
    notes += [
        f"The runs of {data.path} are at the settings that its tuner chose, not at one setting."
        for data in files
        if data.tuner.explores
    ]
    contests = [
        Contest(problem, algorithms, files[0].sign, _objective(files, problem))
        for problem, algorithms in groups.items()
    ]
    return Report([statistics, ranks], notes, [statistics, ranks] if tests else [statistics], contests)
