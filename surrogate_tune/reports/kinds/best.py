"""The recommended setting, then the best runs and their designs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.analysis.statistics import median_columns
from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space
from surrogate_tune.reports.data import Data, Runs
from surrogate_tune.reports.kinds.validation import paired_runs
from surrogate_tune.reports.table import Columns, Report, Table, by_row, each_file

_FIRST = ("value", "kind")


@dataclass(frozen=True)
class Designs:
    """The best of one problem, best first."""

    title: str
    space: Space
    codes: Floats
    airfoil: bool


def _run_rows(data: Data, runs: Runs) -> list[dict[str, Any]]:
    columns = {"value": (data.sign * runs.scores).tolist(), "kind": ["run"] * len(runs)}
    columns |= data.setting_columns(runs.settings) | data.design_columns(runs.problems, runs.designs)
    columns |= data.identity(runs) | {"run": runs.numbers.tolist(), "seed": runs.seeds.tolist()}
    return by_row(columns)


def inert(data: Data, algorithm: str) -> set[str]:
    """The parameters in which the tuner looked for an effect and found none."""
    rows = data.findings.tables.get("verdicts", [])
    return {str(r["parameter"]) for r in rows if r["algorithm"] == algorithm and r["verdict"] != "matters"}


def _alike(data: Data, algorithm: int, setting: Floats) -> Runs:
    """The tuning runs that agree with the setting wherever it matters."""
    runs, ignored = data.runs, inert(data, data.algorithms[algorithm])
    telling = [name not in ignored for name in data.parameters.names]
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
        own = {"kind": "recommended"} | by_row(data.setting_columns(setting[None]))[0]
        if not len(runs):
            rows.append({"value": None, **own, "algorithm": data.algorithms[algorithm]})
        for _, _, part in data.pairs(runs):
            middle = part[part.scores.argsort(kind="stable")[[(len(part) - 1) // 2]]]
            row = _run_rows(data, middle)[0] | own | {"run": None, "seed": None}
            row |= {"instance": "all"} if data.instances else {}
            rows.append(row | {"basis": basis, "runs": len(part)} | median_columns(part.scores, data.sign))
    return rows


def _leading(data: Data, top: int) -> Iterator[Runs]:
    """The best runs on each problem."""
    runs = data.runs[np.isfinite(data.runs.scores)]
    order = np.lexsort((runs.scores, runs.problems))
    starts = np.unique(runs.problems[order], return_index=True)[1]
    return (runs[own[:top]] for own in np.split(order, starts[1:]) if len(own))


def _so_far(data: Data) -> tuple[list[dict[str, Any]], list[Designs]]:
    """A single optimisation may run for days, and has a best design long before it has a finished run."""
    numbers, found, _ = data.evaluations
    if not len(numbers) or np.isinf(found["score"].min()):
        return [], []
    row = [found["score"].argmin()]
    run, problem, value = (found[name][row].item() for name in ("run", "problem", "value"))
    columns: Columns = {"value": [value], "kind": ["so far"], "run": [run]}
    rows = by_row(columns | data.design_columns(found["problem"][row], found["design"][row]))
    algorithm = data.stored.runs.plan("algorithms")[run]
    return rows, [_designs(data, problem, algorithm, value, found["design"][row])]


def _designs(data: Data, problem: int, algorithm: int, value: float, codes: Floats) -> Designs:
    space, airfoil = data.variables[problem], data.config["problem"][problem].get("name") == "airfoil"
    title = f"{data.problems[problem]}: {value:.6g}, by {data.algorithms[algorithm]}"
    return Designs(title, space, codes[:, : len(space)], airfoil)


@each_file
def build(data: Data, top: int = 10) -> Report:
    rows, drawn, none = [], [], data.runs[:0]
    for runs in _leading(data, max(top, 1)):
        rows += _run_rows(data, runs[: 1 if data.instances else top])
        if len(own := runs[~np.isnan(runs.designs).all(axis=1)]):
            value = data.sign * own.scores[0]
            drawn.append(_designs(data, own.problems[0], own.algorithms[0], value, own.designs))
    valued = np.isfinite(data.runs.scores).any()
    if not data.stored.complete and not valued:
        rows, drawn = _so_far(data)
    names = [*data.setting_columns(none.settings), *data.design_columns(none.problems, none.designs)]
    notes = [] if rows or valued else ["No run found a feasible design or gave a value, so there is no best."]
    return Report([Table.of_rows("best", recommended(data) + rows, [*_FIRST, *names])], notes, drawn=drawn)
