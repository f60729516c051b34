"""The target runner as a command algorithm."""

import os
import re
import shlex
import shutil
from pathlib import Path

from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.importers.irace.scenario import Scenario
from surrogate_tune.importers.irace.source import refuse_shell_syntax
from surrogate_tune.importers.notes import Notes
from surrogate_tune.importers.writing import path_from
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.usercode.template import placeholders

# `cost` or `cost time`. irace lets the two stand on separate lines, where the last line would be the time.
COST = r"^[ \t]*(\S+)(?:\s+[-+.\d]\S*)?\s*\Z"

_ARGUMENTS = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_OURS = {"configurationID": "{run}", "instanceID": "{instance_number}", "seed": "{seed}"}
_OURS |= {"instance": "{instance}", "targetRunnerArgs": "{switches}"}


def exec_dir(scenario: Scenario) -> Path:
    return scenario.file("execDir") or scenario.path.parent


def command(scenario: Scenario, home: Path, capped: bool, notes: Notes) -> list[str]:
    launched = bool(scenario.text("targetRunnerLauncher"))
    runner = _program(scenario, "targetRunner", home, notes, executable=not launched)
    program = _program(scenario, "targetRunnerLauncher", home, notes) if launched else runner
    key, line = "targetCmdline", scenario.text("targetCmdline", _ARGUMENTS)
    if launched and scenario.text("targetRunnerLauncherArgs"):
        key = "targetRunnerLauncherArgs"
        line = scenario.text(key).replace("{targetRunnerArgs}", line)
    if launched and "{targetRunner}" not in line:
        line = "{targetRunner} " + line
    fillers = _OURS | {"targetRunner": runner, "bound": _bound(scenario, capped)}
    with notes.at(scenario.line(key)):
        return [program, *_arguments(key, line, fillers)]
    return [program]


def _program(scenario: Scenario, key: str, home: Path, notes: Notes, executable: bool = True) -> str:
    name, path = scenario.text(key, "./target-runner"), scenario.file(key, "./target-runner")
    assert path is not None
    if "/" not in name and shutil.which(name):
        return name
    if not os.path.isfile(path):
        notes.warn(scenario.line(key), f"{key} {path} is not there yet")
    elif executable and not os.access(path, os.X_OK):
        notes.warn(scenario.line(key), f"{key} is not executable; run: chmod +x {shlex.quote(str(path))}")
    written = name if os.path.isabs(name) else path_from(home, path)
    return written if "/" in written else f"./{written}"


def _bound(scenario: Scenario, capped: bool) -> str:
    """irace passes a bound whenever boundMax is above 0, with or without capping."""
    if capped:
        return "{time_limit}"
    return spell(scenario.number("boundMax")) if scenario.number("boundMax") else ""


def _arguments(key: str, line: str, fillers: dict[str, str]) -> list[str]:
    refuse_shell_syntax(line)
    for name in placeholders(line):
        if name not in fillers:
            raise BadValue(f"{key}: {unknown('placeholder', name, fillers)}")
    try:
        # Unless it is quoted or glued to something, a shell splits the instance.
        marked = re.sub(r"""('[^']*'|"[^"]*")|(?<!\S)\{instance\}(?!\S)""", lambda m: m[1] or "\0", line)
        words = shlex.split(marked)
    except ValueError as error:
        raise BadValue(f"{key} cannot be split into arguments: {error}") from None
    if "{targetRunnerArgs}" not in words or any("{targetRunnerArgs}" in word[1:] for word in words):
        raise BadValue(f"{key} should have {{targetRunnerArgs}} as an argument by itself")
    return [
        re.sub(r"\{(\w+)\}", lambda m: fillers.get(m[1], m[0]), word).replace("\0", "{instance_words}")
        for word in words
        if word != "{bound}" or fillers["bound"]
    ]
