"""Which of the user's files have changed, between two commands or during one."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from surrogate_tune.config.digests import digest_of_ends
from surrogate_tune.config.input_files import MENTIONED
from surrogate_tune.store.layout import beside
from surrogate_tune.store.ledger import Stored

log = logging.getLogger(__name__)

WRITTEN = "written"  # in place of the hash of a file that the calls write, such as a log

Hashes = dict[str, dict[str, str]]


def changed_inputs(stored: Stored, setup: dict[str, Any], path: Path) -> dict[str, list[str]]:
    """By owner, the files that certainly differ from what the stored calls read. Warns of the doubtful."""
    old = stored.setup
    changed: dict[str, list[str]] = {}
    doubtful: list[str] = []
    for owner, name in _differences(old["code"], setup["code"]):
        file = Path(setup["source"]["folder"], name)
        if "data" in old or digest_of_ends(file) != old["code"].get(owner, {}).get(name):
            changed.setdefault(owner, []).append(name)
        elif file.stat().st_mtime > _last_written(path):  # format 1 knows only the ends of a large file
            doubtful.append(name)

    for owner, name in _differences(old["data"], setup["data"]) if "data" in old else ():
        if old["data"].get(owner, {}).get(name) == WRITTEN:
            continue
        # Only an experiment that came to its end has shown which files its calls write.
        if stored.complete and owner != MENTIONED:
            changed.setdefault(owner, []).append(name)
        elif name in old["data"].get(owner, {}) and name in setup["data"][owner]:
            doubtful.append(name)
    if doubtful:
        log.warning(
            "%s changed since %s was begun. If your code reads that, the stored results are of the earlier "
            "version; --overwrite starts again",
            ", ".join(doubtful[:10]),
            path,
        )
    return changed


def mark_written(data: Hashes, at_end: Hashes) -> None:
    """What changed while the calls ran was most likely written by them."""
    for owner, name in list(_differences(data, at_end)):
        if data[owner].get(name, WRITTEN) != WRITTEN:
            log.warning(
                "%s changed while the experiment ran. If your code reads it, the results mix two versions",
                name,
            )
        data[owner][name] = WRITTEN


def keeping_written(data: Hashes, stored: Stored) -> Hashes:
    """`data`, with the marks of the stored experiment. What appeared before it ended was written too."""
    old, marked = stored.setup.get("data", data), {owner: dict(files) for owner, files in data.items()}
    for owner, name in _differences(old, data):
        before = old.get(owner, {}).get(name)
        if before == WRITTEN or (before is None and not stored.complete):
            marked[owner][name] = WRITTEN
    return marked


def _differences(old: Hashes, new: Hashes) -> Iterator[tuple[str, str]]:
    for owner, files in new.items():
        for name in sorted({name for name, _ in files.items() ^ old.get(owner, {}).items()}):
            yield owner, name


def _last_written(path: Path) -> float:
    return max(os.path.getmtime(file) for file in (path, beside(path, "journal")) if file.exists())
