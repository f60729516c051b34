"""irace's parameters, forbidden rules and configurations as the ranges of a config."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.settings import setting_of
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.importers.irace.configurations import Configuration, read_configurations
from surrogate_tune.importers.irace.expressions import (
    Choices,
    constant,
    disagreements,
    respell,
    without_strays,
)
from surrogate_tune.importers.irace.parameters import Parameter, ParameterFile
from surrogate_tune.importers.irace.scenario import Scenario
from surrogate_tune.importers.irace.source import read_lines, statements
from surrogate_tune.importers.notes import Line, Notes
from surrogate_tune.inputs.numbers import spell, typed_number
from surrogate_tune.inputs.options import Plain

DEFAULT_DIGITS = 4


@dataclass
class Ranges:
    explored: dict[str, dict[str, Any]]
    fixed: dict[str, str]
    forbidden: list[str]
    initial: list[Configuration] = field(default_factory=list)


def to_ranges(file: ParameterFile, scenario: Scenario, notes: Notes) -> Ranges:
    if all(len(parameter.choices) == 1 for parameter in file.parameters.values()):
        notes.refuse(Line(file.path), "has no parameter to tune")
        notes.stop_on_errors()
    choices = {name: parameter.choices for name, parameter in file.parameters.items()}
    digits = file.digits or int(scenario.number("digits")) or DEFAULT_DIGITS
    if scenario.number("digits") not in (0, digits):
        notes.differs(scenario.line("digits"), f"digits is ignored: the parameter file sets it to {digits}")
    ranges = Ranges({}, {}, [])
    for name, parameter in file.parameters.items():
        with notes.at(parameter.line):
            spec = _listed(parameter) if parameter.choices else _bounded(parameter, choices, digits, notes)
            if parameter.condition:
                spec["when"] = _condition(parameter.condition, parameter.line, choices, notes)
            ranges.explored[name] = spec
        if name == DUMMY:
            notes.differs(parameter.line, f"reports take a parameter named {DUMMY} to have no effect")
    rules, rule_file = list(file.forbidden), scenario.file("forbiddenFile")
    if rule_file and not os.path.exists(rule_file):
        notes.refuse(scenario.line("forbiddenFile"), f"forbiddenFile {rule_file} does not exist")
    elif rule_file:
        rules += statements(read_lines(rule_file, quotes=True))
    for rule in rules:
        with notes.at(rule):
            ranges.forbidden.append(_condition(rule.text, rule, choices, notes))
    notes.stop_on_errors()
    try:
        space = _space(ranges)
    except BadValue as bad:
        kind, item = (*bad.key, None, None)[:2]
        if kind == "forbidden":
            notes.refuse(rules[item if isinstance(item, int) else 0], str(bad))
        elif item is None:
            notes.refuse(Line(file.path), str(bad))
        else:
            notes.refuse(file.parameters[str(item)].line, f"{item}: {bad}")
        return ranges
    configurations = read_configurations(scenario, ranges.explored, notes)
    if configurations:
        _set_defaults(ranges, *next(iter(configurations.items())), notes)
    needed = {name for range_ in space.ranges for name in range_.parents}
    needed.update(*(parse(rule).names for rule in ranges.forbidden))
    for name, parameter in file.parameters.items():
        if len(parameter.choices) == 1 and not parameter.condition and name not in needed:
            ranges.fixed[name] = ranges.explored.pop(name)["values"][0]
    _set_initial(ranges, configurations, notes)
    return ranges


def _space(ranges: Ranges) -> Space:
    specs = {name: RangeSpec.model_validate(spec) for name, spec in ranges.explored.items()}
    return build_space(specs, ranges.forbidden, "parameters")


def _listed(parameter: Parameter) -> dict[str, Any]:
    """Distinct numbers go unquoted, so that reports show them as numbers. Their spelling is kept."""
    values = parameter.choices
    numbers = {typed_number(value) if re.fullmatch(r"[-+.\deE]+", value) else None for value in values}
    numeric = None not in numbers and len(numbers) == len(values)
    spec: dict[str, Any] = {"values": [Plain(value) if numeric else value for value in values]}
    if parameter.type == "o":
        spec["type"] = "ordinal"
    elif numeric:
        spec["type"] = "categorical"
    return spec


def _bounded(parameter: Parameter, choices: Choices, digits: int, notes: Notes) -> dict[str, Any]:
    spec: dict[str, Any] = {}
    places = digits
    for key, text in zip(("low", "high"), parameter.domain, strict=True):
        number = constant(text)
        if number is None:
            spec[key] = respell(text, choices)
            names = parse(spec[key]).names
            if not names or any(choices.get(name) for name in names):
                raise BadValue(
                    f"found the bound '{text}', but it should be a number or depend on i and r parameters"
                )
        else:
            spec[key] = Plain(spell(number))
            places = max(places, len(np.format_float_positional(number).partition(".")[2]))
    if parameter.type[0] == "i":
        spec["type"] = "int"
    else:
        spec["digits"] = min(places, 15)
        if spec["digits"] > digits:
            notes.differs(
                parameter.line,
                f"the bounds of {parameter.name} need more than digits = {digits}, so it gets "
                f"{spec['digits']}; irace 3 would round the bounds, and irace 4 refuse them",
            )
    return spec | ({"log": True} if parameter.type.endswith(",log") else {})


def _condition(text: str, line: Line, choices: Choices, notes: Notes) -> str:
    text = respell(text, choices)
    for name in sorted(parse(text).names - choices.keys()):
        raise BadValue(unknown("parameter", name, choices))
    for disagreement in disagreements(text, choices):
        notes.differs(line, disagreement)
    text, strays = without_strays(text, choices)
    if strays:
        notes.differs(line, f"{', '.join(strays)}, so this is written as the equivalent `{text}`")
    return text


def _set_defaults(ranges: Ranges, line: Line, first: Configuration, notes: Notes) -> None:
    for name, value in first.items():
        ranges.explored[name]["default"] = value
    with notes.at(line):
        try:
            _space(ranges).sample(1, np.random.default_rng(0), defaults=True)
        except BadValue as bad:
            raise BadValue(f"this configuration cannot be the default: {bad}") from None
    notes.stop_on_errors()


def _set_initial(ranges: Ranges, configurations: dict[Line, Configuration], notes: Notes) -> None:
    space = _space(ranges)
    for line, configuration in configurations.items():
        setting = {name: value for name, value in configuration.items() if name in ranges.explored}
        try:
            setting_of(setting, space)
        except BadValue as bad:
            notes.differs(line, f"this row is left out of initial_settings: {bad}")
        else:
            ranges.initial.append(setting)
