"""The goal as it applies to each problem and algorithm of an experiment.

There is one `goal` in a config, but each problem and algorithm brings its own variables, outputs and
`constraints`. They are put together from the resolved config, which the results hold too.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import RETURNED_CONSTRAINT, TO_TARGET, Goal, Objective
from surrogate_tune.core.limits import constraint_limits, parse_limits
from surrogate_tune.core.match import CHI_SQUARE, Match
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space import Space
from surrogate_tune.core.timing import MEASURED_TIMES, SECONDS_IN, USUAL_PENALTY, Timing
from surrogate_tune.core.words import unit_of

Entry = Mapping[str, Any]  # a problem or an algorithm, as in the config

MOST_OBJECTIVES = 4  # beyond that, nearly every design is on the front


def built_in_outputs(problem: str) -> tuple[str, ...]:
    """What a built-in problem can give besides `value`. Reports need this, and have only its name."""
    if problem.partition("-")[0] == "truss":
        return ("constraints", "weight", "displacement")
    return ("constraints",)


def objectives_in(goal: Entry) -> list[Objective]:
    """Those to minimise come first. One alone is not written as a list."""
    return [
        Objective(text, maximize=key == "maximize")
        for key in ("minimize", "maximize")
        for text in ([goal[key]] if isinstance(goal.get(key), str) else goal.get(key) or ())
    ]


class Goals:
    def __init__(self, config: Mapping[str, Any], parameters: Space, variables: Sequence[Space]) -> None:
        written = config.get("goal") or {}
        matches = tuple(Match.of(output, own) for output, own in (written.get("match") or {}).items())
        first, *further = objectives_in(written) or [
            Objective(CHI_SQUARE if matches else "value", config["maximize"])
        ]
        self.stated = Goal(
            objective=first.expression,
            maximize=first.maximize,
            further=tuple(further),
            matches=matches,
            limits=tuple(limit for text in written.get("subject_to", ()) for limit in parse_limits(text)),
            target=written.get("target"),
            parameters=parameters,
        )
        problems, algorithms = config["problem"], config["algorithm"]
        self._problems = len(problems)
        on_problem = [
            _including(replace(self.stated, variables=space), entry)
            for entry, space in zip(problems, variables, strict=True)
        ]
        self.of_evaluations = [
            _within_a_run(goal, entry, algorithms) for goal, entry in zip(on_problem, problems, strict=True)
        ]
        self.of_runs = [
            _including(goal, entry) for entry, goal in product(algorithms, on_problem or [self.stated])
        ]
        self.states_penalty = written.get("timeout_penalty") is not None
        self.timing = self._timing(written.get("timeout_penalty"), config.get("budget", {}).get("timeout"))
        timed = self.states_penalty or (self.stated.objective in MEASURED_TIMES and not further)
        statistic = written.get("over_runs") or ("mean" if timed else "typical")
        self.over_runs = OverRuns(statistic, self.timing.failure_cost if self.timing else None)

    def _timing(self, penalty: float | None, timeout: float | None) -> Timing | None:
        """None unless the objective is the time of a run. A stated penalty says that an output is one."""
        goal = self.of_runs[0]
        of_an_evaluation = any(own.objective == goal.objective for own in self.of_evaluations)
        if (
            goal.maximize
            or goal.further
            or of_an_evaluation
            or (penalty is None and goal.objective not in MEASURED_TIMES)
        ):
            return None
        unit = SECONDS_IN.get(unit_of(goal, goal.objective), 1.0)
        return Timing(timeout and timeout / unit, penalty or USUAL_PENALTY, unit)

    def only(self, objective: Objective) -> "Goals":
        """One objective of a trade-off. A search that had one objective all along keeps it."""
        goals = copy(self)
        goals.stated = self.stated.with_objectives([objective])
        goals.of_runs = [goal.with_objectives([objective]) for goal in self.of_runs]
        goals.of_evaluations = [
            goal.with_objectives([objective]) if objective in goal.objectives else goal
            for goal in self.of_evaluations
        ]
        return goals

    def of_run(self, algorithm: int, problem: int) -> Goal:
        """`problem` may count instances, which all have the same goal."""
        return self.of_runs[algorithm * self._problems + problem if self._problems else algorithm]

    def judge_runs(self, runs: Calls, explain: bool = False) -> Calls:
        """Each algorithm on each problem apart, since they may return different constraints."""

        def judged(own: Calls) -> Calls:
            goal = self.of_run(own["algorithm"][0], own["problem"][0]) if len(own) else self.stated
            return goal.explained(goal.judge(own)) if explain else goal.judge(own)

        alike = all(goal == self.of_runs[0] for goal in self.of_runs)
        if not len(runs) or (alike and not any(map(RETURNED_CONSTRAINT.fullmatch, runs.outputs))):
            return judged(runs)
        return _in_groups(runs, runs["problem"].astype(int) * len(self.of_runs) + runs["algorithm"], judged)

    def judge_evaluations(self, evaluations: Calls) -> Calls:
        """Those of any runs, which need the column `problem`. Each gets its failure and its `constraints`."""

        def judged(own: Calls) -> Calls:
            goal = self.of_evaluations[own["problem"][0]] if len(own) else self.stated
            own = goal.explained(goal.judge(own))
            return own | {"constraints": goal.numbered_excesses(own)}

        return _in_groups(evaluations, evaluations["problem"], judged)


def _in_groups(calls: Calls, groups: Any, change: Callable[[Calls], Calls]) -> Calls:
    order = groups.argsort(kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    if len(parts) == 1:
        return change(calls)
    return Calls.join(change(calls[rows]) for rows in parts)[order.argsort()]


def _including(goal: Goal, entry: Entry) -> Goal:
    """With an entry's formulas, units and `constraints`."""
    outputs = entry.get("outputs") or {}
    limits = constraint_limits(entry.get("constraints") or (), outputs)
    formulas = {name: own["expression"] for name, own in outputs.items() if own.get("expression")}
    return replace(
        goal,
        limits=(*limits, *goal.limits),
        constraints=len(limits) + goal.constraints,
        formulas={**goal.formulas, **formulas},
        units={**goal.units, **{name: own["unit"] for name, own in outputs.items() if own.get("unit")}},
        declared=goal.declared | (outputs.keys() - formulas) | {limit.name for limit in limits},
    )


def _within_a_run(goal: Goal, problem: Entry, algorithms: Sequence[Entry]) -> Goal:
    """The part of the goal that one evaluation can meet, by which an algorithm searches.

    A tuner may want few `evaluations`, or a good output of the algorithm's own. The search then minimises
    the problem's `value`.
    """
    of_run = {"evaluations", "cpu_seconds"}
    if goal.target is not None:
        of_run.add(TO_TARGET)
    of_run |= {name for entry in algorithms for name in entry.get("outputs") or ()}
    of_run |= {prefix + name for name in goal.parameters.names for prefix in ("", "param.")}
    if len(goal.parameters):
        of_run.add("seconds")
    if "name" in problem:  # a built-in problem has no other outputs
        given = built_in_outputs(problem["name"])
        of_run |= {name for name in goal.names if name not in given and not name.startswith("x.")}
    of_run -= {"value", *goal.declared, *goal.variables.names}

    def is_ours(expression: str) -> bool:
        return of_run.isdisjoint(goal.names_in(expression))

    limits = tuple(limit for limit in goal.limits if is_ours(limit.quantity))
    objectives = [own for own in goal.objectives if is_ours(own.expression)] or [Objective("value")]
    return replace(goal.with_objectives(objectives), limits=limits, parameters=Space())
