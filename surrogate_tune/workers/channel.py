"""The messages between a worker process and its parent: pickles behind their length, over pipes."""

import os
import pickle
from enum import IntEnum
from typing import Any, NamedTuple

from surrogate_tune.core.records import Failure
from surrogate_tune.usercode.code import Rules

_HEADER = 8


class Kind(IntEnum):
    READY = 0  # for the next list of calls
    ANSWER = 1
    NOTE = 2
    CLOCK = 3  # None stops the call's clock; a number restarts it after so many seconds
    RAISED = 4


class Call(NamedTuple):
    key: int
    arguments: tuple[Any, ...]
    rules: Rules = Rules()


class Answer(NamedTuple):
    key: int
    result: Any
    failure: Failure | None
    seconds: float


def send(pipe: int, message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    data = len(body).to_bytes(_HEADER, "little") + body
    written = os.write(pipe, data)
    while written < len(data):
        written += os.write(pipe, memoryview(data)[written:])


class Receiver:
    def __init__(self, pipe: int) -> None:
        self.pipe = pipe
        self._buffer = bytearray()

    def read(self) -> list[Any] | None:
        """The messages that one read completes; None at the end of the pipe."""
        data = os.read(self.pipe, 2**16)
        if not data:
            return None
        buffer, start, messages = self._buffer, 0, []
        buffer += data
        while (body := start + _HEADER) <= len(buffer):
            end = body + int.from_bytes(buffer[start:body], "little")
            if end > len(buffer):
                break
            messages.append(pickle.loads(buffer[body:end]))
            start = end
        del buffer[:start]
        return messages
