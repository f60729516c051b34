"""From a scenario to the text of a config, and from there to its file."""

import os
from pathlib import Path

from surrogate_tune.core.space.levels import DEFAULT_LEVELS
from surrogate_tune.errors import InputError
from surrogate_tune.importers.irace.instances import InstanceReader, Instances
from surrogate_tune.importers.irace.parameters import read_parameters
from surrogate_tune.importers.irace.ranges import to_ranges
from surrogate_tune.importers.irace.runner import COST, command, exec_dir
from surrogate_tune.importers.irace.scenario import Scenario, read_scenario
from surrogate_tune.importers.irace.source import Notes, path_from
from surrogate_tune.inputs.numbers import spell
from surrogate_tune.inputs.options import Plain
from surrogate_tune.inputs.yaml_writer import Entry, block, comment
from surrogate_tune.store.whole import replacing
from surrogate_tune.tuners.validation import default_pairs, pair_count

_WITH_BUDGET = Entry("tuner", "sequential", "importance-sampling shows instead which parameters matter.")
_WITHOUT_BUDGET = Entry(
    "tuner",
    "importance-sampling",
    f"It tries {DEFAULT_LEVELS} values of a wide numeric range. With budget.runs, use sequential.",
)


def convert(path: Path, output: Path) -> tuple[str, list[str]]:
    """The config that `output` should hold, and the warnings. Raises `InputError` with every refused line."""
    notes, home = Notes(), Path(os.path.realpath(output.parent))
    scenario = read_scenario(path, notes)
    notes.stop_on_errors()
    parameter_path = scenario.file("parameterFile") or path.parent / "parameters.txt"
    if not os.path.exists(parameter_path):
        raise InputError(
            scenario.line("parameterFile").says(f"parameterFile {parameter_path} does not exist")
        )
    file = read_parameters(parameter_path, notes)
    words = command(scenario, home, notes)
    train, test = InstanceReader(scenario, home, notes, file.has_sections, "{instance_words}" in words).read()
    notes.stop_on_errors()
    ranges = to_ranges(file, scenario, notes)
    notes.stop_on_errors()
    folder, seed = exec_dir(scenario), scenario.values.get("seed")
    if not os.path.isdir(folder):
        notes.warn(scenario.line("execDir"), f"execDir {folder} is not there yet")
    algorithm = (
        Entry("command", words, "The target runner, with irace's arguments."),
        Entry("folder", path_from(home, folder), "execDir, which all runs share."),
        Entry("value", {"pattern": COST}, "The cost, from output that ends with `cost` or `cost time`."),
        Entry("retries", int(scenario.number("targetRunnerRetries")) or None),
        Entry("fixed", ranges.fixed),
        Entry(
            "switches",
            tuple(Entry(name, parameter.switch) for name, parameter in file.parameters.items()),
            "Each is joined to the value of its parameter, if that is active.",
        ),
    )
    runs, timeout = _budget(scenario, test, notes)
    entries = (
        Entry("seed", int(seed) % 2**32 if isinstance(seed, float) else None),
        _WITH_BUDGET if runs.value else _WITHOUT_BUDGET,
        Entry("budget", (runs, timeout)),
        Entry("algorithm", algorithm),
        Entry("parameters", ranges.explored),
        Entry("forbidden", ranges.forbidden),
        Entry("instances", train.written),
        Entry("test_instances", test.written, "Tuning never sees these."),
        Entry("validation_pairs", default_pairs(None) if test.written else None, "The least on those."),
    )
    head = comment(f"Imported from irace: {path_from(home, path)}. Paths start at this file's folder.")
    if notes.differences:
        head += ["#", "# What differs from irace:"]
        head += [line for text in notes.differences for line in comment(f"- {text}", hang="  ")]
    parts = [head, *(list(block(entry)) for entry in entries)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n", notes.warnings


def _budget(scenario: Scenario, test: Instances, notes: Notes) -> tuple[Entry, ...]:
    runs, origin = int(scenario.number("maxExperiments")), "maxExperiments"
    seconds, bound = scenario.number("maxTime"), scenario.number("boundMax")
    if seconds:
        if bound and not runs:
            runs, origin = int(min(max(seconds // bound, 1), 1e15)), "maxTime / boundMax"
        instead = f"the limit is {runs} runs ({origin})" if runs else "set budget.runs, or there is no limit"
        notes.differs(scenario.line("maxTime"), f"maxTime is not kept, as the budget counts runs: {instead}")
    elif not runs:
        notes.warn(scenario.line(origin), "sets no maxExperiments; set budget.runs, or there is no limit")
    remark = f"{origin}."
    if runs and test.written:  # irace tests after its budget, and we test within ours
        extra = 2 * pair_count(default_pairs(None), len(test.lines) or 1)
        runs, remark = runs + extra, f"{runs} for tuning ({origin}) and {extra} on the test instances."
    timeout = scenario.number("targetRunnerTimeout")
    return Entry("runs", runs or None, remark), Entry("timeout", Plain(spell(timeout)) if timeout else None)


def save(text: str, output: Path, overwrite: bool) -> None:
    data = text.encode()
    try:
        if output.exists() and not output.is_file():
            raise InputError(f"{output}: is not a regular file; -o should name the config to write")
        if output.exists() and not overwrite and output.read_bytes() != data:
            raise InputError(f"{output}: exists and differs; choose another file with -o, or use --overwrite")
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
