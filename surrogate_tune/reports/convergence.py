"""The best value so far against the number of evaluations, and how many it takes to reach a target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.records import Status
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.evaluations import stored_evaluations
from surrogate_tune.reports.statistics import median_columns, quantile
from surrogate_tune.reports.table import Report, Table

MAX_POINTS = 1000  # on a curve
SHOWN_POINTS = 10

_COLUMNS = ("problem", "algorithm", "evaluations", "median", "low", "high", "runs")


@dataclass(frozen=True)
class Curves:
    problem: str
    algorithm: str
    scores: Floats  # (runs, evaluations): the best so far, infinite until there is a feasible design
    sign: int
    minimum: float | None

    def band(self, points: int) -> tuple[Any, Floats]:
        """Numbers of evaluations, and at each the lower quartile, median and upper quartile of the values."""
        length = self.scores.shape[1]
        counts = np.unique(np.linspace(1, length, min(length, points)).round().astype(int))
        at = (0.25, 0.5, 0.75)[:: self.sign]
        return counts, self.sign * np.array(
            [[quantile(self.scores[:, n - 1], q) for q in at] for n in counts]
        ).T

    def target(self, written: str | None) -> float | None:
        text = (written or "1%").strip()
        number = typed_number(text.removesuffix("%"))
        if number is None:
            raise InputError(f"--target: found '{written}', but it should be a number or a percentage")
        if not text.endswith("%"):
            return float(number)
        if self.minimum and self.sign > 0:
            return self.minimum + abs(self.minimum) * number / 100
        if written:
            raise InputError(f"--target: {self.problem} has no known optimum other than 0; give a value")
        return None


def curves(files: Sequence[Data]) -> list[Curves]:
    found = []
    for data in files:
        numbers, columns, _ = stored_evaluations(data)
        ledger, runs = data.stored.runs, np.unique(columns["run"])
        scores = np.full((len(runs), numbers.max() + 1), np.inf)
        feasible = columns["status"] == Status.OK
        scores[runs.searchsorted(columns["run"][feasible]), numbers[feasible]] = (
            data.sign * columns["value"][feasible]
        )
        scores = np.minimum.accumulate(scores, axis=1)
        pairs = np.column_stack([ledger.plan("problems")[runs], ledger.plan("algorithms")[runs]])
        for problem, algorithm in np.unique(pairs, axis=0):
            own = (pairs == (problem, algorithm)).all(axis=1)
            finished = own & (
                ledger.status[runs] != Status.PENDING
            )  # a run under way would seem to have stalled
            label = f"{data.name}: " * (len(files) > 1) + data.algorithms[algorithm]
            minimum = data.stored.setup["minima"][problem]
            found.append(
                Curves(
                    data.problems[problem],
                    label,
                    scores[finished if finished.any() else own],
                    data.sign,
                    minimum,
                )
            )
    return found


def _band_table(found: list[Curves], points: int) -> Table:
    rows = []
    for curve in found:
        counts, (low, median, high) = curve.band(points)
        for cells in zip(counts, median, low, high, strict=True):
            rows.append(
                dict(zip(_COLUMNS, (curve.problem, curve.algorithm, *cells, len(curve.scores)), strict=True))
            )
    return Table.of_rows(
        "curves", rows, title="The best value so far; low and high are the quartiles of the runs"
    )


def build(files: Sequence[Data], target: str | None = None) -> Report:
    found, rows = curves(files), []
    for curve in found:
        if (value := curve.target(target)) is not None:
            arrived = curve.scores <= curve.sign * value
            needed = np.where(arrived[:, -1], arrived.argmax(axis=1) + 1, np.inf)
            row = {
                "problem": curve.problem,
                "algorithm": curve.algorithm,
                "target": value,
                "runs": len(needed),
            }
            rows.append(row | {"arrived": arrived[:, -1].sum()} | median_columns(needed, 1))
    arrivals = Table.of_rows(
        "target", rows, title="Evaluations to the target; a run that never arrives counts as infinite"
    )
    tables = [_band_table(found, MAX_POINTS), arrivals]
    return Report(
        tables[::-1] if target else tables, [], [_band_table(found, SHOWN_POINTS), *[arrivals] * bool(rows)]
    )
