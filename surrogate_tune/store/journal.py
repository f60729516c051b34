"""The append-only journal. It holds the whole experiment, and a torn last record costs only itself.

A record is its length and CRC-32, a line of JSON, and the bytes of the arrays that the JSON refers to.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from surrogate_tune.core.calls import Calls, Failure, blank
from surrogate_tune.errors import InputError
from surrogate_tune.store import format_1
from surrogate_tune.store.layout import FORMAT_VERSION, require_known_version
from surrogate_tune.store.ledger import Entry, Stored, Usage
from surrogate_tune.tuners.base import Findings

_MAGIC = b"surrogate-tune journal "
_FRAME = struct.Struct("<QI")


def encode_all(stored: Stored) -> Iterator[bytes]:
    yield _MAGIC + b"%d\n" % FORMAT_VERSION
    yield _record({"kind": "setup", "json": json.dumps(stored.setup)})
    yield _record({"kind": "given", **_packed(stored.given)})
    yield encode_clock(stored)
    if stored.complete and stored.findings is not None:
        yield _record({"kind": "complete", "findings": vars(stored.findings)})
    for name, ledger in stored.ledgers.items():
        yield from (encode(name, entry) for entry in ledger.entries())


def encode(ledger: str, entry: Entry) -> bytes:
    whose = {"kind": "calls", "ledger": ledger, "run": entry.run, "batch_notes": entry.batch_notes}
    return _record(whose | _packed(entry.calls))


def encode_clock(stored: Stored) -> bytes:
    return _record({"kind": "clock", "seconds": stored.seconds, "usage": asdict(stored.usage)})


def _packed(calls: Calls) -> dict[str, Any]:
    failures = enumerate(calls.columns.get("failure", ()))
    return {
        "columns": calls.without(["failure"]).columns,
        "failures": [(row, failure) for row, failure in failures if failure],
    }


def _unpacked(fields: dict[str, Any]) -> Calls:
    calls = Calls(fields["columns"])
    if not fields["failures"]:
        return calls
    failures = blank("failure", (len(calls),))
    for row, failure in fields["failures"]:
        failures[row] = Failure(*failure)
    return calls | {"failure": failures}


def _record(fields: dict[str, Any]) -> bytes:
    arrays: list[bytes] = []

    def reference(array: Any) -> Any:
        if not isinstance(array, np.ndarray):
            return array.item()
        arrays.append(array.tobytes())
        return {"$array": array.dtype.str, "shape": array.shape}

    line = json.dumps(fields, default=reference).encode()
    body = b"".join([line, b"\n", *arrays])
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _fields(body: bytes) -> dict[str, Any]:
    start = offset = body.index(b"\n") + 1

    def array(fields: dict[str, Any]) -> Any:
        nonlocal offset
        if "$array" not in fields:
            return fields
        flat = np.frombuffer(body, fields["$array"], int(np.prod(fields["shape"])), offset)
        offset += flat.nbytes
        return flat.reshape(fields["shape"]).copy()

    return json.loads(body[:start], object_hook=array)


def read(file: BinaryIO, path: Path) -> Stored:
    """The experiment up to the last whole record."""
    size = file.seek(0, 2)
    file.seek(0)
    first = file.readline(100)
    version = FORMAT_VERSION
    if first.startswith(_MAGIC) and first[len(_MAGIC) :].strip().isdigit():
        require_known_version(version := int(first[len(_MAGIC) :]), path)
    elif not _MAGIC.startswith(first):
        raise InputError(f"{path}: is not a surrogate-tune journal")
    stored = Stored({})
    while len(frame := file.read(_FRAME.size)) == _FRAME.size:
        length, checksum = _FRAME.unpack(frame)
        if not 0 < length <= size - file.tell() or zlib.crc32(body := file.read(length)) != checksum:
            break
        fields = _fields(body)
        if fields["kind"] == "setup":
            stored.setup = json.loads(fields["json"])
        elif fields["kind"] == "given":
            stored.given = _unpacked(fields)
        elif fields["kind"] == "clock":
            stored.seconds, stored.usage = fields["seconds"], Usage(**fields["usage"])
        elif fields["kind"] == "complete":
            stored.complete, stored.findings = True, Findings(**fields["findings"])
        elif version == 1:
            ledger = stored.ledgers[fields["ledger"]]
            ledger.apply(format_1.journal_entry(fields, ledger.planned))
        else:
            entry = Entry(_unpacked(fields), fields["run"], fields["batch_notes"])
            stored.ledgers[fields["ledger"]].apply(entry)
    if not stored.setup:
        raise InputError(f"{path}: is damaged at its start; delete it to go on from the .h5 file")
    return format_1.upgraded(stored) if version == 1 else stored
