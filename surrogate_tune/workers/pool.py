"""Calls spread over lanes, each of which makes one call at a time. joblib runs a thread to feed each.

A lane starts a worker process for each handler that its calls name.
"""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

from surrogate_tune.workers.channel import Answer, Call, HandlerName, Withdrawn
from surrogate_tune.workers.worker import Cancelled, Stopped

MAX_CHUNK = 5000


class AnyWorker(Protocol):
    """A `Worker`, here or on another machine."""

    def start(self, stopped: Stopped) -> None: ...

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]: ...

    def close(self) -> None: ...


Lane = dict[HandlerName, AnyWorker]


class Pool:
    def __init__(
        self,
        new_worker: Callable[[HandlerName], AnyWorker],
        size: int,
        warm: Sequence[Sequence[HandlerName]],
        chunk_seconds: float = 0.2,
    ) -> None:
        """The first lanes start the handlers in `warm` at once. Others start when there is work for them."""
        from joblib import Parallel, delayed

        self.size, self._new_worker = size, new_worker
        self._idle: dict[int, Lane] = {}
        self._chunk_seconds = chunk_seconds
        self._backlog: deque[Call] = deque()
        self._withdrawals = 0
        self._changed = threading.Condition()
        self._inbox: queue.SimpleQueue[list[Any] | BaseException] = queue.SimpleQueue()
        self._stop = threading.Event()
        self.started = threading.Event()  # set when a lane has built its handlers
        feeders = [delayed(self._feed)(warm[lane] if lane < len(warm) else ()) for lane in range(size)]
        parallel = Parallel(size, backend="threading", batch_size=1, pre_dispatch="all")
        self._thread = threading.Thread(target=parallel, args=(feeders,), daemon=True)
        self._thread.start()

    def submit(self, calls: Iterable[Call]) -> None:
        with self._changed:
            self._backlog.extend(calls)
            self._changed.notify_all()

    def withdraw(self) -> None:
        """Take back the calls that have not begun. Each is answered by a `Withdrawn`."""
        with self._changed:
            self._inbox.put([Withdrawn(call.key) for call in self._backlog])
            self._backlog.clear()
            self._withdrawals += 1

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

    def _feed(self, warm: Sequence[HandlerName]) -> None:
        lane: Lane = {}
        try:
            for name in warm:
                lane[name] = self._new_worker(name)
                lane[name].start(self._stop.is_set)
            if warm:
                self.started.set()
                self._inbox.put([])
            sizes: dict[HandlerName, int] = {}
            while calls := self._take(lane, sizes):
                name = calls[0].handler
                if name not in lane:
                    lane[name] = self._new_worker(name)
                sizes[name] = self._run(lane[name], calls, sizes.get(name, 1))
        except Cancelled:
            pass
        except BaseException as error:
            self._inbox.put(error)
        finally:
            for worker in lane.values():
                worker.close()

    def _take(self, lane: Lane, sizes: dict[HandlerName, int]) -> list[Call]:
        """The next calls, all for one handler."""
        with self._changed:
            self._idle[id(lane)] = lane
            self._changed.wait_for(lambda: self._stop.is_set() or self._may_take(lane))
            del self._idle[id(lane)]
            if self._stop.is_set():
                return []
            share = len(self._backlog) // (2 * self.size)  # smaller towards the end, to end together
            calls = [self._backlog.popleft()]
            for _ in range(min(sizes.get(calls[0].handler, 1), share) - 1):
                if self._backlog[0].handler == calls[0].handler:
                    calls.append(self._backlog.popleft())
            if self._backlog:
                self._changed.notify_all()
            return calls

    def _may_take(self, lane: Lane) -> bool:
        """A lane that would have to start a process leaves the call to an idle one that has it."""
        if not self._backlog:
            return False
        name = self._backlog[0].handler
        return name in lane or not any(name in other for other in self._idle.values())

    def _run(self, worker: AnyWorker, calls: list[Call], size: int) -> int:
        """Returns the size for the next chunk."""
        start, answered, withdrawals = time.monotonic(), set(), self._withdrawals
        for messages in worker.run(calls, 2 * self._chunk_seconds, self._stop.is_set):
            answered.update([message.key for message in messages if type(message) is Answer])
            self._inbox.put(messages)
        if len(answered) < len(calls):
            left = [call for call in calls if call.key not in answered]
            with self._changed:
                if withdrawals < self._withdrawals:
                    self._inbox.put([Withdrawn(call.key) for call in left])
                else:
                    self._backlog.extendleft(reversed(left))
                    self._changed.notify_all()
        fitting = len(answered) * self._chunk_seconds / (time.monotonic() - start)
        return max(1, min(int(fitting), 4 * size, MAX_CHUNK))
