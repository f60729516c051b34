"""Two-level screening designs, as in section IV-A of Bartz-Beielstein and Markon (2004)."""

import math
import re
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Int, Text
from surrogate_tune.tuners.base import Scope, Tuner
from surrogate_tune.tuners.factorial import fractions
from surrogate_tune.tuners.factorial.planner import LETTERS, ROMAN, Planner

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
    replicates: Int = Field(1, ge=1, le=10**12, description="Times that the whole design is run")
    centre_points: Int = Field(
        0, ge=0, le=10_000, description="Runs at the middle of the ranges, in each replicate"
    )

    extendable: ClassVar[dict[str, int]] = {"replicates": 1}
    adaptive: ClassVar[bool] = False
    reports: ClassVar[tuple[str, ...]] = ("effects", "aliases", "tree")

    @field_validator("generators", mode="before")
    @classmethod
    def _listed(cls, written: Any) -> Any:
        if isinstance(written, dict):
            return [f"{letter}={word}" for letter, word in written.items()]
        return written.split(",") if isinstance(written, str) else written

    range_keys: ClassVar[tuple[str, ...]] = ()

    @field_validator("resolution", mode="before")
    @classmethod
    def _roman(cls, written: Any) -> Any:
        numeral = str(written).strip().upper()
        return ROMAN.index(numeral) + 1 if numeral in ROMAN else written

    def start(self, scope: Scope) -> Planner:
        count = sum(not range_.held for range_ in scope.parameters.ranges)
        if not 0 < count <= len(LETTERS):
            raise BadValue(
                f"factorial needs 1 to {len(LETTERS)} `parameters` that vary, and there are {count}"
            )
        for range_ in scope.parameters.ranges:
            if len(range_.values) == 1 or (range_.kind == "categorical" and len(range_.values) > 2):
                raise BadValue(
                    f"{range_.name} should have two values, not {len(range_.values)}; or use the tuner grid"
                )
        if sum(map(bool, (self.generators, self.resolution, self.runs))) > 1:
            raise BadValue("give one of generators, resolution and runs")
        columns, flips = self._written(count) if self.generators else (self._searched(count), [1] * count)
        if (base := max(columns).bit_length()) > MAX_BASE:
            raise BadValue(
                f"the design would have {2**base:,} settings, and the limit is {2**MAX_BASE:,}; "
                "give `runs` or `resolution`"
            )
        return Planner(scope, columns, np.array(flips), self.replicates, self.centre_points)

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
        if not self.resolution or self.resolution > count:
            return full
        # Effects of up to (resolution - 1) / 2 factors each need a run of their own.
        needed = sum(math.comb(count, n) for n in range((self.resolution + 1) // 2))
        for base in range(least, min(count, MAX_SEARCHED_BASE + 1)):
            if needed <= 2**base:
                columns = fractions.least_aberration(count, base)
                if (fractions.resolution(columns, base) or count) >= self.resolution:
                    return columns
        return full
