"""Outputs and their limits in the user's names and units, for every message and report."""

import math

from surrogate_tune.core.goal import Goal
from surrogate_tune.core.limits import Limit
from surrogate_tune.core.series import REDUCTIONS
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.core.timing import MEASURED_TIMES
from surrogate_tune.inputs.numbers import spell

DIGITS = 7


def unit_of(goal: Goal, quantity: str) -> str:
    """That of an output, or of its maximum, mean and so on. Any other expression has none."""
    tree = parse(quantity)
    if tree.kind in REDUCTIONS and len(tree.operands) == 1:
        tree = tree.operands[0]
    if tree.kind != "name":
        return ""
    name = tree.text.removeprefix("out.")
    return goal.units.get(name, "s" if name in MEASURED_TIMES else "")


def amount(goal: Goal, quantity: str, number: float, digits: int = DIGITS) -> str:
    """Such as `stress 231 MPa`."""
    parts = [quantity.replace("`", ""), spell(float(f"{number:.{digits}g}")), unit_of(goal, quantity)]
    return " ".join(filter(None, parts))


def against_limit(goal: Goal, limit: Limit, number: float) -> str:
    """Such as `stress 231 MPa, limit 235`, with the digits that show on which side of the limit it is."""
    digits = DIGITS
    while digits < 17 and number not in (limit.low, limit.high):
        if float(f"{number:.{digits}g}") not in (limit.low, limit.high):
            break
        digits += 1
    if limit.low == -math.inf:
        allowed = f"limit {spell(limit.high)}"
    elif limit.high == math.inf:
        allowed = f"lower limit {spell(limit.low)}"
    else:
        allowed = f"limits {spell(limit.low)} to {spell(limit.high)}"
    return f"{amount(goal, limit.quantity, number, digits)}, {allowed}"
