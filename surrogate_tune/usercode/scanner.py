"""The text of one stream or file of a command, with a bound on memory however much was written."""

import codecs
import io
import re
from collections.abc import Iterable

from surrogate_tune.inputs.text import encoding_of
from surrogate_tune.usercode.matches import Matches
from surrogate_tune.usercode.printed import without_colours
from surrogate_tune.usercode.scale_factors import with_factors_applied

WINDOW = 2**22  # characters held at once, unless more are asked for
_LONGEST_LINE = 2**16

_LOOKALIKES = {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{ZERO WIDTH NO-BREAK SPACE}": ""}
_NAMES_ESCAPE = re.compile(r"\x1b|\\x1b|\\033|\\u001b|\\\[[0-9;]+m", re.IGNORECASE)
_LENIENT = "surrogate-tune-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not Unicode. A wrong guess can only make a name fail to match: numbers are ASCII."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LENIENT, _as_western)


class Scanner:
    """Takes a stream in pieces. It keeps the end, at least half a window, and what each pattern matched."""

    def __init__(self, patterns: Iterable[str] = (), window: int = WINDOW) -> None:
        self.is_whole = True
        self._matches = {pattern: Matches(pattern) for pattern in patterns}
        self._keeps_colours = any(map(_NAMES_ESCAPE.search, self._matches))
        self._keeps_factors = any(r"\*" in pattern for pattern in self._matches)
        self._window = window
        self._decoder: io.IncrementalNewlineDecoder | None = None
        self._pieces: list[str] = []
        self._size = 0

    def feed(self, data: bytes) -> None:
        if self._decoder is None:
            decoder = codecs.getincrementaldecoder(encoding_of(data))(_LENIENT)
            self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._pieces.append(self._decoder.decode(data))
        self._size += len(self._pieces[-1])
        if self._size > self._window:
            self._drop_older_half()

    @property
    def text(self) -> str:
        """With Unix line ends, and without colour codes and common scale factors."""
        text = "".join(self._pieces)
        if not self._keeps_colours:
            text = without_colours(text)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        if not self._keeps_factors:
            text = with_factors_applied(text)
        self._pieces = [text]
        return text

    def matches(self, pattern: str) -> Matches:
        """Once the stream has ended."""
        text = self.text
        self._matches[pattern].search(text, len(text) + 1)
        return self._matches[pattern]

    def _drop_older_half(self) -> None:
        text = self.text
        middle = max(0, len(text) - self._window // 2)
        cut = text.find("\n", middle, middle + _LONGEST_LINE) + 1 or middle  # so that ^ means what it says
        for matches in self._matches.values():
            matches.search(text, cut)
            matches.position -= cut
        self._pieces, self._size = [text[cut:]], len(text) - cut
        self.is_whole = False
