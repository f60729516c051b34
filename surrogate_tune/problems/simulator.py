"""Problems that are evaluated call by call in worker processes, so that a crash costs one evaluation."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls, Outcome, as_row
from surrogate_tune.problems.base import Problem
from surrogate_tune.usercode.code import Rules


class Simulator(Problem):
    unused: Sequence[str] = ()  # variables that are known never to reach the code

    @abstractmethod
    def simulate(
        self,
        design: list[float],
        seed: int,
        folder: Path,
        timeout: float | None,
        needs: Collection[str],
        number: int = 0,
    ) -> Outcome:
        """One call, in a worker. It fails without the outputs in `needs`.

        `folder` is for this call alone, and does not exist yet. `number` counts a run's evaluations from 0.
        """

    def prepare(self) -> None:
        """Once in each worker, before its first call."""

    def rules(self, timeout: float | None) -> Rules:
        """The time limit and retries that the worker's parent applies."""
        return Rules()

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        """In this process, unprotected. Experiments call `simulate` in workers."""
        self.prepare()
        with TemporaryDirectory() as scratch:
            rows = zip(designs.tolist(), seeds.tolist(), strict=True)
            outcomes = [self.simulate(*row, Path(scratch, "call"), None, ["value"]) for row in rows]
        return Calls.of_rows([as_row(outputs) for outputs, _ in outcomes], [why for _, why in outcomes])
