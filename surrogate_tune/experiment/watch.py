"""Early signs that the experiment is not doing what its author meant."""

import logging
from typing import NoReturn

import numpy as np

from surrogate_tune.core.records import Block, Failure, Status
from surrogate_tune.errors import ExperimentError
from surrogate_tune.store.ledger import Ledger
from surrogate_tune.workers.recording import FAILURES_KEPT

log = logging.getLogger(__name__)

CONSTANT_AFTER = 20


class Watch:
    """Looks at the first runs, and at the first evaluations of the first run."""

    def __init__(self, ledger: Ledger, first_failures: int, recorded: bool, alone: bool) -> None:
        """`alone` says that one algorithm runs on one problem, so the first run speaks for all."""
        self._ledger, self._limit = ledger, first_failures
        self._evaluations = alone and (recorded or first_failures <= FAILURES_KEPT)
        self._constant = True

    def look(self, finished: bool = False) -> None:
        """Raises `ExperimentError` when the first calls have all failed."""
        ledger, limit = self._ledger, self._limit
        first = ledger.status[: min(ledger.prefix, limit)]
        if (len(first) == limit or (finished and len(first))) and (first >= Status.FAILED).all():
            _give_up(len(first), "runs", ledger.results().failures[0], stopped=not finished)
        if self._evaluations and 0 in ledger.evaluations:
            block = ledger.evaluations[0].whole()
            if all(number in block.failures for number in range(limit)):
                _give_up(limit, "evaluations", block.failures[0], stopped=True)
            done = int((block.columns["status"] != Status.PENDING).sum())
            self._evaluations = not len(first) and done < 10 * max(limit, CONSTANT_AFTER)
            self._warn_if_constant(block, block.columns["design"], "evaluations", "variables")
        if self._constant and ledger.prefix >= CONSTANT_AFTER:
            results = ledger.results()
            self._warn_if_constant(results, ledger.plan("settings")[results.numbers], "runs", "parameters")
            self._constant = False

    def _warn_if_constant(self, block: Block, inputs: np.ndarray, calls: str, names: str) -> None:
        rows = np.flatnonzero(block.columns["status"] == Status.OK)
        values = block.columns["value"][rows]
        if self._constant and len(rows) >= CONSTANT_AFTER and (values == values[0]).all():
            if len(np.unique(np.nan_to_num(inputs[rows]), axis=0)) > 1:
                log.warning(
                    "the output is constant: the first %d %s all gave the same value, %g. "
                    "Do the %s reach the code?",
                    *(len(rows), calls, values[0], names),
                )
            self._constant = False


def _give_up(count: int, calls: str, first: Failure, stopped: bool) -> NoReturn:
    what = f"the first {count} {calls} all failed" if stopped else f"no run succeeded ({count} made)"
    advice = " If so many failures are to be expected, raise budget.first_failures." if stopped else ""
    raise ExperimentError(
        f"{what}. The first: {first.reason}\n{first.detail}\n"
        f"Mend the cause and give the same command again.{advice}"
    )
