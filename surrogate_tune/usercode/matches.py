"""The numbers that a pattern points at. Each is read whole and from the place named, or not at all."""

import math
import re
from array import array

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import brief
from surrogate_tune.inputs.numbers import printed_number, printed_prefix
from surrogate_tune.usercode.outcome import NoNumber

_REACH = 100  # characters on either side of a match, far more than any number has

# What a pattern's own text shows of the user's intention.
_LABEL_AND_GROUP = re.compile(r"\^?(?:[\w=:,/-]|\\\W|(?: |\\s)[*+?]?)+\((?!\?)")
_GOES_TO_NEXT_LINE = re.compile(
    r"(?:\\n|\n|\$)(?:\\[snt]|[ *+?]|\[ ?(?:\\t)? ?\])*(?:\((?!\?)|\Z)|\(\?[a-z]*s[a-z]*\)|\[\\s\\S\]"
)
_COUNTS_COLUMNS = re.compile(r"(?<!\\)\.\{[0-9]+\}")
_SKIPS_SIGN = re.compile(r"-\+?\]?[?*]?\((?!\?)")

# What stands around a number in the text.
_BROKEN = r"(?<!\n)(?:[-+]?(?i:nan|infinity|inf)\b|\*{3,})"
_GAP = re.compile(r"\s*[=: \t]*\s*")
_SPACE = re.compile(r"\s*")
_WORD = re.compile(r"(?:[^\s;,\")\]]|,(?=[0-9]))*")
_REST_OF_LABEL = re.compile(r"(?<=\w)[0-9]+\s*[=:]")
_START_OF_NUMBER = re.compile(r"(?<![\w.+-])(?:[+-]|[+-]?[0-9.][0-9.,]*(?:[eEdD][+-]?[0-9]*)?)\Z")
_WITH_COMMAS = re.compile(r"[+-]?(?:[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]+)?|[0-9]+,[0-9]+)(?![0-9]|[.,][0-9])")
_GOES_ON = re.compile(r"\.[0-9]+| ?[eEdD] ?[+-][0-9]+| ?[x*\N{MULTIPLICATION SIGN}] ?10(?:\^|\*\*)\S+")
# What makes a number a part of something else, unless the pattern itself goes on to match it.
_LARGER_WHOLE = re.compile(
    r" ?[+-] ?(?=[0.]*[1-9])[0-9.]+(?:[eE][+-]?[0-9]+)?[ij]\b"  # 1.5 + 2i
    r"|(?::[0-5][0-9])+(?:\.[0-9]+)?(?![0-9])"  # 1:23.5
    r"|(?:['\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}][0-9]{3})+(?![0-9])\S*"  # 1'234.5
    r"|(?<![.0-9][0-9]{3})(?<!\.[0-9]{2})(?<!\.[0-9])(?: [0-9]{3})+,[0-9]+(?![0-9.,])"  # 1 234,5
)
_POINTS_AND_COMMA = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+,[0-9]+(?![0-9]|[.,][0-9])")


class Matches:
    """The numbers at all matches of one pattern, in a text that comes in parts."""

    def __init__(self, pattern: str) -> None:
        self.position = 0  # in the text, up to which it has been searched
        self._pattern = pattern
        self._compiled = re.compile(_also_matching_broken(pattern), re.MULTILINE)
        self._counts_columns = bool(_COUNTS_COLUMNS.search(pattern))
        self._skips_sign = bool(_SKIPS_SIGN.search(pattern))
        self._goes_to_next_line = bool(_GOES_TO_NEXT_LINE.search(pattern))
        self._numbers = array("d")
        self._first_fault: NoNumber | None = None
        self._last_fault: NoNumber | None = None

    def search(self, text: str, before: int) -> None:
        """Takes the matches that start before a position."""
        if self.position >= before:
            return
        for match in self._compiled.finditer(text, self.position):
            if match.start() >= before:
                break
            self.position = match.end()
            if self._compiled.groups or not _REST_OF_LABEL.match(text, match.end()):  # x1 is not x10
                self._take(match)
        self.position = max(self.position, before)

    def last(self) -> float:
        self._require(self._last_fault)
        return self._numbers[-1]

    def all(self) -> Floats:
        self._require(self._first_fault)
        return np.array(self._numbers)

    def _require(self, fault: NoNumber | None) -> None:
        if fault:
            raise fault
        if not self._numbers:
            raise NoNumber(f"no match for the pattern {self._pattern}")

    def _take(self, match: re.Match[str]) -> None:
        try:
            self._numbers.append(finite_number(self._word(match)))
            self._last_fault = None
        except NoNumber as fault:
            self._last_fault = fault.with_traceback(None)  # which would hold on to the text
            self._first_fault = self._first_fault or fault

    def _word(self, match: re.Match[str]) -> str:
        text = match.string
        if not self._compiled.groups:
            start = _end_of(_GAP, text, match.end())
            word = text[start : _end_of(_WORD, text, start)]
        elif match[1] and match[1].strip():
            start = _end_of(_SPACE, text, match.start(1))
            word = match[1].strip()
            if self._counts_columns:
                return word
            start, word = self._whole(text, start, word)
        else:
            start, word = match.end(), ""
        if not word or not self._is_in_place(match, start, word):
            line = text[text.rfind("\n", 0, match.start()) + 1 : start].strip().rpartition("\n")[2]
            raise NoNumber(f"no number in '{brief(line)}'")
        end = start + len(word)
        rest = _GOES_ON.match(text, end)
        if rest is None and match.end() <= end:
            rest = _LARGER_WHOLE.match(text, end)
        return word + rest[0] if rest else word

    def _whole(self, text: str, start: int, group: str) -> tuple[int, str]:
        """The number of which a group may hold only a part, as [0-9.]+ does of -2.5D+03, and its start."""
        end = start + len(group)
        head = _START_OF_NUMBER.search(text, max(0, start - _REACH), start)
        for begin in (head.start(), start) if head and not self._skips_sign else (start,):
            ahead = text[begin : end + _REACH]
            with_commas = _WITH_COMMAS.match(ahead) or _POINTS_AND_COMMA.match(ahead)
            if with_commas and "," not in self._pattern and text[begin - 1 : begin] != ",":
                return begin, with_commas[0]
            if begin + len(number := printed_prefix(ahead)) >= end:
                return begin, number
        return start, group

    def _is_in_place(self, match: re.Match[str], start: int, word: str) -> bool:
        """False if the label's own field is blank, and the word merely begins a later line."""
        text = match.string
        before = text[match.start() : start]
        if "(?<=" in self._pattern:
            before = text[max(0, match.start() - _REACH) : start]
        label = before.rstrip()
        rest_of_line, line_end, _ = before[len(label) :].partition("\n")
        if not label or not line_end or self._goes_to_next_line:
            return True
        if text[start + len(word) : match.end()].strip() and ".*" not in self._pattern:
            return True  # the pattern also says what follows the number

        words = text[start : start + 10 * _REACH].partition("\n")[0].split()
        if label.endswith(("=", ":")):  # a space after it was printed for a number that did not come
            return len(words) == 1 and not rest_of_line
        is_row = all(printed_number(word) is not None for word in words)
        return len(words) == 1 or (is_row and match.end() >= start)


def finite_number(word: str) -> float:
    number = printed_number(word)
    if number is None or not math.isfinite(number):
        raise NoNumber(f"no number in '{brief(word)}'", raw=number)
    return number


def _also_matching_broken(pattern: str) -> str:
    """`cost = ([0-9.]+)` would pass over a last `cost = NaN`, and give the number of an earlier line."""
    label = _LABEL_AND_GROUP.match(pattern)
    if label is None or not re.search(r"(?<!\\)[^\W\d]", label[0]):
        return pattern
    return f"{label[0]}{_BROKEN}|{pattern[label.end() :]}"


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start
