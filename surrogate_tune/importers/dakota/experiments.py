"""The measurements in a `calibration_data_file`."""

import math
from typing import NamedTuple

from surrogate_tune.errors import InputError, brief
from surrogate_tune.importers.dakota.parser import Keyword
from surrogate_tune.importers.notes import Line
from surrogate_tune.inputs.numbers import printed_number
from surrogate_tune.inputs.text import read_text


class Experiment(NamedTuple):
    measured: list[float]  # one for each calibration term
    variances: list[float]  # or none, if they are not known


def read_experiments(responses: Keyword, terms: int) -> list[Experiment]:
    """Without a file the terms are residuals, and are to match 0."""
    name = responses.text("calibration_data_file")
    if name is None:
        return [Experiment([0.0] * terms, [])]
    file = responses.children["calibration_data_file"]
    variance_types = set(file.texts("experiment_variance_type")) or {"none"}
    if variance_types not in ({"none"}, {"scalar"}):
        raise file.children["experiment_variance_type"].error(
            "translates only as 'scalar' or 'none' for all terms"
        )
    is_annotated = not (file.has("freeform") or file.has("custom_annotated"))
    has_header, has_id = is_annotated or file.has("header"), is_annotated or file.has("exp_id")

    path = file.line.path.parent / name
    numbers = _numbers(Line(path), has_header)
    width = has_id + terms + (terms if "scalar" in variance_types else 0)
    count = file.size("num_experiments") or 1
    if len(numbers) != count * width:
        raise file.error(
            f"{name} has {len(numbers)} numbers{' below its header' if has_header else ''}, but should have "
            f"{width} for each of {count} experiments; see num_experiments, freeform and variance_type"
        )
    rows = [numbers[start + has_id : start + width] for start in range(0, len(numbers), width)]
    if any(variance <= 0 for row in rows for variance in row[terms:]):
        raise file.error(f"{name} has a variance that is not above 0")
    return [Experiment(row[:terms], row[terms:]) for row in rows]


def _numbers(file: Line, has_header: bool) -> list[float]:
    """Line ends do not matter, except that of the header."""
    lines = [
        (number, text) for number, text in enumerate(read_text(file.path).split("\n"), 1) if text.strip()
    ]
    numbers = []
    for line, text in lines[1:] if has_header else lines:
        for word in text.split():
            number = printed_number(word)
            if number is None or not math.isfinite(number):
                raise InputError(file._replace(number=line).says(f"'{brief(word)}' is not a finite number"))
            numbers.append(number)
    return numbers
