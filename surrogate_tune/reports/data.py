"""Opens a results file for the reports, and turns its codes and statuses into cells of a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import FRESH, GIVEN, OUT, Calls, Status
from surrogate_tune.core.goal import MEASURED, Goal
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import ABSENT, INACTIVE, Cell, Columns, Precise, Spelled
from surrogate_tune.store import files
from surrogate_tune.store.ledger import Ledger, Stored, shown_numbers
from surrogate_tune.tuners import TUNERS
from surrogate_tune.tuners.base import Findings, Rows, Scope, Tuner


class Data:
    """One experiment's results, judged by its goal."""

    one_of_several = False  # whether that is one objective of a trade-off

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
        self.goals = self.stored.goals
        self.sign = self.goals.stated.sign  # turns the scores of runs into values, and back
        self.objective = self._objective_of(self.goals.of_runs)

    @property
    def is_trade_off(self) -> bool:
        return bool(self.goals.stated.further)

    @property
    def trades_designs(self) -> bool:
        """Whether the trade-off is among a problem's designs, and not among settings."""
        return any(goal.further for goal in self.goals.of_evaluations)

    def objective_on(self, problem: int) -> Quantity:
        """That of the runs, in the unit of one problem."""
        goals = (self.goals.of_run(algorithm, problem) for algorithm in range(len(self.algorithms)))
        return self._objective_of(goals)

    def _objective_of(self, goals: Iterable[Goal]) -> Quantity:
        objective = Quantity.of(goals)
        if self.goals.timing is None:
            return objective
        return replace(objective, unit=objective.unit or "s", timed=True)  # as the timeout takes it

    def optimum(self, problem: int, goal: Goal) -> float | None:
        """A built-in problem's known minimum, which holds only for its own goal."""
        minima = self.stored.setup.get("minima")
        own_goal = goal.objective == "value" and not (goal.maximize or goal.limits or goal.further)
        return minima[problem] if minima and own_goal else None

    @property
    def unfinished(self) -> str:
        if self.stored.complete:
            return ""
        return f"{self.path} is unfinished, with {counted(self.stored.tuning.finished, 'run')} so far."

    @property
    def cut_short(self) -> list[str]:
        """What `budget.time` left undone. The summary has it among the other warnings."""
        warnings = self.stored.findings.warnings if self.stored.findings else []
        return [f"{self.path}: {text}" for text in warnings if text.startswith("budget.time")]

    @property
    def tuner_name(self) -> str:
        return str(self.config["tuner"]["name"])

    @property
    def tuner(self) -> type[Tuner]:
        return TUNERS[self.tuner_name]

    @cached_property
    def runs(self) -> Calls:
        """The finished ones, without those of the validation."""
        return self.stored.runs(self.stored.tuning)

    @cached_property
    def all_evaluations(self) -> Calls:
        """The finished ones, fresh ones included. Unless all are `recorded`, these are only some failures."""
        return finished_evaluations(self.stored, self.stored.tuning)

    @cached_property
    def evaluations(self) -> Calls:
        """The finished evaluations of the searches, or none unless all are recorded."""
        if not (self.variables and self.stored.setup["recorded"]):
            return Calls({"status": np.zeros(0, np.int8)})
        fresh = self.all_evaluations["step"] == FRESH
        return self.all_evaluations[~fresh] if fresh.any() else self.all_evaluations

    def problem_of(self, run: int) -> int:
        return int(self.stored.tuning.runs["problem"][run])

    def search_goal(self, run: int) -> Goal:
        """What the run's evaluations are judged by. The run itself may be judged by its cost instead."""
        return self.goals.of_evaluations[self.problem_of(run)]

    @cached_property
    def given(self) -> Calls:
        """The earlier results of `start_from`, without the designs that were only to be tried first."""
        given = self.stored.given[~self.stored.given.pending]
        return given | {"step": np.full(len(given), GIVEN)}

    def known_to(self, run: int) -> Calls:
        """The earlier results that can be judged, and then the run's own evaluations."""
        own = self.evaluations[self.evaluations["run"] == run]
        return self.search_goal(run).judge_after(self.given, own) if len(self.given) else own

    def best_run(self, evaluations: Calls) -> int:
        """Whose evaluations hold the best design, or the nearest to feasible; the first if all failed."""
        runs, starts = np.unique(evaluations["run"], return_index=True)
        if len(runs) == 1:
            return int(runs[0])
        spans = zip(runs.tolist(), starts, [*starts[1:], len(evaluations)], strict=True)
        bests = Calls.join(self.search_goal(run).best(evaluations[start:end]) for run, start, end in spans)
        return int(bests["run"][self.goals.stated.order(bests)[0]] if len(bests) else runs[0])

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
            self.config["seed"],
            self.parameters,
            *labels,
            self.sign < 0,
            self.instances,
            setup["tuning_runs"],
            self.goals.over_runs,
            self.goals.timing,
            bool(self.config["budget"].get("time")),
            objectives=self.goals.stated.objectives,
        )
        return tuner.start(scope).conclude(self.stored.history())

    def found(self, kind: str) -> Rows:
        """The tuner's table for a kind of report that only some tuners offer."""
        if kind not in self.findings.tables:
            offering = " or ".join(name for name in TUNERS.names if kind in TUNERS[name].reports)
            raise InputError(f"{self.path}: this report needs the tuner {offering}, not {self.tuner_name}")
        return self.findings.tables[kind]

    def pairs(self, runs: Calls, by_instance: bool = False) -> Iterator[tuple[str, str, Calls]]:
        """The runs of each problem and algorithm. Instances count as one problem unless asked."""
        pooled = self.instances and not by_instance
        for problem in [None] if pooled else np.unique(runs["problem"]):
            own = runs if problem is None else runs[runs["problem"] == problem]
            for algorithm in np.unique(own["algorithm"]):
                label = "all" if problem is None else self.problems[problem]
                yield label, self.algorithms[algorithm], own[own["algorithm"] == algorithm]

    def identity(self, runs: Calls) -> Columns:
        columns: Columns = {"algorithm": _pick(self.algorithms, runs["algorithm"])}
        if any(self.problems):
            columns["instance" if self.instances else "problem"] = _pick(self.problems, runs["problem"])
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


def finished_evaluations(stored: Stored, ledger: Ledger) -> Calls:
    """Judged, and numbered as `replay` takes them."""
    calls = stored.evaluations(ledger)
    calls |= {"evaluation": shown_numbers(calls)}
    return calls[~calls.pending] if calls.pending.any() else calls


def scalar_outputs(calls: Calls, goals: Sequence[Goal]) -> dict[str, Floats]:
    """Each output that is a number. Those that we measure, such as `seconds`, count if a goal names them."""
    outputs = {name: column for name, column in calls.outputs.items() if column.ndim == 1}
    for name in MEASURED:
        if name not in outputs and any(name in goal.names for goal in goals):
            outputs[name] = calls[name]
    return outputs


def output_columns(calls: Calls, goals: Sequence[Goal]) -> Columns:
    return {OUT + name: column.tolist() for name, column in scalar_outputs(calls, goals).items()}


def value_cells(runs: Calls, sign: int) -> list[Cell]:
    """A capped run's value is unknown, where that of a failed one is the worst."""
    return list(np.where(runs.capped, np.nan, sign * runs.scores).tolist())


def despite_caps(runs: Calls, describe: Callable[[Floats], dict[str, Any]]) -> dict[str, Any]:
    """Order statistics of the scores. One that depends on how long a capped run would have taken is NaN."""
    at_most = describe(runs.scores)
    if not runs.capped.any():
        return at_most
    at_least = describe(np.where(runs.capped, runs["cap"], runs.scores))
    return {name: number if number == at_least[name] else np.nan for name, number in at_most.items()}


def _pick(cells: Sequence[Cell], positions: Ints) -> list[Cell]:
    return [cells[position] for position in positions.tolist()]


def status_cells(statuses: Ints) -> list[Cell]:
    return _pick([str(Status(number)) for number in range(max(Status) + 1)], statuses)


def cell(range_: Range, code: float) -> Cell:
    return cells(range_, np.array([code]))[0]


def cells(range_: Range, codes: Floats) -> list[Cell]:
    if range_.kind == "real" and not range_.listed and (more := range_.shared_digits - 2) > 0:
        return [Precise.to(7 + more, code) if code == code else INACTIVE for code in codes.tolist()]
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
    cut_short: Sequence[str] = ()


def open_all(paths: Sequence[Path], take_csv: bool = False) -> list[Data | CsvFile]:
    """Files are named by their stems, or by their paths where stems would not tell them apart."""
    opened = [
        CsvFile(path, path.stem) if take_csv and not files.is_results(path) else Data(path) for path in paths
    ]
    if len({data.name for data in opened}) < len(opened):
        for data in opened:
            data.name = str(data.path.with_suffix(""))
    return opened


def stored_evaluations(data: Data) -> Calls:
    """For a report that cannot do without them."""
    if not data.variables:
        raise InputError(f"{data.path}: has no evaluations, as its algorithm brings its own problems")
    if not data.stored.setup["recorded"]:
        raise InputError(f"{data.path}: holds only each run's result; run with `record_evaluations: all`")
    if not len(data.evaluations):
        raise InputError(f"{data.path}: no evaluation has finished yet")
    return data.evaluations
