"""The HDF5 file. The library gets our own file objects, so it takes no locks."""

import json
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

import h5py
import numpy as np
from numpy.typing import NDArray

from surrogate_tune.errors import InputError
from surrogate_tune.records import Batch, Block, Evaluated, Failure, Findings, Rows, Status
from surrogate_tune.space import Space
from surrogate_tune.store.forgiving import ForgivingFile
from surrogate_tune.store.layout import FORMAT, FORMAT_VERSION, require_known_version
from surrogate_tune.store.ledger import Ledger, Planned, Stored

_STATUS = h5py.enum_dtype({str(status): status.value for status in Status}, basetype="i1")
_PLAN = {
    "stage": "stage",
    "algorithm": "algorithms",
    "problem": "problems",
    "seed": "seed",
    "setting": "settings",
}
_RESULTS = ("status", "value", "evaluations", "failed_evaluations", "seconds", "design")
_OWN_DATASETS = ("config", "versions")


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
        for name in _OWN_DATASETS:
            file[name] = json.dumps(stored.setup[name], indent=1)
        file["setup"] = json.dumps({k: v for k, v in stored.setup.items() if k not in _OWN_DATASETS})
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
    for name, attribute in {"run": None, **_PLAN}.items():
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
    _write_columns(group, {name: results.columns.get(name, np.zeros(0)) for name in _RESULTS})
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
        for column in rows[0] if rows else ():
            cells = [row[column] for row in rows]
            table[column] = _texts(cells) if isinstance(cells[0], str) else np.array(cells)


def read(path: Path) -> Stored:
    try:
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{path}: is an HDF5 file, but not one of surrogate-tune's results")
            require_known_version(int(file.attrs["format_version"]), path)
            setup = json.loads(file["setup"][()]) | {
                name: json.loads(file[name][()]) for name in _OWN_DATASETS
            }
            stored = Stored(setup, complete=bool(file.attrs["complete"]))
            for name, ledger in stored.ledgers.items():
                if name in file:
                    _read_ledger(file[name], ledger)
            stored.findings = _read_findings(file["findings"], file["runs/weight"][()])
            return stored
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (OSError, KeyError, RuntimeError, OverflowError, json.JSONDecodeError) as error:
        damaged = h5py.is_hdf5(path)
        cause = f"is damaged or cut short ({error})" if damaged else "is not a results file (not HDF5)"
        raise InputError(f"{path}: {cause}") from None


def _read_ledger(group: h5py.Group, ledger: Ledger) -> None:
    def planned(name: str) -> NDArray[Any]:
        return np.concatenate([part[name][()] for part in (group, group.get("pending")) if part is not None])

    order = planned("run").argsort(kind="stable")
    plan = {name: planned(name)[order] for name in _PLAN}
    for number in range(len(group.get("batches", ()))):
        notes = group[f"batches/{number}"]
        rows = slice(notes.attrs["start"], notes.attrs["start"] + notes.attrs["size"])
        columns = plan["algorithm"][rows], plan["problem"][rows], plan["setting"][rows]
        batch = Batch(int(notes.attrs["stage"]), *columns, notes=_read_columns(notes))
        ledger.apply(Planned(batch, plan["seed"][rows]))
    table = group["failures"]
    causes = [Failure(row["reason"], row["detail"], row["timeout"]) for row in _read_rows(table["causes"])]  # type: ignore[arg-type]
    failures: dict[int | None, dict[int, Failure]] = {}
    for run, number, cause in zip(
        *(table[name][()].tolist() for name in ("run", "evaluation", "cause")), strict=True
    ):
        failures.setdefault(None if number < 0 else run, {})[run if number < 0 else number] = causes[cause]
    ledger.apply(
        Block(group["run"][()], {name: _plain(group[name]) for name in _RESULTS}, failures.get(None, {}))
    )
    if "evaluated" in group:
        evaluated = _read_columns(group["evaluated"])
        runs, starts = np.unique(evaluated.pop("run"), return_index=True)
        whole = Block(evaluated.pop("evaluation"), evaluated, {})
        for run, start, end in zip(runs.tolist(), starts, [*starts[1:], None], strict=True):
            ledger.apply(
                Evaluated(run, whole.select(slice(start, end))._replace(failures=failures.get(run, {})))
            )


def _plain(dataset: h5py.Dataset) -> NDArray[Any]:
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[()]
    return np.asarray(dataset[()]).astype(dataset.dtype.str, copy=False)


def _read_columns(group: h5py.Group) -> dict[str, NDArray[Any]]:
    return {name: _plain(dataset) for name, dataset in group.items()}


def _read_rows(group: h5py.Group) -> Rows:
    columns = {name: column.tolist() for name, column in _read_columns(group).items()}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _read_findings(group: h5py.Group, weights: NDArray[Any]) -> Findings:
    return Findings(
        weights,
        {name: _read_rows(table) for name, table in group.get("tables", {}).items()},
        group["recommended"][()] if "recommended" in group else None,
        _plain(group["warnings"]).tolist(),
    )
