"""How far a design is beyond a rule, where the rule itself only says yes or no.

The margin of a comparison is the difference of its sides, that of `and` the least of its parts' margins, and
that of `or` the greatest. So it is positive where the rule holds, and the design is forbidden.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from surrogate_tune.core.space.conditions import Column, evaluate, holds
from surrogate_tune.core.space.syntax import COMPARISONS, Node

_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"<": ">", "<=": ">="}


def clauses(rule: Node) -> list[Node]:
    """Conditions of which any one makes the rule hold. Each is one smooth edge, as far as that can be."""
    kind, operands = rule.kind, rule.operands
    if kind == "or":
        return [clause for operand in operands for clause in clauses(operand)]
    if kind == "not" and (opposite := _opposite(operands[0])) is not None:
        return clauses(opposite)
    if kind in _MIRRORED:
        return clauses(Node(_MIRRORED[kind], operands[::-1]))
    if kind in (">", ">=") and operands[0].kind == "abs":  # a band, which has two edges
        inner, limit = operands[0].operands[0], operands[1]
        return [Node(kind, (inner, limit)), Node(kind, (Node("negate", (inner,)), limit))]
    return [rule]


def margin(clause: Node, columns: Mapping[str, Column]) -> Any:
    """Infinite where there is no number to tell. For `!=` it has either sign, and only zero is allowed."""
    kind, operands = clause.kind, clause.operands
    if kind == "and":
        return np.minimum(*(_greatest_margin(operand, columns) for operand in operands))
    difference: Any = np.nan
    if kind in (">", ">=", "!="):
        with np.errstate(invalid="ignore"):
            difference = evaluate(operands[0], columns).numbers - evaluate(operands[1], columns).numbers
    if np.isfinite(difference).all():
        return difference
    return np.where(np.isfinite(difference), difference, np.where(holds(clause, columns), np.inf, -np.inf))


def _greatest_margin(rule: Node, columns: Mapping[str, Column]) -> Any:
    greatest = -np.inf
    for clause in clauses(rule):
        own = margin(clause, columns)
        if clause.kind == "!=":
            own = np.where(holds(clause, columns), np.abs(own), -np.inf)
        greatest = np.maximum(greatest, own)
    return greatest


def _opposite(node: Node) -> Node | None:
    """With the negation moved inwards, by De Morgan's laws. None if it cannot be."""
    if node.kind == "not":
        return node.operands[0]
    if node.kind in COMPARISONS:
        return Node(_OPPOSITE[node.kind], node.operands)
    if node.kind in ("and", "or"):
        negated = tuple(Node("not", (operand,)) for operand in node.operands)
        return Node("or" if node.kind == "and" else "and", negated)
    return None
