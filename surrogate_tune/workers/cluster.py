"""Lanes on the workers of a Dask cluster, which follow them as they come and go.

A lane belongs to one Dask worker, so it is known where a call was made. Its tasks only feed a worker process
of ours on that machine (`remote`).
"""

import json
import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import distributed

from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.workers import remote
from surrogate_tune.workers.channel import Answer, Call, HandlerName
from surrogate_tune.workers.hosts import Host
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.pool import Pool
from surrogate_tune.workers.worker import Cancelled, Stopped

CONNECT_SECONDS = 15
LOOK_SECONDS = 0.5  # between looks at the cluster's workers
WAKE_SECONDS = 1.0  # between a waiting lane's looks at whether it is to stop

_TLS = "DASK_DISTRIBUTED__COMM__TLS__"
_TLS_ADVICE = f"set {_TLS}CA_FILE, {_TLS}CLIENT__CERT and {_TLS}CLIENT__KEY to the files of your certificates"


def connect(scheduler: str) -> distributed.Client:
    """`scheduler` is an address, or the file in which a scheduler wrote it."""
    address = scheduler if ":" in scheduler and not Path(scheduler).exists() else _address_in(Path(scheduler))
    if address.startswith("tls://") and not distributed.Security().tls_ca_file:
        raise InputError(f"--scheduler: {address} needs TLS; {_TLS_ADVICE}")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        advice = f". For TLS, {_TLS_ADVICE}" if address.startswith("tls://") else ""
        raise InputError(
            f"--scheduler: cannot reach a Dask scheduler at {address}: {error}{advice}"
        ) from None


def _address_in(path: Path) -> str:
    """A scheduler that was started a moment ago may not have written it yet."""
    end = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(path.read_text(encoding="utf-8-sig"))["address"])
        except OSError as error:
            reason = f"is no address such as tcp://HOST:8786, nor a readable file ({error.strerror})"
        except (ValueError, KeyError, TypeError):
            reason = "is not a Dask scheduler file: it should be JSON with an `address`"
        if time.monotonic() > end or (
            path.is_file() and path.stat().st_mtime < time.time() - CONNECT_SECONDS
        ):
            raise InputError(f"--scheduler: {path} {reason}")
        time.sleep(0.1)


class Cluster:
    def __init__(
        self,
        client: distributed.Client,
        pool: Pool,
        job: Job,
        first: Sequence[HandlerName],
        most: int | None,
        on_look: Callable[["Cluster"], None] | None = None,
    ) -> None:
        """The pool gets at `most` so many lanes. One on each worker starts the handlers in `first`."""
        self.client, self.pool, self.job = client, pool, job
        self.hosts: dict[str, Host] = {}  # by address, with those that are set aside
        self.topic = f"surrogate-tune-{uuid.uuid4().hex}"
        self.mailboxes: dict[str, queue.SimpleQueue[remote.Parcel | None]] = {}
        self._first, self._most, self._on_look = first, most, on_look
        self._closed = threading.Event()
        try:
            client.subscribe_topic(self.topic, self._deliver)
            self._look()
        except BaseException:
            client.close()
            raise
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(CONNECT_SECONDS)
        # A client that has lost its scheduler logs a traceback as it closes. We say that in our own words.
        dask_log = logging.getLogger("distributed.client")
        was_disabled, dask_log.disabled = dask_log.disabled, True
        try:
            self.client.close()
        finally:
            dask_log.disabled = was_disabled

    def _follow(self) -> None:
        try:
            while not self._closed.wait(LOOK_SECONDS):
                if self.client.status != "running":
                    raise OSError
                self._look()
        except (InputError, ExperimentError) as error:
            self.pool.tell(error)
        except Exception as error:
            lost = isinstance(error, OSError) or self.client.status != "running"
            self.pool.tell(
                ExperimentError("the connection to the Dask scheduler was lost") if lost else error
            )

    def _look(self) -> None:
        threads, had_lanes = self.client.nthreads(), self.pool.lanes()
        for address in self.hosts.keys() - threads.keys():
            self.pool.drop(self.hosts.pop(address))
        for address, count in threads.items():
            host = self.hosts.setdefault(address, Host(address))
            missing = max(count // self.job.threads, 1) - self.pool.lanes(host)
            if self._most is not None:
                missing = min(missing, self._most - self.pool.lanes())
            if missing > 0:
                warm = [] if self.pool.lanes(host) else [self._first]
                self.pool.add_lanes(host, partial(RemoteWorker, self, address), missing, warm)
        if self._on_look:
            self._on_look(self)
        elif had_lanes and not self.pool.lanes():
            self.pool.tell("the cluster has no worker left; waiting for one to join")

    def _deliver(self, event: tuple[float, Any]) -> None:
        chunk, *parcel = event[1]
        if (mailbox := self.mailboxes.get(chunk)) is not None:
            mailbox.put(remote.Parcel(*parcel))


class RemoteWorker:
    def __init__(self, cluster: Cluster, address: str, handler: HandlerName) -> None:
        self._cluster, self._address, self._handler = cluster, address, handler
        self._host = cluster.hosts.get(address) or Host(gone=True)

    def start(self, stopped: Stopped) -> None:
        list(self.run([], 0, stopped))

    def close(self) -> None:
        """The far end ends its own workers, when their task is cancelled or they fall idle."""

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]:
        seen: set[Any] = set()
        for parcel in self._parcels(
            pickle.dumps((self._cluster.job, self._handler, calls, patience)), stopped
        ):
            self._host.name = f"the worker on {parcel.machine} ({self._address})"
            if parcel.name in seen:
                continue
            messages = pickle.loads(parcel.messages)
            if isinstance(messages, Exception):
                raise messages
            # Dask may start a task again on a worker that has come back, and calls are then answered twice.
            messages = [
                message for message in messages if type(message) is not Answer or message.key not in seen
            ]
            seen.update([parcel.name], (message.key for message in messages if type(message) is Answer))
            yield messages

    def _parcels(self, work: bytes, stopped: Stopped) -> Iterator[remote.Parcel]:
        """First as they are streamed, then all again as the task's result."""
        cluster, chunk = self._cluster, f"surrogate-tune-{uuid.uuid4().hex}"
        mailbox = cluster.mailboxes[chunk] = queue.SimpleQueue()
        future = cluster.client.submit(
            remote.work,
            cluster.topic,
            chunk,
            work,
            key=chunk,
            workers=[self._address],
            allow_other_workers=False,
        )
        future.add_done_callback(lambda _: mailbox.put(None))
        try:
            while not (future.done() and mailbox.empty()):
                try:
                    if parcel := mailbox.get(timeout=WAKE_SECONDS):
                        yield parcel
                except queue.Empty:
                    if stopped():
                        raise Cancelled from None
                    continue
                if stopped() and mailbox.empty():
                    raise Cancelled
            yield from self._result(future, stopped)
        finally:
            del cluster.mailboxes[chunk]
            with suppress(Exception):  # the scheduler may be gone, and the task with it
                future.release()

    def _result(self, future: distributed.Future, stopped: Stopped) -> list[remote.Parcel]:
        """Nothing if the worker has ended, and the pool then tries again."""
        while not stopped():
            try:
                return [remote.Parcel(*parcel) for parcel in future.result(timeout=5 * WAKE_SECONDS)]
            except TimeoutError:
                continue
            except distributed.KilledWorker:
                return []
            except BaseException as error:
                if future.cancelled():
                    raise ExperimentError("the connection to the Dask scheduler was lost") from None
                raise ExperimentError(f"the Dask worker {self._address} failed: {error!r}") from None
        raise Cancelled
