"""Every stored evaluation."""

import numpy as np

from surrogate_tune.arrays import stack
from surrogate_tune.errors import InputError
from surrogate_tune.records import Block
from surrogate_tune.reports.data import Columns, Data, status_cells
from surrogate_tune.reports.table import Report, Table, each_file


def stored_evaluations(data: Data) -> Block:
    """The finished evaluations of all runs, with the columns `run` and `problem` added."""
    if not data.variables:
        raise InputError(f"{data.path}: has no evaluations, as its algorithm brings its own problems")
    if not data.stored.setup["recorded"]:
        raise InputError(f"{data.path}: holds only each run's result; run with `record_evaluations: all`")
    block = data.stored.runs.evaluated()
    if not len(block.numbers):
        raise InputError(f"{data.path}: no evaluation has finished yet")
    block.columns["problem"] = data.stored.runs.plan("problems")[block.columns["run"]]
    width = np.zeros((0, max(map(len, data.variables))))
    block.columns["design"] = stack([block.columns["design"], width])
    return block.select(block.columns["status"] >= 0)


@each_file
def build(data: Data) -> Report:
    numbers, found, _ = stored_evaluations(data)
    columns: Columns = {"run": found["run"].tolist(), "evaluation": numbers.tolist()}
    columns |= {"status": status_cells(found["status"]), "value": found["value"].tolist()}
    columns |= data.design_columns(found["problem"], found["design"])
    columns |= {f"constraint.{i}": column.tolist() for i, column in enumerate(found["constraints"].T, 1)}
    columns |= {"step": found["step"].tolist(), "seconds": found["seconds"].tolist()}
    return Report([Table("evaluations", columns)])
