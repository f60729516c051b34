"""The recommended setting, then the best runs and their designs."""

from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.records import Status
from surrogate_tune.reports.data import Data, Runs
from surrogate_tune.reports.statistics import median_columns
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.validation import paired_runs

_FIRST = ("value", "kind")


def _run_rows(data: Data, runs: Runs) -> list[dict[str, Any]]:
    columns = {"value": (data.sign * runs.scores).tolist(), "kind": ["run"] * len(runs)}
    columns |= data.setting_columns(runs.settings) | data.design_columns(runs.problems, runs.designs)
    columns |= data.identity(runs) | {"run": runs.numbers.tolist(), "seed": runs.seeds.tolist()}
    return Table("", columns).cells()


def _alike(data: Data, algorithm: int, setting: Floats) -> Runs:
    """The tuning runs that agree with the setting wherever it matters."""
    verdicts = data.findings.tables.get("verdicts", [])
    inert = {
        v["parameter"]
        for v in verdicts
        if v["algorithm"] == data.algorithms[algorithm] and v["verdict"] != "matters"
    }
    runs, telling = data.runs, [name not in inert for name in data.parameters.names]
    same = (runs.settings == setting) | (np.isnan(runs.settings) & np.isnan(setting))
    return runs[same[:, telling].all(axis=1) & (runs.algorithms == algorithm)]


def recommended(data: Data) -> list[dict[str, Any]]:
    """Each row shows the setting's median run: its best would flatter it."""
    settings, fresh = data.findings.recommended, paired_runs(data)[0]
    rows: list[dict[str, Any]] = []
    for algorithm, setting in enumerate([] if settings is None else settings):
        if np.isnan(setting).all():
            continue
        runs = fresh[fresh.algorithms == algorithm]
        basis = "fresh runs" if len(runs) else "tuning runs"
        runs = runs if len(runs) else _alike(data, algorithm, setting)
        own = {"kind": "recommended"} | Table("", data.setting_columns(setting[None])).cells()[0]
        if not len(runs):
            rows.append({"value": None, **own, "algorithm": data.algorithms[algorithm]})
        for _, _, part in data.pairs(runs):
            middle = part[part.scores.argsort(kind="stable")[[(len(part) - 1) // 2]]]
            row = _run_rows(data, middle)[0] | own | {"run": None, "seed": None}
            row |= {"instance": "all"} if data.instances else {}
            rows.append(row | {"basis": basis, "runs": len(part)} | median_columns(part.scores, data.sign))
    return rows


@each_file
def build(data: Data, top: int = 10) -> Report:
    chosen, runs = recommended(data), data.runs[np.isfinite(data.runs.scores)]
    rows = []
    for problem in np.unique(runs.problems):
        own = runs[runs.problems == problem]
        rows += _run_rows(data, own[own.scores.argsort(kind="stable")[: 1 if data.instances else top]])
    names = [
        *data.setting_columns(runs.settings[:0]),
        *data.design_columns(runs.problems[:0], runs.designs[:0]),
    ]
    if not data.stored.complete and not rows:
        rows = _best_so_far(data)
    notes = [] if rows else ["No run found a feasible design or gave a value, so there is no best."]
    return Report([Table.of_rows("best", chosen + rows, [*_FIRST, *names])], notes)


def _best_so_far(data: Data) -> list[dict[str, Any]]:
    """A single optimisation may run for days, and has a best design long before it has a finished run."""
    _, found, _ = data.stored.runs.evaluated()
    feasible = np.flatnonzero(found.get("status", np.zeros(0)) == Status.OK)
    if not len(feasible):
        return []
    row = feasible[[(data.sign * found["value"][feasible]).argmin()]]
    columns = {"value": found["value"][row].tolist(), "kind": ["so far"], "run": found["run"][row].tolist()}
    problems = data.stored.runs.plan("problems")[found["run"][row]]
    return Table("", columns | data.design_columns(problems, found["design"][row])).cells()
