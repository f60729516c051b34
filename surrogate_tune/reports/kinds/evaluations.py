"""Every stored evaluation."""

from typing import Any

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.core.records import NOTE
from surrogate_tune.reports.data import Data, status_cells, stored_evaluations
from surrogate_tune.reports.table import Columns, Report, Table, each_file


def note_keys(found: dict[str, Any]) -> list[str]:
    """A note whose name starts with an underscore is the algorithm's own memory."""
    return sorted(key for key in found if key.startswith(NOTE) and not key.startswith(f"{NOTE}_"))


def note_columns(data: Data, found: dict[str, Any]) -> Columns:
    """What the algorithms noted at each step, with a choice by its name."""
    classes = [ALGORITHMS[entry["name"]] if "name" in entry else None for entry in data.config["algorithm"]]
    labels = [getattr(algorithm, "note_labels", {}) for algorithm in classes]
    owners = data.stored.runs.plan("algorithms")[found["run"]].tolist()
    columns: Columns = {}
    for key in note_keys(found):
        name, notes = key.removeprefix(NOTE), zip(found[key].tolist(), owners, strict=True)
        columns[name] = [labels[by][name][int(n)] if n == n and name in labels[by] else n for n, by in notes]
    return columns


@each_file
def build(data: Data) -> Report:
    numbers, found, _ = stored_evaluations(data)
    columns: Columns = {"run": found["run"].tolist(), "evaluation": numbers.tolist()}
    columns |= {"status": status_cells(found["status"]), "value": found["value"].tolist()}
    columns |= data.design_columns(found["problem"], found["design"])
    columns |= {f"constraint.{i}": column.tolist() for i, column in enumerate(found["constraints"].T, 1)}
    columns |= {"step": found["step"].tolist(), "seconds": found["seconds"].tolist()}
    return Report([Table("evaluations", columns | note_columns(data, found))])
