"""Reading the HDF5 file. Damage is found here, before a report or a resumed run builds on it."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from surrogate_tune.core.records import Batch, Block, Evaluated, Failure, Findings, Rows
from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError
from surrogate_tune.store.layout import (
    FORMAT,
    OWN_DATASETS,
    PLAN,
    RESULTS,
    require_known_version,
)
from surrogate_tune.store.ledger import Ledger, Planned, Stored

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SETUP = ("parameters", "variables", "algorithms", "problems", "code", "source")
_EVALUATED = ("run", "evaluation", "step", "status", "value", "design", "constraints", "seconds")


def read(path: Path) -> Stored:
    try:
        raw = path.open("rb")  # our own file object, so that the library takes no lock
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with raw:
        start = raw.read(len(_SIGNATURE))
        if not start:
            raise InputError(f"{path}: is empty, so it holds no results")
        try:
            with h5py.File(raw, "r") as file:
                return _read(file, path)
        except InputError:
            raise
        except Exception as error:  # h5py and NumPy raise nearly every kind for a damaged file
            if not (_SIGNATURE.startswith(start) or h5py.is_hdf5(path)):
                config = path.suffix.lower() in (".yaml", ".yml")
                hint = f"; by default, the results of a config are in results/{path.stem}.h5" * config
                raise InputError(f"{path}: is not a results file (not HDF5){hint}") from None
            detail = error.args[0] if isinstance(error, KeyError) else error
            raise InputError(f"{path}: is damaged or cut short ({detail})") from None


def _read(file: h5py.File, path: Path) -> Stored:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path}: is an HDF5 file, but not one of surrogate-tune's results")
    require_known_version(int(file.attrs["format_version"]), path)
    setup = json.loads(file["setup"][()]) | {name: json.loads(file[name][()]) for name in OWN_DATASETS}
    _require(setup, _SETUP, "setup")
    _require(setup["config"], ("seed", "tuner", "problem", "algorithm"), "config")
    for space in (setup["parameters"], *setup["variables"]):
        Space.from_dict(space)
    stored = Stored(setup, complete=bool(file.attrs["complete"]))
    for name, ledger in stored.ledgers.items():
        if name in file:
            _read_ledger(file[name], ledger)
    stored.findings = _read_findings(file["findings"], file["runs/weight"][()])
    _require_rows("runs", stored.runs.finished, {"weight": stored.findings.weights})
    return stored


def _require(parts: Any, names: tuple[str, ...], where: str) -> None:
    for name in names:
        if name not in parts:
            raise ValueError(f"{where} lacks {name}")


def _require_rows(where: str, count: int, columns: dict[str, NDArray[Any]]) -> None:
    for name, column in columns.items():
        if len(column) != count:
            raise ValueError(f"{where}/{name} has {len(column):,} rows, and should have {count:,}")


def _read_ledger(group: h5py.Group, ledger: Ledger) -> None:
    def planned(name: str) -> NDArray[Any]:
        return np.concatenate([part[name][()] for part in (group, group.get("pending")) if part is not None])

    order = planned("run").argsort(kind="stable")
    unordered = {name: planned(name) for name in PLAN}
    _require_rows(group.name, len(order), unordered)
    plan = {name: column[order] for name, column in unordered.items()}
    for number in range(len(group.get("batches", ()))):
        notes = group[f"batches/{number}"]
        rows = slice(notes.attrs["start"], notes.attrs["start"] + notes.attrs["size"])
        columns = plan["algorithm"][rows], plan["problem"][rows], plan["setting"][rows]
        batch = Batch(int(notes.attrs["stage"]), *columns, notes=_read_columns(notes))
        ledger.apply(Planned(batch, plan["seed"][rows]))
    if ledger.planned != len(order):
        raise ValueError(f"{group.name}/batches plan {ledger.planned:,} of {len(order):,} runs")
    failures, numbers = _read_failures(group["failures"]), group["run"][()]
    results = {name: _plain(group[name]) for name in RESULTS}
    _require_rows(group.name, len(numbers), results)
    ledger.apply(Block(numbers, results, failures.get(None, {})))
    if "evaluated" in group:
        evaluated = _read_columns(group["evaluated"])
        _require(evaluated, _EVALUATED, f"{group.name}/evaluated")
        _require_rows(f"{group.name}/evaluated", len(evaluated["run"]), evaluated)
        runs, starts = np.unique(evaluated.pop("run"), return_index=True)
        if not np.isin(runs, np.arange(ledger.planned)).all():
            raise ValueError(f"{group.name}/evaluated names a run that was never planned")
        whole = Block(evaluated.pop("evaluation"), evaluated, {})
        for run, start, end in zip(runs.tolist(), starts, [*starts[1:], None], strict=True):
            block = whole.select(slice(start, end))
            ledger.apply(Evaluated(run, block._replace(failures=failures.get(run, {}))))


def _read_failures(group: h5py.Group) -> dict[int | None, dict[int, Failure]]:
    """Of each run's evaluations by number, and under None of the runs themselves."""
    parts = (_plain(group[f"causes/{name}"]).tolist() for name in ("reason", "detail", "timeout"))
    causes = [Failure(*cause) for cause in zip(*parts, strict=True)]
    failures: dict[int | None, dict[int, Failure]] = {}
    columns = (group[name][()].tolist() for name in ("run", "evaluation", "cause"))
    for run, number, cause in zip(*columns, strict=True):
        failures.setdefault(None if number < 0 else run, {})[run if number < 0 else number] = causes[cause]
    return failures


def _plain(dataset: h5py.Dataset) -> NDArray[Any]:
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[()]
    return np.asarray(dataset[()]).astype(dataset.dtype.str, copy=False)


def _read_columns(group: h5py.Group) -> dict[str, NDArray[Any]]:
    return {name: _plain(dataset) for name, dataset in group.items()}


def _read_rows(group: h5py.Group) -> Rows:
    if len(group) < group.attrs.get("columns", 0):  # early files do not say
        raise ValueError(f"{group.name} lacks a column")
    columns = {name: column.tolist() for name, column in _read_columns(group).items()}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _read_findings(group: h5py.Group, weights: NDArray[Any]) -> Findings:
    return Findings(
        weights,
        {name: _read_rows(table) for name, table in group.get("tables", {}).items()},
        group["recommended"][()] if "recommended" in group else None,
        _plain(group["warnings"]).tolist(),
    )
