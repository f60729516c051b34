"""Writing the HDF5 file. The library gets our own file objects, so it takes no locks."""

import json
from dataclasses import asdict
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from surrogate_tune.core.calls import NOTE, OUT, Calls, Status
from surrogate_tune.core.goal import VERDICTS
from surrogate_tune.core.space import Space
from surrogate_tune.store.forgiving import ForgivingFile
from surrogate_tune.store.layout import (
    EVALUATED,
    FORMAT,
    FORMAT_VERSION,
    OWN_DATASETS,
    PLAN,
    RESULTS,
    dataset_name,
)
from surrogate_tune.store.ledger import Ledger, Stored
from surrogate_tune.tuners.base import Findings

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
        file.attrs.update(seconds=stored.seconds, **asdict(stored.usage))
        for name in OWN_DATASETS:
            file[name] = json.dumps(stored.setup[name], indent=1)
        file["setup"] = json.dumps({k: v for k, v in stored.setup.items() if k not in OWN_DATASETS})
        for name, ledger in stored.ledgers.items():
            if ledger.planned or name == "runs":
                _write_ledger(file.create_group(name), ledger, stored)
        if len(stored.given):
            given = stored.given | {"lacking": stored.given.lacking}
            _write_calls(file.create_group("given"), given, ["design", "status", "lacking", *VERDICTS])
        weights = np.full(stored.tuning.finished, np.nan)
        weights[: len(findings.weights)] = findings.weights
        file["runs/weight"] = weights
        _write_findings(file.create_group("findings"), findings)


def _write_ledger(group: h5py.Group, ledger: Ledger, stored: Stored) -> None:
    runs, evaluations = stored.runs(ledger), stored.evaluations(ledger)
    plan = [*PLAN, "cap"] if "cap" in runs else list(PLAN)
    _write_calls(group, runs, [*plan, *RESULTS, "cpu_seconds"])
    for range_, codes in zip(
        Space.from_dict(stored.setup["parameters"]).ranges, runs["setting"].T, strict=True
    ):
        group[f"param/{dataset_name(range_.name)}"] = range_.readable(codes)
    if ledger.finished < ledger.planned:
        for name in plan:
            group[f"pending/{name}"] = ledger.runs[name][ledger.runs.pending]
    for number, (rows, notes) in enumerate(ledger.spans):
        batch = group.create_group(f"batches/{number}")
        batch.attrs.update(
            stage=ledger.runs["stage"][rows.start], start=rows.start, size=rows.stop - rows.start
        )
        batch.update(notes)
    if len(evaluations):
        noted = [NOTE + name for name in evaluations.notes]
        _write_calls(
            group.create_group("evaluated"), evaluations, [*EVALUATED, "seed", "cpu_seconds", *noted]
        )
    _write_failures(group.create_group("failures"), runs[runs.failed], evaluations[evaluations.failed])


def _write_calls(group: h5py.Group, calls: Calls, names: list[str]) -> None:
    """These columns, and all that the calls gave."""
    for name in names:
        group[name] = calls[name].astype(_STATUS) if name == "status" else calls[name]
    if "excess" in calls:
        group["excess"] = calls["excess"]
    outputs = group.create_group(OUT.rstrip("."), track_order=True)
    for name, column in calls.outputs.items():
        outputs[dataset_name(name)] = column


def _write_failures(group: h5py.Group, runs: Calls, evaluations: Calls) -> None:
    failures = [*runs["failure"], *evaluations["failure"]]
    causes = {why: number for number, why in enumerate(dict.fromkeys(failures))}
    group["run"] = np.append(runs["run"], evaluations["run"])
    group["evaluation"] = np.append(np.full(len(runs), -1), evaluations["evaluation"])
    group["cause"] = np.array([causes[why] for why in failures], dtype=int)
    for name in ("reason", "detail"):
        group[f"causes/{name}"] = _texts([getattr(why, name) for why in causes])
    for name in ("timeout", "lacking"):
        group[f"causes/{name}"] = np.array([getattr(why, name) for why in causes], dtype=bool)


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
