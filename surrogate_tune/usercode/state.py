"""The state of the process in which every call of a user's function starts."""

import contextvars
import io
import os
import random
import sys
import warnings
from collections.abc import Callable
from types import CoroutineType
from typing import Any, ClassVar, TextIO

import numpy as np

_STREAMS = ("stdin", "stdout", "stderr")  # in the order of their file descriptors
# The dict behind `os.environ`. Comparing it takes a microsecond; going through `os.environ` takes fifty.
_ENVIRONMENT: dict[bytes, bytes] = vars(os.environ)["_data"]


def seed_globals(seed: int) -> None:
    """So that code which draws from `random` or `numpy.random` without a seed is reproducible too."""
    random.seed(seed)
    np.random.seed(seed)


class StartingState:
    """The process as it is now, once the user's module has been imported.

    Which calls share a worker depends on timing, so whatever one leaves behind would make results do so too.
    """

    _in_force: ClassVar["StartingState | None"] = None  # one worker may serve several algorithms

    def __init__(self) -> None:
        self._folder = os.getcwdb()
        self._argv = list(sys.argv)
        self._environment = dict(_ENVIRONMENT)
        self._streams: list[TextIO] = [sys.stdin, sys.stdout, sys.stderr]
        self._filters = list(warnings.filters)
        self._context = contextvars.copy_context()  # holds np.seterr and NumPy's print options
        self._figures = _open_figures()
        StartingState._in_force = self

    def call(self, function: Callable[..., Any], seed: int, args: list[Any], kwargs: dict[str, Any]) -> Any:
        """What the function returns, awaited if it is `async`."""
        if StartingState._in_force is not self:
            self._restore()
        seed_globals(seed)
        context = self._context.copy()
        try:
            returned = context.run(function, *args, **kwargs)
            if type(returned) is CoroutineType:
                import asyncio  # takes 20 ms

                return context.run(asyncio.run, returned)
            return returned
        finally:
            self._restore()

    def _restore(self) -> None:
        StartingState._in_force = self
        os.chdir(self._folder)
        if sys.argv != self._argv:
            sys.argv = list(self._argv)
        if self._environment != _ENVIRONMENT:
            for name in _ENVIRONMENT.keys() - self._environment.keys():
                del os.environb[name]
            os.environb.update(self._environment)
        if warnings.filters != self._filters:
            warnings.resetwarnings()  # which also forgets what the other filters have decided
            warnings.filters[:] = self._filters  # type: ignore[index]
        if "matplotlib.pyplot" in sys.modules:
            for number in _open_figures() - self._figures:
                sys.modules["matplotlib.pyplot"].close(number)
        # They are put back first, because a wrapper that is dropped closes the stream under it.
        sys.stdin, sys.stdout, sys.stderr = self._streams
        for descriptor, stream in enumerate(self._streams):
            if _is_closed(stream):
                self._streams[descriptor] = _reopened(descriptor)
                setattr(sys, _STREAMS[descriptor], self._streams[descriptor])


def _open_figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums()) if pyplot else set()


def _is_closed(stream: TextIO) -> bool:
    try:
        return getattr(stream, "closed", False)
    except ValueError:  # it has been detached from its buffer
        return True


def _reopened(descriptor: int) -> TextIO:
    """Unbuffered, as a worker's streams are. Closing a standard stream leaves its descriptor open."""
    file = io.FileIO(descriptor, "w" if descriptor else "r", closefd=False)
    return io.TextIOWrapper(file, errors="backslashreplace", write_through=True)
