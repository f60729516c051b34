"""The settings between the default and another: each parameter has the value of one or of the other."""

from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space.space import Space, allowed
from surrogate_tune.core.space.syntax import parse


class Changes:
    """A change is a parameter that is active in both settings and differs. `made` has a column for each.

    A parameter that only one of the two has is no change of its own: it comes or goes with its parent.
    """

    def __init__(self, space: Space, target: Floats, ignored: str = "") -> None:
        """The parameter `ignored`, and any without a default, stay at the target's value throughout."""
        self.space, self.target = space, target
        self._defaults = np.where([name == ignored for name in space.names], target, space.default_codes)
        self._defaults = np.where(np.isnan(self._defaults), target, self._defaults)
        self.origin = self._build(self._defaults[None])[0][0]
        self.positions = np.flatnonzero(np.abs(self.origin - target) > 0)
        self.undefaulted = [
            name
            for name, default, code in zip(space.names, space.default_codes, self.origin, strict=True)
            if np.isnan(default) and not np.isnan(code) and name != ignored
        ]
        ruled = {name for rule in space.forbidden for name in parse(rule).names}
        ruled = space.lineage(ruled | {range_.name for range_ in space.ranges if range_.dependent})
        self.ruled = np.array([space.names[position] in ruled for position in self.positions], dtype=bool)
        self.none, self.all = np.zeros(len(self), dtype=bool), np.ones(len(self), dtype=bool)

    def __len__(self) -> int:
        return len(self.positions)

    def settings(self, made: Bools) -> Floats:
        return self._build(self._codes(made))[0]

    def allows(self, made: Bools) -> Bools:
        """The two ends are taken as they are, even where a default lies beyond its bounds."""
        if not self.ruled.any():
            return np.ones(len(made), dtype=bool)
        _, permitted, beyond = self._build(self._codes(made))
        beyond_at_origin = self._build(self._defaults[None])[2]
        excused = beyond_at_origin & (self._codes(made) == self.origin)
        at_an_end = ~made[:, self.ruled].any(axis=1) | made[:, self.ruled].all(axis=1)
        return at_an_end | (permitted & ~(beyond & ~excused).any(axis=1))

    @property
    def origin_is_forbidden(self) -> bool:
        return not self._build(self._defaults[None])[1][0]

    def towards(self, end: Bools, made: Bools, change: int) -> Bools:
        """`made` with one change as in `end`, and with those others that the rules then require."""
        moved = made.copy()
        moved[change] = end[change]
        if not self.ruled[change] or self.allows(moved[None])[0]:
            return moved
        singles = np.eye(len(self), dtype=bool)[self.ruled & (moved != end)]
        if (enough := self.allows(moved ^ singles)).any():  # one companion is the usual case
            return (moved ^ singles)[enough.argmax()]
        # Failing that, all come along, and are shed one by one.
        moved[self.ruled] = end[self.ruled]
        while (can_go := self.allows(moved ^ singles)).any():
            moved ^= singles[can_go.argmax()]
            singles = np.delete(singles, can_go.argmax(), axis=0)
        return moved

    def _codes(self, made: Bools) -> Floats:
        codes = np.tile(np.where(np.isnan(self.target), self._defaults, self.target), (len(made), 1))
        codes[:, self.positions] = np.where(made, self.target[self.positions], self.origin[self.positions])
        return codes

    def _build(self, codes: Floats) -> tuple[Floats, Bools, Bools]:
        """The settings, the rows that no rule forbids, and the cells beyond their dependent bounds."""
        beyond = np.zeros(codes.shape, dtype=bool)

        def choose(position: int, low: Any, high: Any) -> Floats:
            range_, own = self.space.ranges[position], codes[:, position]
            # Neither setting gives it a value, and it has no default.
            own = np.where(np.isnan(own), range_.from_unit(np.full(len(own), 0.5), low, high), own)
            if range_.dependent:
                beyond[:, position] = (own < low) | (own > high)
            return own

        settings, excluded = self.space.build(len(codes), choose)
        return settings, allowed(excluded, len(codes)), beyond & ~np.isnan(settings)
