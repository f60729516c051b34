"""Dakota's input file as a tree of keywords, each with its values and its line."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from surrogate_tune.errors import InputError, brief, unknown
from surrogate_tune.importers.dakota.grammar import (
    BLOCKS,
    FLAGS,
    OPEN_BLOCKS,
    OPTIMISERS,
    SAMPLERS,
    Keywords,
    Rule,
)
from surrogate_tune.importers.notes import Line
from surrogate_tune.inputs.numbers import counted, printed_number
from surrogate_tune.inputs.text import read_text

MAX_VALUES = 100_000  # of one keyword
_SHORTEST = 3  # letters of an abbreviation

_NUMBER = r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?|inf(?:inity)?)(?![\w.+-])"
_TOKEN = re.compile(
    rf"""(?P<gap>[\s,=\\]+|\#.*)
    |(?P<range>{_NUMBER}(?:\s*:\s*{_NUMBER}){{1,2}})
    |(?:(?P<repeat>[0-9]{{1,9}})\s*\*\s*)?(?:(?P<number>{_NUMBER})|(?P<text>'[^']*'|"[^"]*"))
    |(?P<word>[a-z_]\w*)
    |(?P<other>\S+)""",
    re.VERBOSE | re.IGNORECASE,
)

Value = float | str


@dataclass
class Keyword:
    name: str  # in full, and never an alias
    line: Line
    rule: Rule
    values: list[Value] = field(default_factory=list)
    children: dict[str, "Keyword"] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)  # of an open block, the words that the grammar lacks
    fault: InputError | None = None  # of a block, which counts only if the study uses that block

    def error(self, message: str) -> InputError:
        return InputError(self.line.says(f"{self.name} {message}"))

    def find(self, *path: str) -> "Keyword | None":
        child = self.children.get(path[0])
        return child.find(*path[1:]) if child and path[1:] else child

    def has(self, *path: str) -> bool:
        return self.find(*path) is not None

    def numbers(self, name: str, count: int | None = None) -> list[float]:
        """Those of a keyword within this one, or none if it is absent."""
        return [float(value) for value in self._values(name, float, count)]

    def texts(self, name: str, count: int | None = None) -> list[str]:
        return [str(value) for value in self._values(name, str, count)]

    def text(self, name: str) -> str | None:
        return next(iter(self.texts(name, 1)), None)

    def count(self, name: str) -> int:
        """0 if the keyword is absent."""
        number = next(iter(self.numbers(name, 1)), 0.0)
        if number < 0 or not number.is_integer():
            raise self.children[name].error(f"is {number:g}, but should be a whole number, 0 or more")
        return int(number)

    def size(self, name: str) -> int:
        """The count of the values that other keywords then list."""
        if self.count(name) > MAX_VALUES:
            raise self.children[name].error(f"is above the limit of {MAX_VALUES:,}")
        return self.count(name)

    def _values(self, name: str, kind: type, count: int | None) -> list[Value]:
        child = self.children.get(name)
        if child is None:
            return []
        if not child.values or not all(isinstance(value, kind) for value in child.values):
            raise child.error("needs numbers" if kind is float else "needs text in quotes")
        if count is not None and len(child.values) != count:
            raise child.error(f"has {counted(len(child.values), 'value')}, but should have {count}")
        return child.values


def read_blocks(path: Path) -> list[Keyword]:
    blocks: list[Keyword] = []
    nesting: list[Keyword] = []  # from the block to the latest keyword
    for line, token in _tokens(path):
        if isinstance(token, str) and (name := _block_name(token, nesting)):
            nesting = [Keyword(name, line, Rule(BLOCKS[name]))]
            blocks.append(nesting[0])
        elif not nesting:
            raise InputError(line.says(unknown("block", line.text, BLOCKS)))
        elif nesting[0].fault is None:
            try:
                nesting = (
                    _add_keyword(token, line, nesting)
                    if isinstance(token, str)
                    else _add_values(token, line, nesting)
                )
            except InputError as fault:
                nesting[0].fault = fault
    return blocks


def _tokens(path: Path) -> Iterator[tuple[Line, str | list[Value]]]:
    """Words, and values with their repeats and ranges written out."""
    number = 1
    for match in _TOKEN.finditer(read_text(path)):
        line = Line(path, number, match[0])
        number += match[0].count("\n")
        if match["word"]:
            yield line, match["word"].lower()
        elif match["range"]:
            yield line, _range(line)
        elif match["number"] or match["text"]:
            value = match["text"][1:-1] if match["text"] else _number(match["number"])
            yield line, [value] * min(int(match["repeat"] or 1), MAX_VALUES + 1)
        elif match["other"]:
            raise InputError(line.says(f"cannot read {brief(match[0])}{_hint(match[0])}"))


def _hint(text: str) -> str:
    if text[0] in "'\"":
        return ": its quote is never closed"
    if text[0] in "{%":
        return "; if the file is a template, run pyprepro on it first"
    return "; text goes in straight quotes"


def _number(text: str) -> float:
    number = printed_number(text)
    assert number is not None
    return number


def _range(line: Line) -> list[Value]:
    """`first:last` or `first:step:last`."""
    first, *steps, last = map(_number, line.text.split(":"))
    step = steps[0] if steps else 1.0
    intervals = (last - first) / step if step else math.nan
    if not 0 <= intervals < MAX_VALUES:
        raise InputError(line.says(f"the range {line.text} should hold 1 to {MAX_VALUES:,} values"))
    # The slack and the 15 digits undo rounding, so that 0:0.1:0.3 ends with 0.3.
    return [float(f"{first + index * step:.15g}") for index in range(int(intervals + 1e-9) + 1)]


def _block_name(word: str, nesting: list[Keyword]) -> str | None:
    if word in BLOCKS:
        return word
    if word == "strategy":  # its name before version 6
        return "environment"
    if any(_completions(word, keyword.rule.within) for keyword in nesting):
        return None
    return next(iter(_completions(word, dict.fromkeys(BLOCKS, Rule()))), None)


def _completions(word: str, keywords: Keywords) -> list[str]:
    names = [name for name in keywords if len(word) >= _SHORTEST and name.startswith(word)]
    return sorted({keywords[name].alias_of or name for name in ([word] if word in keywords else names)})


def _add_keyword(word: str, line: Line, nesting: list[Keyword]) -> list[Keyword]:
    """It belongs to the innermost keyword that allows it."""
    block = nesting[0]
    parent, names = _parent(word, nesting)
    if block.name in OPEN_BLOCKS and not _is_certain(word, names, block):
        block.others.append(word)
        return [block, Keyword(word, line, Rule())]
    if not names:
        known = [
            name
            for keyword in reversed(nesting)
            for name, rule in keyword.rule.within.items()
            if not rule.alias_of
        ]
        raise InputError(
            line.says(unknown(f"keyword of {block.name}", word, known).partition(" Allowed:")[0])
        )
    if len(names) > 1:
        raise InputError(line.says(f"{word} could be short for {' or '.join(names)}"))
    keyword = Keyword(names[0], line, parent.rule.within[names[0]])
    if keyword.rule.refusal:
        raise keyword.error(f"does not translate: {keyword.rule.refusal}")
    earlier = parent.children.setdefault(keyword.name, keyword)
    if earlier.values and block.name != "environment":
        raise keyword.error(f"is given twice; the first is on line {earlier.line.number}")
    return [*_ancestry(block, parent), earlier]


def _is_certain(word: str, names: list[str], block: Keyword) -> bool:
    """Among keywords that we do not all know, a word that starts a method's name may be a setting itself."""
    if len(names) != 1:
        return False
    is_method = names[0] in (*OPTIMISERS, *SAMPLERS) or block.rule.within[names[0]].refusal
    has_method = any(name in block.children for name in (*OPTIMISERS, *SAMPLERS))
    return not (is_method and has_method and word != names[0])


def _parent(word: str, nesting: list[Keyword]) -> tuple[Keyword, list[str]]:
    """And the keywords that the word may stand for. Those that are open come first, then earlier ones."""
    candidates = nesting[::-1]
    if nesting[0].name == "interface":  # where `file_tag` may follow `asynchronous`, and not `fork`
        candidates += _descendants(nesting[0])
    for keyword in sorted(candidates, key=lambda keyword: word not in keyword.rule.within):
        if names := _completions(word, keyword.rule.within):
            return keyword, names
    return nesting[0], []


def _descendants(keyword: Keyword) -> list[Keyword]:
    return [own for child in keyword.children.values() for own in (child, *_descendants(child))]


def _ancestry(top: Keyword, keyword: Keyword) -> list[Keyword]:
    """From `top` down to the keyword, or none if it is not below."""
    if top is keyword:
        return [top]
    for child in top.children.values():
        if below := _ancestry(child, keyword):
            return [top, *below]
    return []


def _add_values(values: list[Value], line: Line, nesting: list[Keyword]) -> list[Keyword]:
    latest = nesting[-1]
    if len(nesting) == 1 or latest.name in FLAGS:
        raise InputError(line.says(f"{latest.name} takes no value, but {brief(line.text)} follows it"))
    latest.values += values
    if len(latest.values) > MAX_VALUES:
        raise latest.error(f"has more than {MAX_VALUES:,} values")
    return nesting
