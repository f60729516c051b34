"""The scenario file: R code, of which plain assignments are read and nothing is run."""

import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.importers.irace.expressions import constant
from surrogate_tune.importers.irace.source import QUOTED, read_lines, statements
from surrogate_tune.importers.notes import Line, Notes
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.numbers import spell

Value = str | float | None

_TEXTS = """parameterFile forbiddenFile configurationsFile execDir targetRunner targetRunnerLauncher
    targetRunnerLauncherArgs targetCmdline trainInstancesDir trainInstancesFile testInstancesDir
    testInstancesFile"""
_NUMBERS = """maxExperiments maxTime seed digits targetRunnerRetries targetRunnerTimeout capping boundMax
    boundPar boundDigits minExperiments parallel deterministic"""
_WHOLE = "maxExperiments minExperiments seed digits boundDigits targetRunnerRetries parallel"
_RACING = """testType firstTest eachTest confidence elitist elitistNewInstances elitistLimit blockSize mu
    nbIterations nbExperimentsPerIteration minNbSurvival nbConfigurations softRestart softRestartThreshold
    postselection sampleInstances budgetEstimation minMeasurableTime cappingType boundType
    cappingAfterFirstTest boundAsTimeout"""
_IGNORED = {
    **dict.fromkeys(_RACING.split(), "it steers irace's races, and there are none here"),
    **dict.fromkeys(("testNbElites", "testIterationElites"), "only the recommended setting is tested"),
    **dict.fromkeys(("debugLevel", "quiet", "scenarioFile", "targetRunnerData"), "it concerns irace itself"),
    "loadBalancing": "a worker always takes the next run when it is free",
    "mpi": "use `run --scheduler` for several machines",
    "logFile": "results go to the file of `run -o`",
    "recoveryFile": "irace's runs cannot be taken over, so tuning starts afresh",
}
_REFUSED = {
    "targetEvaluator": "let the target runner print the cost itself",
    "batchmode": "let the target runner do the work itself, and use `run --scheduler` for a cluster",
    "aclib": "wrap the program in a target runner that prints the cost",
    "repairConfiguration": "repair settings in the target runner, or forbid them",
    "targetRunnerParallel": "remove it, and use `run --jobs` or `run --scheduler`",
    "forbiddenExps": "move the rules to a [forbidden] section of the parameter file",
    "initConfigurations": "use configurationsFile",
    "parameters": "use parameterFile",
    "instances": "use trainInstancesFile",
    "testInstances": "use testInstancesFile",
}
_ONLY_IN_4 = ("targetCmdline", "targetRunnerTimeout", "minExperiments", "blockSize")
_KEYS = [*_TEXTS.split(), *_NUMBERS.split(), *_IGNORED, *_REFUSED]
_WORDS: dict[str, Value] = {"T": 1.0, "F": 0.0, "NA": None, "NULL": None}
_ASSIGNMENT = re.compile(r"([A-Za-z.][\w.]*)\s*(?:=(?!=)|<-)\s*(.*)")
_PARAMETER = re.compile(r"""[\w.]+\s+"[^"]*"\s*[A-Za-z]""")


@dataclass
class Scenario:
    path: Path
    values: dict[str, Value] = field(default_factory=dict)
    lines: dict[str, Line] = field(default_factory=dict)
    has_sections: bool = False  # whether its parameter file has

    @property
    def is_version_4(self) -> bool:
        """Whether irace 3 would refuse it."""
        return self.has_sections or any(key in self.values for key in _ONLY_IN_4)

    def line(self, key: str) -> Line:
        return self.lines.get(key, Line(self.path))

    def text(self, key: str, default: str = "") -> str:
        return str(self.values.get(key) or default)

    def file(self, key: str, default: str = "") -> Path | None:
        name = self.text(key, default).replace("\\", "/")
        return self.path.parent / os.path.expanduser(name) if name else None

    def number(self, key: str) -> float:
        """0 if it is not set."""
        return float(self.values.get(key) or 0)


def read_scenario(path: Path, notes: Notes) -> Scenario:
    """A parameter file stands for a scenario that names it and leaves all else at the default."""
    lines, scenario = read_lines(path, quotes=True), Scenario(path)
    if lines and _PARAMETER.match(lines[0].text):
        scenario.values["parameterFile"] = path.name
        return scenario
    for line in statements(lines):
        with notes.at(line):
            _assign(scenario, line, notes)
    for key, value in scenario.values.items():
        off = value in (None, "", "0", 0)
        if key in _REFUSED and not off:
            notes.refuse(scenario.line(key), f"{key} cannot be imported; {_REFUSED[key]}")
        elif key in _IGNORED and (not off or (value == 0 and key in _RACING.split())):
            notes.differs(scenario.line(key), f"{key} is ignored: {_IGNORED[key]}")
    return scenario


def _assign(scenario: Scenario, line: Line, notes: Notes) -> None:
    match = _ASSIGNMENT.fullmatch(line.text)
    if match is None:
        raise BadValue(f"found '{line.text[:60]}', but R code is not run here; only `key = value` is read")
    key, written = ours(match[1], _KEYS), match[2]
    if key not in _KEYS and not key.startswith("."):
        raise BadValue(unknown("key", key, _KEYS))
    if (
        key in scenario.lines
        and (first := _ASSIGNMENT.match(scenario.lines[key].text))
        and first[1] != match[1]
    ):
        raise BadValue(f"{key} appears twice, also as {first[1]} on line {scenario.lines[key].number}")
    value = _value(key, written, scenario)
    if key in _NUMBERS.split() and value not in (None, ""):
        value = _number(key, value)
    elif key in _TEXTS.split() and isinstance(value, float):
        raise BadValue(f"found {key} = {written}, but it should be text in quotes")
    if key in scenario.lines and value != scenario.values[key]:
        notes.warn(line, f"{key} replaces the value of line {scenario.lines[key].number}")
    scenario.values[key], scenario.lines[key] = value, line


def _value(key: str, written: str, scenario: Scenario) -> Value:
    if re.fullmatch(QUOTED, written):
        return re.sub(r"""\\(["'\\tn])""", lambda m: " " if m[1] in "tn" else m[1], written[1:-1])
    known = _WORDS | scenario.values
    if (name := ours(written, _KEYS)) in known:
        return known[name]
    number = constant(written)
    if number is None:
        advice = _REFUSED.get(key, "R code is not run here, so write text in quotes, a number, TRUE or FALSE")
        raise BadValue(f"{key} = {written[:60]} cannot be imported; {advice}")
    return number


def _number(key: str, value: Value) -> float:
    number = constant(value) if isinstance(value, str) else value
    whole = key in _WHOLE.split()
    limits = {"digits": (1, 15), "boundDigits": (0, 15), "seed": (-(2**31), 2**31)}
    lowest, highest = limits.get(key, (0, 1e15))
    if number is None or not lowest <= number <= highest or (whole and number != math.floor(number)):
        found = repr(value) if number is None else spell(number)
        kind = "a whole number" if whole else "a number"
        raise BadValue(f"found {key} = {found}, but it should be {kind} from {lowest} to {highest:.10g}")
    return number
