"""Workers on a Dask cluster, reached through joblib's Dask backend.

A Dask task only feeds a worker process of ours on its machine, so limits and crashes are handled as they are
here, and a segfault never takes a Dask worker down.
"""

import pickle
import queue
import threading
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import distributed
from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.workers.channel import Answer, Call, HandlerName
from surrogate_tune.workers.handlers import local_worker
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.worker import Cancelled, Stopped, Worker

IDLE_SECONDS = 3.0  # after which a cluster machine ends a worker that nobody has used
CONNECT_SECONDS = 15

Parcel = tuple[str, bytes]  # a name, by which a second copy is known, and pickled messages


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler: cannot reach a Dask scheduler at {address}: {error}") from None
        self.topic = f"surrogate-tune-{uuid.uuid4().hex}"
        self.mailboxes: dict[str, queue.SimpleQueue[Parcel]] = {}
        self.client.subscribe_topic(self.topic, self._deliver)
        # joblib warns when a call is abandoned, which is how we stop.
        warnings.filterwarnings("ignore", ".*tasks which were still being processed.*")
        warnings.filterwarnings("ignore", ".*successfully executed\\s+but not used.*")

    @property
    def threads(self) -> int:
        return sum(self.client.nthreads().values())

    def close(self) -> None:
        self.client.close()

    def _deliver(self, event: tuple[float, Any]) -> None:
        chunk, name, data = event[1]
        if chunk in self.mailboxes:
            self.mailboxes[chunk].put((name, data))


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # told that the cluster has one thread, joblib would make the call here instead

    def submit(self, func: Any, callback: Any = None) -> Any:
        self.future = super().submit(func, callback)  # joblib itself never hears of a task that Dask gave up
        return self.future


class RemoteWorker:
    def __init__(self, cluster: Cluster, job: Job, handler: HandlerName) -> None:
        self._cluster, self._job, self._handler = cluster, job, handler

    def start(self, stopped: Stopped) -> None:
        list(self.run([], 0, stopped))

    def close(self) -> None:
        """The far end ends its own workers, when their task is cancelled or they fall idle."""

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]:
        seen: set[Any] = set()
        for name, data in self._parcels(pickle.dumps((self._job, self._handler, calls, patience)), stopped):
            if name not in seen:
                # When a machine dies Dask starts its task again, and finished calls are answered twice.
                messages = [m for m in pickle.loads(data) if type(m) is not Answer or m.key not in seen]
                seen.update([name], (message.key for message in messages if type(message) is Answer))
                yield messages

    def _parcels(self, work: bytes, stopped: Stopped) -> Iterator[Parcel]:
        """First as they are streamed, then all again as the task's result."""
        cluster, chunk = self._cluster, uuid.uuid4().hex
        mailbox = cluster.mailboxes[chunk] = queue.SimpleQueue()
        backend = _Backend(client=cluster.client)
        results = Parallel(2, backend=backend, return_as="generator")(
            [delayed(_work)(cluster.topic, chunk, work)]
        )
        try:
            while not backend.future.done():
                if stopped():
                    raise Cancelled
                if cluster.client.status in ("closing", "closed"):
                    raise ExperimentError("the connection to the Dask scheduler was lost")
                with suppress(queue.Empty):
                    yield mailbox.get(timeout=0.01)
            error = backend.future.exception() or backend.future.result()
            if isinstance(error, distributed.KilledWorker):  # machines came and went; the pool tries again
                return
            if isinstance(error, BaseException):
                raise ExperimentError(f"the Dask cluster failed: {error!r}")
            yield from next(results)
        finally:
            del cluster.mailboxes[chunk]
            results.close()


_idle: dict[str, dict[Worker, threading.Timer]] = defaultdict(dict)
_idle_lock = threading.Lock()


def _work(topic: str, chunk: str, work: bytes) -> list[Parcel]:
    """On a machine of the cluster."""
    job, handler, calls, patience = pickle.loads(work)
    host = distributed.get_worker()
    key, attempt = host.get_current_task(), uuid.uuid4().hex

    def stopped() -> bool:  # as when the main process has been killed
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled" or host.status.name.startswith("clos")

    kind = f"{topic} {handler}"
    worker = _wake(kind) or local_worker(job, handler, forked=False)
    parcels: list[Parcel] = []
    try:
        worker.start(stopped)
        for messages in worker.run(calls, patience, stopped):
            parcels.append((f"{attempt}-{len(parcels)}", pickle.dumps(messages)))
            host.log_event(topic, (chunk, *parcels[-1]))
    except Cancelled:
        worker.close()
        return parcels
    _rest(kind, worker)
    return parcels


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
