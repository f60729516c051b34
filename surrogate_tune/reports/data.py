"""Opens a results file for the reports, and turns its codes and statuses into cells of a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints, stack
from surrogate_tune.core.records import Block, Findings, Rows, Status
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.table import ABSENT, INACTIVE, Cell, Columns, Spelled
from surrogate_tune.store import files
from surrogate_tune.store.layout import beside
from surrogate_tune.store.ledger import Ledger, Stored
from surrogate_tune.tuners import TUNERS
from surrogate_tune.tuners.base import Scope, Tuner


@dataclass(frozen=True)
class Runs:
    """Finished runs, in order. A failed or infeasible one scores infinity."""

    numbers: Ints
    stages: Ints
    seeds: Ints
    algorithms: Ints
    problems: Ints
    settings: Floats
    statuses: Ints
    scores: Floats  # lower is better, whatever the experiment's direction
    evaluations: Ints
    failed_evaluations: Ints
    seconds: Floats
    designs: Floats

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Any) -> "Runs":
        return Runs(*(column[rows] for column in vars(self).values()))


class Data:
    def __init__(self, path: Path, stored: Stored | None = None) -> None:
        self.path, self.name = path, path.stem
        self.stored = stored or files.read(path)
        setup = self.stored.setup
        self.config: dict[str, Any] = setup["config"]
        self.parameters = Space.from_dict(setup["parameters"])
        self.variables = [Space.from_dict(space) for space in setup["variables"]]
        self.algorithms: list[str] = setup["algorithms"]
        self.problems: list[str] = setup["problems"] + self.config["test_instances"]
        self.noisy: list[bool] = setup.get("noisy") or [False] * len(self.variables)
        self.instances = bool(self.config["instances"])
        self.sign = -1 if self.config["maximize"] else 1  # turns scores into values, and back
        minima = setup.get("minima") if self.sign > 0 else None
        self.optima: list[float | None] = minima or [None] * len(self.variables)  # where they are known

    @property
    def unfinished(self) -> str:
        if self.stored.complete:
            return ""
        return f"{self.path} is unfinished, with {counted(self.stored.runs.finished, 'run')} so far."

    @property
    def tuner_name(self) -> str:
        return str(self.config["tuner"]["name"])

    @property
    def tuner(self) -> type[Tuner]:
        return TUNERS[self.tuner_name]

    @cached_property
    def runs(self) -> Runs:
        return self.finished(self.stored.runs)

    @cached_property
    def evaluations(self) -> Block:
        """The finished ones of all runs, if all are stored, with the columns `problem` and `score`."""
        block = self.stored.runs.evaluated() if self.variables and self.stored.setup["recorded"] else None
        if block is None or not len(block.numbers):
            return Block(np.zeros(0, dtype=int), {}, {})
        columns = block.columns
        columns["problem"] = self.stored.runs.plan("problems")[columns["run"]]
        columns["design"] = stack([columns["design"], np.zeros((0, max(map(len, self.variables))))])
        columns["score"] = np.where(columns["status"] == Status.OK, self.sign * columns["value"], np.inf)
        return block.select(columns["status"] != Status.PENDING)

    def finished(self, ledger: Ledger) -> Runs:
        numbers, columns, _ = ledger.results()

        def result(name: str) -> NDArray[Any]:
            return columns[name] if len(numbers) else np.zeros(0, dtype=int)

        width = max(map(len, self.variables), default=0)
        designs = np.full((len(numbers), width), np.nan)
        if len(numbers):
            designs[:, : columns["design"].shape[1]] = columns["design"]
        return Runs(
            numbers=numbers,
            stages=ledger.plan("stage")[numbers],
            seeds=ledger.plan("seed")[numbers],
            algorithms=ledger.plan("algorithms")[numbers],
            problems=ledger.plan("problems")[numbers],
            settings=ledger.plan("settings").reshape(ledger.planned, len(self.parameters))[numbers],
            statuses=result("status"),
            scores=np.where(result("status") == Status.OK, self.sign * result("value"), np.inf),
            evaluations=result("evaluations"),
            failed_evaluations=result("failed_evaluations"),
            seconds=result("seconds"),
            designs=designs,
        )

    @cached_property
    def findings(self) -> Findings:
        """As stored or, while the journal is ahead of the file, worked out from the runs so far."""
        if self.stored.findings is not None:
            return self.stored.findings
        setup = self.stored.setup
        options = {key: value for key, value in self.config["tuner"].items() if key != "name"}
        tuner = self.tuner.model_validate(options)
        labels = (tuple(setup["algorithms"]), tuple(setup["problems"]))
        scope = Scope(
            self.config["seed"], self.parameters, *labels, self.sign < 0, self.instances, setup["tuning_runs"]
        )
        return tuner.start(scope).conclude(self.stored.runs.history(self.sign < 0))

    def found(self, kind: str) -> Rows:
        """The tuner's table for a kind of report that only some tuners offer."""
        if kind not in self.findings.tables:
            offering = " or ".join(name for name in TUNERS.names if kind in TUNERS[name].reports)
            raise InputError(f"{self.path}: this report needs the tuner {offering}, not {self.tuner_name}")
        return self.findings.tables[kind]

    def pairs(self, runs: Runs, by_instance: bool = False) -> Iterator[tuple[str, str, Runs]]:
        """The runs of each problem and algorithm. Instances count as one problem unless asked."""
        pooled = self.instances and not by_instance
        for problem in [None] if pooled else np.unique(runs.problems):
            own = runs if problem is None else runs[runs.problems == problem]
            for algorithm in np.unique(own.algorithms):
                label = "all" if problem is None else self.problems[problem]
                yield label, self.algorithms[algorithm], own[own.algorithms == algorithm]

    def identity(self, runs: Runs) -> Columns:
        columns: Columns = {"algorithm": _pick(self.algorithms, runs.algorithms)}
        if any(self.problems):
            columns["instance" if self.instances else "problem"] = _pick(self.problems, runs.problems)
        return columns

    def setting_columns(self, settings: Floats) -> Columns:
        ranges = self.parameters.ranges
        return {f"param.{range_.name}": cells(range_, settings[:, i]) for i, range_ in enumerate(ranges)}

    def design_columns(self, problems: Ints, designs: Floats) -> Columns:
        columns: dict[str, NDArray[Any]] = {}
        for problem, space in enumerate(self.variables):
            rows = np.flatnonzero((problems == problem) & ~np.isnan(designs).all(axis=1))
            for position, range_ in enumerate(space.ranges):
                column = columns.setdefault(f"x.{range_.name}", np.full(len(designs), ABSENT, dtype=object))
                column[rows] = cells(range_, designs[rows, position]) if len(rows) else []
        return {name: column.tolist() for name, column in columns.items()}


def _pick(cells: Sequence[Cell], positions: Ints) -> list[Cell]:
    return [cells[position] for position in positions.tolist()]


def status_cells(statuses: Ints) -> list[Cell]:
    return _pick([str(Status(number)) for number in range(max(Status) + 1)], statuses)


def cell(range_: Range, code: float) -> Cell:
    return cells(range_, np.array([code]))[0]


def cells(range_: Range, codes: Floats) -> list[Cell]:
    if not range_.listed:
        return [range_.value(code) if code == code else INACTIVE for code in codes.tolist()]
    spelled = [Spelled(label, range_.value(code)) for code, label in enumerate(range_.code_labels)]
    return _pick([*spelled, INACTIVE], np.where(np.isnan(codes), -1, codes).astype(int))


@dataclass
class CsvFile:
    """A user's CSV, which the reports that fit a model take in place of results."""

    path: Path
    name: str
    unfinished: str = ""


def _is_csv(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5") or beside(path, "journal").exists():
        return False
    if not path.is_file():
        return True  # the CSV reader takes a pipe, and explains anything else
    try:
        with path.open("rb") as file:
            return file.read(4) != b"\x89HDF"
    except OSError:
        return True


def open_all(paths: Sequence[Path], take_csv: bool = False) -> list[Data | CsvFile]:
    """Files are named by their stems, or by their paths where stems would not tell them apart."""
    opened = [CsvFile(path, path.stem) if take_csv and _is_csv(path) else Data(path) for path in paths]
    if len({data.name for data in opened}) < len(opened):
        for data in opened:
            data.name = str(data.path.with_suffix(""))
    return opened


def stored_evaluations(data: Data) -> Block:
    """For a report that cannot do without them."""
    if not data.variables:
        raise InputError(f"{data.path}: has no evaluations, as its algorithm brings its own problems")
    if not data.stored.setup["recorded"]:
        raise InputError(f"{data.path}: holds only each run's result; run with `record_evaluations: all`")
    if not len(data.evaluations.numbers):
        raise InputError(f"{data.path}: no evaluation has finished yet")
    return data.evaluations
