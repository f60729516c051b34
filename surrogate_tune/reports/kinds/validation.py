"""The recommended setting against the default, on fresh seeds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.analysis.gains import Estimate
from surrogate_tune.analysis.statistics import median_columns, win_interval
from surrogate_tune.arrays import Floats
from surrogate_tune.reports.data import Data, status_cells
from surrogate_tune.reports.one_objective import each_objective
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import Report, Table, by_row, each_file
from surrogate_tune.reports.text.validation import told, told_of_trade_off
from surrogate_tune.reports.validated import Validated, paired_runs, validations

COLUMNS = ("algorithm", "against", "verdict", "pairs", "wins", "ties", "losses", "p")

NOT_VALIDATED = (
    "No setting has been validated on fresh seeds. That follows a tuner that recommends one, "
    "when budget.runs and budget.time leave room."
)


@dataclass(frozen=True)
class Duel:
    """One algorithm's fresh runs, for the figures."""

    algorithm: str
    against: str
    unit: str
    objective: Quantity
    sign: int
    scores: dict[str, Floats]  # of the recommended setting's runs, and of the other's
    by_unit: tuple[Floats, Floats]  # the mean value of each on each unit; infinite if a run there has none
    timed: bool
    timeout: float | None

    @classmethod
    def of(cls, data: Data, validated: Validated) -> "Duel":
        result, timing = validated.result, data.goals.timing
        ours, theirs = (
            data.sign * result.pairs.by_unit(own, np.mean) for own in (result.ours, result.theirs)
        )
        return cls(
            algorithm=data.algorithms[validated.algorithm],
            against=validated.against,
            unit=validated.unit,
            objective=data.objective,
            sign=data.sign,
            scores={"recommended": result.ours, validated.against: result.theirs},
            by_unit=(ours, theirs),
            timed=timing is not None,
            timeout=timing.timeout if timing else None,
        )

    @property
    def logarithmic(self) -> bool:
        return self.timed and all((own > 0).all() for own in self.scores.values())

    @property
    def loss(self) -> str:
        """What befell a run without a value."""
        return (
            "did not reach the target" if self.objective.censored else "timed out, failed or was infeasible"
        )


def _units(data: Data, validated: Validated, duel: Duel) -> Iterator[dict[str, Any]]:
    _, firsts, sizes = np.unique(validated.result.units, return_index=True, return_counts=True)
    identities = by_row(data.identity(validated.ours[firsts]))
    for identity, runs, ours, theirs in zip(identities, sizes, *duel.by_unit, strict=True):
        yield identity | {"runs": runs, "value": ours, "against_value": theirs}


def _distribution(duel: Duel) -> Iterator[dict[str, Any]]:
    for setting, scores in duel.scores.items():
        distinct, counts = np.unique(scores[np.isfinite(scores)], return_counts=True)
        for score, runs in zip(distinct, counts.cumsum(), strict=True):
            row = {"algorithm": duel.algorithm, "setting": setting, "value": duel.sign * score}
            yield row | {"runs": runs, "share": runs / len(scores)}


def _times(validated: Validated) -> dict[str, Any]:
    result = validated.result
    row: dict[str, Any] = dict(zip(("timeouts", "against_timeouts"), validated.timeouts, strict=True))
    means = dict(zip(("penalised_mean", "against_penalised_mean"), result.penalised_means, strict=True))
    means |= estimate_columns("speedup", result.speedup)
    if any(result.failures) and not result.priced:  # without a timeout, a failure has no time
        means = dict.fromkeys(means, math.nan)
    return (
        row
        | means
        | {"penalty": result.penalty if result.priced and result.penalty else result.over_runs.failure_cost}
    )


def _row(data: Data, validated: Validated) -> dict[str, Any]:
    result, runs = validated.result, len(validated.ours)
    wins, ties, losses = result.tally
    win_low, win_high = win_interval(wins, losses)
    against = median_columns(result.theirs, data.sign)
    row: dict[str, Any] = {"algorithm": data.algorithms[validated.algorithm], "against": validated.against}
    row |= {
        "verdict": result.verdict,
        "pairs": result.pairs.count,
        "wins": wins,
        "ties": ties,
        "losses": losses,
        "p": result.gain.p,
        "win_low": win_low,
        "win_high": win_high,
        **estimate_columns("gain", result.gain.amount),
        **median_columns(result.ours, data.sign),
        **{f"against_{name}": value for name, value in against.items()},
        "over_runs": result.over_runs.name,
        "unit": validated.unit,
        "runs": runs,
        **estimate_columns("gain_percent", result.gain.share, 100),
        "mean": data.sign * result.means[0],
        "against_mean": data.sign * result.means[1],
        **estimate_columns("mean_gain", result.mean_gain.amount),
        **estimate_columns("mean_gain_percent", result.mean_gain.share, 100),
        "failure_rate": result.failures[0] / runs,
        "against_failure_rate": result.failures[1] / runs,
    }
    if data.goals.timing:
        row |= _times(validated)
    if data.objective.censored:
        row |= {"arrived": runs - result.failures[0], "against_arrived": runs - result.failures[1]}
        row["failure_rate"] = float(validated.ours.failed.mean())
        row["against_failure_rate"] = float(validated.theirs.failed.mean())
        if any(result.failures):  # these would rest on counts that were never measured
            row |= {name: math.nan for name in row if "gain" in name or name.endswith("mean")}
    return row


def estimate_columns(name: str, estimate: Estimate, scale: float = 1) -> dict[str, float]:
    names = (name, f"{name}_low", f"{name}_high")
    return {name: scale * float(number) for name, number in zip(names, estimate, strict=True)}


def _of_trade_off(data: Data) -> Report:
    """The tables of each objective, under a first column that names it."""
    reports = {view.objective.name: _report(view) for view in each_objective(data)}
    first = next(iter(reports.values()))
    tables = [
        Table.of_rows(
            table.name,
            (
                {"objective": name} | row
                for name, own in reports.items()
                for row in own.table(table.name).cells()
            ),
            ["objective", *table.columns],
        )
        for table in first.tables
    ]
    duels = [duel for own in reports.values() for duel in own.drawn]
    return Report(
        tables, first.notes, [*told_of_trade_off(data)], duels, drawn_by_table={"distribution": duels}
    )


@each_file
def build(data: Data) -> Report:
    return _of_trade_off(data) if data.is_trade_off else _report(data)


def _report(data: Data) -> Report:
    found = validations(data).values()
    rows, calls = [_row(data, validated) for validated in found], []
    for setting, runs in zip(("recommended", rows and rows[0]["against"]), paired_runs(data), strict=True):
        columns = {
            "setting": [setting] * len(runs),
            "seed": runs["seed"].tolist(),
            "status": status_cells(runs.status),
        }
        columns |= (
            {"value": (data.sign * runs.scores).tolist()}
            | data.identity(runs)
            | data.setting_columns(runs["setting"])
        )
        calls += by_row(columns)
    duels = [Duel.of(data, validated) for validated in found]
    units = (
        row for validated, duel in zip(found, duels, strict=True) for row in _units(data, validated, duel)
    )
    tables = [
        Table.of_rows("validation", rows, COLUMNS),
        Table.of_rows("runs", calls),
        Table.of_rows("instances", units),
        Table.of_rows("distribution", (row for duel in duels for row in _distribution(duel))),
    ]
    page: list[Table | str] = [told(data, validated) for validated in found]
    return Report(
        tables, [] if rows else [NOT_VALIDATED], page, duels, drawn_by_table={"distribution": duels}
    )
