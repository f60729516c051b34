"""The same setting, run again and again with fresh seeds."""

from typing import ClassVar

from pydantic import Field

from surrogate_tune.inputs.options import Int
from surrogate_tune.tuners.base import Scope, Tuner
from surrogate_tune.tuners.crossed import Crossed


class Repeat(Tuner):
    """Runs every algorithm on every problem several times, at the default of each parameter.

    A parameter with a range but no default is drawn at random for each run.
    """

    repeats: Int = Field(1, ge=1, le=10**12, description="Runs of each algorithm on each problem")

    extendable: ClassVar[dict[str, int]] = {"repeats": 1}
    adaptive: ClassVar[bool] = False
    explores: ClassVar[bool] = False

    def start(self, scope: Scope) -> Crossed:
        return Crossed(scope, self.repeats)
