"""Every stored evaluation, with its design and its outputs."""

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.core.calls import FRESH, Calls
from surrogate_tune.reports.data import Data, output_columns, status_cells, stored_evaluations
from surrogate_tune.reports.table import Columns, Report, Table, each_file


def note_names(calls: Calls) -> list[str]:
    """A note whose name starts with an underscore is the algorithm's own memory."""
    return sorted(name for name in calls.notes if not name.startswith("_"))


def note_columns(data: Data, calls: Calls) -> Columns:
    """What the algorithms noted at each step, with a choice by its name."""
    classes = [ALGORITHMS[entry["name"]] if "name" in entry else None for entry in data.config["algorithm"]]
    labels = [getattr(algorithm, "note_labels", {}) for algorithm in classes]
    columns: Columns = {}
    for name in note_names(calls):
        notes = zip(calls.notes[name].tolist(), calls["algorithm"].tolist(), strict=True)
        columns[name] = [labels[by][name][int(n)] if n == n and name in labels[by] else n for n, by in notes]
    return columns


@each_file
def build(data: Data) -> Report:
    stored_evaluations(data)  # or says why there are none
    calls = data.all_evaluations
    fresh = calls["step"] == FRESH
    columns: Columns = {"run": calls["run"].tolist(), "evaluation": calls["evaluation"].tolist()}
    columns |= {"status": status_cells(calls.status), "value": calls["value"].tolist()}
    columns |= data.design_columns(calls["problem"], calls.designs)
    columns |= {f"constraint.{i}": column.tolist() for i, column in enumerate(calls["constraints"].T, 1)}
    columns["step"] = [None if step == FRESH else step for step in calls["step"].tolist()]
    columns["seconds"] = calls["seconds"].tolist()
    columns |= note_columns(data, calls)
    if fresh.any():
        columns["fresh"] = fresh.tolist()
    columns |= output_columns(calls, data.goals.of_evaluations)
    return Report([Table("evaluations", columns).with_outputs_last()])
