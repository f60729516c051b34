"""The best value so far against the number of evaluations, and how many it takes to reach a target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.records import Status
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.evaluations import stored_evaluations
from surrogate_tune.reports.statistics import median_columns, quantiles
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
    noisy: bool
    target: float | None

    def band(self, points: int) -> tuple[Any, Floats]:
        """Numbers of evaluations, and at each the lower quartile, median and upper quartile of the values."""
        length = self.scores.shape[1]
        counts = np.unique(np.linspace(1, length, min(length, points)).round().astype(int))
        return counts, self.sign * quantiles(self.scores[:, counts - 1], (0.25, 0.5, 0.75)[:: self.sign])


def _target(written: str | None, problem: str, minimum: float | None) -> float | None:
    text = (written or "1%").strip()
    number = typed_number(text.removesuffix("%"))
    if number is None:
        raise InputError(f"--target: found '{written}', but it should be a number or a percentage")
    if not text.endswith("%"):
        return float(number)
    if minimum:
        return minimum + abs(minimum) * number / 100
    if written:
        raise InputError(f"--target: {problem} has no known optimum other than 0; give a value")
    return None


def _curves(data: Data, prefix: str, target: str | None) -> Iterator[Curves]:
    numbers, columns, _ = stored_evaluations(data)
    ledger, runs = data.stored.runs, np.unique(columns["run"])
    scores = np.full((len(runs), numbers.max() + 1), np.inf)
    scores[runs.searchsorted(columns["run"]), numbers] = columns["score"]
    scores = np.minimum.accumulate(scores, axis=1)
    pairs = np.column_stack([ledger.plan("problems")[runs], ledger.plan("algorithms")[runs]])
    for problem, algorithm in np.unique(pairs, axis=0):
        own = (pairs == (problem, algorithm)).all(axis=1)
        finished = own & (ledger.status[runs] != Status.PENDING)  # one under way would seem to have stalled
        minimum = data.optima[problem]
        yield Curves(
            problem=data.problems[problem],
            algorithm=prefix + data.algorithms[algorithm],
            scores=scores[finished if finished.any() else own],
            sign=data.sign,
            minimum=minimum,
            noisy=data.noisy[problem],
            target=_target(target, data.problems[problem], minimum),
        )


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
    found = [one for data in files for one in _curves(data, f"{data.name}: " * (len(files) > 1), target)]
    rows = []
    for curve in found:
        if (value := curve.target) is not None:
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
    page: list[Table | str] = [_band_table(found, SHOWN_POINTS), *[arrivals] * bool(rows)]
    return Report(tables[::-1] if target else tables, [], page, found)
