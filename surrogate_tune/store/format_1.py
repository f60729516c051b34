"""Results of format 1, brought up to date as they are read.

That format has no outputs. A call has a `value`; an evaluation has the `constraints` too, each as its excess
relative to the limit; and a run has only its status to say whether it is feasible.
"""

from typing import Any

import numpy as np

from surrogate_tune.arrays import derived_seeds
from surrogate_tune.core.calls import GIVEN, OUT, Calls, Failure, Status, blank
from surrogate_tune.core.goal import Goal
from surrogate_tune.store.ledger import Entry, Ledger, Stored
from surrogate_tune.tuners.base import Batch

_NO_REASON = Failure("it failed in the earlier results")


def journal_entry(fields: dict[str, Any], planned: int) -> Entry:
    if fields["kind"] == "planned":
        return Entry.of_batch(Batch(**fields["batch"]), planned, fields["seeds"])
    numbers = fields["numbers"]
    failures, rows = blank("failure", numbers.shape), {n: row for row, n in enumerate(numbers.tolist())}
    for number, failure in fields["failures"]:
        failures[rows[number]] = Failure(*failure)
    key = "run" if fields["run"] is None else "evaluation"
    return Entry(renamed(Calls({key: numbers, **fields["columns"], "failure": failures})), fields["run"])


def renamed(calls: Calls) -> Calls:
    """As a `Log` needs them; `upgraded` does the rest."""
    names = {"value": OUT + "value", "constraints": "excess"}
    return Calls({names.get(name, name): column for name, column in calls.columns.items()})


def upgraded(stored: Stored) -> Stored:
    config = stored.setup["config"]
    for entry in (*config["problem"], *config["algorithm"]):
        if "command" in entry:
            entry["keep"] = "failed"
    for name, ledger in stored.ledgers.items():
        stored.ledgers[name] = Ledger.of(_with_outputs(entry, ledger, stored) for entry in ledger.entries())
    if given := stored.setup.pop("given", None):
        stored.given = _given(given, stored.goals.of_evaluations[0])
    return stored


def _with_outputs(entry: Entry, ledger: Ledger, stored: Stored) -> Entry:
    calls = entry.calls
    if entry.run is None:
        limits = max(len(goal.limits) for goal in stored.goals.of_runs)
        excess = np.where(calls.succeeded, calls.status == Status.INFEASIBLE, np.nan)
        return entry._replace(calls=calls | {"excess": excess[:, None].repeat(max(limits, 1), axis=1)})
    run = ledger.runs.row(entry.run)
    outputs = stored.goals.of_evaluations[run["problem"]].from_numbered(calls["excess"])
    seeds = derived_seeds(int(run["seed"]), calls["evaluation"])
    return entry._replace(calls=calls.without(["excess"]) | outputs | {"seed": seeds})


def _given(given: dict[str, Any], goal: Goal) -> Calls:
    values = np.array(given["values"], dtype=float)
    failures = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), _NO_REASON)
    calls = Calls.of_outputs(failures, value=values) | {"design": np.array(given["designs"], dtype=float)}
    excess = 1.0 - np.array(given["feasible"], dtype=float)[:, None].repeat(max(len(goal.limits), 1), axis=1)
    return goal.judge(calls | {"excess": excess, "step": np.full(len(calls), GIVEN)})
