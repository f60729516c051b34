"""The runs of an experiment or the rows of a CSV, as inputs, a response and a status."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.records import Status
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.inputs.table import MISSING, CsvTable
from surrogate_tune.reports.data import Data, status_cells
from surrogate_tune.reports.sheet import read_input
from surrogate_tune.reports.words import listing

INPUTS = "The inputs are"


@dataclass
class Cases:
    """Every run or row, with or without a value."""

    space: Space
    codes: Floats
    values: Floats
    statuses: NDArray[Any]
    response: str
    sign: int
    noun: str = "run"
    prefix: str = "param."
    problems: Ints | None = None
    problem_noun: str = "problem"
    folds: Ints | None = None
    notes: list[str] = field(default_factory=list)


def of_runs(data: Data, response: str, ignore: Sequence[str]) -> Cases:
    runs, space = data.runs, data.parameters
    responses = {"value": data.sign * runs.scores, "evaluations": runs.evaluations, "seconds": runs.seconds}
    if response not in responses:
        raise InputError(f"--response: {unknown('column', response, responses)}")
    codes, notes = runs.settings, []
    name = "algorithm" + "_" * ("algorithm" in space.names)
    if len(data.algorithms) > 1:
        space = replace(space, ranges=(Range.of_values(name, data.algorithms, "categorical"), *space.ranges))
        codes = np.column_stack([runs.algorithms, codes])
        notes = [f"The {len(data.algorithms)} algorithms are the categories of an input, {name}."]
    ignore = [own if own in space.names else own.removeprefix("param.") for own in ignore]
    for own in ignore:
        if own not in space.names:
            raise InputError(f"--ignore: {unknown('parameter', own, space.names)}")
    used = np.array([own not in ignore for own in space.names], dtype=bool)
    return Cases(
        restricted(space, codes, used),
        codes[:, used],
        responses[response].astype(float),
        np.array(status_cells(runs.statuses), dtype=str),
        response,
        data.sign if response == "value" else 1,
        problems=runs.problems,
        problem_noun="instance" if data.instances else "problem",
        notes=notes * (name not in ignore),
    )


def of_sheet(
    table: CsvTable, response: str | None, ignore: Sequence[str], maximize: bool, folds: str | None
) -> Cases:
    # A CSV that `report runs` or `report evaluations` wrote tells its inputs from its bookkeeping.
    ours = {"run", "status", "value"} <= set(table.names) and bool({"stage", "evaluation"} & set(table.names))
    prefix = "param." if any(name.startswith("param.") for name in table.names) else ""
    if ours:
        prefix = "param." if "stage" in table.names else "x."
    if response is None and not table.find("value"):
        raise InputError(f"{table.path}: give --response COLUMN, which is one of {listing(table.names, 30)}")
    response = table.require(response or "value")
    unused = {response, *(table.require(name, prefix + name) for name in ignore)}
    values = np.array(table.numbers(response), dtype=float)
    status = table.find("status") if prefix else None
    statuses = np.array(table.texts(status) if status else [str(Status.OK)] * len(table), dtype=str)
    rows = Cases(Space(), np.empty((len(table), 0)), values, statuses, response, -1 if maximize else 1)
    rows.prefix, rows.noun = prefix, "run" if prefix == "param." else "row"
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
    inputs = [read_input(table, *pair, rows.notes) for pair in zip(columns, names, strict=True)]
    rows.space = Space(tuple(range_ for range_, _ in inputs))
    rows.codes = np.column_stack([rows.codes, *(codes for _, codes in inputs)])
    rows.notes.insert(0, f"{INPUTS} {listing(names, 30)}.")
    rows.notes += [
        f"{range_.name} only counts the rows; if it is an id, give --ignore {range_.name}."
        for range_, codes in inputs
        if len(codes) > 7 and not range_.listed and codes[0] in (0, 1) and (np.diff(codes) == 1).all()
    ]
    return rows


def restricted(space: Space, codes: Floats, used: Bools) -> Space:
    """Some of the ranges, without the conditions and bounds that need the others."""
    names = {name for name, own in zip(space.names, used, strict=True) if own}
    ranges = []
    for range_, seen in zip(space.ranges, codes.T, strict=True):
        if range_.name in names and not range_.parents <= names:
            range_ = replace(range_, when=None)
            if range_.dependent:
                seen = seen[~np.isnan(seen)] if not np.isnan(seen).all() else np.ones(1)
                range_ = replace(range_, low=float(seen.min()), high=float(seen.max()))
        ranges += [range_] * (range_.name in names)
    return Space(tuple(ranges), tuple(rule for rule in space.forbidden if set(parse(rule).names) <= names))
