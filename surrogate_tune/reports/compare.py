"""Statistics and rank tests of algorithms on each problem: Figure 9 of Dillen et al. (2021) in numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data, Runs
from surrogate_tune.reports.statistics import LEVEL, holm, median_columns, quantile, rank_test
from surrogate_tune.reports.table import Report, Table

_SHOWN = ("problem", "algorithm", "runs", "omitted", "mean", "sd", "median", "best", "worst")
_TESTS = ("problem", "first", "second", "probability", "p", "verdict")


@dataclass(frozen=True)
class Contest:
    problem: str
    algorithms: dict[str, Runs]
    sign: int


def _groups(files: Sequence[Data]) -> dict[str, dict[str, Runs]]:
    """By problem and then by algorithm, which takes its file's name where two files have the same."""
    if len({data.sign for data in files}) > 1:
        raise InputError("some of the files minimise and some maximise, so they cannot be compared")
    parts = [(data, *pair) for data in files for pair in data.pairs(data.runs, by_instance=True)]
    counts = Counter((problem, algorithm) for _, problem, algorithm, _ in parts)
    found: dict[str, dict[str, Runs]] = {}
    for data, problem, algorithm, runs in parts:
        if counts[problem, algorithm] > 1:
            algorithm = f"{data.name}: {algorithm}" if len(data.algorithms) > 1 else data.name
        found.setdefault(problem, {})[algorithm] = runs
    return found


def _statistics(runs: Runs, sign: int) -> dict[str, Any]:
    """The mean is over the runs with a value; every quantile counts the others as worst."""
    scores, values = runs.scores, sign * runs.scores[np.isfinite(runs.scores)]
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    return {
        "runs": len(runs),
        "omitted": len(runs) - len(values),
        "mean": values.mean() if len(values) else np.nan,
        "sd": spread if len(values) < 2 or np.ptp(values) else 0.0,
        "std_error": spread / np.sqrt(max(len(values), 1)),
        **median_columns(scores, sign),
        **{
            name: sign * quantile(scores, at)
            for name, at in (("best", 0), ("p10", 0.1), ("p90", 0.9), ("worst", 1))
        },
        "failed_evaluations": runs.failed_evaluations.mean(),
        "evaluations": runs.evaluations.mean(),
    }


def build(files: Sequence[Data]) -> Report:
    rows, tests = [], []
    groups = _groups(files)
    for problem, algorithms in groups.items():
        pairs = list(combinations(algorithms, 2))
        raw = [rank_test(algorithms[first].scores, algorithms[second].scores) for first, second in pairs]
        adjusted = dict(zip(pairs, holm([p for p, _ in raw]).tolist(), strict=True))
        ahead = dict.fromkeys(algorithms, 0.0)
        for (first, second), (_, chance) in zip(pairs, raw, strict=True):
            p = adjusted[first, second]
            verdict = "tie" if p > LEVEL else f"{first if chance > 0.5 else second} is better"
            tests.append(dict(zip(_TESTS, (problem, first, second, chance, p, verdict), strict=True)))
            ahead[first], ahead[second] = ahead[first] + chance, ahead[second] + 1 - chance
        leader = max(ahead, key=ahead.__getitem__)
        for name, runs in algorithms.items():
            row = {"problem": problem, "algorithm": name} | _statistics(runs, files[0].sign)
            if pairs:
                p = adjusted.get((leader, name), adjusted.get((name, leader), np.nan))
                row |= {"p": p, "verdict": "leads" if name == leader else "tie" if p > LEVEL else "worse"}
            rows.append(row)
    failing = ["failed_evaluations"] * any(row["failed_evaluations"] for row in rows)
    statistics = Table.of_rows("statistics", rows, _SHOWN, shown=[*_SHOWN, *failing, "p", "verdict"])
    title = "Mann-Whitney tests with Holm's correction, and the probability that first beats second"
    ranks = Table.of_rows("tests", tests, _TESTS, title=title)
    notes = []
    if any(row["omitted"] for row in rows):
        notes.append("Mean and sd omit failed and infeasible runs; quantiles and tests count them as worst.")
    if tests and all(test["verdict"] == "tie" for test in tests):
        notes.append(f"No difference is significant{' on any one problem' * (len(groups) > 1)}.")
    notes += [
        f"The runs of {data.path} are at the settings that its tuner chose, not at one setting."
        for data in files
        if data.tuner != "repeat"
    ]
    contests = [Contest(problem, algorithms, files[0].sign) for problem, algorithms in groups.items()]
    return Report([statistics, ranks], notes, [statistics, ranks] if tests else [statistics], contests)
