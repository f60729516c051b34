"""A number as a command receives it, by default and under a format, and the number that it then reads."""

import re
from decimal import Decimal

from surrogate_tune.inputs.numbers import printed_number, spell

COLUMNS = 20  # of a field in CalculiX and Abaqus, and of many a Fortran format
_FEWEST_DIGITS = 10  # significant ones that a negative number keeps, if it is to fit without an exponent
_PRECISION_AND_TYPE = re.compile(r"(?:\.([0-9]+))?([a-zA-Z%]?)\Z")


def fitted(number: float) -> str:
    """The number in at most `COLUMNS` characters, rounded only if it needs more."""
    rounded = (spell(float(f"{number:.{digits}g}")) for digits in range(17, _FEWEST_DIGITS - 1, -1))
    fitting = ""
    for text in rounded:
        if len(text) <= COLUMNS:
            if len(as_argument(text)) <= COLUMNS:
                return text
            fitting = fitting or text
    return fitting


def as_argument(text: str) -> str:
    """Without the exponent of a negative number, since argparse takes -3.1e-05 for an option."""
    if text.startswith("-") and "e" in text.lower() and printed_number(text) is not None:
        return format(Decimal(text), "f")
    return text


def read_back(number: float, spec: str) -> float:
    """What a program reads where the number is written with a format, which may be the empty one."""
    if not spec:
        return float(fitted(number))
    match = _PRECISION_AND_TYPE.search(spec)
    assert match is not None
    precision, kind = match.groups()
    if kind == "%":
        return float(f"{number:.{int(precision or 6) + 2}f}")
    if precision is None and kind not in tuple("eEfFgG"):  # a width, or a format of integers
        return number
    return float(format(number, match[0].replace("n", "g")))
