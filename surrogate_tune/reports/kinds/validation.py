"""The recommended setting against the default, on fresh seeds."""

import math
from typing import Any

from surrogate_tune.analysis.gains import Estimate
from surrogate_tune.analysis.statistics import median_columns, win_interval
from surrogate_tune.reports.data import Data, status_cells
from surrogate_tune.reports.table import Report, Table, by_row, each_file
from surrogate_tune.reports.text.validation import told
from surrogate_tune.reports.validated import Validated, paired_runs, validations

COLUMNS = ("algorithm", "against", "verdict", "pairs", "wins", "ties", "losses", "p")

NOT_VALIDATED = (
    "No setting has been validated on fresh seeds. That follows a tuner that recommends one, "
    "when budget.runs leaves room."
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
        **_estimate("gain", result.gain.amount),
        **median_columns(result.ours, data.sign),
        **{f"against_{name}": value for name, value in against.items()},
        "over_runs": result.over_runs.name,
        "unit": validated.unit,
        "runs": runs,
        **_estimate("gain_percent", result.gain.share, 100),
        "mean": data.sign * result.means[0],
        "against_mean": data.sign * result.means[1],
        **_estimate("mean_gain", result.mean_gain.amount),
        **_estimate("mean_gain_percent", result.mean_gain.share, 100),
        "failure_rate": result.failures[0] / runs,
        "against_failure_rate": result.failures[1] / runs,
    }
    if data.objective.censored:
        row |= {"arrived": runs - result.failures[0], "against_arrived": runs - result.failures[1]}
        row["failure_rate"] = float(validated.ours.failed.mean())
        row["against_failure_rate"] = float(validated.theirs.failed.mean())
        if any(result.failures):  # these would rest on counts that were never measured
            row |= {name: math.nan for name in row if "gain" in name or name.endswith("mean")}
    return row


def _estimate(name: str, estimate: Estimate, scale: float = 1) -> dict[str, float]:
    names = (name, f"{name}_low", f"{name}_high")
    return {name: scale * float(number) for name, number in zip(names, estimate, strict=True)}


@each_file
def build(data: Data) -> Report:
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
    tables = [Table.of_rows("validation", rows, COLUMNS), Table.of_rows("runs", calls)]
    return Report(tables, [] if rows else [NOT_VALIDATED], [told(data, validated) for validated in found])
