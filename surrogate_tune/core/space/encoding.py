"""The coordinates in which a model sees a space."""

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space.space import Space

_HOT = 0.5**0.5  # any two categories are then as far apart as the ends of a real range
_INACTIVE = 0.5  # how far an inactive range lies from the middle of its active values


def features(space: Space, codes: Floats) -> Floats:
    """Rows of codes as points of a unit cube, whose columns depend on the space alone.

    An ordered range is its column of `Space.to_unit`; if it depends on other ranges, a second column tells
    inactive from the middle value. A categorical range has a column for each value, all zero when inactive.
    """
    unit = space.to_unit(codes)
    columns = [np.empty((len(codes), 0))]
    for position, range_ in enumerate(space.ranges):
        code = codes[:, position, None]
        if range_.kind == "categorical":
            columns.append(_HOT * (code == np.arange(len(range_.values))))
            continue
        columns.append(unit[:, position, None])
        if range_.parents:
            columns.append(_INACTIVE * np.isnan(code))
    return np.hstack(columns)


def feature_owners(space: Space) -> Ints:
    """The position of the range behind each column of `features`."""
    widths = [len(r.values) if r.kind == "categorical" else 1 + bool(r.parents) for r in space.ranges]
    return np.repeat(np.arange(len(widths)), widths)
