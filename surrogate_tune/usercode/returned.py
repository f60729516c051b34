"""The outputs in what a function returns or a command prints as JSON, and the failure in what it raises."""

import errno
import math
import shutil
import subprocess
import traceback
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Failure, Outcome
from surrogate_tune.core.goal import RETURNED_CONSTRAINT
from surrogate_tune.errors import ExperimentError, brief, unknown
from surrogate_tune.usercode.outcome import NoNumber, from_series, gather
from surrogate_tune.usercode.output import Output
from surrogate_tune.usercode.printed import printed, tail
from surrogate_tune.usercode.values import as_dict, as_record, as_series, shown, why_no_number

MIN_FREE_BYTES = 2**16

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_PACKAGE = str(Path(__file__).parents[1])
_ONLY_VALUE = frozenset({"value"})


def read_returned(returned: Any, outputs: Mapping[str, Output], needs: Collection[str]) -> Outcome:
    """A bare number is the output `value`. Of a mapping, every numeric entry is an output."""
    if type(returned) is float and math.isfinite(returned) and not outputs and _ONLY_VALUE.issuperset(needs):
        return {"value": returned}, None
    entries = Entries(returned)

    def read(name: str) -> float | Floats:
        output = outputs.get(name)
        if output is None:
            return entries.read(name)
        if output.json_key is None:
            return entries.read(name, output.reduce)
        return as_output(name, follow(returned, output.json_key, "what it returned"), output.reduce)

    found, failure = gather(without_expressions([*entries.names, *outputs], outputs), read, needs)
    if failure is None:
        return found, None
    return found, failure._replace(detail=f"{printed()}\nIt returned {shown(returned)}".strip())


def without_expressions(names: list[str], outputs: Mapping[str, Output]) -> list[str]:
    """The goal computes those."""
    return [name for name in names if name not in outputs or outputs[name].expression is None]


class Entries:
    """What a call returned, by name. Nested mappings have dotted names, and anything else is `value`."""

    def __init__(self, returned: Any) -> None:
        record = as_record(returned)
        self._is_mapping = record is not None
        self._entries = {"value": returned} if record is None else dict(_flattened(as_dict(record), ""))

    @property
    def names(self) -> list[str]:
        return [name for name, entry in self._entries.items() if not _means_no_constraints(name, entry)]

    def read(self, name: str, reduce: str | None = None) -> float | Floats:
        if name not in self._entries:
            raise self._lack_of(name)
        output = as_output(name, self._entries[name], reduce)
        if not self._is_mapping and not isinstance(output, float):  # more likely (value, constraint)
            raise NoNumber(f"returned {shown(self._entries[name])}, not a number")
        return output

    def _lack_of(self, name: str) -> NoNumber:
        if not self._is_mapping:
            bare = self._entries["value"]
            found = "a number without a name" if _has_numbers(bare) else shown(bare)
            return NoNumber(f"returned {found}, not a mapping with '{name}'")
        reason = f"returned a mapping without '{name}'{_instead(name, self._entries)}"
        return NoNumber(reason, misnamed=self.has_numbers())

    def has_numbers(self) -> bool:
        """A mapping with none, such as {"error": "diverged"}, shows a failed call and no wrong name."""
        return any(map(_has_numbers, self._entries.values()))


def as_output(name: str, entry: Any, reduce: str | None) -> float | Floats:
    """True is 1, but not as a value or a constraint, where it could as well mean the opposite."""
    if type(entry) is float and math.isfinite(entry):
        return entry
    is_constraint = bool(RETURNED_CONSTRAINT.fullmatch(name))
    series = as_series(entry, booleans=name != "value" and not is_constraint)
    if is_constraint and (series is None or not np.isfinite(series).all()):
        raise NoNumber("returned a constraint that is not a finite number")
    if series is None:
        raise NoNumber(f"returned {why_no_number(entry)}")
    if len(series) == 1 and isinstance(entry, np.ma.MaskedArray) and np.ma.is_masked(entry):
        raise NoNumber("returned a masked value")
    return from_series(series, reduce, "returned")


def follow(document: Any, path: str, where: str) -> Any:
    """The entry at a path such as `result.history.0`. A key may itself hold dots."""
    steps = path.split(".")
    while steps:
        by_position = isinstance(document, tuple) and steps[0].removeprefix("-").isdecimal()
        if not by_position and (record := as_record(document)) is not None:
            keys = as_dict(record)
            count = next((n for n in range(len(steps), 0, -1) if ".".join(steps[:n]) in keys), 0)
            if not count:
                reason = f"no {path} in {where}{_instead(steps[0], keys)}"
                raise NoNumber(reason, misnamed=Entries(keys).has_numbers())
            document, steps = keys[".".join(steps[:count])], steps[count:]
        elif isinstance(document, list | tuple | np.ndarray):
            try:
                document, steps = document[int(steps[0])], steps[1:]
            except (IndexError, ValueError, TypeError):
                raise NoNumber(f"no {path} in {where}") from None
        else:
            raise NoNumber(f"no {path} in {where}")
    return document


def _flattened(mapping: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, entry in mapping.items():
        if isinstance(entry, dict):
            yield from _flattened(entry, f"{prefix}{key}.")
        else:
            yield prefix + key, entry


def _means_no_constraints(name: str, entry: Any) -> bool:
    if name.lower() not in ("constraint", "constraints"):
        return False
    series = as_series(entry, booleans=True)
    return entry is None or (series is not None and not len(series))


def _has_numbers(entry: Any) -> bool:
    series = as_series(entry, booleans=False)
    return series is not None and bool(np.isfinite(series).any())


def _instead(name: str, names: Collection[str]) -> str:
    """The end of a sentence about a missing name: the near match, and the names that are there."""
    message = unknown("name", name, names).removeprefix(f"unknown name '{brief(name)}'")
    return message.replace(" Allowed: ", " It has: ")


def raised(error: BaseException) -> Failure:
    """An exception of the user's as a failure. A full disk is no fault of the call, so it stops the work."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        raise ExperimentError(f"the disk is full: {error}")
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack if not frame.filename.startswith((_PACKAGE, "<frozen importlib"))
    ]
    message = str(report).strip().partition("\n")[0][:200]  # the error's own `str` may raise
    reason = f"{type(error).__name__}: {message}" if message else type(error).__name__
    parts = [printed(), "".join(report.format())[-4000:].rstrip(), _unsaid(error)]
    return Failure(reason, "\n".join(filter(None, parts)))


def _unsaid(error: BaseException) -> str:
    """The cause, where the exception's message leaves it out."""
    if isinstance(error, subprocess.CalledProcessError | subprocess.TimeoutExpired):
        captured = error.stderr or error.output
        if captured and isinstance(captured, str | bytes):
            end = tail(captured.encode(errors="replace") if isinstance(captured, str) else captured)
            return f"That program printed: {end}"
    if isinstance(error, EOFError) and error.args == ("EOF when reading a line",):
        return "A call has no keyboard for input() to read. Give the value under `fixed`."
    return ""


def require_disk_space(folder: Path, output: str) -> None:
    """After a command has failed: stop, rather than blame it, if it had nowhere to write."""
    complained = "No space left on device" in output or "Disk quota exceeded" in output
    if complained or (folder.is_dir() and shutil.disk_usage(folder).free < MIN_FREE_BYTES):
        raise ExperimentError(f"the disk is full: a command failed in {folder}\n{output}".strip())
