"""A tree's splits in words, such as `2 <= depth < 5 and mode in {flat, deep}`."""

from collections.abc import Sequence

import numpy as np

from surrogate_tune.analysis.factors import Factor, Path
from surrogate_tune.core.space import Range
from surrogate_tune.inputs.numbers import spell


def wording(factors: Sequence[Factor], path: Path, digits: int = 6) -> str:
    variables = dict.fromkeys(split.variable for split, _ in path)
    return " and ".join(
        _condition(factors[variable], tuple(turn for turn in path if turn[0].variable == variable), digits)
        for variable in variables
    )


def _condition(factor: Factor, turns: Path, digits: int) -> str:
    """What some splits of one factor ask together."""
    name = factor.name
    if not factor.numeric:
        codes = np.arange(len(factor.range_.values), dtype=float)
        for split, side in turns:
            codes = codes[split.sides(codes) == side]
        labels = [factor.label(code) for code in codes]
        return f"{name} = {labels[0]}" if len(labels) == 1 else f"{name} in {{{', '.join(labels)}}}"
    low = [split.threshold for split, side in turns if side != split.below]
    high = [split.threshold for split, side in turns if side == split.below]
    if not high:
        return f"{name} >= {_threshold(factor.range_, max(low), digits)}"
    below = f"{name} < {_threshold(factor.range_, min(high), digits)}"
    return f"{_threshold(factor.range_, max(low), digits)} <= {below}" if low else below


def _threshold(range_: Range, number: float, digits: int) -> str:
    """With further digits if the range is narrow for the size of its numbers."""
    ends = [end for end in range_.values or (range_.low, range_.high) if isinstance(end, int | float)]
    narrow = abs(number) / (max(ends) - min(ends)) if len(set(ends)) > 1 and np.isfinite(number) else 0
    if (2 * number) % 1 == 0:  # between whole numbers, every digit counts
        return spell(number)
    return spell(float(f"{number:.{digits + int(np.log10(1 + narrow))}g}"))
