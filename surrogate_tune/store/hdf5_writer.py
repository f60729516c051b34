"""Writing the HDF5 file. The library gets our own file objects, so it takes no locks."""

import json
from typing import Any, BinaryIO
from urllib.parse import quote

import h5py
import numpy as np
from numpy.typing import NDArray

from surrogate_tune.core.records import Failure, Findings, Status
from surrogate_tune.core.space import Space
from surrogate_tune.store.forgiving import ForgivingFile
from surrogate_tune.store.layout import (
    FORMAT,
    FORMAT_VERSION,
    OWN_DATASETS,
    PLAN,
    RESULTS,
)
from surrogate_tune.store.ledger import Ledger, Stored

_STATUS = h5py.enum_dtype({str(status): status.value for status in Status}, basetype="i1")


def write(target: BinaryIO, stored: Stored, findings: Findings) -> None:
    """`target` is empty, and open for reading and writing."""
    forgiving = ForgivingFile(target)
    try:
        _write(forgiving, stored, findings)
    finally:
        if forgiving.error:
            raise forgiving.error


def _write(target: ForgivingFile, stored: Stored, findings: Findings) -> None:
    with h5py.File(target, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, complete=int(stored.complete))
        for name in OWN_DATASETS:
            file[name] = json.dumps(stored.setup[name], indent=1)
        file["setup"] = json.dumps({k: v for k, v in stored.setup.items() if k not in OWN_DATASETS})
        space = Space.from_dict(stored.setup["parameters"])
        for name, ledger in stored.ledgers.items():
            if ledger.planned or name == "runs":
                _write_ledger(file.create_group(name), ledger, space)
        weights = np.full(stored.runs.finished, np.nan)
        weights[: len(findings.weights)] = findings.weights
        file["runs/weight"] = weights
        _write_findings(file.create_group("findings"), findings)


def _write_plan(group: h5py.Group, ledger: Ledger, space: Space) -> None:
    pending = ledger.status == Status.PENDING
    # A slice needs no copy, and the settings of a million runs are the largest thing in memory.
    finished = slice(ledger.prefix) if ledger.prefix == ledger.finished else ~pending
    for name, attribute in {"run": None, **PLAN}.items():
        column: Any = np.arange(ledger.planned) if attribute is None else ledger.plan(attribute)
        group[name] = column[finished]
        if pending.any():
            group[f"pending/{name}"] = column[pending]
        for position, range_ in enumerate(space.ranges if name == "setting" else ()):
            label = quote(range_.name, safe=" ") if range_.name.strip(".") else f"%{position}"
            group[f"param/{label}"] = range_.readable(column.reshape(-1, len(space))[finished, position])


def _write_ledger(group: h5py.Group, ledger: Ledger, space: Space) -> None:
    _write_plan(group, ledger, space)
    results = ledger.results()
    _write_columns(group, {name: results.columns.get(name, np.zeros(0)) for name in RESULTS})
    _write_failures(group, [(run, -1, why) for run, why in results.failures.items()], ledger)
    start = 0
    for number, (batch, _) in enumerate(ledger.plans):
        notes = group.create_group(f"batches/{number}")
        notes.attrs.update(stage=batch.stage, start=start, size=len(batch))
        _write_columns(notes, batch.notes)
        start += len(batch)
    numbers, columns, _ = ledger.evaluated()
    if len(numbers):
        _write_columns(group.create_group("evaluated"), {"evaluation": numbers} | columns)


def _write_columns(group: h5py.Group, columns: dict[str, NDArray[Any]]) -> None:
    for name, column in columns.items():
        group.create_dataset(name, data=column.astype(_STATUS) if name == "status" else column)


def _write_failures(group: h5py.Group, failures: list[tuple[int, int, Failure]], ledger: Ledger) -> None:
    for run, log in sorted(ledger.evaluations.items()):
        failures += [(run, number, why) for number, why in log.whole().failures.items()]
    causes = {why: number for number, why in enumerate(dict.fromkeys(why for _, _, why in failures))}
    rows = np.array([(run, number, causes[why]) for run, number, why in failures], dtype=int).reshape(-1, 3)
    for name, column in zip(("run", "evaluation", "cause"), rows.T, strict=True):
        group[f"failures/{name}"] = column
    group["failures/causes/reason"] = _texts([why.reason for why in causes])
    group["failures/causes/detail"] = _texts([why.detail for why in causes])
    group["failures/causes/timeout"] = np.array([why.timeout for why in causes], dtype=bool)


def _texts(texts: list[Any]) -> NDArray[Any]:
    storable = (str(text).replace("\0", "").encode(errors="replace") for text in texts)
    return np.array(list(storable), dtype=h5py.string_dtype())


def _write_findings(group: h5py.Group, findings: Findings) -> None:
    group["warnings"] = _texts(findings.warnings)
    if findings.recommended is not None:
        group["recommended"] = findings.recommended
    for name, rows in findings.tables.items():
        table = group.create_group(f"tables/{name}", track_order=True)
        table.attrs["columns"] = len(rows[0]) if rows else 0
        for column in rows[0] if rows else ():
            cells = [row[column] for row in rows]
            table[column] = _texts(cells) if isinstance(cells[0], str) else np.array(cells)
