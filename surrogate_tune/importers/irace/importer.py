"""From a scenario to the text of a config, and from there to its file."""

import os
from pathlib import Path

from surrogate_tune.core.space.levels import DEFAULT_LEVELS
from surrogate_tune.errors import InputError
from surrogate_tune.importers.irace.budget import budget, is_capped, timed_goal, workers
from surrogate_tune.importers.irace.instances import InstanceReader, Instances
from surrogate_tune.importers.irace.parameters import read_parameters
from surrogate_tune.importers.irace.ranges import to_ranges
from surrogate_tune.importers.irace.runner import COST, command, exec_dir
from surrogate_tune.importers.irace.scenario import Scenario, read_scenario
from surrogate_tune.importers.notes import Notes
from surrogate_tune.importers.writing import config_text, path_from
from surrogate_tune.inputs.yaml_writer import Entry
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
    scenario.has_sections = file.has_sections
    capped = is_capped(scenario, notes)
    words = command(scenario, home, capped, notes)
    train, test = InstanceReader(scenario, home, notes, "{instance_words}" in words).read()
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
        Entry("merge_stderr", True),
        Entry("time_limit_digits", int(scenario.number("boundDigits")) if capped else None, "boundDigits."),
        Entry("retries", int(scenario.number("targetRunnerRetries")) or None),
        Entry("fixed", ranges.fixed),
        Entry(
            "switches",
            tuple(Entry(name, parameter.switch) for name, parameter in file.parameters.items()),
            "Each is joined to the value of its parameter, if that is active.",
        ),
    )
    pairs = _validation_pairs(scenario, test)
    test_runs = 2 * pair_count(pairs, len(test.lines) or 1) if pairs else 0
    runs, time, timeout = budget(scenario, capped, test_runs, notes)
    limited = bool(runs.value or time.value)
    if len(ranges.initial) > 1 and not limited:
        notes.differs(scenario.line("configurationsFile"), "without a budget only its first row is used")
    entries = (
        Entry("seed", int(seed) % 2**32 if isinstance(seed, float) else None),
        _WITH_BUDGET if limited else _WITHOUT_BUDGET,
        timed_goal(scenario) if capped else Entry("goal", None),
        Entry("budget", (runs, time, timeout)),
        Entry("jobs", workers(scenario), "parallel. Raise it only if runs do not write to the same files."),
        Entry("deterministic", True if scenario.number("deterministic") else None),
        Entry("algorithm", algorithm),
        Entry("parameters", ranges.explored),
        Entry("forbidden", ranges.forbidden),
        Entry("initial_settings", ranges.initial if limited else None, "configurationsFile."),
        Entry("instances", train.written),
        Entry("test_instances", test.written, "Tuning never sees these."),
        Entry("validation_pairs", pairs, "The least on those."),
    )
    headline = f"Imported from irace: {path_from(home, path)}. Paths start at this file's folder."
    return config_text(headline, "irace", notes, entries), notes.warnings


def _validation_pairs(scenario: Scenario, test: Instances) -> int | None:
    if not test.written:
        return None
    if scenario.number("deterministic"):
        return len(test.lines) or 1
    return default_pairs(None)
