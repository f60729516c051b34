"""The recommended setting against the default, on fresh seeds."""

from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.analysis.statistics import LEVEL, median_columns, paired_gains, sign_test
from surrogate_tune.core.calls import Calls
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, status_cells
from surrogate_tune.reports.table import Report, Table, by_row, each_file

COLUMNS = ("algorithm", "against", "verdict", "pairs", "wins", "ties", "losses", "p")


def paired_runs(data: Data) -> tuple[Calls, Calls]:
    """The finished pairs of the latest validation, unless tuning has gone on since."""
    ledger = data.stored.validation
    runs = data.stored.runs(ledger)
    if not ledger.spans or ledger.spans[-1][1]["tuning_runs"][0] != data.stored.tuning.finished:
        return runs[:0], runs[:0]
    runs = runs[runs["run"] >= ledger.spans[-1][0].start]
    runs = runs[np.isin(runs["run"] ^ 1, runs["run"])]
    return runs[::2], runs[1::2]


def verdicts(data: Data) -> list[dict[str, Any]]:
    """A row for each algorithm, by a sign test."""
    ours, theirs = paired_runs(data)
    complete = all(r.has_default or r.held or r.name == DUMMY for r in data.parameters.ranges)
    rows = []
    for algorithm in np.unique(ours["algorithm"]):
        first, second = (runs.scores[runs["algorithm"] == algorithm] for runs in (ours, theirs))
        test = sign_test(first, second)
        gain = median_columns(paired_gains(first, second), 1)
        against = median_columns(second, data.sign)
        rows.append(
            {
                "algorithm": data.algorithms[algorithm],
                "against": "default" if complete else "random",
                "verdict": "tie" if test.p > LEVEL else "better" if test.wins > test.losses else "worse",
                "pairs": len(first),
                **test._asdict(),
                **{name.replace("median", "gain"): value for name, value in gain.items()},
                **median_columns(first, data.sign),
                **{f"against_{name}": value for name, value in against.items()},
            }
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
    objective = data.objective
    median = "Median" if objective.name == "value" else f"Median {objective.name}"
    losses = "1 loss" if row["losses"] == 1 else f"{row['losses']:,} losses"
    interval = f"95%: {row['gain_low']:.4g} to {row['gain_high']:.4g}"
    interval = "too few pairs for an interval" if np.isnan(row["gain_low"]) else interval
    return (
        f"On fresh seeds{where}, the recommended setting of {row['algorithm']} {outcome} {other}: "
        f"{counted(row['wins'], 'win')}, {losses} and "
        f"{counted(row['ties'], 'draw')} (p = {row['p']:.2g}). "
        f"{median} {objective.amount(row['median'])} against {objective.amount(row['against_median'])}; "
        f"median gain {objective.amount(row['gain'], 4)} ({interval})."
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
    return Report(tables, [] if rows else [NOT_VALIDATED], [sentence(data, row) for row in rows])
