"""Every combination of the parameters' levels."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Int
from surrogate_tune.space import Levels
from surrogate_tune.tuners.base import Scope, Tuner
from surrogate_tune.tuners.repeat import Crossed

MAX_SETTINGS = 1_000_000


class Grid(Tuner):
    """Runs every allowed combination of the parameters' levels, with every algorithm on every problem."""

    repeats: Int = Field(1, ge=1, description="Runs of each combination")

    extendable: ClassVar[dict[str, int]] = {"repeats": 1}
    adaptive: ClassVar[bool] = False

    def start(self, scope: Scope) -> Crossed:
        levels = Levels(scope.parameters)
        if not levels.counts:
            raise BadValue("grid needs `parameters` to combine, and there are none")
        if (size := math.prod(levels.counts)) > MAX_SETTINGS:
            raise BadValue(f"the grid has {size:,} combinations, and the limit is {MAX_SETTINGS:,}")
        rows, allowed = levels.conform(
            np.indices(levels.counts, dtype=np.int16).reshape(len(levels.counts), -1).T
        )
        if not allowed.any():
            raise BadValue("the rules exclude every combination of levels")
        settings = levels.settings(rows[allowed])
        # Rows that differ only in an inactive parameter, or in a level that rounds alike, are one setting.
        first = np.unique(np.nan_to_num(settings, nan=np.inf), axis=0, return_index=True)[1]
        return Crossed(scope, self.repeats, settings[np.sort(first)])
