"""An entry of `goal.match`: measurements, read from a table or written in the config."""

import math
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, ValidationInfo, model_serializer, model_validator

from surrogate_tune.errors import BadValue, InputError, within
from surrogate_tune.inputs.document import shown
from surrogate_tune.inputs.numbers import counted, typed_number
from surrogate_tune.inputs.options import File, Options, Text, real, resolve, scalar
from surrogate_tune.inputs.table import MISSING, CsvTable, read_table


class MatchSpec(Options):
    """Measurements that an output is to match. A number, a list of numbers or a file may stand alone."""

    file: File | None = Field(None, description="A table of measurements")
    column: Text | None = Field(
        None, description="Of the file: a name, or a position from 1; by default the output's name"
    )
    measured: Any = Field(None, description="A number or a list of numbers, in place of a file")
    sigma: Any = Field(
        None,
        description="The standard deviation of a measurement's error: a number, a column or a list; "
        "by default it is estimated",
    )
    at: Text | None = Field(
        None, description="The output that holds the simulator's sample times, on which to interpolate"
    )
    times: Any = Field(
        None, description="Of the measurements: a column or a list; by default the column `at`"
    )

    _numbers: dict[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _numbers_for_file(cls, written: Any, info: ValidationInfo) -> Any:
        data = dict(written) if isinstance(written, dict) else {"file": written}
        file, folder = data.get("file"), (info.context or {}).get("folder", Path())
        is_number = _is_number(file) and not resolve(str(file), folder).exists()
        if (is_number or isinstance(file, list | tuple)) and "measured" not in data:
            data["measured"] = data.pop("file")
        return data

    @model_serializer
    def _resolved(self) -> dict[str, Any]:
        """What `Match.of` takes. It holds the numbers, so that a changed file is a changed goal."""
        return {"file": self.file, "column": self.column, "at": self.at, **self._numbers}

    def read(self, output: str) -> None:
        """Raises `BadValue` unless each measurement that is there has its time and a positive sigma."""
        if (self.file is None) == (self.measured is None):
            raise BadValue("needs either a `file` of measurements, or the numbers as `measured`")
        if self.times is not None and not self.at:
            raise BadValue("need `at`, the output that holds the simulator's sample times", "times")
        if self.column and not self.file:
            raise BadValue("needs a `file`", "column")
        try:
            self._numbers = self._read(output, read_table(self.file) if self.file else None)
        except BadValue:
            raise
        except InputError as error:  # which names the table's own file and line
            raise BadValue(str(error)) from None

    def _read(self, output: str, table: CsvTable | None) -> dict[str, Any]:
        if table is None:
            with within("measured"):
                measured = _Numbers(_listed(self.measured))
        else:
            measured = _Numbers.of_column(table, self._measured_column(output, table))
        used = [row for row, number in enumerate(measured.values) if not math.isnan(number)]
        if not used:
            raise BadValue("has no measurements")
        numbers = {"measured": measured.checked(used, "a measurement"), "sigmas": None, "times": None}
        count = len(measured.values)
        if self.sigma is not None:
            with within("sigma"):
                sigma = [self.sigma] * count if _is_number(self.sigma) else self.sigma
                numbers["sigmas"] = _beside(sigma, table, count).checked(used, "sigma", positive=True)
        if self.at:
            with within("at" if self.times is None else "times"):
                numbers["times"] = _beside(self._times(table), table, count).checked(used, "a time")
        return numbers

    def _measured_column(self, output: str, table: CsvTable) -> str:
        if self.column:
            return _column(table, self.column)
        if table.has_header and (named := table.find(output)):
            return named
        taken = [_column(table, str(self._times(table)))] if self.at and not _is_list(self.times) else []
        if isinstance(self.sigma, str) and not _is_number(self.sigma):
            taken.append(_column(table, self.sigma))
        left = [name for name in table.names if name not in taken]
        if len(left) != 1:
            raise BadValue(f"is required, as {table.path} has the columns {', '.join(table.names)}", "column")
        return left[0]

    def _times(self, table: CsvTable | None) -> Any:
        if self.times is not None:
            return self.times
        if table is None:
            raise BadValue("needs the times of the measurements, as a list under `times`")
        return self.at if table.has_header else "1"


class _Numbers:
    """One for each measurement, NaN where it is missing, and the column that they came from, if any."""

    def __init__(self, values: list[float], table: CsvTable | None = None, column: str = "") -> None:
        self.values, self.table, self.column = values, table, column

    @classmethod
    def of_column(cls, table: CsvTable, column: str) -> "_Numbers":
        return cls(table.numbers(column), table, column)

    def checked(self, used: list[int], what: str, positive: bool = False) -> list[float | None]:
        """Those of the rows `used`, and None in the others."""
        kept: list[float | None] = [None] * len(self.values)
        for row in used:
            kept[row] = number = self.values[row]
            if not math.isfinite(number) or (positive and number <= 0):
                found = "nothing" if math.isnan(number) else f"{number:g}"
                reason = (
                    f"found {found}, but {what} should be a {'positive' if positive else 'finite'} number"
                )
                if self.table is not None:
                    raise self.table.error(row, self.column, reason)
                raise BadValue(reason, *([row] if len(set(self.values)) > 1 else []))
        return kept


def _beside(written: Any, table: CsvTable | None, count: int) -> _Numbers:
    """A column, or a list as long as the measurements."""
    if table is not None and not _is_list(written):
        return _Numbers.of_column(table, _column(table, str(written)))
    numbers = _listed(written)
    if len(numbers) != count:
        raise BadValue(f"has {counted(len(numbers), 'number')} for {counted(count, 'measurement')}")
    return _Numbers(numbers)


def _column(table: CsvTable, name: str) -> str:
    if name.isdecimal() and name not in table.names and 1 <= int(name) <= len(table.names):
        return table.names[int(name) - 1]
    return table.require(name)


def _listed(written: Any) -> list[float]:
    numbers = []
    for position, item in enumerate(written if _is_list(written) else [written]):
        try:
            numbers.append(math.nan if str(item).lower() in MISSING else real(item))
        except ValueError as error:
            key = [position] if _is_list(written) else []
            raise BadValue(f"found {shown(item)}, but it {error}", *key) from None
    return numbers


def _is_list(written: Any) -> bool:
    return isinstance(written, list | tuple)


def _is_number(written: Any) -> bool:
    number = typed_number(written) if isinstance(written, str) else scalar(written)
    return isinstance(number, int | float)
