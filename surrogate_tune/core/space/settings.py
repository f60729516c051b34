"""Settings that a user gives in part, checked and filled in with the defaults."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space
from surrogate_tune.core.space.table import ROUNDING
from surrogate_tune.errors import BadValue, brief, unknown, within
from surrogate_tune.inputs.names import theirs
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.options import scalar
from surrogate_tune.inputs.table import MISSING

PREFIX = "param."  # of a parameter's column in a report


def setting_of(mapping: Any, space: Space) -> Floats:
    """Raises `BadValue`, whose key is the name at fault, if there is one."""
    if not isinstance(mapping, dict):
        raise BadValue(f"should be a mapping of parameters to values, such as {{{space.names[0]}: ...}}")
    codes = np.full(len(space), np.nan)
    for key, position in named_positions(list(mapping), space).items():
        with within(key):
            codes[position] = _code(mapping[key], with_its_default(space.ranges[position]))
    settings, faults = completed(codes[None], space)
    if faults:
        raise BadValue(faults[0])
    return np.asarray(settings[0])


def _code(value: Any, range_: Range) -> float:
    """NaN where no value is given."""
    if isinstance(value, str) and (label := theirs(value, range_.labels)) is not None:
        return float(range_.labels.index(label))
    if (code := range_.code(scalar(value))) is not None:
        return code
    if str(value).lower() in (*MISSING, "inactive"):
        return math.nan
    if range_.listed:
        raise BadValue(unknown("value", str(value), range_.labels))
    wanted = "a whole number" if range_.kind == "int" else "a number"
    raise BadValue(f"found '{brief(str(value))}', but it should be {wanted}")


def named_positions(keys: list[str], space: Space) -> dict[str, int]:
    """The parameter that each key or column names."""
    owners: dict[int, str] = {}
    for key in keys:
        spelled = str(key)
        bare = spelled[len(PREFIX) :] if spelled.lower().startswith(PREFIX) else spelled
        name = theirs(spelled, space.names) or theirs(bare, space.names)
        if name is None:
            raise BadValue(unknown("parameter", bare, space.names), key)
        if (owner := owners.setdefault(space.names.index(name), key)) != key:
            raise BadValue(f"{name} is given twice, as '{owner}' and as '{key}'", key)
    return {key: position for position, key in owners.items()}


def with_its_default(range_: Range) -> Range:
    """A default need not be among the listed values, and may still be named."""
    if range_.listed and range_.default_code == len(range_.values):
        return replace(range_, values=(*range_.values, range_.default), labels=range_.code_labels)
    return range_


def completed(given: Floats, space: Space) -> tuple[Floats, dict[int, str]]:
    """With defaults for what is NaN and without inactive values; and the first fault of each row."""
    defaults = space.default_codes
    filled = np.where(np.isnan(given), defaults, given)
    complaints = np.empty(given.shape, dtype=object)  # the fault of a value, should it be active

    def choose(position: int, low: Any, high: Any) -> Floats:
        range_, codes = space.ranges[position], filled[:, position]
        low, high = np.broadcast_to(low, codes.shape), np.broadcast_to(high, codes.shape)
        nearest = np.clip(range_.nearest(codes), low, high)
        # A default may lie outside the range that is explored, but not outside bounds that others set.
        as_default = (codes == defaults[position]) & (not range_.dependent)
        outside = np.abs(codes - np.clip(codes, low, high)) > ROUNDING * (high - low)
        for row in np.flatnonzero(np.isnan(codes)):
            complaints[row, position] = f"{range_.name} needs a value, as it is active and has no default"
        for row in np.flatnonzero((outside | range_.off_grid(codes)) & ~as_default):
            allowed = f"from {spell(low[row])} to {spell(high[row])}"
            if range_.step:
                allowed += f" in steps of {spell(range_.step)}"
            complaints[row, position] = f"{range_.name} is {spell(codes[row])}, but it should be {allowed}"
        return np.where(np.isnan(codes), low, np.where(as_default, codes, nearest))

    settings, excluded = space.build(len(given), choose)
    faults: dict[int, str] = {}
    for position in space.order:
        for row in np.flatnonzero(~np.isnan(settings[:, position])).tolist():
            if fault := complaints[row, position]:
                faults.setdefault(row, fault)
    for rule, rows in excluded.items():
        for row in np.flatnonzero(rows).tolist():
            faults.setdefault(row, f"this setting is forbidden by '{rule}'")
    return settings, faults
