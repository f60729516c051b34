"""Hashes of the user's files. Every byte counts, but a large file is read again only when it was touched."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from surrogate_tune.store.whole import replacing

log = logging.getLogger(__name__)

QUICK_BYTES = 2**25  # up to this total, reading is as quick as remembering
PROGRESS_SECONDS = 3.0

_BLOCK = 2**22


def digests(paths: Collection[Path], home: Path) -> dict[Path, str]:
    stamps = {path: _stamp(path) for path in paths}
    if sum(stamp[0] for stamp in stamps.values()) <= QUICK_BYTES:
        return _Reader(stamps).digests()

    cache = _cache_of(home)
    remembered = _recall(cache)
    found = {}
    for path, stamp in stamps.items():
        if (entry := remembered.get(str(path))) and entry[:-1] == stamp:
            found[path] = entry[-1]
    changed = {path: stamp for path, stamp in stamps.items() if path not in found}
    settled = [path for path, stamp in changed.items() if _is_settled(stamp)]
    found |= _Reader(changed).digests()
    if settled:
        _remember(cache, remembered | {str(path): [*stamps[path], found[path]] for path in settled})
    return found


def digest_of_ends(path: Path) -> str:
    """The hash of format 1: of the size and 4 MB at each end. Up to 8 MB it equals ours."""
    with suppress(OSError), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        digest = hashlib.sha256(b"%d " % size + file.read(_BLOCK))
        file.seek(max(file.tell(), size - _BLOCK))
        digest.update(file.read())
        return digest.hexdigest()
    return "unreadable"


class _Reader:
    def __init__(self, stamps: dict[Path, list[int]]) -> None:
        self._paths, self._total = list(stamps), sum(stamp[0] for stamp in stamps.values())
        self._done, self._gap = 0, PROGRESS_SECONDS
        self._next = time.monotonic() + self._gap

    def digests(self) -> dict[Path, str]:
        return {path: self._digest(path) for path in self._paths}

    def _digest(self, path: Path) -> str:
        try:
            with path.open("rb") as file:
                digest = hashlib.sha256(b"%d " % os.fstat(file.fileno()).st_size)
                while block := file.read(_BLOCK):
                    digest.update(block)
                    self._count(len(block))
        except OSError:  # an executable need not be readable
            return "unreadable"
        return digest.hexdigest()

    def _count(self, size: int) -> None:
        self._done += size
        if time.monotonic() > self._next:
            amounts = f"{self._done / 1e9:.1f} of {self._total / 1e9:.1f} GB"
            log.info("Reading the input files once, to notice later changes: %s.", amounts)
            self._gap *= 2
            self._next = time.monotonic() + self._gap


def _stamp(path: Path) -> list[int]:
    """No program can set the time of the last change of status, as `cp -p` sets that of the content."""
    try:
        status = path.stat()
    except OSError:
        return [0, 0, 0, 0]
    return [status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns]


def _is_settled(stamp: list[int]) -> bool:
    """Within one tick of the file system's clock, a further change would leave the same stamp."""
    changed = stamp[-1]
    tick = 0.05e9 if changed % 10**9 else 2e9
    return time.time_ns() - changed > tick


def _cache_of(home: Path) -> Path:
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "surrogate-tune", f"hashes-{hashlib.sha256(bytes(home)).hexdigest()[:16]}.json")


def _recall(cache: Path) -> dict[str, list[Any]]:
    with suppress(OSError, ValueError, AttributeError):
        return {name: entry for name, entry in json.loads(cache.read_bytes()).items() if type(entry) is list}
    return {}


def _remember(cache: Path, entries: dict[str, list[Any]]) -> None:
    with suppress(OSError):  # then the files are read at each start
        cache.parent.mkdir(parents=True, exist_ok=True)
        with replacing(cache, text=True) as file:
            json.dump(entries, file)
