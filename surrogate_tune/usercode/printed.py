"""The end of what a call has printed, which is kept if the call fails."""

import os
import re

TAIL_BYTES = 2000

# The control sequences of ECMA-48: colours and cursor movements, window titles and links, character sets.
_ESCAPE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-~])")

_captured: int | None = None


def capture(file: int) -> None:
    """In a worker: name the file that takes its stdout and stderr."""
    global _captured
    _captured = file


def printed() -> str:
    """Of the call that this process is making."""
    return "" if _captured is None else file_tail(_captured)


def without_colours(text: str) -> str:
    return _ESCAPE.sub("", text) if "\x1b" in text else text


def tail(data: bytes | bytearray) -> str:
    return without_colours(data[-TAIL_BYTES:].decode(errors="replace")).replace("\0", "").strip()


def file_tail(file: int) -> str:
    return tail(os.pread(file, TAIL_BYTES, max(0, os.fstat(file).st_size - TAIL_BYTES)))
