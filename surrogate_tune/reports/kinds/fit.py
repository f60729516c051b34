"""A calibration's estimates with their intervals, and the model beside the measurements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surrogate_tune.analysis.calibration import Calibration
from surrogate_tune.core.match import CHI_SQUARE
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, cell, stored_evaluations
from surrogate_tune.reports.table import Precise, Report, Table, each_file
from surrogate_tune.reports.text.fit import findings

COLUMNS = ("variable", "estimate", "std_error", "low", "high")
MOST_CORRELATED = 12  # variables, in the table that people see


def _state(fit: Calibration, position: int) -> str | None:
    if not fit.varied[position]:
        return None if np.isnan(fit.design[position]) else "fixed"
    if not fit.free[position]:
        return "undetermined" if len(fit.rivals(position)) else "held"
    if fit.linearised and fit.linearised.undetermined[position]:
        return "undetermined"
    return "on a bound" if fit.at_bound[position] else None


def _estimates(fit: Calibration) -> Iterator[dict[str, Any]]:
    for position, range_ in enumerate(fit.space.ranges):
        row: dict[str, Any] = {"variable": range_.name, "estimate": cell(range_, fit.design[position])}
        if (found := fit.linearised) and not np.isnan(found.lows[position]):
            error = found.std_errors[position]
            ends = {"low": found.lows[position], "high": found.highs[position]}
            # People get the digits that the error leaves meaningful.
            size = max(map(abs, ends.values()))
            digits = 3 + int(np.clip(np.log10(size / error), 0, 12)) if error > 0 and size else 7
            row |= {name: Precise.to(digits, end) for name, end in ends.items()}
            row["std_error"] = None if np.isnan(error) else Precise.to(3, error)
            if range_.kind == "real":
                row["estimate"] = Precise.to(digits, fit.design[position])
        yield row | {"unit": range_.unit, "state": _state(fit, position)}


def _correlations(fit: Calibration) -> Table:
    rows = []
    if found := fit.linearised:
        known = {fit.space.names[own]: own for own in np.flatnonzero(found.std_errors > 0)}
        rows = [
            {"variable": name}
            | {
                f"x.{other}": Precise.to(3, found.correlations[row, column])
                for other, column in known.items()
            }
            for name, row in known.items()
        ]
    return Table.of_rows("correlations", rows, ["variable"], title="Correlations of the estimates")


def _residuals(fit: Calibration) -> Table:
    rows = [
        {"output": match.output, "at": place, "measured": value, "simulated": value + residual * error}
        | {"sigma": error if match.sigmas else None, "residual": residual}
        for match, residuals in fit.by_match(fit.residuals)
        for place, value, error, residual in zip(
            match.places if match.at else match.places + 1, match.values, match.errors, residuals, strict=True
        )
    ]
    return Table.of_rows("residuals", rows, title="Simulated less measured, over sigma")


def can_fit(data: Data) -> bool:
    """Whether it is a calibration of one problem, with an evaluation to show."""
    goals = data.goals.of_evaluations
    calibrates = len(goals) == 1 and bool(goals[0].matches) and not data.tuner.explores
    return calibrates and bool(data.evaluations.succeeded.any())


@each_file
def build(data: Data, run: int | None = None) -> Report:
    if not data.goals.stated.matches:
        raise InputError(f"{data.path}: this report needs a goal with `match`, which names the measurements")
    evaluations = stored_evaluations(data)
    if run is None:
        run = data.best_run(evaluations)
    elif run not in evaluations["run"]:
        raise InputError(f"--run: {data.path} has no evaluations of a run {run}")
    goal, calls = data.search_goal(run), data.known_to(run)
    if not calls.succeeded.any():
        raise InputError(f"{data.path}: no evaluation has succeeded; `report failures` says why")
    fit = Calibration(goal, calls)

    title = f"Estimates from {counted(len(fit.residuals), 'measurement')}"
    if data.stored.tuning.planned > 1:
        title += f", in run {run}"
    if fit.linearised and not np.isnan(fit.linearised.lows).all():
        title += ", with 95% intervals"
    estimates = Table.of_rows("fit", _estimates(fit), COLUMNS, title=title)
    estimates.shown = [
        name for name in estimates.columns if any(row[name] is not None for row in estimates.rows())
    ]
    correlations, notes = _correlations(fit), list(findings(fit))
    if goal.objectives != fit.goal.objectives:
        notes.append(f"This is the design of least {CHI_SQUARE}, which need not be the goal's best.")
    page: list[Table | str] = [estimates]
    if 1 < len(correlations) <= MOST_CORRELATED:
        page.append(correlations)
    return Report([estimates, correlations, _residuals(fit)], notes, page, [fit])
