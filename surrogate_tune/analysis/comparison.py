"""Compares algorithms by their scores: on one problem by rank tests, and over many by sign tests."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from surrogate_tune.analysis.statistics import LEVEL, holm, median_columns, quantile, rank_test, sign_test
from surrogate_tune.arrays import Floats


class PairTest(NamedTuple):
    probability: float  # that a run of the first beats one of the second
    p: float  # with Holm's correction for the number of pairs


class Lead(NamedTuple):
    """The leader's clear lead over another algorithm."""

    other: int
    wins: int  # problems
    p: float


def describe_scores(scores: Floats, sign: int) -> dict[str, Any]:
    """The mean is over the runs with a value; every quantile counts the others as worst."""
    values = sign * scores[np.isfinite(scores)]
    spread = values.std(ddof=1) if len(values) > 1 else np.nan
    fractions = {"best": 0, "p10": 0.1, "p90": 0.9, "worst": 1}
    return {
        "runs": len(scores),
        "omitted": len(scores) - len(values),
        "mean": values.mean() if len(values) else np.nan,
        "sd": spread if len(values) < 2 or np.ptp(values) else 0.0,  # not rounding's 1e-17
        "std_error": spread / np.sqrt(max(len(values), 1)),
        **median_columns(scores, sign),
        **{name: sign * quantile(scores, fraction) for name, fraction in fractions.items()},
    }


def pairwise_tests(scores: Mapping[str, Floats]) -> dict[tuple[str, str], PairTest]:
    """A Mann-Whitney test of each pair of algorithms."""
    pairs = list(combinations(scores, 2))
    tests = [rank_test(scores[first], scores[second]) for first, second in pairs]
    adjusted = holm([p for p, _ in tests]).tolist()
    return {pair: PairTest(chance, p) for pair, (_, chance), p in zip(pairs, tests, adjusted, strict=True)}


def leader_of(tests: Mapping[tuple[str, str], PairTest]) -> str:
    """The algorithm with the best chance to beat another, on average."""
    chances: dict[str, float] = {}
    for (first, second), test in tests.items():
        chances[first] = chances.get(first, 0.0) + test.probability
        chances[second] = chances.get(second, 0.0) + 1 - test.probability
    return max(chances, key=chances.__getitem__)


def overall_leader(medians: Floats) -> tuple[int, list[Lead]]:
    """The algorithm that wins most, and those that it beats by a sign test with Holm's correction.

    `medians` are scores, with a row for each problem and a column for each algorithm.
    """
    wins = (medians[:, :, None] < medians[:, None, :]).sum(axis=0)
    leader = int((wins - wins.T).sum(axis=1).argmax())
    pairs = list(combinations(range(len(wins)), 2))
    adjusted = holm([sign_test(medians[:, first], medians[:, second]) for first, second in pairs])
    leads = []
    for (first, second), p in zip(pairs, adjusted, strict=True):
        other = second if first == leader else first
        if leader in (first, second) and p <= LEVEL and wins[leader, other] > wins[other, leader]:
            leads.append(Lead(other, wins[leader, other], p))
    return leader, leads
