"""The user's objects as numbers and dicts, whatever library made them.

Converting one runs its own code, which may raise anything. That never gets past this module.
"""

import dataclasses
import math
import numbers
import re
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from types import AsyncGeneratorType, GeneratorType, SimpleNamespace
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats

_MAX_DEPTH = 64  # NumPy's limit on dimensions; a list that holds itself ends here
_THEIRS = (Exception, SystemExit)
_PLAIN = {float, int, np.float64}
_ADDRESS = re.compile(r" at 0x[0-9a-f]+")


def as_record(value: Any) -> Mapping[Any, Any] | None:
    """The entries of whatever names them: a mapping, named tuple, dataclass, labelled Series or table."""
    if isinstance(value, Mapping):
        return value
    try:
        record = _named_entries(value)
    except _THEIRS:
        return None
    if record is not None and (series := as_series(value, booleans=False)) is not None and len(series) == 1:
        return {"value": value} | record  # such as `table[["error"]].mean()`, which is one number
    return record


def _named_entries(value: Any) -> dict[Any, Any] | None:
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if dataclasses.is_dataclass(value) and not isinstance(value, numbers.Real) and not _is_array(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, SimpleNamespace):
        return vars(value)
    if isinstance(value, np.ndarray | np.void):
        names = value.dtype.names
    else:
        names = list(value.keys()) if hasattr(value, "iloc") else None  # a Series' labels, a table's columns
    if names and all(isinstance(name, str) for name in names):
        return {name: value[name] for name in names}
    return None


def _is_array(value: Any) -> bool:
    return any(hasattr(value, name) for name in ("__array__", "item", "detach")) or has_unit(value)


def as_dict(mapping: Mapping[Any, Any], outer: tuple[int, ...] = ()) -> dict[str, Any]:
    """A copy with text for keys, nested ones included. An entry that cannot be fetched is the error raised.

    `outer` are the identities of the mappings around it, since one may hold itself.
    """
    try:
        keys = {str(key): key for key in mapping}
    except _THEIRS as error:
        return {"value": error}
    entries, within = {}, (*outer, id(mapping))
    for name, key in keys.items():
        try:
            entry = mapping[key]
            record = None if type(entry) is float else _inner_record(entry)
            if record is None:
                entries[name] = entry
            elif id(entry) not in within and len(within) < _MAX_DEPTH:
                entries[name] = as_dict(record, (*within, id(entry)))
        except _THEIRS as error:
            entries[name] = error
    return entries


def _inner_record(entry: Any) -> Mapping[Any, Any] | None:
    """Inside a mapping, a named tuple or a Series is a series like any other."""
    if isinstance(entry, tuple) or (not isinstance(entry, Mapping) and _is_array(entry)):
        return None
    return as_record(entry)


class _OneLine(reprlib.Repr):
    def repr_instance(self, x: Any, level: int) -> str:
        text = " ".join(_ADDRESS.sub("", repr(x)).split())
        return text if len(text) <= 100 else f"{text[:97]}..."


def has_unit(value: Any) -> bool:
    """A quantity of Pint's or Astropy's. NumPy would drop the unit, and take 500 mm for more than 2 m."""
    kind = type(value)
    if hasattr(kind, "dims") and hasattr(kind, "data"):  # xarray may wrap one
        return has_unit(value.data)
    if issubclass(kind, np.ndarray):
        return hasattr(kind, "unit") and hasattr(kind, "to_value")
    return not hasattr(kind, "iloc") and hasattr(value, "magnitude") and hasattr(value, "units")


def why_no_number(value: Any) -> str:
    with suppress(*_THEIRS):
        if has_unit(value):
            return 'a quantity with a unit; return its number in one unit, as in length.to("m").magnitude'
    if isinstance(value, GeneratorType | AsyncGeneratorType):
        return "a generator; use `return` in place of `yield`"
    return f"{shown(value)}, not a number"


def shown(value: Any) -> str:
    """On one line and without addresses, so that calls which fail alike have one reason."""
    try:
        return _OneLine().repr(value)
    except _THEIRS:  # as for an integer of thousands of digits
        return f"an object of type {type(value).__name__}"


def as_series(value: Any, booleans: bool) -> Floats | None:
    """A flat copy of a number, array or list of them, with NaN for what is masked. None for anything else."""
    try:
        return _flattened(value, booleans, 0)
    except _THEIRS:
        return None


def _flattened(value: Any, booleans: bool, depth: int) -> Floats:
    if isinstance(value, list | tuple):
        if _PLAIN.issuperset(map(type, value)):
            return np.array(value, dtype=float)
        if depth > _MAX_DEPTH:
            raise TypeError("nested too deeply")
        return np.concatenate([_flattened(item, booleans, depth + 1) for item in value])
    if has_unit(value):
        raise TypeError("its unit would be lost")
    if isinstance(value, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(value).ravel()
        return np.where(hidden, math.nan, _flattened(value.filled(0), booleans, depth))
    if hasattr(value, "detach"):  # a tensor, which may carry a gradient or live on a GPU
        return _flattened(value.detach().tolist(), booleans, depth)
    if not hasattr(value, "__array__"):
        return np.array([_number(value.item() if hasattr(value, "item") else value, booleans)])

    array = np.asarray(value)
    if array.dtype == object:
        return _flattened(array.ravel().tolist(), booleans, depth + 1)
    if array.dtype.kind in "iuf" or (booleans and array.dtype == bool):
        return array.astype(float).ravel()
    raise TypeError("not real numbers")


def _number(value: Any, booleans: bool) -> float:
    if not isinstance(value, numbers.Real | Decimal) or (isinstance(value, bool) and not booleans):
        raise TypeError("not a real number")
    return float(value)
