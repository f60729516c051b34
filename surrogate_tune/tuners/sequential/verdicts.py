"""Which parameters matter, by regression on the screening runs.

Later settings were chosen for their scores, so a parameter without effect drifts along with those that have
one, and a test on them would find effects that are not there.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space

LEVEL = 0.05
_ADJUSTING = 0.15  # the p below which another parameter's effect is taken out first


class Effect(NamedTuple):
    p: float = 1.0  # allowing for the number of parameters
    size: float = np.nan  # the worst fitted value less the best
    std_error: float = np.nan


def effects(space: Space, settings: Floats, values: Floats) -> list[Effect]:
    """For each parameter, an F test among the settings where it is active. One value for each setting."""
    active, unit = ~np.isnan(settings), space.to_unit(settings)
    terms = [
        _terms(space, position, settings[:, position], unit[:, position]) for position in range(len(space))
    ]

    def test(position: int, others: list[int]) -> Effect:
        rows = active[:, position]
        base = np.ones((rows.sum(), 1))
        for other in others:
            if other != position and base.shape[1] + terms[other].shape[1] <= len(base) / 2:
                base = np.hstack([base, terms[other][rows]])
        return _test(base, terms[position][rows], values[rows])

    alone = np.array([test(position, []).p for position in range(len(space))])
    strong = [int(position) for position in alone.argsort(kind="stable") if alone[position] < _ADJUSTING]
    # Rules tie parameters together, so that one without effect would borrow another's.
    others = strong if space.is_box else alone.argsort(kind="stable").tolist()
    found = [test(position, others) for position in range(len(space))]
    return [effect._replace(p=min(1.0, effect.p * len(space))) for effect in found]


def _terms(space: Space, position: int, codes: Floats, unit: Floats) -> Floats:
    """A parabola, or a column for each category. They are centred, and zero where inactive."""
    range_, active = space.ranges[position], ~np.isnan(codes)
    if range_.kind == "categorical":
        columns = (codes[:, None] == np.arange(1, len(range_.values))).astype(float)
    else:
        columns = np.column_stack([unit, unit**2])
    return (columns - columns[active].sum(axis=0) / max(active.sum(), 1)) * active[:, None]


def _test(base: Floats, terms: Floats, values: Floats) -> Effect:
    if len(values) < 3 or not terms.size:
        return Effect()
    both = np.column_stack([terms, values])
    explained, _, rank, _ = np.linalg.lstsq(base, both, rcond=1e-9)
    both = both - base @ explained
    left, sizes, right = np.linalg.svd(both[:, :-1], full_matrices=False)
    kept = sizes > 1e-7
    freedom = len(values) - rank - kept.sum()
    if freedom < 1 or not kept.any():
        return Effect()
    shares = left[:, kept].T @ both[:, -1]
    variance = max((both[:, -1] @ both[:, -1] - shares @ shares) / freedom, 1e-12)
    basis = terms @ right[kept].T / sizes[kept]
    fitted = basis @ shares
    contrast = basis[fitted.argmax()] - basis[fitted.argmin()]
    p = fdtrc(kept.sum(), freedom, shares @ shares / kept.sum() / variance)
    return Effect(float(p), float(np.ptp(fitted)), float(np.sqrt(variance * contrast @ contrast)))
