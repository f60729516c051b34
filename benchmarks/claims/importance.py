"""The verdicts of importance sampling, its heat map, and the chances that it claims for its settings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.claims.counting import Count
from benchmarks.targets import TARGETS, Target, tune
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.core.space import Levels
from surrogate_tune.tuners.base import Batch, Findings
from surrogate_tune.tuners.importance import ImportanceSampling
from surrogate_tune.tuners.importance.verdicts import LEVEL

SEEDS = 50
TUNER = ImportanceSampling(sigma_max=0.04, percentiles=(100, 20, 5), batch_size=150)
TINY = 0.01  # below it, a cell's interval holds the truth almost for nothing
OF = "`importance-sampling`"


class Case(NamedTuple):
    """In each, p0 matters and p4 is inert."""

    target: Target
    reversing: frozenset[tuple[str, str]] = frozenset()  # the pairs that interact
    instances: int = 0


CASES = {
    "normal noise": Case(TARGETS["additive"]),
    "ties": Case(TARGETS["ties at the optimum"]),
    "failures": Case(TARGETS["40% failures"]),
    "conditions and rules": Case(TARGETS["conditions and rules"]),
    "interactions": Case(TARGETS["interactions"], frozenset({("p0", "p1"), ("p2", "p3")})),
    "3 instances": Case(TARGETS["additive"], instances=3),
    "30 instances": Case(TARGETS["additive"], instances=30),
}


def _trial(case: Case, seed: int) -> Findings:
    scope, rng = case.target.scope(seed), stream(seed, 0)
    if case.instances:
        scope = replace(scope, problems=tuple(map(str, range(case.instances))), instances=True)

    def scores(batch: Batch) -> Floats:
        plain = case.target.scores(batch, rng)
        # Skewed, with a heavy tail, on scales that span three decades. The truth, being of ranks, stays.
        return np.exp(plain) * 10.0 ** (batch.problems % 4) if case.instances else plain

    planner = TUNER.start(scope)
    return planner.conclude(tune(planner, scores))


def _holds(row: dict[str, Any], truth: float) -> bool:
    return bool(abs(row["probability"] - truth) <= 1.96 * row["std_error"])


def _heat_map_covers(findings: Findings, exact: dict[float, Floats]) -> float:
    held = []
    for percentile, truths in exact.items():
        cells = [row for row in findings.tables["heatmap"] if row["percentile"] == percentile]
        held += [_holds(cell, truth) for cell, truth in zip(cells, truths, strict=True) if truth > TINY]
    return float(np.mean(held))


def _chance(target: Target, named: dict[str, int], threshold: float) -> float:
    """Of a run within the threshold, over the prior's settings that have the named levels."""
    rows, mass = target.enumerated
    for position, name in enumerate(target.space.names[: rows.shape[1]]):
        if name in named:
            mass = mass * (rows[:, position] == named[name])
    return float(np.average(target.chance(rows, threshold), weights=mass))


def _chances_cover(findings: Findings, target: Target, threshold: float) -> dict[str, bool]:
    """A value of these targets is its own level number."""
    recommended, likeliest = (findings.tables[name][-1] for name in ("recommended", "likeliest"))
    assert findings.recommended is not None
    ours = np.nan_to_num(findings.recommended, nan=-1).astype(int)
    assignments = (text.split(" = ") for text in str(likeliest["setting"]).split(", "))
    named = {name: int(level) for name, level in assignments}
    return {
        "the recommended setting": _holds(recommended, target.chance(ours, threshold)[0]),
        "the setting most often among the best": _holds(likeliest, _chance(target, named, threshold)),
    }


def _mattering(findings: Findings) -> set[object]:
    return {row["parameter"] for row in findings.tables["verdicts"] if row["verdict"] == "matters"}


def _interacting(findings: Findings) -> set[tuple[object, object]]:
    rows = findings.tables["interactions"]
    return {(row["first"], row["second"]) for row in rows if row["verdict"] == "interacts"}


def measure(seeds: int) -> Iterator[Count]:
    for name, case in CASES.items():
        target, trials = case.target, [_trial(case, seed) for seed in range(seeds)]
        matter, pairs = list(map(_mattering, trials)), list(map(_interacting, trials))
        yield Count.of(f"{OF}: matters", name, "false", ("p4" in own for own in matter), LEVEL)
        yield Count.of(f"{OF}: matters", name, "found", ("p0" in own for own in matter), 0.8)
        yield Count.of(
            f"{OF}: interacts", name, "false", (bool(own - case.reversing) for own in pairs), LEVEL
        )
        if case.reversing:
            yield Count.of(f"{OF}: interacts", name, "found", (("p0", "p1") in own for own in pairs), 0.8)

        shown = np.concatenate(Levels(target.space).shares) > 0
        exact = {percentile: target.exact(percentile)[shown] for percentile in TUNER.percentiles}
        yield Count.of(
            f"{OF}: a cell of the heat map", name, "covers", (_heat_map_covers(t, exact) for t in trials)
        )
        threshold = target.threshold(TUNER.percentiles[-1])
        covered = [_chances_cover(trial, target, threshold) for trial in trials]
        for setting in covered[0]:
            yield Count.of(
                f"{OF}: the chance of {setting}", name, "covers", (own[setting] for own in covered)
            )
