"""What an engineer asks of an optimisation's best design: what holds it back, and whether it has settled."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.records import Status
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import Data, cell
from surrogate_tune.reports.table import Table
from surrogate_tune.reports.text.render import readable
from surrogate_tune.reports.text.words import Choice, listing

AT_BOUND = 0.005  # of a variable's range
AT_LIMIT = 0.01  # of a constraint's limit, or of its typical size if it has none
MAX_CONSTRAINTS = 10
MIN_APART = 3  # failed designs and others, before a gap between them is worth a word


class Optimum:
    """The best design of one run or, if none is feasible, the least infeasible. It needs evaluations."""

    def __init__(self, data: Data, run: int) -> None:
        self._data = data
        self._numbers, self._columns, _ = data.evaluations.select(data.evaluations.columns["run"] == run)
        columns, self._problem = self._columns, int(data.stored.runs.plan("problems")[run])
        self._space, self._noisy = data.variables[self._problem], data.noisy[self._problem]
        designs, finished = columns["design"][:, : len(self._space)], data.runs[data.runs.numbers == run]
        excess = np.nansum(np.maximum(columns["constraints"], 0), axis=1)
        row = np.lexsort((excess, columns["status"], columns["score"]))[0]
        self._design = designs[row]
        # With noise or earlier results, a run may return another design than its best evaluation's.
        if len(finished) and not np.isnan(finished.designs).all():
            self._design = finished.designs[0, : len(self._space)]
        same = ((designs == self._design) | (np.isnan(designs) & np.isnan(self._design))).all(axis=1)
        self._rows = np.flatnonzero(same & (columns["status"] < Status.FAILED))
        self._finished = bool(len(finished))

    def nearest(self) -> list[Choice]:
        """For a run without a feasible design."""
        if not len(self._rows):
            return []
        ranges = zip(self._space.ranges, self._design, strict=True)
        lead = f"The nearest to feasible has the value {self._columns['value'][self._rows].mean():.7g}"
        return [Choice(lead, {range_.name: cell(range_, code) for range_, code in ranges}, ", at ")]

    def limits(self) -> Iterator[str | Table]:
        rows = self._constraints()
        tight = [row["constraint"] for row in rows if row["state"] == "at its limit"]
        if violated := [row["constraint"] for row in rows if row["state"] == "violated"]:
            yield f"The design violates {listing(violated)}."
        elif rows:
            yield "The design meets every constraint" + (
                f", and is at the limit of {listing(tight)}." if tight else " with room to spare."
            )
        if rows:
            if len(rows) > MAX_CONSTRAINTS:
                rows = sorted(rows, key=lambda row: -row["excess"])[:MAX_CONSTRAINTS]
            shown = ["constraint", "state", "value", "limit"]
            yield Table.of_rows("constraints", rows, shown=shown)
        unit = self._space.to_unit(self._design[None])[0]
        ends = [
            f"{range_.name} ({'upper' if place > 0.5 else 'lower'})"
            for range_, code, place in zip(self._space.ranges, self._design, unit, strict=True)
            if not (range_.listed or np.isnan(code) or range_.low == range_.high)
            and (code in (range_.low, range_.high) or min(place, 1 - place) < AT_BOUND)
        ]
        if ends:
            yield f"At a bound, so a wider range may give a better design: {listing(ends)}."
        elif not all(range_.listed for range_ in self._space.ranges):
            yield "No variable is at a bound of its range."

    def _constraints(self) -> list[dict[str, Any]]:
        every = self._columns["constraints"]
        if not len(self._rows):
            return []
        written = self._data.config["problem"][self._problem].get("constraints")
        return [
            _constraint(position, excess, every[:, position], written[position] if written else {})
            for position, excess in enumerate(every[self._rows].mean(axis=0))
            if not np.isnan(excess)
        ]

    def failing_ends(self) -> Iterator[str]:
        """A search that avoids failures leaves too few for a test, yet they may plainly lie at one end."""
        failed = self._columns["status"] >= Status.FAILED
        if min(failed.sum(), (~failed).sum()) < MIN_APART:
            return
        for range_, codes in zip(self._space.ranges, self._columns["design"].T, strict=False):
            for sign, side in () if range_.listed else ((1, "least"), (-1, "most")):
                bad, good = (sign * codes[failed]).min(), (sign * codes[~failed]).max()
                if bad > good:
                    yield (
                        f"Every failed design has {range_.name} at {side} {sign * bad:.4g}, "
                        f"and no other goes beyond {sign * good:.4g}."
                    )

    def progress(self) -> Iterator[str]:
        scores, sign = np.minimum.accumulate(self._columns["score"]), self._data.sign
        count, late = len(scores), max(1, len(scores) // 4)
        if self._noisy:
            fresh = self._finished and self._data.config.get("score") == "fresh"
            yield "The problem is noisy, so the best value seen is partly luck." + (
                " The value given is instead the mean of fresh evaluations of the design." if fresh else ""
            )
        elif not len(self._rows):
            yield f"The design is an earlier result: {counted(count, 'evaluation')} found none better."
        elif count > late:
            text = f"The design was found at evaluation {self._numbers[self._rows[0]] + 1:,} of {count:,}."
            before, end = scores[-late - 1], scores[-1]
            last = f"The last {counted(late, 'evaluation')}"
            if np.isinf(before):
                yield f"{text} Feasible designs came late, so a larger budget may well give a better one."
            elif before > end:
                yield f"{text} {last} improved the value by {before - end:.2g}, from {sign * before:.7g}."
            else:
                yield f"{text} {last} found nothing better."
        if (minimum := self._data.optima[self._problem]) is not None:
            yield f"The known optimum is {minimum:.7g}."
        else:
            yield "One run cannot show that no better design exists; runs with other seeds would test it."


def _constraint(position: int, excess: float, seen: Floats, written: dict[str, Any]) -> dict[str, Any]:
    """A command's constraint is stored as its excess, relative to the limit, from which its value follows."""
    limits = {sign: written[key] for sign, key in ((1, "max"), (-1, "min")) if written.get(key) is not None}
    name = next((str(written[key]) for key in ("pattern", "json", "column") if written.get(key)), "")
    value, scale = excess, 1.0 if limits else np.nanmedian(abs(seen))
    if len(limits) == 1:
        ((sign, limit),) = limits.items()
        value = limit + sign * excess * (abs(limit) or 1)
    elif limits:
        value = np.nan  # the excess does not say which limit is nearer
    words = [f"at {'most' if sign > 0 else 'least'} {readable(limit)}" for sign, limit in limits.items()]
    return {
        "constraint": name.rstrip(" =:") or f"constraint {position + 1}",
        "value": value,
        "limit": " and ".join(words) or "at most 0",
        "state": "violated" if excess > 0 else "at its limit" if excess >= -AT_LIMIT * scale else "met",
        "excess": excess,
    }
