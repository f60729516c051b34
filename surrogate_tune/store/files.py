"""Reading and writing an experiment's files.

Where a journal exists it is the truth and the .h5 a snapshot of it; otherwise the .h5 is. Both are only ever
appended to or replaced whole, so a reader needs no lock.
"""

import io
import logging
import os
import time
from pathlib import Path

from surrogate_tune.errors import InputError
from surrogate_tune.store import hdf5_reader, hdf5_writer, journal
from surrogate_tune.store.layout import beside
from surrogate_tune.store.ledger import Entry, Stored
from surrogate_tune.store.lock import Lock, is_still_at
from surrogate_tune.store.whole import replacing
from surrogate_tune.tuners.base import Findings

log = logging.getLogger(__name__)

SYNC_SECONDS = 2.0  # of results that a power cut can cost; a kill costs none
CLOCK_SECONDS = 0.5  # of a time budget, at least, that a kill may leave uncounted
SNAPSHOT_SECONDS = 10.0
SNAPSHOT_GROWTH = 1.5  # of the journal between snapshots, which keeps their total cost linear in the data


def exists(path: Path) -> bool:
    return beside(path, "journal").exists() or (path.exists() and path.stat().st_size > 0)


def is_results(path: Path) -> bool:
    """As opposed to a table of the user's."""
    if path.suffix.lower() in (".h5", ".hdf5") or beside(path, "journal").exists():
        return True
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:  # a pipe can be read only once
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False


def read(path: Path) -> Stored:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file, such as {path / 'results.h5'}")
    try:
        with beside(path, "journal").open("rb") as file:
            return journal.read(file, beside(path, "journal"))
    except (FileNotFoundError, NotADirectoryError):
        return hdf5_reader.read(path)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None


class Writer:
    """The holder of the lock writes through one of these."""

    def __init__(
        self, path: Path, stored: Stored, lock: Lock, began: float | None = None, aside: bool = False
    ) -> None:
        """The command's time counts from when it `began`, on the monotonic clock.

        Work `aside` from a complete experiment leaves it complete, with its findings and its time.
        """
        self._aside = aside
        self._zero = (began or time.monotonic()) - stored.seconds
        self.path, self.stored, self._lock = path, stored, lock
        if not aside:
            stored.complete, stored.findings = False, None
        self._journal = beside(path, "journal")
        self._begin_journal()

    @property
    def seconds(self) -> float:
        return self.stored.seconds if self._aside else time.monotonic() - self._zero

    def _begin_journal(self) -> None:
        with replacing(self._journal) as file:  # which also drops a torn tail
            file.writelines(journal.encode_all(self.stored))
        self._file = self._journal.open("ab", buffering=0)
        self._size = self._synced_size = self._file.tell()
        self._synced_at = time.monotonic()
        self._snapshot_size, self._snapshot_at = 0, -SNAPSHOT_SECONDS
        self._torn = False

    def _restore_if_deleted(self) -> None:
        """All is still in memory. Raises `InputError` if another command has taken the place."""
        if is_still_at(self._file.fileno(), self._journal):
            return
        self._lock.renew()
        lost = self._file
        self._begin_journal()
        lost.close()
        log.warning("%s was deleted or moved while the experiment ran, and has been written again", self.path)

    def add(self, ledger: str, entry: Entry) -> None:
        if not len(entry.calls):
            return
        self.stored.ledgers[ledger].apply(entry)
        self._size += self._append(journal.encode(ledger, entry))

    def _append(self, data: bytes) -> int:
        if self._torn:  # nothing behind a torn record could be read
            return 0
        record, self._torn = memoryview(data), True
        while record:
            record = record[self._file.write(record) :]
        self._torn = False
        return len(data)

    def sync(self) -> None:
        # Ever more rarely, so that a week of waiting for slow calls does not fill the journal.
        if self.seconds > self.stored.seconds + max(CLOCK_SECONDS, self.stored.seconds / 1000):
            self._note_the_time()
        if self._size > self._synced_size and time.monotonic() > self._synced_at + SYNC_SECONDS:
            self._restore_if_deleted()
            os.fsync(self._file.fileno())
            self._synced_size, self._synced_at = self._size, time.monotonic()

    def _note_the_time(self) -> None:
        self.stored.seconds = self.seconds
        self._append(journal.encode_clock(self.stored))

    @property
    def snapshot_due(self) -> bool:
        grown = self._size > SNAPSHOT_GROWTH * self._snapshot_size
        return grown and time.monotonic() > self._snapshot_at + SNAPSHOT_SECONDS

    def snapshot(self, findings: Findings) -> None:
        self._restore_if_deleted()
        self._note_the_time()
        with replacing(self.path) as file:
            hdf5_writer.write(file, self.stored, findings)
        self._snapshot_size, self._snapshot_at = self._size, time.monotonic()

    def finish(self, findings: Findings) -> None:
        self.stored.complete, self.stored.findings = True, findings
        self.snapshot(findings)
        self._journal.unlink()

    def close(self) -> None:
        self._file.close()
