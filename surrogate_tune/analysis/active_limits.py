"""Where a design stands against each limit of the goal, and which limits hold it back."""

from typing import NamedTuple

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.limits import Limit

AT_LIMIT = 0.01  # a design within this share of a limit is at it; arbitrary


class LimitState(NamedTuple):
    limit: Limit
    value: float  # raw; NaN if only the excess was stored
    excess: float  # above 0 if the limit is broken
    active: bool


def limit_states(goal: Goal, design: Calls, others: Calls) -> list[LimitState]:
    """`design` is one row. The `others` show each quantity's typical size."""
    limits, values = goal.limited(Calls.join([design, others[others.succeeded]]))
    excesses = goal.excesses(design)[0]
    stated = list(zip(goal.limits, excesses[len(excesses) - len(goal.limits) :], strict=True))
    states = []
    for limit, column in zip(limits, values.T, strict=True):
        excess = limit.excess(column[:1])[0]
        if np.isnan(excess):
            excess = max((own for other, own in stated if other.quantity == limit.quantity), default=np.nan)
            if np.isnan(excess) or excess in (0, 1):  # so format 1 marks a verdict without a number
                continue
        seen = column[~np.isnan(column)]
        is_flag = len(seen) and np.isin(seen, (0, 1)).all()  # true or false has no room to spare or to lack
        active = not is_flag and -_tolerance(limit, seen) <= excess <= 0
        states.append(LimitState(limit, column[0], excess, bool(active)))
    return states


def _tolerance(limit: Limit, seen: Floats) -> float:
    """As an excess, which is relative to the limit unless that is 0."""
    size = max(abs(end) for end in (limit.low, limit.high) if np.isfinite(end))
    if not size:
        return AT_LIMIT * float(np.median(abs(seen))) if len(seen) else 0.0
    # In a narrow band, every design is within 1% of both ends.
    return AT_LIMIT * min(1, (limit.high - limit.low) / size)
