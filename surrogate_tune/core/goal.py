"""The goal: what is wanted of the outputs. It alone decides what is feasible and what is better.

Outputs are stored raw, and judged whenever they are used. So a goal can change without a call being repeated.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints, distinct, stack
from surrogate_tune.core.calls import OUT, Calls, Failure, Status
from surrogate_tune.core.limits import Limit, Limited, merged
from surrogate_tune.core.match import CHI_SQUARE, Match
from surrogate_tune.core.series import REDUCTIONS, as_rows, lengths, reduced
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.conditions import Column, evaluate
from surrogate_tune.core.space.syntax import Node, parse
from surrogate_tune.errors import unknown

MEASURED = ("seconds", "cpu_seconds", "evaluations")  # the outputs that we add to a call's own
VERDICTS = ("value", "objective", "violation")  # the columns that `judge` adds

# A run's output under a `target`. It is infinite for a run that never arrived, which is censored.
TO_TARGET = "evaluations_to_target"
_BEYOND_ANY_BUDGET = 1e19  # stands in for that infinity within an expression

# Unless the goal gives it a limit, such an output is met at <= 0: `constraints`, `constraints.stress`, ...
RETURNED_CONSTRAINT = re.compile(r"constraints?(\..+|[_ ]?[0-9]+)?", re.IGNORECASE)


class Objective(NamedTuple):
    expression: str
    maximize: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1


@dataclass(frozen=True)
class Goal:
    objective: str = "value"  # an expression, as are the limits' quantities and the formulas
    maximize: bool = False
    limits: tuple[Limit, ...] = ()
    target: float | None = None  # good enough, as a value of the objective by which a run searches
    constraints: int = 0  # how many of the first limits are the `constraints` of a command
    formulas: Mapping[str, str] = field(default_factory=dict)  # outputs that are computed from others
    units: Mapping[str, str] = field(default_factory=dict)
    declared: frozenset[str] = frozenset()  # outputs that the config says where to read
    variables: Space = field(default_factory=Space)
    parameters: Space = field(default_factory=Space)
    further: tuple[Objective, ...] = ()  # objectives beyond the first, which make it a trade-off
    matches: tuple[Match, ...] = ()  # with these, `chi_square` is a name

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return (Objective(self.objective, self.maximize), *self.further)

    def with_objectives(self, objectives: Sequence[Objective]) -> "Goal":
        first, *further = objectives
        return replace(self, objective=first.expression, maximize=first.maximize, further=tuple(further))

    @property
    def is_fit(self) -> bool:
        """Whether its one objective is the least `chi_square`."""
        return bool(self.matches) and self.objectives == (Objective(CHI_SQUARE),)

    @property
    def sign(self) -> int:
        """Turns a value into an objective, which is minimised, and back."""
        return -1 if self.maximize else 1

    # What it refers to

    def names_in(self, expression: str) -> list[str]:
        """The outputs, variables and parameters behind an expression, through any formulas."""
        found: list[str] = []
        for node in parse(expression).walk():
            if node.kind == "name":
                name = node.text.removeprefix(OUT)
                if self.matches and name == CHI_SQUARE:
                    found += [
                        own
                        for match in self.matches
                        for text in match.names
                        for own in self.names_in(f"`{text}`")
                    ]
                else:
                    found += self.names_in(self.formulas[name]) if name in self.formulas else [name]
        return list(dict.fromkeys(found))

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for text in self._expressions for name in self.names_in(text)))

    @property
    def _expressions(self) -> list[str]:
        return [*(own.expression for own in self.objectives), *(limit.quantity for limit in self.limits)]

    @cached_property
    def needs(self) -> list[str]:
        """The outputs without which a call has failed."""
        return [name for name in self.names if self.is_given_by_call(name)]

    @cached_property
    def censors(self) -> bool:
        """Whether a run that never reached the target has no measured objective."""
        return self.target is not None and TO_TARGET in self.names_in(self.objective)

    def uses(self, output: str) -> bool:
        return output in self.names or output in self.formulas or bool(RETURNED_CONSTRAINT.fullmatch(output))

    def is_given_by_call(self, name: str) -> bool:
        return name == "value" or name in self.declared or not (name in MEASURED or name in self._inputs)

    @cached_property
    def _inputs(self) -> dict[str, tuple[str, Space, int]]:
        """Variables and parameters, each with its column of codes and its place there."""
        inputs = {}
        for prefix, column, space in (
            ("param.", "setting", self.parameters),
            ("x.", "design", self.variables),
        ):
            for position, name in enumerate(space.names):
                inputs[name] = inputs[prefix + name] = (column, space, position)
        return inputs

    # Judging

    def judge(self, calls: Calls) -> Calls:
        """The table with its formulas computed, each call's status decided, and three more columns.

        `value` is the objective as the user counts it, and `objective` the same to be minimised; both are
        NaN unless the call succeeded. `violation` is 0 for a feasible call, and infinite for a failed one.
        A censored run has not failed, and its objective is infinite. A trade-off also adds `objectives`,
        a row of them all, each to be minimised.
        """
        calls = self._by_name(calls)
        if self.formulas:
            calls = calls | {OUT + name: self.quantity(text, calls) for name, text in self.formulas.items()}
        finite = calls
        if self.target is not None and OUT + TO_TARGET in calls:
            finite = calls | {OUT + TO_TARGET: np.minimum(calls[OUT + TO_TARGET], _BEYOND_ANY_BUDGET)}
        value = _single(self.quantity(self.objective, finite))
        violation = self._violation(finite)
        known = np.isfinite(value) & np.isfinite(violation)
        further = [own.sign * _single(self.quantity(own.expression, finite)) for own in self.further]
        for column in further:
            known &= np.isfinite(column)
        status = (violation > 0).view(np.int8)

        if calls.status.any() or not known.all():
            unfinished = calls.pending | calls.capped | (calls.failed & ~calls.lacking)
            status[~known] = Status.FAILED
            status[unfinished] = calls.status[unfinished]
            known &= ~unfinished
            value, violation = np.where(known, value, np.nan), np.where(known, violation, np.inf)
        if self.censors:
            value = np.where(known & np.isinf(calls[OUT + TO_TARGET]), self.sign * np.inf, value)
        objective = -value if self.maximize else value
        if further:
            calls = calls | {
                "objectives": np.where(known[:, None], np.column_stack([objective, *further]), np.nan)
            }
        return calls | {"status": status, "value": value, "objective": objective, "violation": violation}

    def judge_after(self, earlier: Calls, own: Calls) -> Calls:
        """Earlier results and then a run's own. Those whose feasibility is unknown are left out.

        They did not fail, so a search should not avoid them. And the constraints that the run's own calls
        return are the true ones, whatever columns the earlier results came with.
        """
        count = len(self._returned(own).limits)
        if (
            own.succeeded.any()
            and len(self._returned(self._by_name(Calls.join([earlier, own]))).limits) > count
        ):
            met = (self._returned(earlier).values <= 0).all(axis=1)
            earlier = earlier[earlier.failed | (met & (count == 0))]
            earlier = earlier.without(OUT + name for name in earlier.outputs if self._is_returned(name))
        calls = self.judge(Calls.join([earlier, own]))
        unknown = np.flatnonzero(calls.lacking[: len(earlier)])
        return calls[np.delete(np.arange(len(calls)), unknown)]

    def taking_over(self, calls: Calls, before: "Goal") -> Calls:
        """Calls that another goal has judged, without what holds under that goal alone."""
        stale = [OUT + name for name in before.formulas]
        if "excess" not in calls or before.limits == self.limits:
            return calls.without(stale)
        excess = np.full((len(calls), self.constraints), np.nan)
        for position, limit in enumerate(self.limits[: self.constraints]):
            if limit in before.limits[: min(before.constraints, calls["excess"].shape[1])]:
                excess[:, position] = calls["excess"][:, before.limits.index(limit)]
        return calls.without([*stale, "excess"]) | ({} if np.isnan(excess).all() else {"excess": excess})

    def on_target(self, judged: Calls) -> Bools:
        """The evaluations that are feasible and good enough."""
        if self.target is None:
            return np.zeros(len(judged), dtype=bool)
        return judged.scores <= self.sign * self.target

    def order(self, judged: Calls) -> Ints:
        """The rows that succeeded, best first: the feasible by objective, then the others by violation."""
        rows = np.flatnonzero(judged.succeeded)
        return rows[np.lexsort((judged["objective"][rows], judged["violation"][rows]))]

    def front(self, judged: Calls) -> Ints:
        """The feasible rows that none dominates, by the first objective. Equal ones all count."""
        import moocore

        rows = self.order(judged)
        rows = rows[judged.feasible[rows]]
        if not (self.further and len(rows)):
            return rows[judged["objective"][rows] == judged["objective"][rows[:1]]]
        objectives = np.minimum(judged["objectives"][rows], _BEYOND_ANY_BUDGET)
        return rows[moocore.is_nondominated(objectives, keep_weakly=True)]

    def costs(self, judged: Calls) -> Floats:
        """(calls, objectives), each to be minimised. They are infinite unless the call is feasible."""
        if not (self.further and len(judged)):
            return np.tile(judged.scores[:, None], len(self.objectives))
        return np.where(judged.feasible[:, None], judged["objectives"], np.inf)

    def residuals(self, calls: Calls) -> Floats:
        """(calls, measurements): simulated less measured, over sigma. Their squares give `chi_square`."""
        return np.hstack([match.residuals(*self.series_of(match, calls)) for match in self.matches])

    def series_of(self, match: Match, calls: Calls) -> tuple[Floats, Floats | None]:
        """What each call simulated, and at which times if the match has an `at`."""
        series, *times = (as_rows(self.quantity(f"`{name}`", calls)) for name in match.names)
        return series, times[0] if times else None

    def best(self, judged: Calls) -> Calls:
        """The best design as one row, with its replicates pooled; no row if no call succeeded."""
        pooled = self.pooled(judged)
        return pooled[self.order(pooled)[:1]]

    def pooled(self, judged: Calls) -> Calls:
        """A row for each design that succeeded: its first call, with the mean outputs of its replicates."""
        calls = judged[judged.succeeded]
        first, owners = distinct(calls.designs)
        counts = {"replicates": np.bincount(owners)}
        if len(first) == len(calls):
            return calls | counts
        averaged = [name for name in calls.columns if name.startswith(OUT) or name in ("seconds", "excess")]
        return self.judge(calls[first] | counts | {name: _means(calls[name], owners) for name in averaged})

    def explained(self, judged: Calls) -> Calls:
        """With a `failure` in exactly the rows that have failed."""
        failures = judged["failure"].copy()
        failures[~judged.failed] = None
        rows = [
            row for row in np.flatnonzero(judged.failed).tolist() if not _speaks_for_itself(failures[row])
        ]
        for row, failure in zip(rows, self._why_unknown(judged, rows), strict=True):
            failures[row] = failure
        return judged | {"failure": failures}

    # Limits

    def excesses(self, calls: Calls) -> Floats:
        """(calls, constraints), above 0 where broken: those that the calls returned, then the limits."""
        columns = [self._returned(calls).values]
        stated = calls["excess"] if "excess" in calls else np.empty((len(calls), 0))
        for position, limit in enumerate(self.limits):
            excess = reduced(as_rows(limit.excess(self.quantity(limit.quantity, calls))), "max")
            if position < stated.shape[1]:
                excess = np.where(np.isnan(stated[:, position]), excess, stated[:, position])
            columns.append(excess)
        return np.column_stack(columns) if self.limits else columns[0]

    def numbered_excesses(self, judged: Calls) -> Floats:
        """The columns `constraint.1`, `constraint.2`, ...: the excesses, but for those over `subject_to`."""
        excesses = self.excesses(judged)
        count = excesses.shape[1] - len(self.limits) + self.constraints
        return np.where(judged.succeeded[:, None], excesses[:, :count], np.nan)

    def from_numbered(self, excesses: Floats) -> dict[str, Floats]:
        """The inverse, as far as there is one: the columns of calls of which only those are known."""
        if not self.constraints:
            return {OUT + "constraints": excesses} if excesses.size else {}
        excesses = stack([excesses, np.empty((0, self.constraints))])
        returned = np.maximum(lengths(excesses) - self.constraints, 0)[:, None]
        stated = np.take_along_axis(excesses, returned + np.arange(self.constraints), axis=1)
        columns = {"excess": stated}
        if returned.any():
            first = np.arange(returned.max())
            columns[OUT + "constraints"] = np.where(first < returned, excesses[:, first], np.nan)
        for limit, excess in zip(self.limits, stated.T, strict=False):
            if not np.isnan(numbers := limit.number_at(excess)).all():
                columns.setdefault(OUT + limit.name, numbers)
        return columns

    def limited(self, calls: Calls) -> Limited:
        """Each limited quantity once, raw. A series gives its extreme on each side that is limited."""
        limits, returned = self._returned(calls)
        columns = [returned]
        for limit in merged(self.limits):
            values = self.quantity(limit.quantity, calls)
            if values.ndim == 1:
                limits, columns = [*limits, limit], [*columns, values]
                continue
            for how, side in (("max", replace(limit, low=-np.inf)), ("min", replace(limit, high=np.inf))):
                if np.isfinite([side.low, side.high]).any():
                    limits = [*limits, replace(side, quantity=f"{how}({limit.quantity})")]
                    columns.append(reduced(values, how))
        return Limited(limits, np.column_stack(columns))

    def modelled(self, judged: Calls) -> Limited:
        """As `limited`, for a search: known for every call that succeeded, and in a fixed order."""
        limits, values = self.limited(judged)
        if np.isnan(values[judged.succeeded]).any():  # earlier results that hold only the excess over a band
            values = np.nan_to_num(self.excesses(judged))
            limits = [Limit(f"constraint.{number + 1}", high=0.0) for number in range(values.shape[1])]
        elif any(name.startswith("constraints.") for name in judged.outputs):  # in the order of arrival
            order = np.argsort([limit.quantity for limit in limits], kind="stable")
            limits, values = [limits[position] for position in order], values[:, order]
        return Limited(limits, np.where(judged.succeeded[:, None], values, np.nan))

    def _violation(self, calls: Calls) -> Floats:
        """NaN where a constraint is unknown."""
        if not self.limits and not any(
            "constraint" in name.lower() or name == "excess" for name in calls.columns
        ):
            return np.zeros(len(calls))  # the usual case of a cheap problem, judged a million times
        excesses = self.excesses(calls)
        if "excess" in calls:  # such a row comes with its verdict, and is not held to what other calls return
            stated, returned = calls["excess"], excesses.shape[1] - len(self.limits)
            excesses = np.column_stack([excesses, np.nan_to_num(stated[:, len(self.limits) :])])
            rows = lengths(stated) > 0
            excesses[rows, :returned] = np.nan_to_num(excesses[rows, :returned])
        return np.maximum(excesses, 0).sum(axis=1)

    def _returned(self, calls: Calls) -> Limited:
        """The constraints that calls return, met at <= 0. If one call has more, the others lack some."""
        listed, named = self._listed_and_named(calls)
        names = [f"constraint.{number + 1}" for number in range(listed.shape[1])] + list(named)
        values = np.column_stack([listed, *named.values()]) if named else listed
        return Limited([Limit(name, high=0.0) for name in names], values)

    def _listed_and_named(self, calls: Calls) -> tuple[Floats, dict[str, Floats]]:
        listed, named = np.empty((len(calls), 0)), {}
        for name, cells in calls.outputs.items():
            if name == "value" or not self._is_returned(name):
                continue
            if name.lower() in ("constraint", "constraints"):
                listed = np.hstack([listed, _trimmed(as_rows(cells))])
            elif not np.isnan(cells).all():
                named[name] = cells if cells.ndim == 1 else reduced(cells, "max")
        return listed, named

    def _by_name(self, calls: Calls) -> Calls:
        """Earlier results may list by position the constraints that later calls give by name."""
        listed, named = self._listed_and_named(calls) if OUT + "constraints" in calls else (None, {})
        if listed is None or not named or not listed.size:
            return calls
        has_list = lengths(listed) > 0
        if not np.isnan(np.column_stack(list(named.values()))[has_list]).all():  # a call has both kinds
            return calls
        names = [*named, *(f"constraints.{number + 1}" for number in range(len(named), listed.shape[1]))]
        filled = {
            OUT + name: np.where(has_list, cells, named.get(name, np.nan))
            for name, cells in zip(names, listed.T, strict=False)
        }
        return calls.without([OUT + "constraints"]) | filled

    def _is_returned(self, output: str) -> bool:
        return bool(RETURNED_CONSTRAINT.fullmatch(output)) and output not in self.names

    # Expressions

    def quantity(self, expression: str, calls: Calls) -> Floats:
        """A number for each call, or a series; NaN where an output is missing."""
        tree = parse(expression)
        if self.matches and tree.kind == "name" and tree.text == CHI_SQUARE:
            with np.errstate(over="ignore", invalid="ignore"):  # such a call has failed
                return (self.residuals(calls) ** 2).sum(axis=1)
        if tree.kind == "name" and (plain := calls.columns.get(OUT + tree.text)) is not None:
            return plain if tree.text not in self.formulas else self.quantity(self.formulas[tree.text], calls)
        operands = {name: self._operand(name.removeprefix(OUT), calls) for name in tree.names}
        series = [name for name, operand in operands.items() if operand.numbers.shape[1] > 1]
        width = max((operands[name].numbers.shape[1] for name in series), default=1)
        for name in series:
            operands[name] = Column.of_numbers(stack([operands[name].numbers, np.empty((0, width))]))
        numbers = evaluate(tree, operands).numbers * np.ones((len(calls), 1))

        # Padding must not hide that series which are combined number by number differ in length.
        sizes = [lengths(operands[name].numbers) for name in _combined(tree) if name in series]
        if len(sizes) > 1:
            numbers[np.ptp(sizes, axis=0) > 0] = np.nan
        return numbers[:, 0] if numbers.shape[1] == 1 else numbers

    def _operand(self, name: str, calls: Calls) -> Column:
        if self.matches and name == CHI_SQUARE:
            return Column.of_numbers(as_rows(self.quantity(name, calls)))
        if name in self.formulas:
            return Column.of_numbers(as_rows(self.quantity(self.formulas[name], calls)))
        if OUT + name in calls or self.is_given_by_call(name):
            return Column.of_numbers(as_rows(calls[OUT + name]))
        if name not in self._inputs:
            return Column.of_numbers(as_rows(calls[name]))
        column, space, position = self._inputs[name]
        codes = stack([calls[column], np.empty((0, len(space)))])
        return space.ranges[position].column(codes[:, [position]])

    def _why_unknown(self, calls: Calls, rows: list[int]) -> Iterator[Failure]:
        """For calls that ran to their end."""
        if not rows:
            return
        outputs = {name: as_rows(column) for name, column in calls.outputs.items()}
        texts = self._expressions
        quantities = {text: as_rows(self.quantity(text, calls)) for text in texts}
        limits, returned = self._returned(calls)
        for row in rows:
            there = [name for name, column in outputs.items() if not np.isnan(column[row]).all()]
            absent = [name for name in self.needs if name not in there]
            undefined = [text for text, own in quantities.items() if np.isnan(reduced(own[[row]], "max")[0])]
            missing = [limits[position].name for position in np.flatnonzero(np.isnan(returned[row]))]
            misnamed = absent[0] if absent and there else ""
            if absent:
                reason = unknown("output", absent[0], there).replace("Allowed", "It gave")
            elif undefined and (mismatch := self._mismatch(calls[[row]])):
                reason = mismatch
            elif undefined:
                reason = f"{undefined[0]} is not a finite number"
            elif missing:
                count = f"{len(limits) - len(missing)} of the {len(limits)} constraints"
                reason = f"returned only {count} that other calls do; it lacks {missing[0]}"
            else:
                series = (
                    own.expression
                    for own in self.objectives
                    if lengths(quantities[own.expression][[row]])[0] > 1
                )
                misnamed = next(series, self.objective)
                reason = f"{misnamed} is a series, and an objective is one number, such as max({misnamed})"
            yield Failure(reason, lacking=True, misnamed=misnamed)

    def _mismatch(self, call: Calls) -> str:
        reasons = (match.mismatch(*self.series_of(match, call)) for match in self.matches)
        return next(filter(None, reasons), "")


def _speaks_for_itself(failure: Failure | None) -> bool:
    """A reason that a goal gave has no detail, and may have been another goal's."""
    return failure is not None and bool(failure.detail or not failure.lacking)


def _single(values: Floats) -> Floats:
    """NaN for a series of more than one number."""
    return values if values.ndim == 1 else np.where(lengths(values) == 1, values[:, 0], np.nan)


def _trimmed(rows: Floats) -> Floats:
    """Without the padding that only other calls needed."""
    return rows if not rows.size or not np.isnan(rows[0, -1]) else rows[:, : lengths(rows).max()]


def _combined(tree: Node) -> Iterator[str]:
    """The names that are not reduced before they meet another."""
    if tree.kind == "name":
        yield tree.text
    elif not (tree.kind in REDUCTIONS and len(tree.operands) == 1 and len(tree.names) == 1):
        for operand in tree.operands:
            yield from _combined(operand)


def _means(column: Floats, owners: Ints) -> Floats:
    """Of each owner's known cells. Equal cells give exactly their own value."""
    order = owners.argsort(kind="stable")
    cells, starts = column[order], np.flatnonzero(np.diff(owners[order], prepend=-1))
    least = np.fmin.reduceat(cells, starts)
    with np.errstate(invalid="ignore"):
        above = np.nan_to_num(cells - least[owners[order]])
        return least + np.add.reduceat(above, starts) / np.add.reduceat(~np.isnan(cells), starts, dtype=int)
