"""All that a worker needs to know of an experiment."""

from dataclasses import dataclass
from pathlib import Path

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.algorithms.user import CommandAlgorithm, FunctionAlgorithm
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.table import Earlier
from surrogate_tune.problems.base import ProblemOptions
from surrogate_tune.usercode.code import Rules
from surrogate_tune.usercode.template import Filler

AnyAlgorithm = Algorithm | FunctionAlgorithm | CommandAlgorithm


@dataclass(frozen=True)
class Job:
    algorithms: tuple[AnyAlgorithm, ...]
    problems: tuple[ProblemOptions, ...]
    instances: tuple[Filler, ...]  # those for tuning, then those for testing
    parameters: Space
    evaluations: int | None
    timeout: float | None
    maximize: bool
    threads: int
    record: bool  # whether every evaluation is stored
    final_evaluations: int = 0  # by which a run on a noisy problem is scored; 0 for its best value
    given: Earlier | None = None  # evaluations that every run starts from
    folder: Path = Path()  # for the folders of commands' calls
    lanes: int = 1  # evaluations of one run that may be made at once

    def rules(self, algorithm: int) -> Rules:
        options = self.algorithms[algorithm]
        return Rules() if isinstance(options, Algorithm) else options.rules(self.timeout)
