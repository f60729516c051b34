"""Phrases about runs whose time is the objective."""

from collections.abc import Iterator

from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Table


def penalty_rule(data: Data, penalty: float | None = None) -> str:
    """`penalty` is what was charged, which is more than the config's if a finished run exceeded that."""
    timing, objective = data.goals.timing, data.objective
    assert timing is not None and timing.timeout is not None
    cost = f"{timing.penalty:g} x {objective.amount(timing.timeout)}"
    if penalty is not None and penalty != timing.failure_cost:
        cost = objective.amount(penalty, 4)
    return f"A time-out counts as {cost}, as does a failed or infeasible run."


def capping(data: Data) -> Iterator[str]:
    if count := int(data.runs.capped.sum()):
        yield (
            f"Capping ended {count:,} of {counted(len(data.runs), 'run')} early, once they could not beat "
            "the leader. That is no failure: such a run is known only to take longer than its cap."
        )


def penalised_means(data: Data, totals: Table) -> str:
    """Of the table `totals` of `compare`."""
    parts = []
    for row in totals.rows():
        mean, speedup = float(row["penalised_mean"] or 0), float(row["speedup"] or 1)
        text = f"{row['algorithm']} {data.objective.amount(mean, 4)}"
        text += f" with {counted(int(row['timeouts'] or 0), 'time-out')} in "
        text += counted(int(row["runs"] or 0), "run")
        if speedup > 1:
            text += f", a speed-up of {speedup:.3g} over the slowest"
        parts.append(text)
    return f"The penalised mean of {data.objective.name}: {'; '.join(parts)}. {penalty_rule(data)}"
