"""The far end of a lane: a task on a Dask worker.

It only feeds a worker process of ours on that machine, so limits and crashes are handled as they are on one
machine, and a segfault never takes a Dask worker down.
"""

import math
import pickle
import socket
import threading
import time
import uuid
from collections import defaultdict
from typing import Any, NamedTuple

import distributed

from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.workers.handlers import local_worker
from surrogate_tune.workers.worker import Cancelled, Worker

IDLE_SECONDS = 30.0  # after which a machine ends an unused worker; longer than most pauses between batches
ASK_SECONDS = 1.0  # between a machine's questions whether its tasks are still wanted


class Parcel(NamedTuple):
    name: str  # by which a second copy is known
    machine: str
    messages: bytes  # pickled; or the exception that ended the task


def work(topic: str, chunk: str, work: bytes) -> list[tuple[Any, ...]]:
    """`chunk` is the key of this task. Its parcels are sent as they come, and again as its result."""
    job, handler, calls, patience = pickle.loads(work)
    host, attempt, began = distributed.get_worker(), uuid.uuid4().hex, time.monotonic()
    parcels: list[tuple[Any, ...]] = []

    def send(messages: object) -> None:
        parcels.append((f"{attempt}-{len(parcels)}", socket.gethostname(), pickle.dumps(messages)))
        host.log_event(topic, (chunk, *parcels[-1]))

    def stopped() -> bool:
        return host.status.name.startswith("clos") or not _wanted.includes(chunk, began, host.address)

    kind = f"{topic} {handler}"
    worker = _wake(kind) or local_worker(job, handler, forked=False)
    try:
        worker.start(stopped)
        for messages in worker.run(calls, patience, stopped):
            send(messages)
    except Cancelled:
        worker.close()
    except (InputError, ExperimentError) as error:
        worker.close()
        send(error)
    else:
        _rest(kind, worker)
    return parcels


class _Wanted:
    """The tasks that the scheduler has on this machine. It drops ours when the main process is killed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._known: dict[str, tuple[float, set[str]]] = {}  # by address: when it was asked, and the keys

    def includes(self, key: str, began: float, address: str) -> bool:
        now = time.monotonic()
        asked_at, keys = self._known.get(address, (-math.inf, set()))
        if now - max(asked_at, began) > ASK_SECONDS and self._lock.acquire(blocking=False):
            try:
                asked_at, keys = now, set(distributed.get_client().processing([address]).get(address, ()))
            except (OSError, KeyError):  # the scheduler is gone, or has struck this worker off
                asked_at, keys = now, set()
            finally:
                self._known[address] = asked_at, keys
                self._lock.release()
        return asked_at < began or key in keys


_wanted = _Wanted()
_idle: dict[str, dict[Worker, threading.Timer]] = defaultdict(dict)
_idle_lock = threading.Lock()


def _wake(kind: str) -> Worker | None:
    with _idle_lock:
        if not _idle[kind]:
            return None
        worker, timer = _idle[kind].popitem()
    timer.cancel()
    return worker


def _rest(kind: str, worker: Worker) -> None:
    def retire() -> None:
        with _idle_lock:
            unwanted = _idle[kind].pop(worker, None)
        if unwanted:
            worker.close()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    with _idle_lock:
        _idle[kind][worker] = timer
    timer.start()
