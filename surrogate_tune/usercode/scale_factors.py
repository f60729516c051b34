"""MATLAB and Octave print a factor such as `1.0e+03 *` once, above the numbers that it multiplies."""

import re

_ROW = r"(?:[ \t]+(?:-?[0-9]+(?:\.[0-9]+)?|-?Inf|NaN))+[ \t]*(?:\n|\Z)"
_COLUMNS = r"\n* +Columns? [0-9][^\n]*\n+"  # the heading of each part of a wide matrix
_FACTOR = r"(?: +(?=\S+ +\*\n)| *Common scale factor is +)1(?:\.0+)?(e[+-][0-9]+)(?: +\*)?\n+"
_SCALED = re.compile(rf"^{_FACTOR}((?:(?:{_COLUMNS})?{_ROW})+)", re.MULTILINE)
_DECIMAL = re.compile(r"[0-9]+\.[0-9]+")


def with_factors_applied(text: str) -> str:
    """Each number carries the exponent, and the factor's line is gone."""
    if " *\n" not in text and "Common scale factor" not in text:
        return text
    return _SCALED.sub(lambda block: _DECIMAL.sub(rf"\g<0>{block[1]}", block[2]), text)
