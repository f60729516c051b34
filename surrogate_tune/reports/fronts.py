"""The fronts that results hold: of each problem's designs, or of the settings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.arrays import Floats, Ints, differ, stream
from surrogate_tune.core.calls import GIVEN, OUT, Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Space
from surrogate_tune.core.trade_offs import balanced, on_front
from surrogate_tune.reports.data import Data, output_columns, scalar_outputs, stored_evaluations
from surrogate_tune.reports.one_objective import name_of
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import Columns
from surrogate_tune.tuners.front import Estimates, final_runs
from surrogate_tune.tuners.validation import is_deterministic


@dataclass(frozen=True)
class Front:
    """The designs or settings that were compared, and those among them that none dominates."""

    label: str  # of the problem, if there are several
    goal: Goal
    space: Space
    codes: Floats
    costs: Floats  # (candidates, objectives), to be minimised; infinite for one that is not feasible
    columns: Columns  # what a table says of each, beside its objectives
    in_use: list[int]  # those at the defaults, one for each algorithm
    estimates: Estimates | None = None  # of settings
    notes: list[str] = field(default_factory=list)

    @property
    def noun(self) -> str:
        return "setting" if self.estimates else "design"

    @cached_property
    def rows(self) -> Ints:
        """Those on the front, from the best in the first objective to the worst."""
        rows = np.flatnonzero(on_front(self.costs))
        return rows[np.lexsort(self.costs[rows].T[::-1])]

    @cached_property
    def balanced(self) -> int:
        rows = np.sort(self.rows)  # the tuner's order, so that a tie falls alike
        return int(rows[balanced(self.costs[rows])])

    @cached_property
    def values(self) -> Floats:
        """The objectives as the user counts them."""
        return np.where(np.isfinite(self.costs), self.costs * self.signs, np.nan)

    @property
    def signs(self) -> Ints:
        return np.array([own.sign for own in self.goal.objectives])

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity.of([self.goal], own.expression) for own in self.goal.objectives]

    @property
    def names(self) -> list[str]:
        return [name_of(own) for own in self.goal.objectives]

    def evenly(self, most: int) -> Ints:
        """At most so many of `rows`, with both ends."""
        return self.rows[np.linspace(0, len(self.rows) - 1, min(most, len(self.rows))).round().astype(int)]

    def cells(self, row: int) -> dict[str, Any]:
        marks = {"balanced": len(self.rows) > 0 and row == self.balanced, "in use": row in self.in_use}
        cells: dict[str, Any] = {"mark": ", ".join(mark for mark, holds in marks.items() if holds) or None}
        for position, name in enumerate(self.names):
            cells[OUT + name] = float(self.values[row, position])
            if self.estimates:
                cells[f"{name}.std_error"] = float(self.estimates.errors(row)[position])
        return cells | {name: own[row] for name, own in self.columns.items() if name not in cells}


def fronts(data: Data) -> list[Front]:
    return list(_of_designs(data) if data.trades_designs else _of_settings(data))


def _defaults(space: Space, codes: Floats) -> Any:
    """Which rows are at the defaults; None unless every range has one."""
    real = np.array([name != DUMMY for name in space.names], dtype=bool)
    if np.isnan(space.default_codes[real]).any():
        return None
    default = space.conform(space.from_unit(stream(0).random((1, len(space))), defaults=True)[0])[0]
    return ~differ(codes[:, real], default[:, real])


def judged_on(data: Data, problem: int, own: Calls) -> Calls:
    """Some evaluations, after the earlier results that their runs started from."""
    return data.goals.of_evaluations[problem].judge_after(data.given, own) if len(data.given) else own


def _of_designs(data: Data) -> Iterator[Front]:
    """All runs on a problem count together."""
    evaluations = stored_evaluations(data)
    for problem in np.unique(evaluations["problem"]).tolist():
        goal, space = data.goals.of_evaluations[problem], data.variables[problem]
        calls = judged_on(data, problem, evaluations[evaluations["problem"] == problem])
        pooled = goal.pooled(calls)
        codes, own = pooled.designs[:, : len(space)], pooled["step"] != GIVEN
        designs = data.design_columns(np.full(len(pooled), problem), pooled.designs)
        columns: Columns = {f"x.{name}": designs[f"x.{name}"] for name in space.names}
        columns |= output_columns(pooled, [goal]) | {"replicates": pooled["replicates"].tolist()}
        for name in ("run", "evaluation"):  # an earlier result has neither
            columns[name] = [
                number if ours else None for number, ours in zip(pooled[name].tolist(), own, strict=True)
            ]
        if len(data.algorithms) > 1:
            finders = zip(pooled["algorithm"].tolist(), own, strict=True)
            columns["algorithm"] = [data.algorithms[number] if ours else None for number, ours in finders]
        in_use, notes = [], []
        if (tried := _defaults(space, calls.designs[:, : len(space)])) is not None:
            in_use = np.flatnonzero(_defaults(space, codes)).tolist()
            if not in_use:
                fate = "failed" if tried.any() else "was not evaluated"
                notes.append(f"The design in use, at the variables' defaults, {fate}.")
        if data.noisy[problem]:
            notes.append("The problem is noisy, so a design may be on the front by luck.")
        label = data.problems[problem] if len(data.problems) > 1 else ""
        yield Front(label, goal, space, codes, goal.costs(pooled), columns, in_use, notes=notes)


def _of_settings(data: Data) -> Iterator[Front]:
    """A tuner wants one setting for all problems. Otherwise each has a front, unless they are instances."""
    ledger, runs = data.stored.tuning, data.runs[~data.runs.capped]
    final = final_runs(ledger.batches, data.goals.stated.objectives, ~ledger.runs.pending)[runs["run"]]
    kept = final | ~np.isin(runs["algorithm"], runs["algorithm"][final])
    if not len(runs):
        return
    if data.tuner.explores or data.instances or len(data.problems) == 1:
        yield _of_runs(data, "", runs[kept], bool(final[kept].all()))
    else:
        for problem in np.unique(runs["problem"]).tolist():
            yield _of_runs(data, data.problems[problem], runs[runs["problem"] == problem], False)


def _of_runs(data: Data, label: str, runs: Calls, is_final: bool) -> Front:
    goal = data.goals.of_run(runs["algorithm"][0], runs["problem"][0])
    keys = np.column_stack([runs["algorithm"], runs["setting"]])
    estimates = Estimates.of(keys, runs["problem"], goal.costs(runs), data.goals.over_runs)
    first, counted = runs[estimates.first], runs[estimates.counted]
    columns: Columns = {"runs": estimates.runs.tolist(), "failed": estimates.failures.tolist()}
    columns |= {"algorithm": data.identity(first)["algorithm"]} | data.setting_columns(first["setting"])
    for name, numbers in scalar_outputs(counted, data.goals.of_runs).items():
        columns[OUT + name] = estimates.statistic(numbers[:, None].astype(float))[:, 0].tolist()
    defaults = _defaults(data.parameters, first["setting"]) if len(data.parameters) else None
    in_use = [] if defaults is None else np.flatnonzero(defaults).tolist()
    notes = list(_basis(data, estimates, counted, is_final))
    if defaults is not None and not in_use:
        notes.append("The setting in use, at the parameters' defaults, is not among those compared.")
    return Front(
        label, goal, data.parameters, first["setting"], estimates.costs, columns, in_use, estimates, notes
    )


def _basis(data: Data, estimates: Estimates, runs: Calls, is_final: bool) -> Iterator[str]:
    """What the estimates rest on."""
    over_runs = data.goals.over_runs
    exact = data.config.get("deterministic") or is_deterministic(data.runs, data.goals.stated)
    if estimates.runs.max() > 1:
        text = f"Each number is the {'median' if over_runs.by_rank else over_runs.noun} of a setting's runs"
        if is_final:
            text += " in the final, on seeds that had no part in the search"
        if estimates.comparable and len(data.problems) > 1 and (data.instances or data.tuner.explores):
            noun = "instances" if data.instances else "problems"
            text += f", on the same {len(np.unique(runs['problem'])):,} of the {noun}"
        yield f"{text}."
    if not estimates.comparable:
        yield "The settings have not met the same problems or instances, so this front may mislead."
    elif not (is_final or exact) and (estimates.runs[on_front(estimates.costs)] == 1).any():
        yield "A setting with one run may be on the front by luck."
    if estimates.failures[on_front(estimates.costs)].any():
        yield "A failed or infeasible run counts as far beyond the worst as that is from the best."
