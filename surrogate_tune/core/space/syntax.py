"""The parser for conditions and dependent bounds. It takes Python's spelling and R's, and runs no code."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from surrogate_tune.errors import BadValue, brief, unknown
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.numbers import MANTISSA

MAX_DEPTH = 200
MAX_TERMS = 50_000  # names, values and operators

_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{MANTISSA}(?:[eE][+-]?[0-9]+)?)L?(?![\w.])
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
    "mean",
    "sum",
    "first",
    "last",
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
_WORDS = ("and", "or", "not", "in")
_CALLS = ("c", "ceiling", "as.integer", *FUNCTIONS)
_HINTS = {"=": "; compare with ==", **dict.fromkeys("\u2018\u201c\u201e", "; use straight quotes")}


@dataclass(frozen=True)
class Node:
    """`kind` is `number`, `text`, `name`, `list`, `negate`, an operator or a function."""

    kind: str
    operands: tuple["Node", ...] = ()
    text: str = ""

    @cached_property
    def height(self) -> int:
        return max((1 + operand.height for operand in self.operands), default=0)

    @cached_property
    def terms(self) -> int:
        return 1 + sum(operand.terms for operand in self.operands)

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


def quoted(name: str) -> str:
    """As an expression writes it."""
    plain = re.fullmatch(r"[^\W\d][\w.]*", name) and name.lower() not in (*_WORDS, "true", "false")
    return name if plain else f"`{name}`"


def unparse(node: Node, floor: int = 0) -> str:
    """The text of a tree, in brackets unless it binds more tightly than `floor`."""
    kind = node.kind
    if not node.operands:
        return quoted(node.text) if kind == "name" else node.text if kind == "number" else f'"{node.text}"'
    if kind in (*FUNCTIONS, "list"):
        items = ", ".join(map(unparse, node.operands))
        return f"[{items}]" if kind == "list" else f"{kind}({items})"
    if kind in ("not", "negate"):
        binding, symbol = (_NOT, "not ") if kind == "not" else (_NEGATE, "-")
        text = symbol + unparse(node.operands[0], binding)
    else:
        binding, (left, right) = _BINDING[kind], node.operands
        groups_left = kind != "^" and kind not in COMPARISONS
        text = f"{unparse(left, binding - groups_left)} {kind} {unparse(right, binding)}"
    return text if binding > floor else f"({text})"


def respell(text: str, names: Collection[str], choices: dict[str, list[str]]) -> str:
    """With keywords in our spelling, and the built-in parameters of `choices` too. `names` are the user's."""
    pieces, position, values = [], 0, list[str]()
    for token in islice(_tokens(text), 2 * MAX_TERMS):
        start, end = token.span(str(token.lastgroup))
        word = text[start:end]
        if token["name"] and word not in names:
            called = text[end : end + 20].lstrip().startswith("(")
            word = ours(word, [*_WORDS, *(_CALLS if called else choices)])
            values = choices.get(word, values)
        elif token["text"]:  # taken for a value of the parameter before it
            word = word[0] + ours(word[1:-1], values) + word[-1]
        pieces += [text[position:start], word]
        position = end
    return "".join(pieces) + text[position:]


def substituted(text: str, literals: Mapping[str, str]) -> str:
    """With these names replaced."""

    def replacement(token: re.Match[str]) -> str:
        name = token["name"] or ""
        return token[0].replace(name, literals[name.strip("`")]) if name.strip("`") in literals else token[0]

    return _TOKEN.sub(replacement, text)


def _tokens(text: str) -> Iterator[re.Match[str]]:
    """Up to the first thing that is no token."""
    position = 0
    while match := _TOKEN.match(text, position):
        yield match
        position = match.end()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[tuple[str, str]] = []
        position = 0
        for match in _tokens(text):
            if len(self.tokens) > 2 * MAX_TERMS:  # commas are tokens too
                raise self.refuse(f"it has more than {MAX_TERMS:,} terms")
            kind = str(match.lastgroup)
            word = " ".join(match[kind].split()) if kind == "symbol" else match[kind]
            self.tokens.append((kind, _SYNONYMS.get(word, word) if kind == "symbol" else word))
            position = match.end()
        if rest := text[position:].strip():
            raise self.refuse(f"unexpected '{rest[:20]}'{_HINTS.get(rest[0], '')}")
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
            found = self.tokens[-1][1]
            hint = "; write numbers with a decimal point, and no separators" if found == "," else ""
            raise self.refuse(f"expected {symbol or 'the end'}, found {brief(found) or 'the end'}{hint}")

    def bounded(self, node: Node) -> Node:
        """A tree can outgrow its text: `a + b + c` gains a level at each +, and `a < b < c` has b twice."""
        if node.height > MAX_DEPTH:
            raise self.refuse(f"it is nested deeper than {MAX_DEPTH} levels")
        if node.terms > MAX_TERMS:
            raise self.refuse(f"it has more than {MAX_TERMS:,} terms")
        return node

    def expression(self, floor: int, depth: int) -> Node:
        left, compared = self.bounded(self.operand(depth)), None
        while self.tokens[-1][0] == "symbol" and _BINDING.get(self.tokens[-1][1], 0) > floor:
            symbol, depth = self.tokens.pop()[1], depth + 1
            right = self.expression(_BINDING[symbol] - (symbol == "^"), depth)
            if symbol in COMPARISONS and compared is not None:  # a < b < c
                left = Node("and", (left, Node(symbol, (compared, right))))
            elif symbol == "not in":
                left = Node("not", (Node("in", (left, right)),))
            else:
                left = Node(_R_OPERATORS.get(symbol, symbol), (left, right))
            left, compared = self.bounded(left), right if symbol in COMPARISONS else None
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
        if len(operands) > 1 and function not in ("min", "max", "mean", "sum"):
            raise self.refuse(f"{function} takes one value")
        return Node(function, operands)
