"""A trade-off as the reports see it that need one objective."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from surrogate_tune.core.calls import OUT, Calls
from surrogate_tune.core.goal import Objective
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.reports.data import Data, stored_evaluations


class OneObjective(Data):
    def __init__(self, whole: Data, objective: Objective, keep_findings: bool = False) -> None:
        """Unless they are kept, the tuner's findings are worked out again, for this objective alone."""
        stored = replace(whole.stored, findings=whole.findings if keep_findings else None)
        stored.goals = whole.goals.only(objective)
        super().__init__(whole.path, stored)
        self.name, self.one_of_several = whole.name, True
        # A run is stored with its best design in the first objective.
        self._other_designs = whole.trades_designs and objective != whole.goals.stated.objectives[0]
        if self._other_designs:
            self.config = self.config | {"score": "best"}  # they were not evaluated afresh

    @cached_property
    def runs(self) -> Calls:
        runs = self.stored.runs(self.stored.tuning)
        if not (self._other_designs and len(runs)):
            return runs
        stored_evaluations(self)  # or says why there are none
        rows = [self._with_best_design(runs[[row]]) for row in range(len(runs))]
        return self.goals.judge_runs(Calls.join(rows), explain=True)

    def _with_best_design(self, row: Calls) -> Calls:
        run = int(row["run"][0])
        best = self.search_goal(run).best(self.known_to(run))
        if not len(best):
            return row
        kept = [name for name in best.columns if name.startswith(OUT) or name in ("design", "excess")]
        columns = {name: best[name] for name in kept}
        if OUT + "seconds" in row:  # the simulator's time, not the run's
            columns.setdefault(OUT + "seconds", best["seconds"])
        return row.without(["excess"]) | columns


def name_of(objective: Objective) -> str:
    """As in a column or a sentence."""
    return objective.expression.replace("`", "").removeprefix(OUT)


def each_objective(data: Data) -> list[OneObjective]:
    """With the setting that was recommended for all of them together."""
    return [OneObjective(data, own, keep_findings=True) for own in data.goals.stated.objectives]


def narrowed(data: Any, kind: str, name: str | None) -> Any:
    """The results under the objective of that name, which may be omitted if there is only one."""
    if not isinstance(data, Data):
        if name is not None:
            raise InputError(f"--objective: {data.path} is a CSV, whose column `--response` names")
        return data
    objectives = {name_of(own): own for own in data.goals.stated.objectives}
    if name is None:
        if data.is_trade_off:
            raise InputError(
                f"{data.path}: report {kind} needs one objective, and the goal has {len(objectives)}. "
                f"Say which with --objective: {', '.join(objectives)}"
            )
        return data
    spellings = {"".join(text.split()): own for text, own in objectives.items()}
    if (objective := spellings.get("".join(name_of(Objective(name)).split()))) is None:
        raise InputError(f"--objective: {data.path}: {unknown('objective', name, objectives)}")
    return OneObjective(data, objective, kind == "validation") if data.is_trade_off else data
