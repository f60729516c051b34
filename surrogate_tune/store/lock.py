"""One writer for each results file. The kernel releases the lock when its holder dies, however it dies."""

import errno
import fcntl
import logging
import os
import socket
from contextlib import suppress
from pathlib import Path

from surrogate_tune.errors import InputError
from surrogate_tune.store.layout import beside

log = logging.getLogger(__name__)


class Lock:
    def __init__(self, results: Path) -> None:
        self._results, self._path = results, beside(results, "lock")
        self._descriptor = self._acquire()

    def renew(self) -> None:
        """Takes the lock again if its file has been deleted."""
        if not is_still_at(self._descriptor, self._path):
            lost, self._descriptor = self._descriptor, self._acquire()
            os.close(lost)

    def close(self) -> None:
        if is_still_at(self._descriptor, self._path):
            self._path.unlink(missing_ok=True)
        os.close(self._descriptor)

    def _acquire(self) -> int:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = _locked(self._path, self._results)
        with suppress(OSError):  # only for the message to a second writer
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
        return descriptor


def is_still_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _locked(path: Path, results: Path) -> int:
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
        if is_still_at(descriptor, path):  # the last holder may have removed the file that we opened
            return descriptor
        os.close(descriptor)
