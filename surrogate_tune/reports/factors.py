"""Observed inputs as a tree or a linear model sees them, and a tree's splits in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range, Space
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.models.tree import Node
from surrogate_tune.models.tree_splits import LEFT, RIGHT, Split

Path = tuple[tuple[Split, int], ...]  # the splits above a node, each with the side taken


@dataclass(frozen=True)
class Factor:
    range_: Range

    @property
    def name(self) -> str:
        return self.range_.name

    @property
    def categorical(self) -> bool:
        return self.range_.kind == "categorical"

    @property
    def numeric(self) -> bool:
        return not self.categorical and self.range_.numeric

    def numbers(self, codes: Floats) -> Floats:
        """The values themselves if they are numbers, and otherwise their codes."""
        if not (self.numeric and self.range_.listed):
            return codes
        values = np.array([*self.range_.values, np.nan], dtype=float)
        return values[np.nan_to_num(codes, nan=-1).astype(int)]

    def label(self, number: float) -> str:
        return spell(float(f"{number:.12g}")) if self.numeric else self.range_.label(number)

    def condition(self, turns: Path, digits: int) -> str:
        """What some splits of this factor ask together."""
        if not self.numeric:
            codes = np.arange(len(self.range_.values), dtype=float)
            for split, side in turns:
                codes = codes[split.sides(codes) == side]
            labels = [self.label(code) for code in codes]
            return (
                f"{self.name} = {labels[0]}"
                if len(labels) == 1
                else f"{self.name} in {{{', '.join(labels)}}}"
            )
        low = [split.threshold for split, side in turns if side != split.below]
        high = [split.threshold for split, side in turns if side == split.below]
        ends = [f"{self._threshold(max(low), digits)} <= "] if low else []
        if not high:
            return f"{self.name} >= {self._threshold(max(low), digits)}"
        return "".join([*ends, f"{self.name} < {self._threshold(min(high), digits)}"])

    def _threshold(self, number: float, digits: int) -> str:
        """With further digits if the range is narrow for the size of its numbers."""
        range_ = self.range_
        ends = [end for end in range_.values or (range_.low, range_.high) if isinstance(end, int | float)]
        narrow = abs(number) / (max(ends) - min(ends)) if len(set(ends)) > 1 and np.isfinite(number) else 0
        if (2 * number) % 1 == 0:  # between whole numbers, every digit counts
            return spell(number)
        return spell(float(f"{number:.{digits + int(np.log10(1 + narrow))}g}"))


def factors_of(space: Space) -> list[Factor]:
    return [Factor(range_) for range_ in space.ranges]


def matrix(factors: Sequence[Factor], codes: Floats) -> Floats:
    return np.column_stack([factor.numbers(column) for factor, column in zip(factors, codes.T, strict=True)])


def paths(node: Node, above: Path = ()) -> Iterator[tuple[Node, Path]]:
    yield node, above
    for child, side in zip(node.children, (LEFT, RIGHT), strict=False):
        yield from paths(child, (*above, (node.splits[0], side)))


def wording(factors: Sequence[Factor], path: Path, digits: int = 6) -> str:
    variables = dict.fromkeys(split.variable for split, _ in path)
    return " and ".join(
        factors[variable].condition(tuple(turn for turn in path if turn[0].variable == variable), digits)
        for variable in variables
    )
