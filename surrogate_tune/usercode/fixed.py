"""The values that a user's code gets besides those that are tuned or searched."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from pydantic import Field, field_validator

from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.options import Options, Plain, Text, scalar
from surrogate_tune.inputs.pickled import Pickled, is_stand_in

_IMMUTABLE = (bool, int, float, str, type(None))


class Fixed(Options):
    fixed: dict[Text, Any] = Field(
        {}, description="Named values that are the same in every call. For a command, null is inactive"
    )

    @field_validator("fixed")
    @classmethod
    def _has_its_objects(cls, fixed: dict[str, Any]) -> dict[str, Any]:
        for name, value in fixed.items():
            if is_stand_in(value):
                raise BadValue(f"{value} was given to surrogate_tune.run; write its value here", name)
        return fixed


class FixedValues:
    """`fixed` as a function gets it. Making one may import the user's code, so only a worker may."""

    def __init__(self, options: Fixed, unpickle: Callable[..., Any]) -> None:
        self._values = {
            name: unpickle(value, "fixed", name) if isinstance(value, Pickled) else _typed(value)
            for name, value in options.fixed.items()
        }
        self._mutable = [name for name, value in self._values.items() if not isinstance(value, _IMMUTABLE)]

    def fresh(self) -> dict[str, Any]:
        """A copy, which the call may change."""
        values = self._values.copy()
        for name in self._mutable:
            values[name] = deepcopy(values[name])
        return values


class TypedKeys(dict[Any, Any]):
    """A mapping such as `{0: 1.5}`. Its keys are also found as they were written, so `"0"` finds `0`."""

    def __missing__(self, key: Any) -> Any:
        if isinstance(key, str) and super().__contains__(typed := _key(Plain(key))):
            return self[typed]
        raise KeyError(key)

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or (isinstance(key, str) and super().__contains__(_key(Plain(key))))

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def _typed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_typed, value))
    if not isinstance(value, dict):
        return scalar(value)
    typed = {_key(key): _typed(item) for key, item in value.items()}
    if len(typed) < len(value):  # as for the versions 1.1 and 1.10, which only text tells apart
        return {str(key): _typed(item) for key, item in value.items()}
    return typed if all(isinstance(key, str) for key in typed) else TypedKeys(typed)


def _key(key: Any) -> Any:
    return None if isinstance(key, Plain) and key in ("null", "Null", "NULL", "~") else scalar(key)
