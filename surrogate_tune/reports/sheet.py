"""The columns of a user's CSV as ranges and codes."""

import math
from collections import Counter
from unicodedata import normalize

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.names import fold
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.table import MISSING, CsvTable

MAX_CATEGORIES = 100
LARGEST = 1e70  # beyond it, the sums of fourth powers in a cross-validation could overflow

_NO_CATEGORY = set(MISSING) - {"none", "null"}  # these two are often a choice


def read_input(table: CsvTable, column: str, name: str, notes: list[str]) -> tuple[Range, Floats]:
    """Numbers if every cell is a number or missing, and otherwise categories in R's order."""
    texts = [normalize("NFC", text) for text in table.texts(column)]
    rows = {text: row for row, text in reversed(list(enumerate(texts)))}  # where each first occurs
    read = {text: table.number(row, column, text) for text, row in rows.items()}
    words = sorted((text for text, number in read.items() if number is None), key=rows.__getitem__)
    numbers = {number for number in read.values() if number is not None and not math.isnan(number)}
    counts = Counter(text for text in texts if text.lower() not in _NO_CATEGORY)
    if not words and (len(numbers) > 1 or not any(text.lower() in MISSING for text in counts)):
        if any(abs(number) > LARGEST for number in numbers):
            notes.append(
                f"{name} reaches infinity, or nearly, so its values count as levels without a scale."
            )
        return _numeric(name, np.array([read[text] for text in texts], dtype=float))
    names_rows = len(counts) > MAX_CATEGORIES or len(counts) > max(4, 0.8 * counts.total())
    if numbers and words:
        stray = sum(counts[word] for word in words)
        if 2 * stray < counts.total() and (stray == 1 or names_rows):
            found = f"found '{words[0][:60]}' among numbers; correct it, or give --ignore {column}"
            raise table.error(rows[words[0]], column, found)
        notes.append(
            f"{name} mixes numbers with text such as '{words[0][:60]}', so its values are categories."
        )
    if names_rows:
        raise InputError(
            f"{table.path}: the column '{column}' has {len(counts):,} different texts in {len(texts):,} "
            f"rows, so it looks like an id and not a category; give --ignore {column}"
        )
    levels = sorted(counts, key=lambda text: (text.casefold(), text.swapcase()))
    spellings = Counter(map(_gist, levels))
    if alike := sorted((level for level in levels if spellings[_gist(level)] > 1), key=_gist):
        notes.append(f"In {name}, '{alike[0]}' and '{alike[1]}' count as different categories.")
    codes = {level: code for code, level in enumerate(levels)}
    return Range.of_values(name, levels, "categorical"), np.array(
        [codes.get(t, np.nan) for t in texts], float
    )


def _gist(text: str) -> str:
    """The same for spellings that may be meant as one."""
    return fold(text).rstrip(". ")


def _numeric(name: str, numbers: Floats) -> tuple[Range, Floats]:
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if not len(distinct):
        return Range(name, "real"), numbers
    if (abs(distinct) > LARGEST).any():  # such as an unlimited age: it has an order, but no scale
        codes = np.where(np.isnan(numbers), np.nan, np.searchsorted(distinct, numbers))
        return Range.of_values(name, distinct.tolist(), labels=tuple(map(spell, distinct))), codes
    return Range(name, "real" if (distinct % 1).any() else "int", distinct[0], distinct[-1]), numbers
