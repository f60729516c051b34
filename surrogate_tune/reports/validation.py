"""The recommended setting against the default, on fresh seeds."""

from typing import Any

import numpy as np
from scipy import stats

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, Runs, status_cells
from surrogate_tune.reports.statistics import LEVEL, median_columns
from surrogate_tune.reports.table import Report, Table, by_row, each_file

COLUMNS = ("algorithm", "against", "verdict", "pairs", "wins", "ties", "losses", "p")


def paired_runs(data: Data) -> tuple[Runs, Runs]:
    """The finished pairs of the latest validation, unless tuning has gone on since."""
    ledger = data.stored.validation
    runs = data.finished(ledger)
    if not ledger.plans or ledger.plans[-1].batch.notes["tuning_runs"][0] != data.stored.runs.finished:
        return runs[:0], runs[:0]
    runs = runs[runs.numbers >= ledger.planned - len(ledger.plans[-1].batch)]
    runs = runs[np.isin(runs.numbers ^ 1, runs.numbers)]
    return runs[::2], runs[1::2]


def verdicts(data: Data) -> list[dict[str, Any]]:
    """A sign test, which needs no common scale among problems and counts a failure as a loss."""
    ours, theirs = paired_runs(data)
    complete = all(range_.default is not None or range_.name == DUMMY for range_ in data.parameters.ranges)
    rows = []
    for algorithm in np.unique(ours.algorithms):
        first, second = (runs.scores[runs.algorithms == algorithm] for runs in (ours, theirs))
        wins, losses = int((first < second).sum()), int((first > second).sum())
        p, low, high = 1.0, np.nan, np.nan
        if wins + losses:
            test = stats.binomtest(wins, wins + losses)
            p, (low, high) = test.pvalue, test.proportion_ci()
        with np.errstate(invalid="ignore"):
            gains = np.where(first == second, 0.0, second - first)
        row = {"algorithm": data.algorithms[algorithm], "against": "default" if complete else "random"}
        row |= {"verdict": "tie" if p > LEVEL else "better" if wins > losses else "worse"}
        rows.append(
            row
            | {
                "pairs": len(first),
                "wins": wins,
                "ties": len(first) - wins - losses,
                "losses": losses,
                "p": p,
            }
            | {"win_low": low, "win_high": high}
            | {name.replace("median", "gain"): gain for name, gain in median_columns(gains, 1).items()}
            | median_columns(first, data.sign)
            | {f"against_{name}": value for name, value in median_columns(second, data.sign).items()}
        )
    return rows


def sentence(data: Data, row: dict[str, Any]) -> str:
    other = (
        "the default"
        if row["against"] == "default"
        else "random settings (not every parameter has a default)"
    )
    outcome = {"tie": "ties with", "better": "beats", "worse": "loses to"}[row["verdict"]]
    where = " on the test instances" if data.config["test_instances"] else ""
    interval = f"95%: {row['gain_low']:.4g} to {row['gain_high']:.4g}"
    interval = "too few pairs for an interval" if np.isnan(row["gain_low"]) else interval
    return (
        f"On fresh seeds{where}, the recommended setting of {row['algorithm']} {outcome} {other}: "
        f"{counted(row['wins'], 'win')}, {row['losses']:,} loss{'es' * (row['losses'] != 1)} and "
        f"{counted(row['ties'], 'draw')} (p = {row['p']:.2g}). "
        f"Median {row['median']:.7g} against {row['against_median']:.7g}; "
        f"median gain {row['gain']:.4g} ({interval})."
    )


NOT_VALIDATED = (
    "No setting has been validated on fresh seeds. That follows a tuner that recommends one, "
    "when budget.runs leaves room."
)


@each_file
def build(data: Data) -> Report:
    rows, calls = verdicts(data), []
    for setting, runs in zip(("recommended", rows and rows[0]["against"]), paired_runs(data), strict=True):
        columns = {
            "setting": [setting] * len(runs),
            "seed": runs.seeds.tolist(),
            "status": status_cells(runs.statuses),
        }
        columns |= (
            {"value": (data.sign * runs.scores).tolist()}
            | data.identity(runs)
            | data.setting_columns(runs.settings)
        )
        calls += by_row(columns)
    tables = [Table.of_rows("validation", rows, COLUMNS), Table.of_rows("runs", calls)]
    return Report(tables, [] if rows else [NOT_VALIDATED], [sentence(data, row) for row in rows])
