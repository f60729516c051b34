"""Calls spread over several workers. joblib runs a thread for each, which feeds it from one backlog."""

import queue
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

from surrogate_tune.workers.channel import Answer, Call
from surrogate_tune.workers.worker import Cancelled, Stopped

MAX_CHUNK = 5000


class Lane(Protocol):
    """A `Worker`, here or on another machine."""

    def start(self, stopped: Stopped) -> None: ...

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]: ...

    def close(self) -> None: ...


class Pool:
    def __init__(self, lanes: Sequence[Lane], warm: int = 0, chunk_seconds: float = 0.2) -> None:
        """The first `warm` lanes start at once, the others when there is work for them."""
        from joblib import Parallel, delayed

        self.size = len(lanes)
        self._chunk_seconds = chunk_seconds
        self._backlog: deque[Call] = deque()
        self._changed = threading.Condition()
        self._inbox: queue.SimpleQueue[list[Any] | BaseException] = queue.SimpleQueue()
        self._stop = threading.Event()
        self.started = threading.Event()  # set when a worker has built its handler
        feeders = [delayed(self._feed)(lane, number < warm) for number, lane in enumerate(lanes)]
        parallel = Parallel(len(lanes), backend="threading", batch_size=1, pre_dispatch="all")
        self._thread = threading.Thread(target=parallel, args=(feeders,), daemon=True)
        self._thread.start()

    def submit(self, calls: Iterable[Call]) -> None:
        with self._changed:
            self._backlog.extend(calls)
            self._changed.notify_all()

    def collect(self, timeout: float) -> list[Any]:
        """The answers and notes so far, waiting at most `timeout` for the first. Raises what a lane did."""
        messages: list[Any] = []
        try:
            item = self._inbox.get(timeout=timeout)
            while not isinstance(item, BaseException):
                messages += item
                item = self._inbox.get_nowait()
        except queue.Empty:
            return messages
        if not messages:
            raise item
        self._inbox.put(item)
        return messages

    def close(self) -> list[Any]:
        """End every worker. Returns what had come in and was not collected."""
        self._stop.set()
        self.submit([])
        self._thread.join()
        items = (self._inbox.get() for _ in range(self._inbox.qsize()))
        return [message for item in items if isinstance(item, list) for message in item]

    def _feed(self, lane: Lane, warm: bool) -> None:
        try:
            if warm:
                lane.start(self._stop.is_set)
                self.started.set()
                self._inbox.put([])
            size = 1
            while calls := self._take(size):
                size = self._run(lane, calls, size)
        except Cancelled:
            pass
        except BaseException as error:
            self._inbox.put(error)
        finally:
            lane.close()

    def _take(self, size: int) -> list[Call]:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._stop.is_set())
            if self._stop.is_set():
                return []
            share = max(1, len(self._backlog) // (2 * self.size))  # smaller towards the end, to end together
            return [self._backlog.popleft() for _ in range(min(size, share))]

    def _run(self, lane: Lane, calls: list[Call], size: int) -> int:
        """Returns the size for the next chunk."""
        start, answered = time.monotonic(), set()
        for messages in lane.run(calls, 2 * self._chunk_seconds, self._stop.is_set):
            answered.update([message.key for message in messages if type(message) is Answer])
            self._inbox.put(messages)
        if len(answered) < len(calls):
            with self._changed:
                self._backlog.extendleft(call for call in reversed(calls) if call.key not in answered)
                self._changed.notify_all()
        fitting = len(answered) * self._chunk_seconds / (time.monotonic() - start)
        return max(1, min(int(fitting), 4 * size, MAX_CHUNK))
