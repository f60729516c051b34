import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError

BASE = "problem: truss-10\nalgorithm: ga\nbudget: {evaluations: 1e3}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "sede: 1", r"c.yaml, line 4: sede: unknown key 'sede'; did you mean 'seed'\?"),
        (BASE + "seed: 2.5", "line 4: seed: found '2.5', but it should be a whole number"),
        (BASE + "maximize: yes", "line 4: maximize: found 'yes', but it should be true or false"),
        (BASE.replace("1e3", "1e3, timout: 3"), "line 3: budget.timout: .*did you mean 'timeout'"),
        (
            BASE.replace("1e3", "0"),
            "budget.evaluations: found '0', but it should be greater than or equal to 1",
        ),
        (
            BASE.replace("truss-10", "trus-10"),
            "line 1: problem: unknown problem 'trus-10'; did you mean 'truss-10'",
        ),
        (BASE.replace("ga", "{name: ga, scaling: rnak}"), "line 2: algorithm.scaling: .*did you mean 'rank'"),
        (BASE.replace("ga", "{nmae: ga}"), "did you mean 'name'"),
        (BASE + "parameters:\n  populaton_size: [10]", "line 5: .*did you mean 'population_size'"),
        (BASE + "parameters:\n  elite_fraction: [0.1, 7]", "line 5: parameters.elite_fraction: found 7"),
        (BASE + "parameters:\n  penalty: {low: 1, hihg: 2}", "line 5: .*did you mean 'high'"),
        (BASE + "parameters:\n  penalty: 3", "line 5: .*should be a list of values"),
        (BASE.replace("ga", "{name: ga, penalty: 2}") + "parameters: {penalty: [1]}", "also fixed"),
        (BASE + "tuner: importance-sampling", "line 4: tuner: .*needs `parameters`"),
        (BASE + "tuner: {name: repeat, repeat: 3}", "did you mean 'repeats'"),
        (BASE + "instances: [a]", "omit `problem`"),
        ("problem: truss-10\nalgorithm: ga", "budget.evaluations: is required by ga"),
        ("algorithm: ga\nbudget: 10", "problem: is required"),
        ("problem: truss-10", "budget.evaluations: is required by auto"),
        ("budget: 10", "algorithm: is required, as the config has no `problem`"),
        (
            "problem: branin\nparameters: {penalty: [1, 2]}",
            "algorithm: is required, as the config has `parameters`",
        ),
        ("- 1\n- 2", "should be a mapping"),
        ("# nothing", "is empty"),
        ("algorithm: {python: absent.py:f}", "algorithm.python: there is no file"),
        ("algorithm: {command: ./absent}", "algorithm.command: the program './absent' was not found"),
        ("algorithm: {command: 'echo 1 | cat'}", r"'\|' needs a shell"),
        ("algorithm: {command: 'echo {popp}'}\nparameters: {pop: [1]}", "did you mean 'pop'"),
        ("algorithm: {command: 'echo {m:.2f}'}\nparameters: {m: [a]}", "cannot format the value a"),
        ("algorithm: {command: echo 1}\nproblem: truss-10", "a command cannot call our problems"),
        ("algorithm: {command: echo 1}\ninstances: [a]\ntest_instances: [a]", "also a tuning instance"),
        ("algorithm: ga\nbudget: 9\nproblem: {command: echo 1, bounds: [[1, 0]]}", "problem.bounds.0: "),
        ("algorithm: ga\nbudget: 9\nproblem: {command: echo 1}", "either bounds or variables"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_leaves_nothing(lab, text, message):
    lab.write("c.yaml", text)
    with pytest.raises(InputError, match=message):
        Experiment("c.yaml")
    assert lab.run(status=2).stdout == ""
    assert [path.name for path in lab.folder.iterdir()] == ["c.yaml"]


def test_numbers_are_numbers_and_labels_are_labels(lab):
    experiment = Experiment(
        lab.write("c.yaml", "problem: truss-10\nalgorithm: {name: ga, label: 12e3}\nbudget: 1e5")
    )
    assert (experiment.job.evaluations, experiment.scope.algorithms) == (100_000, ("12e3",))


def test_a_range_takes_type_and_default_from_the_algorithm(lab):
    text = BASE + "parameters: {population_size: {low: 10, high: 1000, log: true}, penalty: [1, 2]}"
    size, penalty = Experiment(lab.write("c.yaml", text)).scope.parameters.ranges
    assert (size.kind, size.default, penalty.value(penalty.default_code)) == ("int", 100, 10)


def test_set_reaches_into_shorthands_and_lists(lab):
    path = lab.write(
        "c.yaml", BASE.replace("truss-10", "[truss-10, truss-25]") + "parameters: {dummy: [1, 2]}"
    )
    changes = ["algorithm.penalty=3", "tuner.repeats=1e1", "problem.1=truss-72", "parameters.dummy.default=2"]
    experiment = Experiment(path, changes)
    assert (experiment.job.algorithms[0].penalty, experiment.tuner.options.repeats) == (3, 10)
    assert (experiment.scope.problems, experiment.scope.parameters.ranges[0].default) == (
        ("truss-10", "truss-72"),
        2,
    )
    with pytest.raises(InputError, match=r"--set: budget.runs: found 'many'"):
        Experiment(path, ["budget.runs=many"])


def test_a_parameter_that_never_reaches_the_command_is_pointed_out(lab):
    experiment = Experiment(
        {"algorithm": {"command": "echo {a}"}, "parameters": {"a": [1], "b": [1], "dummy": [1]}}
    )
    assert experiment.warnings[0] == "echo never receives the parameters b"
