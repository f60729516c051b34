"""The parser for conditions and dependent bounds. It takes Python's spelling and R's, and runs no code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from surrogate_tune.errors import BadValue, unknown

MAX_DEPTH = 200

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?(?![\w.])
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<symbol>%in%|%%|\*\*|&&|\|\||[=!<>]=|[-+*/%^<>!&|:,()\[\]]|(?:not\s+in|and|or|not|in)(?![\w.]))
    |(?P<name>`[^`]+`|(?:[^\W\d]|\.)[\w.]*))""",
    re.VERBOSE,
)
_SYNONYMS = {
    **{"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not"},
    **{"**": "^", "ceiling": "ceil", "as.integer": "trunc"},
}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
FUNCTIONS = (
    "min",
    "max",
    "round",
    "floor",
    "ceil",
    "trunc",
    "abs",
    "sqrt",
    "log",
    "exp",
    "is.na",
    "as.numeric",
)
# Each spelling binds as in its own language: `in` and `%` as in Python, `%in%` and `%%` more tightly.
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "in": 5, "not in": 5}
_BINDING |= {"+": 6, "-": 6, "*": 7, "/": 7, "%": 7, "%in%": 8, "%%": 8, ":": 9, "^": 11}
_R_OPERATORS = {"%in%": "in", "%%": "%"}
_NOT, _NEGATE = 3, 10


@dataclass(frozen=True)
class Node:
    """`kind` is `number`, `text`, `name`, `list`, `negate`, an operator or a function."""

    kind: str
    operands: tuple["Node", ...] = ()
    text: str = ""

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @property
    def names(self) -> set[str]:
        return {node.text for node in self.walk() if node.kind == "name"}


@lru_cache(maxsize=1024)
def parse(text: str) -> Node:
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[tuple[str, str]] = []
        position, end = 0, len(text.rstrip())
        while position < end:
            match = _TOKEN.match(text, position)
            if match is None:
                rest = text[position:].strip()
                hint = "; compare with ==" if rest.startswith("=") else ""
                raise self.refuse(f"unexpected '{rest[:20]}'{hint}")
            kind = str(match.lastgroup)
            word = " ".join(match[kind].split()) if kind == "symbol" else match[kind]
            self.tokens.append((kind, _SYNONYMS.get(word, word) if kind == "symbol" else word))
            position = match.end()
        self.tokens = [("symbol", ""), *reversed(self.tokens)]

    def refuse(self, cause: str) -> BadValue:
        return BadValue(f"cannot read '{self.text[:200]}': {cause}")

    def accept(self, symbol: str) -> bool:
        found = self.tokens[-1] == ("symbol", symbol)
        if found:
            self.tokens.pop()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.refuse(f"expected {symbol or 'the end'}, found {self.tokens[-1][1] or 'the end'}")

    def expression(self, floor: int, depth: int) -> Node:
        left, compared = self.operand(depth), None
        while self.tokens[-1][0] == "symbol" and _BINDING.get(self.tokens[-1][1], 0) > floor:
            symbol, depth = self.tokens.pop()[1], depth + 1
            right = self.expression(_BINDING[symbol] - (symbol == "^"), depth)
            if symbol in COMPARISONS and compared is not None:  # a < b < c
                left = Node("and", (left, Node(symbol, (compared, right))))
            elif symbol == "not in":
                left = Node("not", (Node("in", (left, right)),))
            else:
                left = Node(_R_OPERATORS.get(symbol, symbol), (left, right))
            compared = right if symbol in COMPARISONS else None
        return left

    def operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise self.refuse(f"it is nested deeper than {MAX_DEPTH} levels")
        for symbol, kind, binding in (("not", "not", _NOT), ("-", "negate", _NEGATE), ("+", "", _NEGATE)):
            if self.accept(symbol):
                inner = self.expression(binding, depth + 1)
                return Node(kind, (inner,)) if kind else inner
        if self.accept("["):
            return Node("list", self.items("]", depth))
        if self.accept("("):
            items = self.items(")", depth)
            return items[0] if len(items) == 1 else Node("list", items)
        kind, word = self.tokens[-1]
        if kind == "symbol":
            raise self.refuse(f"expected a value, found {word or 'the end'}")
        self.tokens.pop()
        if kind == "name" and self.accept("("):
            return self.call(_SYNONYMS.get(word, word), self.items(")", depth))
        if kind == "name" and word.lower() in ("true", "false"):
            return Node("text", text=word)
        return Node(kind, text=word[1:-1] if word[0] in "\"'`" else word)

    def items(self, closer: str, depth: int) -> tuple[Node, ...]:
        items = [self.expression(0, depth + 1)]
        while self.accept(",") and self.tokens[-1] != ("symbol", closer):
            items.append(self.expression(0, depth + 1))
        self.expect(closer)
        return tuple(items)

    def call(self, function: str, operands: tuple[Node, ...]) -> Node:
        if function == "c":
            return Node("list", operands)
        if function not in FUNCTIONS:
            raise self.refuse(unknown("function", function, FUNCTIONS))
        if len(operands) > 1 and function not in ("min", "max"):
            raise self.refuse(f"{function} takes one value")
        return Node(function, operands)
