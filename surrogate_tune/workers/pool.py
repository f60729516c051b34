"""Calls spread over lanes, each of which makes one call at a time. joblib runs a thread to feed each.

A lane starts a worker process for each handler that its calls name. Lanes come and go with their hosts. A few
*side* lanes on this machine make the proposals on which the others wait.
"""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from surrogate_tune.core.calls import Failure
from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.workers.channel import Answer, Call, HandlerName, Withdrawn
from surrogate_tune.workers.hosts import Doubts, Host
from surrogate_tune.workers.worker import Cancelled, Stopped

MAX_CHUNK = 5000
MOST_LOSSES = 5  # hosts that may vanish during one call, before the call is held to be the cause


class AnyWorker(Protocol):
    """A `Worker`, here or on another machine."""

    def start(self, stopped: Stopped) -> None: ...

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]: ...

    def close(self) -> None: ...


@dataclass(eq=False)
class _Lane:
    host: Host
    new_worker: Callable[[HandlerName], AnyWorker]
    aside: bool
    workers: dict[HandlerName, AnyWorker] = field(default_factory=dict)
    sizes: dict[HandlerName, int] = field(default_factory=dict)  # of its next chunk


class Pool:
    def __init__(self, chunk_seconds: float = 0.2) -> None:
        self.started = threading.Event()  # set when a lane has built its handlers
        self.wanted = 1  # the lanes that the work could use, for a cluster that can grow
        self._chunk_seconds = chunk_seconds
        self._lanes: Counter[Host] = Counter()
        self._idle: set[_Lane] = set()
        self._backlog: deque[Call] = deque()
        self._side_backlog: deque[Call] = deque()
        self._doubted: list[Call] = []
        self._doubts = Doubts()
        self._losses: Counter[Any] = Counter()
        self._withdrawals = 0
        self._changed = threading.Condition()
        self._inbox: queue.SimpleQueue[list[Any] | BaseException] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []
        self.side_lanes = 0

    # Lanes

    @property
    def size(self) -> int:
        """The lanes, without those at the side. It is one while a cluster has none."""
        return max(self.lanes(), 1)

    def lanes(self, host: Host | None = None) -> int:
        with self._changed:
            return self._lanes.total() if host is None else self._lanes[host]

    @property
    def outstanding(self) -> int:
        """The calls that wait, and the lanes that are at work."""
        with self._changed:
            idle = sum(not (lane.aside or lane.host.gone) for lane in self._idle)
            return len(self._backlog) + len(self._doubted) + self._lanes.total() - idle

    def add_lanes(
        self,
        host: Host,
        new_worker: Callable[[HandlerName], AnyWorker],
        count: int,
        warm: Sequence[Sequence[HandlerName]] = (),
        aside: bool = False,
    ) -> None:
        """The first lanes start the handlers in `warm` at once. Others start when there is work for them."""
        from joblib import Parallel, delayed

        with self._changed:
            if self._stop.is_set() or host.gone:
                return
            if aside:
                self.side_lanes += count
            else:
                self._doubts.hosts += [] if host in self._lanes else [host]
                self._lanes[host] += count
            lanes = [_Lane(host, new_worker, aside) for _ in range(count)]
            feeders = [
                delayed(self._feed)(lane, warm[n] if n < len(warm) else ()) for n, lane in enumerate(lanes)
            ]
            parallel = Parallel(count, backend="threading", batch_size=1, pre_dispatch="all")
            self._threads.append(threading.Thread(target=parallel, args=(feeders,), daemon=True))
            self._threads[-1].start()

    def drop(self, host: Host, only_if_idle: bool = False) -> bool:
        """End its lanes. The calls that they had go to others."""
        with self._changed:
            if only_if_idle and sum(lane.host is host for lane in self._idle) < self._lanes[host]:
                return False
            host.gone = True
            self._lanes.pop(host, None)
            self._changed.notify_all()
            return True

    def tell(self, message: str | BaseException) -> None:
        """From another thread: a warning for the user, or what `collect` is to raise."""
        self._inbox.put([message] if isinstance(message, str) else message)

    # Calls

    def submit(self, calls: Iterable[Call]) -> None:
        with self._changed:
            for call in calls:
                (self._side_backlog if call.aside else self._backlog).append(call)
            if self._backlog or self._side_backlog:
                self._changed.notify_all()

    def withdraw(self) -> None:
        """Take back the calls that have not begun. Each is answered by a `Withdrawn`."""
        with self._changed:
            for waiting in (self._backlog, self._side_backlog, self._doubted):
                self._give_up(list(waiting))
                waiting.clear()
            self._withdrawals += 1

    def _give_up(self, calls: list[Call]) -> None:
        self._inbox.put([Withdrawn(call.key) for call in calls])
        for call in calls:
            self._doubts.forget(call.key)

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
        with self._changed:
            self._stop.set()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
        items = (self._inbox.get() for _ in range(self._inbox.qsize()))
        return [message for item in items if isinstance(item, list) for message in item]

    # One lane's thread

    def _feed(self, lane: _Lane, warm: Sequence[HandlerName]) -> None:
        def stopped() -> bool:
            return self._stop.is_set() or lane.host.gone

        try:
            for name in warm:
                lane.workers[name] = lane.new_worker(name)
                lane.workers[name].start(stopped)
            if warm and not lane.aside:
                self.started.set()
                self._inbox.put([])
            while calls := self._take(lane, stopped):
                name = calls[0].handler
                if name not in lane.workers:
                    lane.workers[name] = lane.new_worker(name)
                self._run(lane, calls, stopped)
        except Cancelled:
            pass
        except (InputError, ExperimentError) as error:
            self._blame(lane, error)
        except BaseException as error:
            self._inbox.put(error)
        finally:
            for worker in lane.workers.values():
                worker.close()

    def _blame(self, lane: _Lane, error: Exception) -> None:
        """A machine that lacks the user's modules, or has a full disk, need not stop the others."""
        with self._changed:
            if lane.aside or set(self._lanes) <= {lane.host}:
                self._inbox.put(error)
            elif not lane.host.gone:
                self._set_aside(lane.host, str(error).partition("\n")[0])

    def _set_aside(self, host: Host, reason: str) -> None:
        self.drop(host)
        self.tell(f"{host.name} is set aside, and its calls are made elsewhere: {reason}")

    def _take(self, lane: _Lane, stopped: Stopped) -> list[Call]:
        """The next calls, all for one handler."""
        backlog = self._side_backlog if lane.aside else self._backlog
        with self._changed:
            self._idle.add(lane)
            self._changed.wait_for(
                lambda: stopped() or self._to_repeat(lane) or self._may_take(lane, backlog)
            )
            self._idle.remove(lane)
            if stopped():
                return []
            if call := self._to_repeat(lane):
                self._doubted = [other for other in self._doubted if other is not call]
                return [call]
            share = len(backlog) // (2 * self.size)  # smaller towards the end, to end together
            calls = [backlog.popleft()]
            for _ in range(min(lane.sizes.get(calls[0].handler, 1), share) - 1):
                if backlog[0].handler == calls[0].handler:
                    calls.append(backlog.popleft())
            if backlog:
                self._changed.notify_all()
            return calls

    def _to_repeat(self, lane: _Lane) -> Call | None:
        mine = (call for call in self._doubted if self._doubts.may_repeat(lane.host, call.key))
        return None if lane.aside else next(mine, None)

    def _may_take(self, lane: _Lane, backlog: deque[Call]) -> bool:
        """A lane that would have to start a process leaves the call to an idle neighbour that has it."""
        if not backlog or not self._doubts.may_begin(lane.host):
            return False
        name = backlog[0].handler
        neighbours = (other for other in self._idle if other.host is lane.host and other.aside == lane.aside)
        return name in lane.workers or not any(name in other.workers for other in neighbours)

    def _run(self, lane: _Lane, calls: list[Call], stopped: Stopped) -> None:
        """Whatever happens, each call is answered or put back."""
        start, withdrawals, name = time.monotonic(), self._withdrawals, calls[0].handler
        answered: set[Any] = set()
        noted: list[tuple[int, Any]] = []  # the evaluations of the run under way
        try:
            for messages in lane.workers[name].run(calls, 2 * self._chunk_seconds, stopped):
                if keys := [message.key for message in messages if type(message) is Answer]:
                    answered.update(keys)
                    noted.clear()
                noted += [
                    message for message in messages if type(message) is tuple and message[0] not in answered
                ]
                self._inbox.put(
                    messages if lane.aside else self._vetted(lane.host, calls, messages, withdrawals)
                )
        finally:
            if len(answered) < len(calls) and not self._stop.is_set():
                left = [call for call in calls if call.key not in answered]
                evaluations = [made for run, made in noted if run == left[0].key]
                left[0] = left[0].resumed(evaluations)
                if evaluations:  # a run that gets on may outlive any number of hosts
                    self._losses.pop(left[0].key, None)
                self._put_back(lane, left, withdrawals)
        fitting = len(answered) * self._chunk_seconds / (time.monotonic() - start)
        lane.sizes[name] = max(1, min(int(fitting), 4 * lane.sizes.get(name, 1), MAX_CHUNK))

    def _vetted(self, host: Host, calls: list[Call], messages: list[Any], withdrawals: int) -> list[Any]:
        """Without the failures that may be the host's."""
        with self._changed:
            if len(self._doubts.hosts) == 1 and host.has_worked:
                return messages
            kept = []
            for message in messages:
                if type(message) is not Answer or self._doubts.stands(host, message.key, message.failure):
                    kept.append(message)
                elif withdrawals < self._withdrawals:
                    self._give_up([call for call in calls if call.key == message.key])
                else:
                    self._doubted += [call for call in calls if call.key == message.key]
            for bad in self._doubts.condemned():
                self._set_aside(
                    bad, f"calls that fail there succeed on other machines: {bad.strikes[0].reason}"
                )
            self._changed.notify_all()
            return kept

    def _put_back(self, lane: _Lane, calls: list[Call], withdrawals: int) -> None:
        with self._changed:
            self._losses[calls[0].key] += lane.host.gone
            if self._losses[calls[0].key] >= MOST_LOSSES:
                key, calls = calls[0].key, calls[1:]
                reason = f"{self._losses.pop(key)} workers of the cluster ended during this call"
                detail = "It may need more memory, or more time, than a worker has."
                self._doubts.forget(key)
                self._inbox.put([Answer(key, None, Failure(reason, detail), 0.0, float("nan"))])
            if withdrawals < self._withdrawals:
                self._give_up(calls)
                return
            self._doubted += [call for call in calls if self._doubts.is_doubted(call.key)]
            again = [call for call in calls if not self._doubts.is_doubted(call.key)]
            (self._side_backlog if lane.aside else self._backlog).extendleft(reversed(again))
            self._changed.notify_all()
