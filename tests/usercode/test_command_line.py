"""Which arguments a call gets, and what is said of those that it does not."""

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.usercode.command_line import argument_list
from tests.usercode.commands import UNIT, algorithm, evaluate, problem

pytestmark = pytest.mark.usefixtures("lab")

METHODS = {"method": ["pso", "de"], "elite": {"values": [1, 2], "when": 'method == "de"'}}


def arguments(experiment, *setting):
    command, space = experiment.algorithms[0].options, experiment.job.parameters
    fillers = command.fillers(space, list(setting))
    return argument_list(command.arguments, fillers, {}, command.choices(space))[1:]


@pytest.mark.parametrize(
    ("words", "left", "warning"),
    [
        ("--elite {elite} -v", ["-v"], None),
        ("--elite-size n{elite}", [], None),
        ("--quiet --elite={elite}", ["--quiet"], None),
        ("--tol=3 {elite}", ["--tol=3"], None),
        ("-5 {elite}", ["-5"], None),
        ("--quiet {elite}", [], "--quiet is left out together with {elite}. If --quiet should stay, move it"),
        ("-e {elite}", [], "-e is left out together with {elite}"),
        ("--set e={elite}", ["--set"], "e={elite} is left out but --set stays"),
        ("{elite} 7", ["7"], "later arguments move up"),
        ("{method}:{elite}", [], "is left out, and method with it"),
    ],
)
def test_an_inactive_argument_takes_no_other_along_unannounced(words, left, warning):
    experiment = algorithm("echo {method} " + words, METHODS)
    assert arguments(experiment, 0, float("nan")) == ["pso", *left]
    assert [warning in text for text in experiment.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("words", "other", "left", "warned"),
    [
        ("{p}", "--polish", [], False),
        ("--quiet {p} -v", "--polish", ["--quiet", "-v"], False),
        ("{p} 7", "--polish", ["7"], True),
        ("{p}", "polish", [], False),
        ("{p:s} 7", "--polish", ["", "7"], False),
        ("--suffix {p}", "old", ["--suffix", ""], False),
        ("{p} 7", "old", ["", "7"], False),
    ],
)
def test_an_empty_flag_is_left_out_and_an_empty_value_stays(words, other, left, warned):
    experiment = algorithm(f"echo {words}", {"p": ["", other]})
    assert (arguments(experiment, 0), bool(experiment.warnings)) == (left, warned)
    assert other in arguments(experiment, 1)


def test_a_problem_takes_fixed_values():
    fixed = {"load": 40, "mesh": None, "spare": 1}
    experiment = problem("expr {load} + {x} {mesh}", {"a": [1, 2]}, fixed=fixed)
    assert evaluate(experiment, 1) == 42
    assert experiment.warnings == ["expr: the fixed value spare reaches no placeholder"]
    with pytest.raises(InputError, match=r"fixed\.a: is also a variable"):
        problem("echo {a}", fixed={"a": 1})


def test_a_command_that_gets_nothing_that_varies_is_refused():
    for experiment in (problem, algorithm):
        with pytest.raises(InputError, match="never receives a, so every call would be the same"):
            experiment("echo ${a} {seed}", UNIT)
    with pytest.raises(InputError, match="never receives method, elite"):
        algorithm("echo 1", METHODS)


def test_it_runs_with_a_warning_where_a_right_answer_is_possible():
    rivals = [{"command": "echo {a}", "label": "new"}, {"command": "echo 1", "label": "baseline"}]
    for experiment in (
        problem("echo {b}", UNIT | {"b": [1, 2]}),
        problem("echo 1", outputs={"cost": "value * a"}),
        Experiment({"algorithm": rivals, "parameters": {"a": [0, 1]}, "tuner": "grid"}),
    ):
        (warning,) = experiment.warnings
        assert "never receives" in warning and warning.endswith(" a")
