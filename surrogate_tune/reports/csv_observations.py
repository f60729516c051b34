"""Reads a user's CSV as observations: which columns are inputs, and which of those are categories."""

import math
from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from surrogate_tune.analysis.statistics import LARGEST
from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import OUT, Status
from surrogate_tune.core.space import Range, Space
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.names import fold
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.table import MISSING, CsvTable, read_table
from surrogate_tune.reports.data import CsvFile
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.text.words import listing

INPUTS = "The inputs are"  # opens the note that lists them
MAX_CATEGORIES = 100

_NO_CATEGORY = set(MISSING) - {"none", "null"}  # these two are often a choice


def of_csv(
    file: CsvFile, response: str | None, ignore: Sequence[str], maximize: bool, folds: str | None
) -> Observations:
    """Every row, with or without a value."""
    table = read_table(file.path)
    # A CSV that `report runs` or `report evaluations` wrote tells its inputs from its bookkeeping.
    ours = {"run", "status", "value"} <= set(table.names) and bool({"stage", "evaluation"} & set(table.names))
    prefix = "param." if any(name.startswith("param.") for name in table.names) else ""
    if ours:
        prefix = "param." if "stage" in table.names else "x."
    if response is None and not table.find("value"):
        raise InputError(f"{table.path}: give --response COLUMN, which is one of {listing(table.names, 30)}")
    response = table.require(response or "value", OUT + (response or "value"))
    unused = {response, *(table.require(name, prefix + name) for name in ignore)}
    values = np.array(table.numbers(response), dtype=float)
    status = table.find("status") if prefix else None
    statuses = np.array(table.texts(status) if status else [str(Status.OK)] * len(table), dtype=str)
    rows = Observations(
        file.name, Space(), np.empty((len(table), 0)), values, statuses, sign=-1 if maximize else 1
    )
    # In our own files, of which `best` is one more, outputs are results and never inputs.
    outputs = [
        name
        for name in table.names
        if name.startswith(OUT) and (prefix or {"kind", "value"} <= set(table.names))
    ]
    unused.update(outputs)
    rows.is_output = response in outputs
    rows.response = Quantity(response.removeprefix(OUT) if rows.is_output else response)
    rows.prefix, rows.noun = prefix, "run" if prefix == "param." else "row"
    if ours and "stage" in table.names:
        rows.stages = np.nan_to_num(table.numbers("stage"), nan=1).astype(int)
    if folds is not None:
        folds = table.require(folds)
        unused.add(folds)
        for row, text in enumerate(table.texts(folds)):
            if text.lower() in MISSING and np.isfinite(values[row]):
                raise table.error(row, folds, "has no fold id")
        rows.folds = np.unique(table.texts(folds), return_inverse=True)[1]
    columns = [name for name in table.names if name not in unused]
    if prefix:
        if (group := table.find("problem", "instance")) in columns and group:
            rows.problems, rows.problem_noun = np.unique(table.texts(group), return_inverse=True)[1], group
        labels = [name for name in ("file", "algorithm") if name in columns and len({*table.texts(name)}) > 1]
        columns = labels + [name for name in columns if name.startswith(prefix)]
    short = [name.removeprefix(prefix) for name in columns]
    names = [own if short.count(own) == 1 else name for own, name in zip(short, columns, strict=True)]
    inputs = [_read_input(table, *pair, rows.notes, ours) for pair in zip(columns, names, strict=True)]
    rows.space = Space(tuple(range_ for range_, _ in inputs))
    rows.codes = np.column_stack([rows.codes, *(codes for _, codes in inputs)])
    rows.notes.insert(0, f"{INPUTS} {listing(names, 30)}.")
    rows.notes += [
        f"{range_.name} only counts the rows; if it is an id, give --ignore {range_.name}."
        for range_, codes in inputs
        if len(codes) > 7 and not range_.listed and codes[0] in (0, 1) and (np.diff(codes) == 1).all()
    ]
    return rows


def _read_input(
    table: CsvTable, column: str, name: str, notes: list[str], ours: bool
) -> tuple[Range, Floats]:
    """Numbers if every cell is a number or missing, and otherwise categories in R's order."""
    texts = [normalize("NFC", text) for text in table.texts(column)]
    rows = {text: row for row, text in reversed(list(enumerate(texts)))}  # where each first occurs
    read = {text: table.number(row, column, text) for text, row in rows.items()}
    words = sorted((text for text, number in read.items() if number is None), key=rows.__getitem__)
    numbers = {number for number in read.values() if number is not None and not math.isnan(number)}
    # We write an inactive value as an empty cell, so in our own files NA is a choice.
    counts = Counter(text for text in texts if text.lower() not in ({""} if ours else _NO_CATEGORY))
    spelled_missing = any(text.lower() in MISSING for text in counts)
    if not words and not (spelled_missing and (ours or len(numbers) < 2)):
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
