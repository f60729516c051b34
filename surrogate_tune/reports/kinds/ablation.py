"""Which of the changes from the default bring the gain."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surrogate_tune.reports.ablated import Ablated, ablations, advised_changes
from surrogate_tune.reports.data import Data, cell, status_cells
from surrogate_tune.reports.kinds.validation import estimate_columns
from surrogate_tune.reports.table import Cell, Report, Table, by_row, each_file
from surrogate_tune.reports.text import ablation as words
from surrogate_tune.tuners.ablation import ELIMINATION, MEASURING, SCREENING

COLUMNS = ("parameter", "gain", "gain_low", "gain_high")

_VERDICTS = {1: "better", 0: "tie", -1: "worse"}
_STAGES = {SCREENING: "screening", ELIMINATION: "elimination", MEASURING: "measuring"}


def _rows(ablated: Ablated) -> Iterator[dict[str, Any]]:
    data, gains, space = ablated.data, ablated.gains, ablated.changes.space
    for step, setting in enumerate(by_row(data.setting_columns(ablated.settings[1:]))):
        names = ablated.changed(step)
        ends: list[Cell] = [None, None]
        if len(names) == 1:
            position = space.names.index(names[0])
            ends = [cell(space.ranges[position], code) for code in ablated.settings[[0, -1], position]]
        yield {
            "parameter": ", ".join(names),
            **estimate_columns("gain", gains.steps[step]),
            "algorithm": data.algorithms[ablated.algorithm],
            "step": step + 1,
            "changes": ablated.count(step),
            "default": ends[0],
            "recommended": ends[1],
            "with": ", ".join(ablated.followers(step)) or None,
            **estimate_columns("total_gain", gains.totals[step]),
            **estimate_columns("kept_percent", gains.kept[step], 100),
            "verdict": _VERDICTS[gains.directions[step]],
            "fewest": step == gains.fewest,
            "over_runs": gains.over_runs.name,
            "unit": ablated.unit,
            "pairs": gains.unit_count,
            "failure_rate": float(np.isinf(gains.scores[:, step + 1]).mean()),
            **setting,
        }


def _for_people(ablated: Ablated) -> Table:
    rows = [row | {"parameter": words.step_name(ablated, row["step"] - 1)} for row in _rows(ablated)]
    shown = ["parameter", "default", "recommended", "with", *COLUMNS[1:], "total_gain", "kept_percent"]
    table = Table.of_rows("ablation", rows, title="Each gain is on top of the rows above; positive is better")
    table.shown = [name for name in shown if any(row[name] is not None for row in table.rows())]
    return table


def _runs(data: Data) -> Table:
    runs = data.stored.runs(data.stored.ablation)
    columns = {
        "run": runs["run"].tolist(),
        "stage": [_STAGES[stage] for stage in runs["stage"].tolist()],
        "seed": runs["seed"].tolist(),
        "status": status_cells(runs.status),
        "value": runs["value"].tolist(),
        "reason": [failure.reason if failure else None for failure in runs["failure"]],
    }
    rows = by_row(columns | data.identity(runs) | data.setting_columns(runs["setting"]))
    return Table.of_rows("runs", rows, list(columns))


@each_file
def build(data: Data) -> Report:
    found, changes = ablations(data), advised_changes(data)
    notes = [*words.state(data), *(note for ablated in found for note in words.caveats(ablated))]
    notes += [words.nothing_to_ablate(data.algorithms[i], own) for i, own in changes.items() if not len(own)]
    if not (found or notes):
        notes = [words.NOT_ABLATED]
    page: list[Table | str] = []
    for ablated in found:
        whole, *advice = map(str, words.told(ablated))
        page += [whole, _for_people(ablated), *advice]
    table = Table.of_rows("ablation", (row for ablated in found for row in _rows(ablated)), COLUMNS)
    return Report([table, _runs(data)], notes, page, found, "" if found else notes[0])
