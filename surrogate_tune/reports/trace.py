"""What an algorithm chose at each step: Figure 7 of Tenne, Izui and Nishiwaki."""

from collections import Counter

import numpy as np

from surrogate_tune.errors import InputError
from surrogate_tune.records import NOTE, Status
from surrogate_tune.reports.data import Columns, Data
from surrogate_tune.reports.evaluations import note_columns, stored_evaluations
from surrogate_tune.reports.table import Report, Table, each_file, value_of

MAX_CHOICES = 6  # a note with no more values than this is counted as a choice
FIXED = ("run", "step", "evaluations", "failed", "best")


def steps(data: Data, run: int | None) -> Table:
    """By default of the best run among those whose algorithm notes most."""
    block = stored_evaluations(data)
    columns = block.columns
    noted = sum(
        (~np.isnan(columns[key]) for key in columns if key.startswith(NOTE)), np.zeros(len(block.numbers))
    )
    scores = np.where(columns["status"] == Status.OK, data.sign * columns["value"], np.inf)
    if run is None:
        run = int(columns["run"][np.lexsort((scores, -noted))[0]])
    own = columns["run"] == run
    if not noted[own].any():
        raise InputError(f"{data.path}: run {run} has no steps with notes, as weif and classifier-tr make")
    numbers, columns, _ = block.select(own)
    first = np.unique(columns["step"], return_index=True)[1]
    last = np.append(first[1:], len(numbers)) - 1
    table: Columns = {"run": [run] * len(first), "step": columns["step"][first].tolist()}
    table["evaluations"] = (numbers[last] + 1).tolist()
    table["failed"] = np.add.reduceat((columns["status"] >= Status.FAILED).astype(int), first).tolist()
    table["best"] = (data.sign * np.minimum.accumulate(scores[own])[last]).tolist()
    notes = note_columns(data, {name: column[first] for name, column in columns.items()})
    return Table(
        "steps",
        table | {name: cells for name, cells in notes.items() if any(value_of(c) is not None for c in cells)},
    )


@each_file
def build(data: Data, run: int | None = None) -> Report:
    table, choices = steps(data, run), []
    for name, cells in table.columns.items():
        counts = Counter(value for value in map(value_of, cells) if value is not None)
        if name not in FIXED and len(counts) <= MAX_CHOICES:
            choices += [
                {"note": name, "choice": value, "steps": count} for value, count in counts.most_common()
            ]
    return Report([table, Table.of_rows("choices", choices, ("note", "choice", "steps"))])
