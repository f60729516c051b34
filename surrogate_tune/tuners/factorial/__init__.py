"""Two-level screening designs, as in section IV-A of Bartz-Beielstein and Markon (2004)."""

import math
import re
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Int, Text
from surrogate_tune.records import Findings, Rows
from surrogate_tune.space import Space
from surrogate_tune.space.space import allowed
from surrogate_tune.tuners.base import History, Scope, Tuner
from surrogate_tune.tuners.factorial import fractions
from surrogate_tune.tuners.repeat import Crossed

LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZabcdefghjklmnopqrstuvwxyz"  # I stands for the identity
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII")
MAX_BASE = 16  # factors of a full factorial
MAX_SEARCHED_BASE = 10

_GENERATOR = re.compile(r"\s*([A-Za-z])\s*=\s*([+-]?)\s*([A-Za-z]+)\s*")


class Factorial(Tuner):
    """A full or fractional two-level design. A parameter's levels are its first and last values or bounds.

    Parameters are lettered A, B, C, ... in the config's order, without I.
    """

    generators: list[Text] = Field([], description="For a fraction, such as [E=ABC, F=-BCD]")
    resolution: Int | None = Field(
        None, ge=3, description="Or the smallest fraction of at least this resolution"
    )
    runs: Int | None = Field(
        None, ge=2, description="Or the best fraction of so many settings, a power of two"
    )
    replicates: Int = Field(1, ge=1, description="Times that the whole design is run")
    centre_points: Int = Field(
        0, ge=0, le=10_000, description="Runs at the middle of the ranges, in each replicate"
    )

    extendable: ClassVar[dict[str, int]] = {"replicates": 1}
    adaptive: ClassVar[bool] = False

    @field_validator("generators", mode="before")
    @classmethod
    def _listed(cls, written: Any) -> Any:
        if isinstance(written, dict):
            return [f"{letter}={word}" for letter, word in written.items()]
        return written.split(",") if isinstance(written, str) else written

    @field_validator("resolution", mode="before")
    @classmethod
    def _roman(cls, written: Any) -> Any:
        return ROMAN.index(written.upper()) + 1 if str(written).upper() in ROMAN else written

    def start(self, scope: Scope) -> "_Planner":
        count = len(scope.parameters)
        if not 0 < count <= len(LETTERS):
            raise BadValue(f"factorial needs 1 to {len(LETTERS)} `parameters`, and there are {count}")
        for range_ in scope.parameters.ranges:
            if len(range_.values) == 1 or (range_.kind == "categorical" and len(range_.values) > 2):
                raise BadValue(
                    f"{range_.name} should have two values, not {len(range_.values)}; or use the tuner grid"
                )
        if sum(map(bool, (self.generators, self.resolution, self.runs))) > 1:
            raise BadValue("give one of generators, resolution and runs")
        columns, flips = self._written(count) if self.generators else (self._searched(count), [1] * count)
        if (base := max(columns).bit_length()) > MAX_BASE:
            raise BadValue(f"the design would have {2**base:,} settings; give `runs` or `resolution`")
        return _Planner(scope, self, columns, np.array(flips))

    def _written(self, count: int) -> tuple[list[int], list[int]]:
        letters, words = LETTERS[:count], {}
        for position, text in enumerate(self.generators):
            match = _GENERATOR.fullmatch(text)
            if not match or not set(match[1] + match[3]) <= set(letters) or match[1] in words:
                expected = f"a new letter and a product, as in E=ABC, among {', '.join(letters)}"
                raise BadValue(f"found '{text}', but it should be {expected}", "generators", position)
            words[match[1]] = (position, match[2], match[3])
        base = {letter: 1 << bit for bit, letter in enumerate(x for x in letters if x not in words)}
        columns = dict(base)
        for letter, (position, _, word) in words.items():
            column = sum(base.get(part, 0) for part in set(word))
            if column.bit_count() != len(word) or column in columns.values():
                cause = (
                    f"{letter} should be a product of two or more of {', '.join(base)}, and unlike the others"
                )
                raise BadValue(cause, "generators", position)
            columns[letter] = column
        return [columns[x] for x in letters], [
            -1 if x in words and words[x][1] == "-" else 1 for x in letters
        ]

    def _searched(self, count: int) -> list[int]:
        least = count.bit_length()  # base factors, for more runs than factors
        full = [1 << bit for bit in range(count)]
        if self.runs:
            base = self.runs.bit_length() - 1
            if self.runs != 2**base or not (least <= base <= min(count, MAX_SEARCHED_BASE) or base == count):
                sizes = f"{2**least} to {2 ** min(count, MAX_SEARCHED_BASE)}"
                raise BadValue(
                    f"found {self.runs}, but for {count} parameters it should be a power of two from {sizes}",
                    "runs",
                )
            return fractions.least_aberration(count, base) if base < count else full
        for base in range(least, min(count, MAX_SEARCHED_BASE + 1)) if self.resolution else ():
            # Effects of up to (resolution - 1) / 2 factors each need a run of their own.
            if (
                self.resolution
                and sum(math.comb(count, n) for n in range((self.resolution + 1) // 2)) <= 2**base
            ):
                columns = fractions.least_aberration(count, base)
                if (fractions.resolution(columns, base) or count) >= self.resolution:
                    return columns
        return full


class _Planner(Crossed):
    def __init__(self, scope: Scope, options: Factorial, columns: list[int], flips: Ints) -> None:
        self._columns, self._flips, self._base = columns, flips, max(columns).bit_length()
        self._signs = fractions.signs(columns, self._base) * flips
        coded = np.vstack([self._signs, _centres(scope.parameters, options.centre_points)])
        settings, excluded = _settings(scope.parameters, coded)
        kept = allowed(excluded, len(coded))
        if not kept.any():
            raise BadValue("the rules exclude every setting of the design")
        self._lost = int((~kept).sum())
        super().__init__(scope, options.replicates, settings[kept])

    def conclude(self, history: History) -> Findings:
        findings, names = super().conclude(history), self.scope.parameters.names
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

        names, rows = self.scope.parameters.names, Rows()
        for first, *others in fractions.alias_groups(self._columns, 3 if len(names) <= 15 else 2):
            term, aliases = (
                ":".join(names[factor] for factor in first),
                [word(other, first) for other in others],
            )
            rows.append({"effect": word(first, first), "term": term, "aliases": " = ".join(aliases)})
        return rows


def _centres(space: Space, count: int) -> Ints:
    """A parameter with no middle value takes its two levels in turn."""
    has_middle = np.array(
        [r.dependent or r.kind == "real" or float(r.high) - float(r.low) > 1 for r in space.ranges]
    )
    if count and not has_middle.any():
        raise BadValue("needs a parameter with a middle: bounds, or three values", "centre_points")
    return np.where(has_middle, 0, 2 * (np.arange(count)[:, None] % 2) - 1)


def _settings(space: Space, coded: Ints) -> tuple[Floats, dict[str, Any]]:
    def choose(position: int, low: Any, high: Any) -> Floats:
        level = coded[:, position]
        middle = space.ranges[position].between(np.full(len(coded), 0.5), low, high)
        return np.where(level < 0, low, np.where(level > 0, high, middle))

    return space.build(len(coded), choose)
