"""Typed options: the single source for validation, `list` and the reference docs.

YAML scalars arrive as text and become numbers or booleans only where a field expects one, so that a label
`12e3` stays a label. Declare fields with `Int`, `Real`, `Flag`, `Text`, `Seconds` and `File`.
"""

import math
import re
import sys
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo

from surrogate_tune.inputs.numbers import typed_number, typed_seconds

Scalar = bool | int | float | str | None

_LARGEST = sys.float_info.max


class Plain(str):
    """An unquoted YAML scalar: text as spelled, which may stand for a number or a boolean."""

    __slots__ = ()


class Options(BaseModel):
    """Base of every typed block of a config. Each field carries a `description`."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def scalar(value: Any) -> Any:
    """What a value means where no type is declared, as with the parameters of a user's algorithm."""
    if isinstance(value, dict):
        return {str(key): scalar(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [scalar(item) for item in value]
    if not isinstance(value, Plain):
        return value.item() if hasattr(value, "item") else value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    number = typed_number(value)
    padded = value[:1] == "0" and value[1:2].isdigit()  # 007 is a name
    return str(value) if number is None or padded else number


def real(value: Any) -> float:
    return float(_number(value, "a number"))


def _number(value: Any, expected: str) -> int | float:
    number = typed_number(value) if isinstance(value, str) else scalar(value)
    if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) <= _LARGEST:
        separated = isinstance(value, str) and re.search(r"[0-9][,' ][0-9]", value)
        hint = " (with a decimal point, and no separators)" if separated else ""
        hint = " below 1e308" if isinstance(number, int | float) and abs(number) > _LARGEST else hint
        raise ValueError(f"should be {expected}{hint}")
    return number


def _integer(value: Any) -> int:
    number = _number(value, "a whole number")
    if number != int(number):
        raise ValueError("should be a whole number")
    return int(number)


def _flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise ValueError("should be true or false")
    return word == "true"


def _text(value: Any) -> str:
    if value is None or isinstance(value, dict | list):
        raise ValueError("should be text")
    return str(value)


def _seconds(value: Any) -> float:
    seconds = typed_seconds(str(value))
    if re.fullmatch(r"\s*[0-9]+:[0-9]+\s*", str(value)):
        raise ValueError("could be hours and minutes or minutes and seconds; write 1h30m, 1m30s or 01:30:00")
    if seconds is None or not 0 < seconds < math.inf:
        raise ValueError("should be a positive duration, such as 30, 90s, 10m, 1h30m or 01:30:00")
    return float(seconds)


def resolve(name: str, folder: Path) -> Path:
    """A path of a config. Links are not followed: a virtual environment's `python` is one."""
    return (folder / Path(name).expanduser()).absolute()


def _file(value: Any, info: ValidationInfo) -> Path:
    path = resolve(_text(value), (info.context or {}).get("folder", Path()))
    if not path.exists():
        raise ValueError(f"should be a file that exists (looked for {path})")
    return path


Int = Annotated[int, BeforeValidator(_integer)]
Real = Annotated[float, BeforeValidator(real)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(_text)]
Seconds = Annotated[float, BeforeValidator(_seconds)]
File = Annotated[Path, BeforeValidator(_file)]
