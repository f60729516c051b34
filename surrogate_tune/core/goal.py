"""The goal: what is wanted of the outputs. It alone decides what is feasible and what is better.

Outputs are stored raw, and judged whenever they are used. So a goal can change without a call being repeated.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints, distinct, stack
from surrogate_tune.core.calls import OUT, Calls, Failure, Status
from surrogate_tune.core.limits import Limit, Limited, merged
from surrogate_tune.core.series import REDUCTIONS, as_rows, lengths, reduced
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.conditions import Column, evaluate
from surrogate_tune.core.space.syntax import Node, parse
from surrogate_tune.errors import unknown

MEASURED = ("seconds", "cpu_seconds", "evaluations")  # the outputs that we add to a call's own
VERDICTS = ("value", "objective", "violation")  # the columns that `judge` adds

# Unless the goal gives it a limit, such an output is met at <= 0: `constraints`, `constraints.stress`, ...
RETURNED_CONSTRAINT = re.compile(r"constraints?(\..+|[_ ]?[0-9]+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Goal:
    objective: str = "value"  # an expression, as are the limits' quantities and the formulas
    maximize: bool = False
    limits: tuple[Limit, ...] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)  # outputs that are computed from others
    units: Mapping[str, str] = field(default_factory=dict)
    declared: frozenset[str] = frozenset()  # outputs that the config says where to read
    variables: Space = field(default_factory=Space)
    parameters: Space = field(default_factory=Space)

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
                found += self.names_in(self.formulas[name]) if name in self.formulas else [name]
        return list(dict.fromkeys(found))

    @cached_property
    def names(self) -> list[str]:
        expressions = [self.objective, *(limit.quantity for limit in self.limits)]
        return list(dict.fromkeys(name for text in expressions for name in self.names_in(text)))

    @cached_property
    def needs(self) -> list[str]:
        """The outputs without which a call has failed."""
        return [name for name in self.names if self.is_given_by_call(name)]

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
        """
        if self.formulas:
            calls = calls | {OUT + name: self.quantity(text, calls) for name, text in self.formulas.items()}
        value = _single(self.quantity(self.objective, calls))
        violation = self._violation(calls)
        known = np.isfinite(value + 0 * violation)
        status = (violation > 0).view(np.int8)

        if calls.status.any() or not known.all():
            unfinished = calls.pending | _crashed(calls)
            status = np.where(unfinished, calls.status, np.where(known, status, Status.FAILED)).astype(
                np.int8
            )
            known &= ~unfinished
            value, violation = np.where(known, value, np.nan), np.where(known, violation, np.inf)
        objective = -value if self.maximize else value
        return calls | {"status": status, "value": value, "objective": objective, "violation": violation}

    def order(self, judged: Calls) -> Ints:
        """The rows that succeeded, best first: the feasible by objective, then the others by violation."""
        rows = np.flatnonzero(judged.succeeded)
        return rows[np.lexsort((judged["objective"][rows], judged["violation"][rows]))]

    def best(self, judged: Calls) -> Calls:
        """The best design as one row, with its replicates pooled; no row if no call succeeded."""
        pooled = self.pooled(judged)
        return pooled[self.order(pooled)[:1]]

    def pooled(self, judged: Calls) -> Calls:
        """A row for each design that succeeded: its first call, with the mean outputs of all its replicates."""
        calls = judged[judged.succeeded]
        first, owners = distinct(calls.designs)
        counts = {"replicates": np.bincount(owners)}
        if len(first) == len(calls):
            return calls | counts
        averaged = [name for name in calls.columns if name.startswith(OUT) or name in ("seconds", "excess")]
        return self.judge(calls[first] | counts | {name: _means(calls[name], owners) for name in averaged})

    def explained(self, judged: Calls) -> Calls:
        """With a `failure` in exactly the rows that have failed."""
        failures = np.where(judged.failed, judged["failure"], None)
        rows = [row for row in np.flatnonzero(judged.failed) if not _speaks_for_itself(failures[row])]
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
        """As `limited`, for a search: known for every call that succeeded, and in an order that never varies."""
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
        excesses = self.excesses(calls)
        violation = np.maximum(excesses, 0).sum(axis=1)
        if "excess" in calls:  # format 1 kept no more of some calls than how far they were from feasible
            stated = calls["excess"]
            whole = np.fmax(np.column_stack([excesses, stated[:, len(self.limits) :]]), 0).sum(axis=1)
            violation = np.where(np.isnan(stated).all(axis=1), violation, whole)
        return violation

    def _returned(self, calls: Calls) -> Limited:
        """The constraints that calls return with no limit stated. Where one call has more, the rest lack some."""
        listed, named = [], {}
        for column, cells in calls.columns.items():
            name = column.removeprefix(OUT)
            if name != column and RETURNED_CONSTRAINT.fullmatch(name) and name not in self._spoken_for:
                if name.lower() in ("constraint", "constraints"):
                    listed.append(as_rows(cells))
                else:
                    named[name] = cells if cells.ndim == 1 else reduced(cells, "max")
        if not (listed or named):
            return Limited([], np.empty((len(calls), 0)))
        by_position = _trimmed(np.hstack([np.empty((len(calls), 0)), *listed]))
        named = {name: cells for name, cells in named.items() if not np.isnan(cells).all()}
        names = [f"constraint.{number + 1}" for number in range(by_position.shape[1])] + list(named)
        values = np.column_stack([by_position, *named.values()])

        # Earlier results may list by position what later calls give by name.
        has_list = ~np.isnan(by_position).all(axis=1)
        has_names = ~np.isnan(values[:, by_position.shape[1] :]).all(axis=1)
        if has_list.any() and has_names.any() and not (has_list & has_names).any():
            both = stack([by_position, values[:, by_position.shape[1] :]])
            values = np.where(has_list[:, None], both[: len(calls)], both[len(calls) :])
            names = [*named, *names[len(named) : by_position.shape[1]]]
        return Limited([Limit(name, high=0.0) for name in names], values)

    @cached_property
    def _spoken_for(self) -> set[str]:
        return set(self.names) | {limit.name for limit in self.limits}

    # Expressions

    def quantity(self, expression: str, calls: Calls) -> Floats:
        """A number for each call, or a series; NaN where an output is missing."""
        tree = parse(expression)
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
        texts = [self.objective, *(limit.quantity for limit in self.limits)]
        quantities = {text: as_rows(self.quantity(text, calls)) for text in texts}
        limits, returned = self._returned(calls)
        for row in rows:
            there = [name for name, column in outputs.items() if not np.isnan(column[row]).all()]
            absent = [name for name in self.needs if name not in there]
            undefined = [text for text, own in quantities.items() if np.isnan(reduced(own[[row]], "max")[0])]
            missing = [
                limit.name for limit, cell in zip(limits, returned[row], strict=True) if np.isnan(cell)
            ]
            if absent:
                yield Failure(unknown("output", absent[0], there).replace("Allowed", "It gave"), lacking=True)
            elif undefined:
                yield Failure(f"{undefined[0]} is not a finite number", lacking=True)
            elif missing:
                count = (
                    f"{len(limits) - len(missing)} of the {len(limits)} constraints that other calls return"
                )
                yield Failure(f"returned only {count}; it lacks {missing[0]}", lacking=True)
            else:
                reduce = f"reduce it to one number, as in max({self.objective})"
                yield Failure(f"the objective {self.objective} is a series; {reduce}", lacking=True)


def _crashed(calls: Calls) -> Bools:
    """The calls that have failed under any goal."""
    crashed = calls.failed
    crashed[crashed] = [why is not None and not why.lacking for why in calls["failure"][crashed]]
    return crashed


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
