"""From a Dakota study to the text of a config."""

import os
from pathlib import Path

from surrogate_tune.importers.dakota.interface import read_interface
from surrogate_tune.importers.dakota.responses import read_responses
from surrogate_tune.importers.dakota.study import Study, read_study
from surrogate_tune.importers.dakota.variables import read_variables
from surrogate_tune.importers.notes import Notes
from surrogate_tune.importers.writing import config_text, path_from
from surrogate_tune.inputs.yaml_writer import Entry

_MOST_EVALUATIONS = 1000  # that `auto` is made for
_FOR_EACH_VARIABLE = 15  # evaluations where the study sets no limit, as `suggest` assumes


def convert(path: Path, output: Path) -> tuple[str, list[str]]:
    """The config that `output` should hold, and the warnings. Dakota is taken to start beside its input."""
    notes, home = Notes(), Path(os.path.realpath(output.parent))
    study = read_study(path, notes)
    interface = read_interface(study.interface, notes)
    variables = read_variables(study, notes)
    responses = read_responses(study, variables.order, notes)

    is_in_order = variables.order == [*variables.ranges, *variables.fixed]
    driver = (
        Entry("responses", responses.names),
        Entry("metadata", responses.metadata),
        Entry("order", None if is_in_order else variables.order),
        *interface.driver,
    )
    problem = (
        *interface.command,
        Entry("dakota", driver),
        Entry("variables", tuple(Entry(*item) for item in variables.ranges.items())),
        Entry("fixed", variables.fixed, "The variables that this study holds still."),
        Entry("forbidden", variables.forbidden, "The linear constraints. Such designs are never simulated."),
        Entry("outputs", responses.outputs),
    )
    start = Path(os.path.realpath(path.parent))
    method = _sampling(study, notes) if study.is_sampling else _search(study, len(variables.ranges), notes)
    is_asynchronous = interface.jobs != 1 and not study.is_sampling
    entries = (
        Entry("folder", None if start == home else path_from(home, start), "Where Dakota would start."),
        Entry("seed", study.method.count("seed") or None),
        Entry("problem", problem),
        Entry("goal", responses.goal),
        *method,
        Entry("jobs", interface.jobs, "Evaluations at once."),
        Entry("asynchronous", is_asynchronous or None),
    )
    return config_text(
        f"Imported from Dakota: {path_from(home, path)}", "Dakota", notes, entries
    ), notes.warnings


def _replaced(study: Study, algorithm: str, unused: list[str], notes: Notes) -> None:
    settings = [*study.method.others, *filter(study.method.has, unused)]
    remark = f". Not used: {', '.join(dict.fromkeys(settings))}" if settings else ""
    notes.differs(
        study.method.children[study.method_name].line,
        f"{algorithm} takes the place of {study.method_name}{remark}",
    )


def _sampling(study: Study, notes: Notes) -> tuple[Entry, ...]:
    method = study.method
    if not method.count("samples"):
        raise method.children[study.method_name].error("needs samples")
    _replaced(study, "a Latin hypercube", ["max_function_evaluations"], notes)
    if keyword := method.find("variance_based_decomp"):
        notes.differs(
            keyword.line,
            "variance_based_decomp takes no further evaluations: `report sensitivity` gives Sobol indices "
            "from a surrogate of the samples",
        )
    return (
        Entry("algorithm", {"name": "space-filling", "method": "latin-hypercube"}),
        Entry("budget", {"evaluations": method.count("samples")}),
    )


def _search(study: Study, dimensions: int, notes: Notes) -> tuple[Entry, ...]:
    has_band = study.responses.has("nonlinear_equality_constraints")
    _replaced(study, "`auto`", ["samples"] if has_band else ["samples", "constraint_tolerance"], notes)
    stated = study.method.count("max_function_evaluations")
    evaluations = min(stated or _FOR_EACH_VARIABLE * (dimensions + 1), _MOST_EVALUATIONS)
    if evaluations != stated:
        reason = f"`auto` is not made for {stated:,}" if stated else "there is no max_function_evaluations"
        notes.differs(study.method.line, f"the budget is {evaluations:,} evaluations, since {reason}")
    return (Entry("budget", {"evaluations": evaluations}),)
