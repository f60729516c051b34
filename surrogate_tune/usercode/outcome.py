"""Reading a call's outputs one by one, and deciding whether one that cannot be read fails the call."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Failure, Outcome, Outputs
from surrogate_tune.core.goal import RETURNED_CONSTRAINT
from surrogate_tune.core.series import reduced

MAX_SERIES = 10**6  # numbers in one output of one call: 8 MB in the results


class NoNumber(Exception):
    """An output is missing, or is not wholly finite. The message is the reason of the failure."""

    def __init__(self, reason: str, *, raw: float | Floats | None = None, misnamed: bool = False) -> None:
        super().__init__(reason)
        self.raw = raw  # the NaN or infinity, which is stored if nothing depends on it
        self.misnamed = misnamed


def gather(names: Iterable[str], read: Callable[[str], float | Floats], needs: Collection[str]) -> Outcome:
    """The outputs that are needed, and those of `names` that can be read. A failure has no detail yet."""
    outputs: Outputs = {}
    unread: dict[str, NoNumber] = {}
    for name in dict.fromkeys([*names, *needs]):
        try:
            outputs[name] = read(name)
        except NoNumber as missing:
            if name in needs or RETURNED_CONSTRAINT.fullmatch(name):
                unread[name] = missing
            elif missing.raw is not None:
                outputs[name] = missing.raw
    if not unread:
        return outputs, None

    name = min(unread, key=lambda name: name not in needs)
    reason = str(unread[name]) if name == "value" else f"{name}: {unread[name]}"
    misnamed = name if unread[name].misnamed else ""
    # A constraint that no goal names binds under every goal: without it the call would pass for feasible.
    if any(other not in needs for other in unread):
        return {}, Failure(reason, misnamed=misnamed)
    return outputs, Failure(reason, lacking=True, misnamed=misnamed)


def from_series(series: Floats, reduce: str | None, source: str) -> float | Floats:
    """A flat array as an output. `source` begins a reason, as in "returned" or "column 2 has"."""
    if not len(series):
        raise NoNumber(f"{source} no numbers")
    if len(series) > MAX_SERIES and not reduce:
        raise NoNumber(f"{source} more than {MAX_SERIES:,} numbers; add `reduce`, or give fewer")
    finite = np.isfinite(series)
    if not finite.all():
        first = float(series[~finite][0])
        if len(series) == 1:
            raise NoNumber(f"{source} {first}", raw=first)
        # Stored series are padded with NaN, so one that ends in NaN would pass for a shorter, finite one.
        storable = not reduce and not np.isnan(series[-1])
        raise NoNumber(f"{source} {first} among its numbers", raw=series if storable else None)
    if reduce:
        return from_series(reduced(series[None, :], reduce), None, f"its {reduce} is")
    return float(series[0]) if len(series) == 1 else series
