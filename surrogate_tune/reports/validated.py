"""The fresh runs of each recommended setting, and the setting to use in the light of them."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.analysis.validation import Validation
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.calls import Calls, Status
from surrogate_tune.core.space.bins import Bins
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.one_objective import each_objective
from surrogate_tune.tuners.validation import instance_is_the_unit


@dataclass(frozen=True)
class Validated:
    algorithm: int
    ours: Calls
    theirs: Calls
    against: str  # `default`, or `random` where a parameter has none
    unit: str  # `instance` or `pair`
    result: Validation
    one_of_several: bool = False  # a setting may well lose in one objective of a trade-off

    @property
    def is_the_default(self) -> bool:
        return bool(_same(self.ours["setting"], self.theirs["setting"]).all())

    @property
    def timeouts(self) -> tuple[int, int]:
        return int((self.ours.status == Status.TIMEOUT).sum()), int(
            (self.theirs.status == Status.TIMEOUT).sum()
        )

    @property
    def default_won(self) -> bool:
        lost = self.result.direction < 0 or self.loses_by_time_outs
        return self.against == "default" and lost and not self.one_of_several

    @property
    def loses_by_time_outs(self) -> bool:
        """They may be too few for a test, and yet at their penalty cost more than all that was gained."""
        result = self.result
        more_often = result.over_runs.failure_cost is not None and result.failures[0] > result.failures[1]
        return more_often and result.over_runs.name == "mean" and result.gain.amount.value < 0


def paired_runs(data: Data) -> tuple[Calls, Calls]:
    """The finished pairs of the latest validation, unless tuning has gone on since."""
    ledger = data.stored.validation
    runs = data.stored.runs(ledger)
    if not ledger.spans or ledger.spans[-1][1]["tuning_runs"][0] != data.stored.tuning.finished:
        return runs[:0], runs[:0]
    runs = runs[runs["run"] >= ledger.spans[-1][0].start]
    runs = runs[np.isin(runs["run"] ^ 1, runs["run"])]
    return runs[::2], runs[1::2]


def validations(data: Data) -> dict[int, Validated]:
    """By algorithm."""
    complete = all(r.has_default or r.held or r.name == DUMMY for r in data.parameters.ranges)
    by_instance = instance_is_the_unit(len(data.config["instances"]), len(data.config["test_instances"]))
    found, pairs = {}, paired_runs(data)
    for algorithm in np.unique(pairs[0]["algorithm"]).tolist():
        ours, theirs = (runs[runs["algorithm"] == algorithm] for runs in pairs)
        if not _is_recommended(data, algorithm, ours["setting"][0]):  # `over_runs` has changed since
            continue
        units = ours["problem"] if by_instance else np.arange(len(ours))
        earlier = _tuning_scores(data, algorithm, ours["setting"][0])
        found[algorithm] = Validated(
            algorithm,
            ours,
            theirs,
            "default" if complete else "random",
            "instance" if by_instance else "pair",
            Validation(ours.scores, theirs.scores, units, data.goals.over_runs, earlier),
            data.one_of_several,
        )
    return found


def by_objective(data: Data) -> dict[int, list[tuple[Data, Validated]]]:
    """For each algorithm of a trade-off, the validation of its balanced setting in each objective."""
    found: dict[int, list[tuple[Data, Validated]]] = {}
    for view in each_objective(data):
        for algorithm, validated in validations(view).items():
            found.setdefault(algorithm, []).append((view, validated))
    return found


def default_dominates(each: list[Validated]) -> bool:
    """A tie shows nothing, so the default must have proved better in every objective."""
    return all(own.against == "default" and own.result.direction < 0 for own in each)


def _tuning_scores(data: Data, algorithm: int, setting: Floats) -> Floats:
    """Those that can be set beside the fresh runs."""
    if len(data.problems) > 1:
        return np.zeros(0)
    runs = alike(data, algorithm, setting)
    if data.goals.timing:  # a time-out costs too much to be charged to a setting that is only similar
        runs = runs[_same(runs["setting"], setting).all(axis=1) & ~runs.capped]
    return runs.scores


def _is_recommended(data: Data, algorithm: int, setting: Floats) -> bool:
    recommended = data.findings.recommended
    return recommended is None or bool(_same(recommended[algorithm], setting).all())


def advised(data: Data) -> Floats | None:
    """For each algorithm the tuner's pick, or the default where that proved better."""
    if data.findings.recommended is None:
        return None
    settings = data.findings.recommended.copy()
    if data.is_trade_off:
        for algorithm, own in by_objective(data).items():
            if default_dominates([validated for _, validated in own]):
                settings[algorithm] = own[0][1].theirs["setting"][0]
        return settings
    for algorithm, validated in validations(data).items():
        if validated.default_won:
            settings[algorithm] = validated.theirs["setting"][0]
    return settings


def inert(data: Data, algorithm: str) -> set[str]:
    """The parameters in which the tuner looked for an effect and found none."""
    rows = data.findings.tables.get("verdicts", [])
    return {str(r["parameter"]) for r in rows if r["algorithm"] == algorithm and r["verdict"] != "matters"}


def alike(data: Data, algorithm: int, setting: Floats) -> Calls:
    """The tuning runs that agree with the setting wherever it matters, or lie in its bin."""
    runs, ignored = data.runs, inert(data, data.algorithms[algorithm])
    telling = [name not in ignored for name in data.parameters.names]
    same = _same(runs["setting"], setting)
    for column, range_ in enumerate(data.parameters.ranges):
        if range_.bins and not range_.dependent and not np.isnan(setting[column]):
            holding = Bins(range_).holding
            same[:, column] = np.array(list(map(holding, runs["setting"][:, column]))) == holding(
                setting[column]
            )
    return runs[same[:, telling].all(axis=1) & (runs["algorithm"] == algorithm)]


def _same(first: Floats, second: Floats) -> Bools:
    return (first == second) | (np.isnan(first) & np.isnan(second))
