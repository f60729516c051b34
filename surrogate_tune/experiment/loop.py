"""The loop itself, for tuning and then for validation."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from surrogate_tune.arrays import derived_seeds
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.records import Findings, Status
from surrogate_tune.experiment.dispatch import BACKLOG, Dispatch
from surrogate_tune.experiment.progress import Progress
from surrogate_tune.experiment.signals import Signals
from surrogate_tune.experiment.watch import Watch
from surrogate_tune.store.files import Writer
from surrogate_tune.store.ledger import Planned
from surrogate_tune.tuners.base import History
from surrogate_tune.tuners.validation import plan_validation
from surrogate_tune.workers.channel import Answer
from surrogate_tune.workers.pool import Pool

log = logging.getLogger(__name__)

TICK = 0.1
_VALIDATION_SEEDS = 2**30  # where their numbers start, beyond those of any tuning run


class Loop:
    def __init__(
        self, experiment: Experiment, writer: Writer, pool: Pool, signals: Signals, progress: Progress
    ):
        self.experiment, self.writer, self.pool = experiment, writer, pool
        self.signals, self.progress = signals, progress
        self.runs, self.scope = writer.stored.runs, experiment.scope
        self._concluded: tuple[int, Findings] | None = None

    def findings(self) -> Findings:
        if self._concluded is None or self._concluded[0] != self.runs.prefix:
            self._concluded = (self.runs.prefix, self.experiment.planner.conclude(self._history()))
        return self._concluded[1]

    def tune(self) -> None:
        experiment, scope = self.experiment, self.scope
        alone = len(scope.algorithms) == len(scope.problems) == 1
        watch = Watch(self.runs, experiment.config.budget.first_failures, experiment.job.record, alone)
        self._drive(Dispatch(self.writer, "runs", experiment.job, scope.runs, self._ask), watch)
        watch.look(finished=True)

    def validate(self) -> None:
        experiment, ledger = self.experiment, self.writer.stored.validation
        recommended, budget = self.findings().recommended, experiment.config.budget.runs
        pairs = experiment.validation_pairs
        if not pairs or recommended is None or np.isnan(recommended).all():
            return
        if budget is not None and self.runs.finished + experiment.validation_runs > budget:
            return
        tests = len(experiment.test_instances)
        batch = plan_validation(
            self.scope, recommended, pairs, tests or len(self.scope.problems), self.runs.finished
        )
        batch = replace(batch, problems=batch.problems + (len(experiment.instances) if tests else 0))
        last = ledger.plans[-1].batch if ledger.plans else None
        if not (
            last is not None
            and last.notes["tuning_runs"][0] == self.runs.finished
            and np.array_equal(last.settings, batch.settings, equal_nan=True)
        ):
            seeds = derived_seeds(self.scope.seed, _VALIDATION_SEEDS + batch.notes["pair"])
            self.writer.add("validation", Planned(batch, seeds))
        self._drive(Dispatch(self.writer, "validation", experiment.job, None, lambda: None))

    def _history(self) -> History:
        return self.runs.history(self.scope.maximize)

    def _ask(self) -> Planned | None:
        batch = self.experiment.planner.ask(self._history())
        if batch is None:
            return None
        return Planned(batch, derived_seeds(self.scope.seed, self.runs.planned + np.arange(len(batch))))

    def _drive(self, dispatch: Dispatch, watch: Watch | None = None) -> None:
        self.progress.begin(*self._count(dispatch)[:2])
        cautious = max(self.pool.size, self.experiment.config.budget.first_failures)
        proven = watch is None
        try:
            while True:
                # Until a run has succeeded, no more are started than it takes to give up.
                proven = proven or bool(np.isin(dispatch.ledger.status, (Status.OK, Status.INFEASIBLE)).any())
                room = cautious - dispatch.ledger.finished
                self.pool.submit(dispatch.calls(BACKLOG if proven or room < 1 else room))
                if not dispatch.in_flight:
                    return
                messages = self.pool.collect(TICK)
                dispatch.store(self._trusted(messages))
                self.signals.check()
                if watch and messages:
                    watch.look()
                self.writer.sync()
                if self.progress.due:
                    self._show(dispatch)
                if self.writer.snapshot_due:
                    self.writer.snapshot(self.findings())
        except BaseException:
            dispatch.store(self._trusted(self.pool.close(), stopping=True))
            raise

    def _trusted(self, messages: list[Any], stopping: bool = False) -> list[Any]:
        """A call that fails as we are being stopped may have met the same signal, so it is made again."""
        if not stopping and not self.signals.received:
            return messages
        doubted = {m.run for m in messages if type(m) is not Answer and m.block.failures}
        return [
            message
            for message in messages
            if message[0] not in doubted and not (type(message) is Answer and message.failure)
        ]

    def _count(self, dispatch: Dispatch) -> tuple[str, int, int]:
        """What progress is counted in, how much is done and how much there will be."""
        ledger, job = dispatch.ledger, dispatch.job
        total = ledger.planned
        if ledger is self.runs:
            total = max(total, self.experiment.planner.expected_runs(self._history()))
            total = min(total, self.scope.runs or total)
        if not (job.record and job.evaluations and job.problems and total <= 10 * self.pool.size):
            return "runs", ledger.finished, total
        open_runs = [log for run, log in ledger.evaluations.items() if ledger.status[run] == Status.PENDING]
        begun = sum(int((log.whole().columns["status"] != Status.PENDING).sum()) for log in open_runs)
        return "evaluations", ledger.finished * job.evaluations + begun, total * job.evaluations

    def _show(self, dispatch: Dispatch) -> None:
        ledger = dispatch.ledger
        stage = f"Stage {ledger.plans[min(ledger.finished_batches, len(ledger.plans) - 1)].batch.stage}"
        _, done, total = self._count(dispatch)
        failed = int((ledger.status >= Status.FAILED).sum())
        self.progress.show(stage if ledger is self.runs else "Validation", done, total, failed)
