"""Finding numbers in what a command wrote, with a bound on memory however much that was."""

import codecs
import json
import math
import re
from typing import Any

from pydantic import Field, model_validator

from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import printed_number, printed_prefix
from surrogate_tune.inputs.options import Int, Options, Real, Text
from surrogate_tune.inputs.text import encoding_of
from surrogate_tune.usercode.judge import judge

WINDOW = 2**22  # characters of output held at once; a JSON document must fit
_OVERLAP = 2**16  # the longest match that is sure to be found


class NoNumber(Exception):
    """The output does not hold what was asked for."""


class Output(Options):
    """Where a number is. By default it is the last line of stdout."""

    file: Text | None = Field(None, description="A file that the command writes, in place of stdout")
    pattern: Text | None = Field(
        None,
        description="A regular expression. The number is in its group, or follows it; the last match counts",
    )
    json_key: Text | None = Field(None, alias="json", description="A path such as `result.cost` into JSON")
    column: Int | None = Field(None, ge=1, description="The position of the number on the last line, from 1")

    @model_validator(mode="after")
    def _one_way(self) -> "Output":
        if sum(way is not None for way in (self.pattern, self.json_key, self.column)) > 1:
            raise BadValue("give one of pattern, json and column")
        try:
            groups = re.compile(self.pattern or "").groups
        except re.error as error:
            raise BadValue(f"is not a regular expression: {error}", "pattern") from None
        if groups > 1:
            raise BadValue(f"has {groups} groups, but only one can hold the number; use (?:...)", "pattern")
        return self


class Constraint(Output):
    """Where a command's `value` or a constraint is. A constraint without a limit is met at <= 0."""

    max: Real | None = Field(None, description="The largest value allowed")
    min: Real | None = Field(None, description="The smallest value allowed")

    def excess(self, number: float) -> float:
        """Relative to the limit, so that constraints in different units can be added up."""
        limits = [(1, self.max), (-1, self.min)]
        excesses = [
            sign * (number - limit) / (abs(limit) or 1) for sign, limit in limits if limit is not None
        ]
        return max(excesses, default=number)


class Scanner:
    """Takes one stream in pieces, and keeps its end and the last match of each pattern."""

    def __init__(self, patterns: list[str]) -> None:
        self._patterns = {pattern: re.compile(pattern, re.MULTILINE) for pattern in patterns}
        self._matches: dict[str, str] = {}
        self._decoder: codecs.IncrementalDecoder | None = None
        self._pieces: list[str] = []
        self._size = 0

    def feed(self, data: bytes) -> None:
        if self._decoder is None:
            self._decoder = codecs.getincrementaldecoder(encoding_of(data))("replace")
        self._pieces.append(self._decoder.decode(data))
        self._size += len(self._pieces[-1])
        if self._size > WINDOW:
            text = self.text
            self._search(text)
            start = text.find("\n", -2 * _OVERLAP, -_OVERLAP) + 1  # whole lines, so that ^ means what it says
            self._pieces = [text[start or -_OVERLAP :]]
            self._size = len(self._pieces[0])

    @property
    def text(self) -> str:
        return "".join(self._pieces).replace("\r\n", "\n")

    def _search(self, text: str) -> None:
        for pattern, compiled in self._patterns.items():
            for match in compiled.finditer(text):
                start, end = match.span(1) if compiled.groups else (match.end(), match.end())
                following = text[start : end + 100].lstrip()
                if (
                    compiled.groups
                ):  # a group that stops short, as [0-9.]+ does in 2.5D+03, is read to the end
                    self._matches[pattern] = max((match[1] or "").strip(), printed_prefix(following), key=len)
                else:
                    word = re.split(r"[\s;]|,(?![0-9])", following.lstrip("=: \t"), maxsplit=1)[0]
                    self._matches[pattern] = word

    def reading(self, output: Output) -> Reading:
        text = self.text
        last_line = text.rstrip().replace("\r", "\n").rpartition("\n")[2].strip()
        if output.pattern is not None:
            self._search(text)
            if output.pattern not in self._matches:
                raise NoNumber(f"no match for the pattern {output.pattern}")
            return _reading(self._matches[output.pattern])
        if output.json_key is not None:
            return _reading(_follow(_json(text, last_line), output.json_key))
        if output.column is not None:
            words = re.split(r"\s*[,;]\s*|\s+", last_line)
            if len(words) < output.column:
                raise NoNumber(f"no column {output.column} in '{last_line[:80]}'")
            return _reading(words[output.column - 1])
        if not last_line:
            raise NoNumber("no number: the output is empty")
        return _reading(_json(text, last_line) if last_line.endswith("}") else last_line)


def _reading(found: Any) -> Reading:
    if isinstance(found, str):
        number = printed_number(found)
        if number is None or not math.isfinite(number):
            raise NoNumber(f"no number in '{found[:80]}'")
        return Reading(number)
    outcome = judge(found)
    if isinstance(outcome, Failure):
        raise NoNumber(outcome.reason)
    return outcome


def _json(text: str, last_line: str) -> Any:
    """The whole output, or a document that ends it after lines of log."""
    for candidate in (text, last_line, text[text.rfind("\n{") + 1 :]):
        try:
            return json.loads(candidate)
        except (ValueError, RecursionError):
            continue
    raise NoNumber(f"no JSON in the output, which ends '{last_line[:80]}'")


def _follow(document: Any, path: str) -> Any:
    if isinstance(document, dict) and path in document:
        return document[path]
    for part in path.split("."):
        try:
            document = document[int(part)] if isinstance(document, list) else document[part]
        except (LookupError, ValueError, TypeError):
            raise NoNumber(f"no {path} in the JSON") from None
    return document
