"""A problem as the user's algorithm receives it: a plain function with bounds."""

import math
import threading
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from surrogate_tune.algorithms.run import Evaluate, Run
from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range

PENALTY = 10.0
MAX_FORBIDDEN = 100_000  # designs in a row; they are free, so nothing else would end such a loop
ROUND_OFF = 1e-9  # of a range; on another kind of CPU, a replayed search asks for designs this much off


class BudgetSpent(BaseException):
    """Ends the user's algorithm. Not an `Exception`, so that their `except Exception` lets it through."""


class CallableProblem:
    """`problem(x)` is a number to minimise; `problem.evaluate(x)` gives value and constraints apart."""

    def __init__(self, run: Run, evaluate: Evaluate) -> None:
        self._run, self._evaluate, self._space = run, evaluate, run.task.variables
        # The user's algorithm cannot be told what an earlier attempt found. It starts again, and is
        # answered from the stored evaluations for as long as it asks for their designs.
        self._stored = run.evaluations[np.arange(run.spent)]
        self._unused = np.ones(run.spent, dtype=bool)
        self._next_stored = self.asked = 0
        self.strayed = False  # from the stored evaluations
        self._lock = threading.Lock()
        self._forbidden = 0
        self.names = list(self._space.names)
        self.bounds = [_bounds(range_) for range_ in self._space.ranges]
        self._low, self._high = np.array(self.bounds).T
        self._whole = np.array([range_.kind != "real" for range_ in self._space.ranges])
        self._sizes = {i: _sorted_values(r) for i, r in enumerate(self._space.ranges) if _is_sized(r)}
        self._rounded = {i: r for i, r in enumerate(self._space.ranges) if r.rounded}
        self.spent = self._arrived = False
        self.lowest = math.inf
        self.fault: Exception | None = None  # of ours, kept in case the algorithm swallows it

    @property
    def remaining(self) -> int:
        return 0 if self._arrived or self._run.out_of_time else self._run.budget - self.asked

    def __call__(self, x: Any) -> float:
        """Infinite if the evaluation fails, and with a penalty if the design is infeasible."""
        scores = self.evaluate(x)
        value, violation = scores["value"], sum(excess for excess in scores["constraints"] if excess > 0)
        if violation:
            value += PENALTY * violation * max(abs(value), 1.0)
        self.lowest = min(self.lowest, value)
        return value

    def evaluate(self, x: Any) -> dict[str, Any]:
        with self._lock:
            if self.fault is not None or not self.remaining or self._forbidden > MAX_FORBIDDEN:
                self.spent = True
                raise BudgetSpent
            design = self._run.task.problem.as_evaluated(self._codes(x)[None])
            if not self._space.is_box:
                design, allowed = self._space.conform(design)
                self._forbidden = 0 if allowed[0] else self._forbidden + 1
                if not allowed[0]:
                    return {"value": math.inf, "constraints": []}
            try:
                call = self._run.task.goal.judge(self._answer(design))
            except Exception as fault:
                self.fault = fault
                raise BudgetSpent from None
            self.asked += 1
            self._arrived = bool(self._run.task.goal.on_target(call)[0])
        if call.failed[0]:
            return {"value": math.inf, "constraints": []}
        return {
            "value": float(call["objective"][0]),
            "constraints": self._run.task.goal.excesses(call)[0].tolist(),
        }

    def _answer(self, design: Floats) -> Calls:
        if (row := self._stored_row(design)) is not None:
            self._unused[row], self._next_stored = False, row + 1
            return self._stored[[row]]
        self.strayed |= bool(self._unused.any())
        planned = self._run.plan(Calls.of_designs(design))
        if not len(planned):
            self.spent = True
            raise BudgetSpent
        self._evaluate(planned)
        return self._run.evaluations[-1:]

    def _stored_row(self, design: Floats) -> int | None:
        """Most often it is the next one."""
        if not len(self._unused):
            return None
        for rows in (slice(self._next_stored, self._next_stored + 1), slice(0, None)):
            stored, tolerance = self._stored.designs[rows], ROUND_OFF * (self._high - self._low)
            same = (np.abs(stored - design) <= tolerance) | (np.isnan(stored) & np.isnan(design))
            if len(found := np.flatnonzero(same.all(axis=1) & self._unused[rows])):
                return int(rows.start + found[0])
        return None

    def _codes(self, x: Any) -> Floats:
        """The nearest valid design."""
        if isinstance(x, Mapping):
            x = [_position(range_, x[range_.name]) for range_ in self._space.ranges]
        x = np.asarray(x, dtype=float)
        if x.shape != self._low.shape or np.isnan(x).any():
            raise ValueError(f"problem(x) takes {len(self.names)} numbers, none of them NaN, not {x!r:.200}")
        x = np.minimum(np.maximum(x, self._low), self._high)
        codes = np.where(self._whole, np.round(x), x)
        for position, (edges, order) in self._sizes.items():
            codes[position] = order[edges.searchsorted(x[position])]
        for position, range_ in self._rounded.items():
            codes[position] = np.clip(range_.nearest(x[position]), *self.bounds[position])
        return codes

    def __deepcopy__(self, memo: object) -> "CallableProblem":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("problem counts its evaluations, so it cannot be sent to another process")


def _is_sized(range_: Range) -> bool:
    """A list of numbers is addressed by value, any other list by position."""
    return range_.listed and range_.numeric


def _sorted_values(range_: Range) -> tuple[Floats, Any]:
    values = np.array(range_.values, dtype=float)
    order = values.argsort()
    return (values[order][1:] + values[order][:-1]) / 2, order


def _bounds(range_: Range) -> tuple[float, float]:
    ends: Any = range_.values if _is_sized(range_) else (range_.low, range_.high)
    return float(min(ends)), float(max(ends))


def _position(range_: Range, value: Any) -> Any:
    return range_.code(value) if range_.listed and not range_.numeric else value
