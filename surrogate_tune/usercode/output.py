"""The options that say where an output of the user's code is found."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.inputs.options import Options, Real, Text

Reduction = Literal["max", "min", "mean", "sum", "first", "last"]


def _position_or_name(written: Any) -> int | str:
    text = str(written).strip()
    number = typed_number(text)
    if isinstance(written, str) and text and number is None:
        return text
    if number is None or number < 1 or not float(number).is_integer():
        raise ValueError("should be the name of a column, or its position from 1")
    return int(number)


class Place(Options):
    """Where a number is. By default it is the last line of stdout."""

    file: Text | None = Field(None, description="A file that the command writes, in place of stdout")
    pattern: Text | None = Field(
        None,
        description="A regular expression. The number is in its group, or follows it; the last match counts",
    )
    json_key: Text | None = Field(
        None, alias="json", description="A path such as `result.cost` into JSON, or into a returned mapping"
    )
    column: Annotated[int | str, BeforeValidator(_position_or_name)] | None = Field(
        None,
        description="The name of a table's column, or the position of a number on the last line, from 1",
    )
    reduce: Reduction | None = Field(
        None, description="Makes one number of a whole column, a list, or all matches of the pattern"
    )

    @model_validator(mode="after")
    def _one_way(self) -> "Place":
        if sum(way is not None for way in (self.pattern, self.json_key, self.column)) > 1:
            raise BadValue("give one of pattern, json and column")
        try:
            groups = re.compile(self.pattern or "").groups
        except re.error as error:
            raise BadValue(f"is not a regular expression: {error}", "pattern") from None
        if groups > 1:
            raise BadValue(f"has {groups} groups, but only one can hold the number; use (?:...)", "pattern")
        return self

    @property
    def is_named(self) -> bool:
        """Whether it says where to look."""
        return any(key is not None for key in (self.file, self.pattern, self.json_key, self.column))

    @property
    def is_in_table(self) -> bool:
        return isinstance(self.column, str) or (self.column is not None and self.reduce is not None)

    @property
    def can_hold_mapping(self) -> bool:
        return self.pattern is None and self.column is None


class Output(Place):
    """A named number or series. With no place and no expression, it is the returned entry of its name."""

    unit: Text | None = Field(None, description="Shown beside the number; nothing is converted")
    expression: Text | None = Field(
        None, description="Computes it from other outputs and variables. Plain text is short for this"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, written: Any) -> Any:
        return {"expression": written} if isinstance(written, str) else written

    @model_validator(mode="after")
    def _computed_or_read(self) -> "Output":
        if self.expression is None:
            return self
        if not self.expression.strip():
            raise BadValue("is empty; it should be an expression, or a mapping that says where the output is")
        if self.is_named:
            raise BadValue("give an expression or a place to read (file, pattern, json, column), not both")
        if self.reduce:
            instead = f"{self.reduce}({self.expression})"
            raise BadValue(f"does not apply to an expression; write {instead}", "reduce")
        return self


class Constraint(Place):
    """An output of a command, with its limits. One without a limit is met at <= 0."""

    max: Real | None = Field(None, description="The largest value allowed")
    min: Real | None = Field(None, description="The smallest value allowed")

    @model_validator(mode="after")
    def _can_be_met(self) -> "Constraint":
        if self.min is not None and self.max is not None and self.min > self.max:
            raise BadValue(f"min ({self.min:g}) is above max ({self.max:g}), so no design can meet it")
        return self
