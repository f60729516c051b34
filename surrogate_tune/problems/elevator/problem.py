"""The lift group as a problem."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Floats
from surrogate_tune.compiled.native import REALS, Packed, entry
from surrogate_tune.problems.elevator import Elevator, dispatcher, draws, state
from surrogate_tune.problems.elevator.controller import Controller
from surrogate_tune.problems.elevator.simulation import simulate

# The shares of passengers who come from the lobby and who go to it; the rest travel between upper floors.
SHARES = {"up-peak": (1.0, 0.0), "down-peak": (0.0, 1.0), "balanced": (0.4, 0.4)}


class LiftGroup(Controller):
    def __init__(self, options: Elevator) -> None:
        incoming, outgoing = SHARES[options.traffic]
        if options.floors == 2:  # there is no second upper floor to go to
            incoming, outgoing = incoming / (incoming + outgoing), 1.0
        self._arrays: dict[str, NDArray[Any]] = {}
        for fields, size, empty in (
            (state.PER_PASSENGER, options.passengers, state.NOBODY),
            (state.PER_CAR, options.cars, 0),
            (state.PER_CAR_AND_DIRECTION, 2 * options.cars, 0),
            (state.PER_HALL, 2 * options.floors, state.NOBODY),
            (state.PER_SLOT, options.cars * options.floors, state.NOBODY),
        ):
            for name, kind in fields.items():
                self._arrays[name] = np.full(size, empty, dtype=float if kind == REALS else np.int64)
        group = Packed(
            state.GROUP,
            mean_gap=60 / options.arrival_rate,
            incoming=incoming,
            outgoing=outgoing,
            parks=options.traffic == "up-peak",
            **options.model_dump(exclude={"traffic", "arrival_rate"}),
            **self._arrays,
        )
        code = entry(simulate, dispatcher.__name__, draws.__name__, state.__name__)
        super().__init__(dispatcher.NAMES, dispatcher.nearest_car(), code.call, group)

    def journeys(self, design: Floats, seed: int) -> dict[str, NDArray[Any]]:
        """What became of each passenger in one evaluation."""
        self.evaluate(design[None], np.array([seed]))
        return {name: self._arrays[name].copy() for name in state.PER_PASSENGER if name != "behind"}
