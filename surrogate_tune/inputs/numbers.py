"""Numbers as people type them and as programs print them. Always the whole text, never a prefix."""

import re
from decimal import Decimal

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_MANTISSA = rf"[+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})"
_TYPED = re.compile(rf"{_MANTISSA}(?:[eE][+-]?[0-9]{{1,3}})?")
# Fortran writes D or Q for E, and drops the letter before a three-digit exponent.
_PRINTED = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))[eEdDqQ]([+-]?[0-9]+)|([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})"
    r"(?![0-9.])|[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+|nan|inf|infinity)",
    re.IGNORECASE,
)
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def typed_number(text: str) -> int | float | None:
    """`10_000` and `1e5` are integers, `2.0` and `1e-8` are floats; None if the text is no number."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > 400 or not _TYPED.fullmatch(text):
        return None
    exact = Decimal(text)
    if "." not in text and exact == exact.to_integral_value() and abs(exact) < 2**64:
        return int(exact)
    return float(exact)


def printed_number(text: str) -> float | None:
    """A program's number, Fortran's `2.5D+03` and `0.25-101` included; None if the text is no number."""
    match = _PRINTED.fullmatch(text.strip())
    if match is None:
        return None
    parts = [part for part in match.groups() if part]
    return float("e".join(parts) if parts else match[0])


def printed_prefix(text: str) -> str:
    """The longest number with which the text starts."""
    match = _PRINTED.match(text)
    return match[0] if match else ""


def typed_seconds(text: str) -> float | None:
    """`90`, `1.5h` or `10 min` in seconds; None if the text is no duration."""
    digits = text.strip().rstrip("abcdefghijklmnopqrstuvwxyz")
    number, unit = typed_number(digits), text.strip()[len(digits) :] or "s"
    return None if number is None or unit not in _SECONDS else number * _SECONDS[unit]


def spell(number: float) -> str:
    """The shortest text that reads back as the number; whole numbers carry no `.0`."""
    return repr(float(number) + 0.0).removesuffix(".0")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
