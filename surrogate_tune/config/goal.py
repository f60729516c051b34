"""A config's goal, checked against the outputs that its problems and algorithms are known to give."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

from surrogate_tune.config.entries import Entry
from surrogate_tune.config.schema import Config
from surrogate_tune.core.calls import OUT
from surrogate_tune.core.goal import MEASURED, TO_TARGET, Goal
from surrogate_tune.core.goals import Goals, objectives_in
from surrogate_tune.core.limits import merged, parse_limits
from surrogate_tune.core.match import CHI_SQUARE
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.spec import check_expression
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.core.timing import SECONDS_IN
from surrogate_tune.core.words import unit_of
from surrogate_tune.errors import BadValue, Key, unknown, within
from surrogate_tune.usercode.code import UserCode

Entries = Sequence[Entry[Any]]


def read_goals(
    config: Config, problems: Entries, algorithms: Entries, parameters: Space, variables: Sequence[Space]
) -> Goals:
    maximize = _direction(config, problems, algorithms)
    if config.goal and config.goal.target is not None and not problems:
        raise BadValue(
            "needs a `problem`, whose evaluations we count. An algorithm that brings its own must stop by "
            "itself, and can return its count as an output",
            "goal",
            "target",
        )
    for key, text in _expressions(config, [*problems, *algorithms]):
        with within(*key):
            (parse_limits if "subject_to" in key else parse)(text)
            if key[0] == "goal" and not parse(text).names:
                raise BadValue(f"found '{text}', but it should name an output, such as `value` or `mass`")
    for entry in (*problems, *algorithms):
        _refuse_cycles(entry)

    written: dict[str, Any] = {"goal": config.goal and config.goal.model_dump(), "maximize": maximize}
    written |= {"problem": list(map(_written, problems)), "algorithm": list(map(_written, algorithms))}
    goals = Goals(written | {"budget": config.budget.model_dump()}, parameters, variables)
    if goals.states_penalty:
        _check_penalty(config, goals)
    for (row, algorithm), column in product(enumerate(algorithms), range(len(problems) or 1)):
        _check(goals.of_run(row, column), config, [algorithm, *problems[column : column + 1]])
    for searched in goals.of_evaluations:
        if searched.objective != goals.stated.objective and maximize and "value" in goals.stated.names:
            reason = (
                "mixes the problem's `value` with outputs of the run, so the search would minimise `value`"
            )
            raise BadValue(
                f"{reason}; maximise one of them, and put a limit on the other", "goal", "maximize"
            )
    return goals


def _check_penalty(config: Config, goals: Goals) -> None:
    goal = goals.of_runs[0]
    unit = unit_of(goal, goal.objective)
    with within("goal", "timeout_penalty"):
        if config.budget.timeout is None:
            raise BadValue("is a multiple of `budget.timeout`, and there is none")
        if goals.timing is None:
            raise BadValue("needs an objective that is the time of a run, and is minimised")
        if unit and unit not in SECONDS_IN:
            raise BadValue(f"needs an objective in one of {', '.join(SECONDS_IN)}, but its unit is '{unit}'")


def _direction(config: Config, problems: Entries, algorithms: Entries) -> bool:
    """Whether to maximise."""
    stated = {entry.maximize for entry in (*problems, *algorithms) if entry.maximize is not None}
    if "maximize" in config.model_fields_set:
        stated.add(config.maximize)
    if config.goal and (
        config.goal.minimize or config.goal.maximize or config.goal.subject_to or config.goal.match
    ):
        if True in stated or (stated and config.goal.maximize):
            raise BadValue("does not go with a `goal`; write goal: {maximize: NAME} alone", "maximize")
        return bool(config.goal.maximize and not config.goal.minimize)
    partly = any(len({bool(entry.maximize) for entry in kind}) > 1 for kind in (problems, algorithms))
    if len(stated) > 1 or (stated == {True} and not config.maximize and partly):
        raise BadValue("one experiment has one direction; set it at the top level alone", "maximize")
    return True in stated


def _written(entry: Entry[Any]) -> dict[str, Any]:
    if entry.name:
        return {"name": entry.name}
    return entry.options.model_dump(by_alias=True, include={"outputs", "constraints"})


def _formulas(entry: Entry[Any]) -> dict[str, str]:
    outputs = _written(entry).get("outputs", {})
    return {name: output["expression"] for name, output in outputs.items() if output["expression"]}


def _expressions(config: Config, entries: Entries) -> Iterator[tuple[Key, str]]:
    if goal := config.goal:
        for text, maximize in objectives_in(dict(goal)):
            yield ("goal", "maximize" if maximize else "minimize"), text
        yield from ((("goal", "subject_to", row), text) for row, text in enumerate(goal.subject_to))
        for output, match in (goal.match or {}).items():
            yield ("goal", "match", output), f"`{output}`"
            if match.at:
                yield ("goal", "match", output, "at"), f"`{match.at}`"
    for entry in entries:
        yield from (((*entry.key, "outputs", name), text) for name, text in _formulas(entry).items())


def _refuse_cycles(entry: Entry[Any]) -> None:
    graph = {
        name: {part.removeprefix(OUT) for part in parse(text).names}
        for name, text in _formulas(entry).items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as cycle:
        names = cycle.args[1]
        raise BadValue(f"depends on itself: {' -> '.join(names)}", *entry.key, "outputs", names[0]) from None


def _check(goal: Goal, config: Config, entries: Entries) -> None:
    """Of one algorithm on one problem."""
    with within("goal" if config.goal else entries[-1].key[0]):
        merged(goal.limits)
    known = _known_outputs(entries)
    if known is not None and goal.target is not None:
        known.append(TO_TARGET)
    inputs = {range_.name: range_ for space in (goal.parameters, goal.variables) for range_ in space.ranges}
    for key, text in _expressions(config, entries):
        names = {name.removeprefix(OUT) for name in parse(text).names} - goal.formulas.keys()
        if goal.matches:
            names.discard(CHI_SQUARE)
        outputs = sorted(filter(goal.is_given_by_call, names))
        with within(*key):
            for name in outputs:
                if known is not None and name not in known:
                    if name == TO_TARGET:
                        raise BadValue(f"{name} needs the value that is good enough, as `target` in the goal")
                    raise BadValue(unknown("output", name, [*known, *MEASURED, *inputs]))
            check_expression(parse(text), {name: inputs[name] for name in names & inputs.keys() - {*outputs}})


def _known_outputs(entries: Entries) -> list[str] | None:
    """None where only a call can show what the outputs are."""
    known: list[str] = []
    for entry in entries:
        if entry.name:
            known += ["value", "constraints"] if entry.key[0] == "problem" else []
        elif isinstance(entry.options, UserCode) and entry.options.known_outputs is not None:
            known += entry.options.known_outputs
        else:
            return None
    return list(dict.fromkeys(known))
