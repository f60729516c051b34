"""Whether the values that an experiment varies reach its commands, and reach them as they are."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.config.entries import Entry
from surrogate_tune.config.schema import GoalSpec
from surrogate_tune.core.goals import objectives_in
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue, within
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.command_line import side_effects
from surrogate_tune.usercode.hints import silent_faults, slurm_client
from surrogate_tune.usercode.rounding import Rounding, fault_of_values


def command_warnings(entry: Entry[Any], space: Space) -> list[str]:
    """`space` has the command's parameters or variables. Raises `BadValue` for a format that blurs one."""
    if not isinstance(entry.options, Command):
        return []
    with within(*entry.key):
        return [f"{entry.label}: {warning}" for warning in _warnings(entry.options, space)]


def _warnings(command: Command, space: Space) -> Iterator[str]:
    formats, fixed = command.formats(space), command.fixed_fillers
    yield from Rounding(space, formats).warnings()
    for name, filler in fixed.items():
        if filler and name not in formats:
            yield f"the fixed value {name} reaches no placeholder"
        for spec in sorted(filter(None, formats.get(name, ()))):
            if filler and (fault := fault_of_values([filler.value], spec)[1]):
                yield f"{{{name}:{spec}}} {fault}"
    optional = [r.name for r in space.ranges if r.when] + [name for name in fixed if not fixed[name]]
    yield from side_effects(command.arguments, optional, command.choices(space))
    yield from silent_faults(command)


def cpu_time_warnings(entries: Sequence[Entry[Any]], goal: GoalSpec | None) -> Iterator[str]:
    """For a goal in CPU time, where the work is done by processes that are not ours."""
    formulas = [goal.minimize, goal.maximize, goal.subject_to] if goal else []
    if "cpu_seconds" not in re.findall(r"\w+", str(formulas)):
        return
    for entry in entries:
        if not isinstance(entry.options, Command) or "cpu_seconds" in entry.options.outputs:
            continue
        if client := slurm_client(entry.options):
            yield (
                f"{entry.label}: cpu_seconds measures only {client} itself, not the job that it starts. "
                "Use seconds, or have the program print its CPU time as an output"
            )


def require_something_passed(entries: Sequence[Entry[Any]], space: Space, goal: GoalSpec | None) -> None:
    """Refuses commands of which none can tell one row of the space from another, nor can the goal."""
    varied = [r.name for r in space.ranges if r.name != DUMMY and r.low != r.high]
    if not varied or not all(isinstance(entry.options, Command) for entry in entries):
        return
    outputs = [output for entry in entries for output in entry.options.outputs.values()]
    formulas = [output.expression for output in outputs if output.expression]
    if goal:
        formulas += [*(own.expression for own in objectives_in(dict(goal))), *goal.subject_to]
    in_formulas = set(re.findall(r"\w+", " ".join(formulas)))
    for name in varied:
        if name in in_formulas or any(name not in entry.options.unreached(space) for entry in entries):
            return
    raise BadValue(
        f"never receives {', '.join(varied)}, so every call would be the same. "
        f"Write {{{varied[0]}}} in `command`, `stdin` or `env`, or in a file listed under `templates`",
        *entries[0].key,
        "command",
    )


def written_parameters(algorithms: Sequence[Entry[Any]], space: Space) -> Space:
    """The parameters as a tuner should choose them: at values that commands receive exactly."""
    if not all(isinstance(entry.options, Command) for entry in algorithms):
        return space
    formats: dict[str, set[str]] = {}
    for entry in algorithms:
        for name, specs in entry.options.formats(space).items():
            formats.setdefault(name, set()).update(specs)
    return Rounding(space, formats).exact
