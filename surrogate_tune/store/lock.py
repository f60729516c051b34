"""One writer for each results file. The kernel releases the lock when its holder dies, however it dies."""

import errno
import fcntl
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from surrogate_tune.errors import InputError
from surrogate_tune.store.layout import beside

log = logging.getLogger(__name__)


@contextmanager
def only_writer(results: Path) -> Iterator[None]:
    path = beside(results, "lock")
    descriptor = _acquire(path, results)
    try:
        with suppress(OSError):  # only for the message to a second writer
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
        yield
    finally:
        path.unlink(missing_ok=True)
        os.close(descriptor)


def _acquire(path: Path, results: Path) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                log.warning(
                    "this file system has no locks, so a second writer of %s would go unnoticed", results
                )
                return descriptor
            holder = os.read(descriptor, 200).decode(errors="replace") or "another process"
            os.close(descriptor)
            raise InputError(f"{results}: is already being written by {holder}") from None
        with suppress(FileNotFoundError):  # the last holder may have removed the file that we opened
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
