"""The constraints that only an evaluation reveals, made ready for models."""

import numpy as np

from surrogate_tune.arrays import Bools, Floats

MAX_MODELS = 8
STRAIGHT = (1e3, 3.0, 1.0, 0.3)  # how far from zero each rival map stays straight, in typical values


def magnitudes(columns: Floats) -> Floats:
    largest = np.abs(np.nan_to_num(columns, posinf=0, neginf=0)).max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def expensive(known: Floats, cheap: Floats) -> Bools:
    """Which of the known constraints need a model, because no cheap one gives their values."""
    return ~np.any(np.isclose(known[:, :, None], cheap[:, None, :], atol=0).all(axis=0), axis=1)


def to_model(known: Floats, cheap: Floats) -> Floats:
    """Those that are expensive and vary, scaled. Of very many, the slackest are merged into their maximum."""
    known = np.nan_to_num(known)  # one that was not reported counts as met, as in `violations`
    known = known[:, expensive(known, cheap) & (np.ptp(known, axis=0) > 0)]
    # A few huge violations would drown the values near zero, which are those that matter.
    typical = np.maximum(np.median(np.abs(known), axis=0), 1e-6 * magnitudes(known))
    known = np.arcsinh(known / typical)
    if known.shape[1] <= MAX_MODELS:
        return known
    known = known[:, np.argsort(-known.mean(axis=0), kind="stable")]
    kept = MAX_MODELS - 1
    return np.column_stack([known[:, :kept], known[:, kept:].max(axis=1)])


def unsquashed(column: Floats) -> tuple[Floats, Floats]:
    """Rival maps of a column from `to_model`, and the logarithms of their slopes. All keep its signs.

    Squashing bends a constraint that is simple as it stands, so a model should choose how much it needs.
    """
    scaled = np.sinh(np.clip(column, -300, 300))[:, None] / STRAIGHT
    return np.arcsinh(scaled), -np.log(np.hypot(1, scaled) * STRAIGHT)
