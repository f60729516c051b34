"""A chosen two-level design as settings to run, and what it can tell apart."""

from dataclasses import replace
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.space import allowed
from surrogate_tune.errors import BadValue
from surrogate_tune.tuners.base import Findings, History, Rows, Scope
from surrogate_tune.tuners.crossed import Crossed
from surrogate_tune.tuners.factorial import fractions

LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZabcdefghjklmnopqrstuvwxyz"  # I stands for the identity
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII")


class Planner(Crossed):
    def __init__(
        self, scope: Scope, columns: list[int], flips: Ints, replicates: int, centre_points: int
    ) -> None:
        self._columns, self._flips, self._base = columns, flips, max(columns).bit_length()
        self._signs = fractions.signs(columns, self._base) * flips
        factors = [range_ for range_ in scope.parameters.ranges if not range_.held]
        self._names = [range_.name for range_ in factors]
        coded = np.vstack([self._signs, _centres(factors, centre_points)])
        settings, excluded = _settings(scope.parameters, self._names, coded)
        kept = allowed(excluded, len(coded))
        if not kept.any():
            raise BadValue("the rules exclude every setting of the design")
        self._lost = int((~kept).sum())
        super().__init__(scope, replicates, settings[kept])

    def conclude(self, history: History) -> Findings:
        findings, names = super().conclude(history), self._names
        resolution = fractions.resolution(self._columns, self._base)
        bases = [LETTERS[self._columns.index(1 << bit)] for bit in range(self._base)]
        generators = [
            f"{letter}={'-' * int(flip < 0)}{''.join(x for bit, x in enumerate(bases) if column >> bit & 1)}"
            for letter, column, flip in zip(LETTERS, self._columns, self._flips, strict=False)
            if column.bit_count() > 1
        ]
        text = (
            f"The design is the full factorial of {len(names)} parameters, with {len(self._signs)} settings."
        )
        if resolution:
            text = f"The design is a 2^({len(names)}-{len(generators)}) fraction of resolution "
            text += f"{dict(enumerate(ROMAN, 1)).get(resolution, resolution)}, with {', '.join(generators)}."
        text += (
            " " + ", ".join(f"{letter} is {name}" for letter, name in zip(LETTERS, names, strict=False)) + "."
        )
        signs: Rows = [dict(zip(LETTERS, row, strict=False)) for row in self._signs.tolist()]
        tables: dict[str, Rows] = {
            "plan": [{"description": text}],
            "aliases": self._aliases(),
            "signs": signs,
        }
        warnings = ["At resolution III a main effect may be an interaction; see `report aliases`."] * (
            resolution == 3
        )
        warnings += [f"The rules exclude {self._lost} settings, so the design is not orthogonal."] * bool(
            self._lost
        )
        return replace(findings, tables=tables, warnings=warnings)

    def _aliases(self) -> Rows:
        def word(effect: tuple[int, ...], relative_to: tuple[int, ...]) -> str:
            sign = self._flips[list(effect)].prod() * self._flips[list(relative_to)].prod()
            return "-" * int(sign < 0) + "".join(LETTERS[factor] for factor in effect)

        names, rows = self._names, Rows()
        for first, *others in fractions.alias_groups(self._columns, 3 if len(names) <= 15 else 2):
            term, aliases = (
                ":".join(names[factor] for factor in first),
                [word(other, first) for other in others],
            )
            rows.append({"effect": word(first, first), "term": term, "aliases": " = ".join(aliases)})
        return rows


def _centres(factors: list[Range], count: int) -> Ints:
    """A parameter with no middle value takes its two levels in turn."""
    # Each of two values has half of the unit interval, and each of three a third.
    has_middle = np.array([range_.cell < 0.4 for range_ in factors])
    if count and not has_middle.any():
        raise BadValue("needs a parameter with a middle: bounds, or three values", "centre_points")
    return np.where(has_middle, 0, 2 * (np.arange(count)[:, None] % 2) - 1)


def _settings(space: Space, factors: list[str], coded: Ints) -> tuple[Floats, dict[str, Any]]:
    def choose(position: int, low: Any, high: Any) -> Floats:
        if space.ranges[position].held:
            return np.full(len(coded), low)
        level = coded[:, factors.index(space.names[position])]
        middle = space.ranges[position].between(np.full(len(coded), 0.5), low, high)
        return np.where(level < 0, low, np.where(level > 0, high, middle))

    return space.build(len(coded), choose)
