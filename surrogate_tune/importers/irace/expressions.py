"""R's expressions as our conditions, and where the two would disagree."""

import operator
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np

from surrogate_tune.core.space.conditions import evaluate, holds, number_in
from surrogate_tune.core.space.syntax import COMPARISONS, FUNCTIONS, Node, parse
from surrogate_tune.errors import BadValue
from surrogate_tune.importers.irace.source import QUOTED

Choices = Mapping[str, Sequence[str]]  # by parameter; empty for a numeric one

_KEYWORDS = ("and", "or", "not", "in", "true", "false")
_AS_TEXT = {"==": operator.eq, "!=": operator.ne, "<": operator.lt}
_AS_TEXT |= {"<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MAX_PAIRS = 2000  # of values that are tried in one comparison


def constant(text: str) -> float | None:
    """The value of `5000`, `TRUE` or `60 * 60`; None for anything but a finite number."""
    try:
        tree = parse(text)
        number = np.nan if tree.names else float(evaluate(tree, {}).numbers)
    except BadValue:
        return None
    return number if np.isfinite(number) else None


def respell(text: str, names: Collection[str]) -> str:
    """Mark the names that are keywords here but not in R, and write out `T` and `F`."""

    def replacement(match: re.Match[str]) -> str:
        word = match[0]
        if word in names:
            return f"`{word}`" if word.lower() in _KEYWORDS else word
        return {"T": "TRUE", "F": "FALSE"}.get(word, word)

    return re.sub(rf"{QUOTED}|`[^`]*`|%in%|[\w.]+", replacement, text)


def without_strays(text: str, choices: Choices) -> tuple[str, list[str]]:
    """An equivalent that names no value which its parameter lacks, as a config must; and those values."""
    strays: list[str] = []

    def prune(node: Node) -> Node:
        node = replace(node, operands=tuple(map(prune, node.operands)))
        named = [operand for operand in node.operands if operand.kind == "name"]
        if node.kind not in ("==", "!=", "in") or len(named) != 1 or not choices.get(named[0].text):
            return node
        name = named[0]
        items = _items(node.operands[node.operands[0] is name])
        gone = [
            item
            for item in items
            if item.kind == "text" and np.isnan(number_in(item.text)) and item.text not in choices[name.text]
        ]
        if not gone:
            return node
        strays.extend(f'{name.text} is never "{item.text}"' for item in gone)
        if (
            node.kind != "in"
        ):  # these stay missing while the parameter is inactive, which a constant would not
            return Node("!=" if node.kind == "==" else "==", (name, name))
        kept = tuple(item for item in items if item not in gone)
        return Node("in", (name, Node("list", kept))) if kept else Node("text", text="FALSE")

    tree = prune(parse(text))
    return (_written(tree) if strays else text), strays


def _items(node: Node) -> list[Node]:
    return [item for operand in node.operands for item in _items(operand)] if node.kind == "list" else [node]


def _written(node: Node, inner: bool = False) -> str:
    if node.kind == "name":
        plain = re.fullmatch(r"[A-Za-z][\w.]*", node.text) and node.text.lower() not in _KEYWORDS
        return node.text if plain else f"`{node.text}`"
    if node.kind == "number" or node.text in ("TRUE", "FALSE"):
        return node.text
    if node.kind == "text":
        return f"'{node.text}'" if '"' in node.text else f'"{node.text}"'
    if node.kind == "list" or node.kind in FUNCTIONS:
        return f"{'c' if node.kind == 'list' else node.kind}({', '.join(map(_written, node.operands))})"
    symbol = {"and": "&", "or": "|", "not": "!", "negate": "-", "in": "%in%", "%": "%%"}.get(
        node.kind, node.kind
    )
    parts = [_written(operand, True) for operand in node.operands]
    text = symbol + parts[0] if len(parts) == 1 else f" {symbol} ".join(parts)
    return f"({text})" if inner else text


def disagreements(text: str, choices: Choices) -> Iterator[str]:
    """R compares a choice as text, even with a number. We compare numbers where both sides look like one."""
    for node in parse(text).walk():
        if node.kind not in (*COMPARISONS, "in"):
            continue
        left, right = node.operands
        listed = [side.text for side in (left, right) if side.kind == "name" and choices.get(side.text)]
        if not listed:
            continue
        lefts, rights = _texts(left, choices), _texts(right, choices)
        if lefts is None or rights is None:
            if node.kind not in ("==", "!=", "in") or any(map(_unlike_r, choices[listed[0]])):
                yield f"{listed[0]} is compared as a number here, but as text in irace"
            continue
        groups = [rights] if node.kind == "in" and right.kind != "name" else [[item] for item in rights]
        symbol = "==" if node.kind == "in" else node.kind
        differing = {
            first if left.text == listed[0] else group[0]: None
            for first, group in islice(product(lefts, groups), _MAX_PAIRS)
            if any(_AS_TEXT[symbol](first, second) for second in group)
            != any(_holds_here(symbol, first, second) for second in group)
        }
        if differing:
            yield (
                f"{listed[0]} is compared as a number here, but as text in irace, so "
                f"`{_written(node)[:100]}` has the opposite result at {', '.join(list(differing)[:10])}"
            )


def _holds_here(symbol: str, first: str, second: str) -> bool:
    return bool(holds(Node(symbol, (Node("text", text=first), Node("text", text=second))), {}))


def _unlike_r(choice: str) -> bool:
    return np.isfinite(number := number_in(choice)) and r_text(number) != choice


def _texts(node: Node, choices: Choices) -> list[str] | None:
    """Every text that R may see in this place; None if they cannot be listed."""
    if node.kind == "name":
        return list(choices.get(node.text, ())) or None
    if node.kind == "text":
        return [node.text]
    if node.kind == "list":
        parts = [_texts(item, choices) for item in node.operands]
        return None if None in parts else [text for part in parts for text in part or ()]
    ends = [constant(_written(end)) for end in (node.operands if node.kind == ":" else (node,))]
    numbers = [end for end in ends if end is not None]
    if len(numbers) < len(ends) or max(numbers) - min(numbers) > _MAX_PAIRS:
        return None
    return [r_text(min(numbers) + step) for step in range(int(max(numbers) - min(numbers)) + 1)]


def r_text(number: float) -> str:
    """R's `as.character`: 15 significant digits, with an exponent if that is shorter."""
    fixed = np.format_float_positional(number + 0.0, 15, fractional=False, trim="-")
    mantissa, _, exponent = f"{number:.14e}".partition("e")
    return min(fixed, f"{mantissa.rstrip('0').rstrip('.')}e{exponent}", key=len)
