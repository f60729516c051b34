"""The one place that decides whether what user code gave is a value or a failure."""

import errno
import math
import numbers
import reprlib
import shutil
import traceback
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.errors import ExperimentError
from surrogate_tune.usercode.printed import printed

MIN_FREE_BYTES = 2**16

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_PACKAGE = str(Path(__file__).parents[1])


def judge(returned: Any) -> Reading | Failure:
    """A finite number, or a mapping with `value` and optionally `constraints`, is a reading."""
    if type(returned) is float and math.isfinite(returned):
        return Reading(returned)
    constraints: Any = None
    if isinstance(returned, Mapping):
        if "value" not in returned:
            return Failure("returned a mapping without 'value'", f"Its keys: {reprlib.repr(list(returned))}")
        returned, constraints = returned["value"], returned.get("constraints")
    value = _number(returned)
    if value is None:
        return Failure(f"returned {reprlib.repr(returned)}, not a number")
    if not math.isfinite(value):
        return Failure(f"returned {value}")
    if constraints is None:
        return Reading(value)
    if isinstance(constraints, Mapping):
        constraints = list(constraints.values())
    listed = constraints if isinstance(constraints, list | tuple) else np.ravel(constraints)
    read = [number for number in map(_number, listed) if number is not None and math.isfinite(number)]
    if len(read) < len(listed):
        return Failure("returned a constraint that is not a finite number", reprlib.repr(constraints))
    return Reading(value, tuple(read))


def _number(value: Any) -> float | None:
    try:
        if hasattr(value, "item"):  # NumPy's and other libraries' scalars, and arrays of one element
            value = value.item()
        is_number = not isinstance(value, bool) and isinstance(value, numbers.Real | Decimal)
        return float(value) if is_number else None
    except (ValueError, TypeError, OverflowError, RuntimeError):
        return None


def raised(error: BaseException) -> Failure:
    """An exception of the user's as a failure. A full disk is no fault of the call, so it stops the work."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        raise ExperimentError(f"the disk is full: {error}")
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack if not frame.filename.startswith((_PACKAGE, "<frozen importlib"))
    ]
    message = str(error).strip().partition("\n")[0][:200]
    reason = f"{type(error).__name__}: {message}" if message else type(error).__name__
    return Failure(reason, f"{printed()}\n{''.join(report.format())[-4000:]}".strip())


def require_disk_space(folder: Path, output: str) -> None:
    """After a command has failed: stop, rather than blame it, if it had nowhere to write."""
    complained = "No space left on device" in output or "Disk quota exceeded" in output
    if complained or (folder.is_dir() and shutil.disk_usage(folder).free < MIN_FREE_BYTES):
        raise ExperimentError(f"the disk is full: a command failed in {folder}\n{output}".strip())
