"""Earlier evaluations, from a CSV or a results file, for `start_from` and `suggest`.

They are read as raw outputs, so that the present goal judges them.
"""

import logging
import math
import re
from pathlib import Path

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.calls import GIVEN, OUT, Calls, Failure, Status, is_outcome
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.table import design_columns, placed, read_designs
from surrogate_tune.errors import InputError, brief, unknown
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import CsvTable, read_table
from surrogate_tune.store import files

log = logging.getLogger(__name__)

FAILED = ("failed", "fail", "crash", "crashed", "error", "timeout", "nan", "na", "n/a", "#n/a")
_VALUE_NAMES = ("value", "y", "f", "objective", "cost", "result")


def read_earlier(path: Path, goal: Goal) -> Calls:
    """Judged evaluations, which are pending if they have no result yet."""
    calls, inside = _from_results(path, goal) if files.is_results(path) else _from_csv(read_table(path), goal)
    if not inside.all():
        where = "outside the bounds"
        if any(range_.step for range_ in goal.variables.ranges):
            where += " or between two steps"
        log.warning("%s: left out %s %s", path, counted(int((~inside).sum()), "row"), where)
    calls = calls[inside] | {"step": np.full(inside.sum(), GIVEN)}
    judged = goal.explained(goal.judge(calls))
    for row in np.flatnonzero(calls.failed & judged.failed):  # it failed then too: a search should avoid it
        judged["failure"][row] = judged["failure"][row]._replace(lacking=False)
    if len(unjudged := judged[judged.lacking]):
        log.warning(
            "%s has %s that the goal cannot judge, so none of them can be the best. The first: %s",
            *(path, counted(len(unjudged), "row"), _lack(unjudged, goal)),
        )
    return judged


def _lack(calls: Calls, goal: Goal) -> str:
    absent = [name for name in goal.needs if np.isnan(calls[OUT + name][0]).all()]
    return (
        f"it has no {absent[0]}; give that in a column of this name" if absent else calls["failure"][0].reason
    )


# A results file


def _from_results(path: Path, goal: Goal) -> tuple[Calls, Bools]:
    stored, space = files.read(path), goal.variables
    spaces = [Space.from_dict(written) for written in stored.setup["variables"]]
    alike = [position for position, own in enumerate(spaces) if set(own.names) == set(space.names)]
    if len(alike) != 1:
        found = "; ".join(", ".join(own.names) for own in spaces) or "none"
        raise InputError(
            f"{path}: should have one problem with the variables {', '.join(space.names)}; it has {found}"
        )
    problem = alike[0]

    calls = stored.evaluations(stored.tuning) if stored.setup["recorded"] else stored.runs(stored.tuning)
    calls = calls[(calls["problem"] == problem) & ~calls.pending & ~np.isnan(calls.designs).all(axis=1)]
    calls = Calls.join([stored.given, calls])
    before = stored.goals.of_evaluations[problem]
    calls = goal.taking_over(calls, before)
    for name in goal.needs:
        if calls.succeeded.any() and name not in calls.outputs and "excess" not in calls:
            raise InputError(f"{path}: {unknown('output', name, calls.outputs).replace('Allowed', 'It has')}")

    codes, known = _recoded(calls.designs, spaces[problem], space)
    designs, inside = placed(codes, space)
    inside &= known & ~(np.isnan(codes) & ~np.isnan(designs)).any(axis=1)
    kept = {name: calls[name] for name in calls.columns if is_outcome(name) or name in ("status", "seconds")}
    return Calls(kept | {"design": designs}), inside


def _recoded(codes: Floats, before: Space, now: Space) -> tuple[Floats, Bools]:
    """By value, as a list may have changed; and the rows whose values all have a code."""
    recoded, known = np.full((len(codes), len(now)), np.nan), np.ones(len(codes), dtype=bool)
    for position, range_ in enumerate(now.ranges):
        source = before.names.index(range_.name)
        for row in np.flatnonzero(~np.isnan(codes[:, source])):
            code = range_.code(before.ranges[source].value(codes[row, source]))
            known[row] &= code is not None
            recoded[row, position] = np.nan if code is None else code
    return recoded, known


# A CSV


def _from_csv(table: CsvTable, goal: Goal) -> tuple[Calls, Bools]:
    """A row with no result is pending."""
    designs, inside = read_designs(table, goal.variables)
    others = [name for name in table.names if name not in design_columns(table, goal.variables)]
    status = next((name for name in others if name.lower() == "status"), None)
    states = [text.lower() for text in table.texts(status)] if status else [""] * len(table)
    columns, numbered = _output_columns(table, [name for name in others if name != status], goal)

    needed = [table.texts(columns[name]) for name in goal.needs if name in columns]
    cells = [[texts[row].lower() for texts in needed] for row in range(len(table))]
    failed = np.array(
        [any(text in FAILED for text in (state, *row)) for state, row in zip(states, cells, strict=True)],
        bool,
    )
    outputs = {OUT + name: _numbers(table, column, failed) for name, column in columns.items()}
    for name in goal.needs:
        failed |= np.isinf(outputs.get(OUT + name, 0.0))
    pending = ~failed & np.array([not any(row) for row in cells], dtype=bool)
    if not goal.needs and len(table):  # the goal is on the variables or the time alone
        pending = ~failed & np.isnan(np.column_stack([np.full(len(table), np.nan), *outputs.values()])).all(
            axis=1
        )

    excesses = np.array([_numbers(table, name, failed) for name in numbered]).T.reshape(
        len(table), len(numbered)
    )
    for row, position in np.argwhere(np.isnan(excesses) & ~(failed | pending)[:, None]).tolist():
        raise table.error(row, numbered[position], "is empty, but the row has a value")
    outputs = _from_numbered(table, excesses, outputs, goal) | outputs
    failures = {
        row: Failure(f"it failed, by line {table.lines[row]} of {table.path.name}")
        for row in np.flatnonzero(failed).tolist()
    }
    calls = Calls.of_rows([{}] * len(table), list(map(failures.get, range(len(table))))) | outputs
    calls = calls | {
        "design": designs,
        "status": np.where(pending, Status.PENDING, calls.status).astype(np.int8),
    }

    for row in np.flatnonzero(goal.judge(calls).feasible).tolist():
        if (
            states[row] == "infeasible"
            and not goal.limits
            and not (excesses[row] > 0).any()
            and not _is_ours(table)
        ):
            raise table.error(row, "status", "is infeasible, but no column `constraint...` is above 0")
    return calls, inside


def _is_ours(table: CsvTable) -> bool:
    """Whether a report wrote it. Its `value` and `status` are then those of the goal that it had."""
    return any(name.startswith(OUT) for name in table.names) and "evaluation" in table.names


def _output_columns(table: CsvTable, names: list[str], goal: Goal) -> tuple[dict[str, str], list[str]]:
    """The column of each output, and those that number the constraints."""
    columns = {name.removeprefix(OUT): name for name in names if name.lower().startswith(OUT)}
    columns |= {name: name for name in names if re.match(r"constraints\.\D", name) and name not in columns}
    spare = [name for name in names if name not in columns.values()]
    for output in dict.fromkeys([*goal.names, *sorted(goal.declared)]):
        if output not in columns and not (output == "value" and _is_ours(table)):
            found = ours(output, [*columns, *spare])
            if found in columns:
                columns[output] = columns.pop(found)
            elif found in spare:
                columns[output] = spare.pop(spare.index(found))

    numbered = [name for name in spare if re.match("constraint", name, re.IGNORECASE)]
    spare = [name for name in spare if name not in numbered]
    if "value" in goal.needs and "value" not in columns and spare and not _is_ours(table):
        named = (name for wanted in _VALUE_NAMES for name in spare if name.lower() == wanted)
        if not (value := next(named, spare[0] if len(spare) == 1 else None)):
            raise InputError(f"{table.path}: one of {', '.join(spare)} should be called value")
        columns["value"] = value

    # A file may list designs alone. And a command's `constraints` may be given by number, or not at all.
    optional = {limit.name for limit in goal.limits[: goal.constraints]}
    for output in goal.needs if columns or spare else ():
        if output not in columns and output not in optional:
            problem = unknown("column", output, names).replace("Allowed", "It has")
            raise InputError(f"{table.path}: the goal needs the output {output}: {problem}")
    return columns, numbered


def _from_numbered(
    table: CsvTable, excesses: Floats, outputs: dict[str, Floats], goal: Goal
) -> dict[str, Floats]:
    """What the columns `constraint...` add to the raw outputs, which say more."""
    if excesses.shape[1] < goal.constraints:
        return {}
    found = goal.from_numbered(excesses)
    if any(name.startswith(OUT + "constraints.") for name in outputs):
        found.pop(OUT + "constraints", None)
    raw = [OUT + limit.name in outputs for limit in goal.limits[: goal.constraints]]
    if raw:
        found["excess"][:, raw] = np.nan
    if not all(raw):
        names = ", ".join(limit.name for limit, there in zip(goal.limits, raw, strict=False) if not there)
        log.warning(
            "%s has no column for %s, so its columns `constraint...` are taken to be excesses over the "
            "present limits. If a limit has changed since, give the outputs themselves",
            *(table.path, names),
        )
    return found


def _numbers(table: CsvTable, column: str, failed: Bools) -> Floats:
    numbers = np.full(len(table), np.nan)
    for row, text in enumerate(table.texts(column)):
        number = math.nan if failed[row] or text.lower() in FAILED else table.number(row, column, text)
        if number is None:
            raise table.error(
                row, column, f"found '{brief(text)}', but it should be a number, failed or empty"
            )
        numbers[row] = number
    return numbers
