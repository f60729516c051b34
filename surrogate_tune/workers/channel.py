"""The messages between a worker process and its parent: pickles behind their length, over pipes."""

import os
import pickle
from enum import IntEnum
from typing import Any, NamedTuple

from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.core.log import Log
from surrogate_tune.usercode.code import Rules

_HEADER = 8


class Kind(IntEnum):
    READY = 0  # for the next list of calls
    ANSWER = 1
    NOTE = 2
    CLOCK = 3  # whether the call's clock is to run
    RAISED = 4
    CONTINUED = 5  # the call about to be answered got SIGCONT; with its start and end


HandlerName = str | int  # one of these, or the position of a simulator; see `handlers`
RUNS, PROPOSALS, WARNINGS = "runs", "proposals", "warnings"


class Call(NamedTuple):
    key: Any
    arguments: tuple[Any, ...]
    rules: Rules = Rules()
    handler: HandlerName = RUNS
    aside: bool = False  # whether it is for a side lane

    def resumed(self, evaluations: list[Calls]) -> "Call":
        """For another try at a whole run. Its last argument is what it need not evaluate again."""
        if not evaluations:
            return self
        *arguments, stored = self.arguments
        log = Log("evaluation", stored)
        for calls in evaluations:
            log.put(calls)
        return self._replace(arguments=(*arguments, log.table))


class Answer(NamedTuple):
    key: Any
    result: Any  # a row of the table of calls, or a proposal; None if the worker was lost
    failure: Failure | None
    seconds: float
    cpu_seconds: float


class Withdrawn(NamedTuple):
    """In place of the answer to a call that was never begun."""

    key: Any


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
