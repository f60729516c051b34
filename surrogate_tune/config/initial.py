"""`initial_settings`, from a list of mappings or a CSV, as rows of codes."""

from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.settings import (
    PREFIX,
    completed,
    named_positions,
    setting_of,
    with_its_default,
)
from surrogate_tune.core.space.table import read_codes
from surrogate_tune.errors import BadValue, InputError, within
from surrogate_tune.inputs.options import resolve
from surrogate_tune.inputs.table import CsvTable, read_table

_OF_REPORTS = ("run", "kind")  # columns by which a report's CSV is known


def initial_file(written: Any, home: Path) -> Path | None:
    return resolve(str(written), home) if isinstance(written, str | Path) else None


def read_initial(written: Any, space: Space, home: Path) -> Floats:
    """The distinct settings, in the order given."""
    if not len(space):
        raise BadValue("need `parameters` to give values to")
    path = initial_file(written, home)
    if path is None:
        settings = _from_mappings(written, space)
    elif path.exists():
        settings = _from_csv(read_table(path), space)
    else:
        raise BadValue(f"should be a list of settings, or a CSV that exists (looked for {path})")
    first = np.unique(np.nan_to_num(settings, nan=np.inf), axis=0, return_index=True)[1]
    return settings[np.sort(first)]


def _from_mappings(written: Any, space: Space) -> Floats:
    if not isinstance(written, list | tuple):  # one setting needs no list
        return setting_of(written, space)[None]
    settings = []
    for position, mapping in enumerate(written):
        with within(position):
            settings.append(setting_of(mapping, space))
    return np.array(settings)


def _from_csv(table: CsvTable, space: Space) -> Floats:
    if not (table.has_header and len(table)):
        raise InputError(
            f"{table.path}: should have a header of parameters' names, and a row for each setting"
        )
    columns = table.names
    prefixed = [column for column in columns if column.lower().startswith(PREFIX)]
    if prefixed and table.find(*_OF_REPORTS):
        columns = prefixed
    try:
        positions = named_positions(columns, space)
    except BadValue as bad:
        raise InputError(f"{table.path}, the header above line {table.lines[0]}: {bad}") from None
    codes = np.full((len(table), len(space)), np.nan)
    for column, position in positions.items():
        codes[:, position] = read_codes(table, column, with_its_default(space.ranges[position]))
    settings, faults = completed(codes, space)
    if faults:
        raise InputError(f"{table.path}, line {table.lines[min(faults)]}: {faults[min(faults)]}")
    return settings
