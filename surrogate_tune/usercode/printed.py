"""The end of what a call has printed, which is kept if the call fails."""

import os

TAIL_BYTES = 2000

_captured: int | None = None


def capture(file: int) -> None:
    """In a worker: name the file that takes its stdout and stderr."""
    global _captured
    _captured = file


def printed() -> str:
    """Of the call that this process is making."""
    return "" if _captured is None else file_tail(_captured)


def tail(data: bytes | bytearray) -> str:
    return data[-TAIL_BYTES:].decode(errors="replace").replace("\0", "").strip()


def file_tail(file: int) -> str:
    return tail(os.pread(file, TAIL_BYTES, max(0, os.fstat(file).st_size - TAIL_BYTES)))
