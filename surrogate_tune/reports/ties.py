"""The rows of a heat map as people see them: percentiles that take in the same runs are one row."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from surrogate_tune.core.goal import TO_TARGET
from surrogate_tune.reports.data import Data

MISLEADING = 1.25  # times its percentile, beyond which a lone row is named by its true share
MOST_NOTES = 3


@dataclass(frozen=True)
class Band:
    algorithm: str
    problem: str
    percentiles: tuple[float, ...]  # falling
    share: float  # of all runs, as drawn from the prior
    threshold: float  # NaN over several problems; infinite if every run with a value is in
    tied: bool  # whether equal values make the share larger than asked for

    @property
    def label(self) -> str:
        if self.tied:
            return f"{_percent(self.share)} (ties)"
        if math.isinf(self.threshold) and self.percentiles[0] < 100 and self.share > 0:
            return f"{_percent(self.share)} (all)"
        return f"{self.percentiles[0]:g}%"


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def bands(data: Data) -> list[Band]:
    groups: list[list[Any]] = []
    for row in data.findings.tables.get("thresholds", []):
        if groups and _same_runs(groups[-1][-1], row):
            groups[-1].append(row)
        else:
            groups.append([row])
    return [_band(data, rows) for rows in groups]


def _same_runs(first: Any, second: Any) -> bool:
    if (first["algorithm"], first["problem"]) != (second["algorithm"], second["problem"]):
        return False
    if first["percentile"] == 100 or math.isnan(second["threshold"]):  # then no threshold tells
        return math.isclose(first["share"], second["share"])
    return bool(first["threshold"] == second["threshold"])


def _band(data: Data, rows: list[Any]) -> Band:
    last = rows[-1]
    wider = len(rows) > 1 or 100 * last["share"] > MISLEADING * last["percentile"]
    tied = wider and _has_ties(data, last)  # or else the runs are too few to tell the rows apart
    percentiles = tuple(row["percentile"] for row in rows)
    return Band(last["algorithm"], last["problem"], percentiles, last["share"], last["threshold"], tied)


def _has_ties(data: Data, row: Any) -> bool:
    """At the row's threshold or, over several problems, at the best value of one."""
    runs = data.runs[data.runs["algorithm"] == data.algorithms.index(row["algorithm"])]
    for problem in np.unique(runs["problem"]):
        scores = runs.scores[runs["problem"] == problem]
        edge = scores.min() if math.isnan(row["threshold"]) else data.sign * row["threshold"]
        if np.isfinite(edge) and np.count_nonzero(scores == edge) > 1:
            return True
    return False


def tie_notes(data: Data) -> Iterator[str]:
    """Which rows are one, and how to tell their runs apart."""
    merged = [band for band in bands(data) if band.tied and len(band.percentiles) > 1]
    for band in merged[:MOST_NOTES]:
        whose = f" of {band.algorithm}" if len(data.algorithms) > 1 else ""
        if len(data.problems) > 1 and band.problem in data.problems:
            whose += f" on {band.problem}"
        at = "" if math.isnan(band.threshold) else f" at {data.objective.amount(band.threshold)}"
        yield (
            f"Runs{whose} tie{at}, so the heat map's rows from {band.percentiles[0]:g}% to "
            f"{band.percentiles[-1]:g}% are one row: the best {_percent(band.share)}."
        )
    if merged:
        yield f"To tell such runs apart, {_remedy(data, merged[-1])}."


def _remedy(data: Data, band: Band) -> str:
    if data.objective.censored:
        return "set a harder goal.target"
    if not data.variables:
        return f"give each a smaller budget, or have the algorithm return its {TO_TARGET} and minimise that"
    target = "VALUE"
    if math.isfinite(band.threshold) and data.objective.name == "value" and data.sign > 0:
        target = _rounded_up(band.threshold)
    return (
        f"rank them by speed with goal: {{minimize: {TO_TARGET}, target: {target}}}, "
        "or give each a smaller budget.evaluations"
    )


def _rounded_up(value: float) -> str:
    """To seven digits, so that the tied runs do reach it."""
    return f"{Context(prec=7, rounding=ROUND_CEILING).create_decimal(repr(float(value))):g}"
