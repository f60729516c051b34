"""Goals that are refused before any work, or by the trial call of `check`."""

import pytest

SIM = """
    #!/bin/sh
    printf 'node,mises\\n1,200\\n2,231\\n' > nodes.csv
    echo "mass = $1"
"""
OUTPUTS = {
    "mass": {"pattern": "mass =", "unit": "kg"},
    "stress": {"file": "nodes.csv", "column": "mises", "reduce": "max", "unit": "MPa"},
    "mises": {"file": "nodes.csv", "column": "mises"},
    "cost": "3 * mass + width",
}
VARIABLES = {"width": {"low": 1, "high": 9, "default": 4}}
GOAL = {"minimize": "cost", "subject_to": ["stress <= 235", "5 <= mass <= 6"]}


def write(lab, outputs=(), **keys):
    lab.write("sim", SIM)
    problem = {"command": "./sim {width}", "variables": VARIABLES, "outputs": OUTPUTS | dict(outputs)}
    lab.config(**{"problem": problem, "goal": GOAL, "budget": 8} | keys)


def test_check_shows_each_output_beside_its_limit(lab):
    write(lab)
    printed = lab.tool("check", "c.yaml").stdout
    assert "gave cost 16 in" in printed and "mises: a series of 2 numbers" in printed
    assert "stress 231 MPa, limit 235: met" in printed and "mass 4 kg, limits 5 to 6: not met" in printed


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"goal": {"minimize": "mas"}}, "goal.minimize: unknown output 'mas'; did you mean 'mass'"),
        ({"goal": GOAL | {"subject_to": "stres <= 1"}}, "subject_to.0: unknown output 'stres'; did you mean"),
        ({"goal": GOAL | {"subject_to": ["mass == 10"]}}, "Give it a band"),
        ({"goal": GOAL | {"subject_to": ["mass >= 3", "mass <= 2"]}}, "cannot be at least 3 and at most 2"),
        ({"goal": {"minimize": ["mass", "mass"]}}, "twice"),
        ({"goal": {"maximize": True}}, "should name an output"),
        ({"maximize": True}, "maximize: does not go with a `goal`"),
        ({"outputs": {"cost": "3 * weight"}}, "outputs.cost: unknown output 'weight'"),
        ({"outputs": {"cost": "a", "a": "cost"}}, "depends on itself"),
        (
            {"outputs": {"stress": {"file": "nodes.csv", "column": "mise", "reduce": "max"}}},
            "did you mean 'mises'",
        ),
        ({"outputs": {"extra": {"file": "nodes.csv", "column": "temp"}}}, "outputs.extra: "),
        ({"goal": {"minimize": "mises"}}, "is a series, and an objective is one number, such as max(mises)"),
        ({"problem": "branin", "goal": {"minimize": "mass"}}, "unknown output 'mass'"),
    ],
)
def test_bad_input_is_refused_at_check(lab, keys, cause):
    write(lab, **keys)
    assert cause in lab.tool("check", "c.yaml", status=2).stderr


def test_a_constraint_whose_min_is_above_its_max_is_refused(lab):
    constraints = [{"pattern": "stress =", "min": 200, "max": 100}]
    lab.config(
        problem={"command": "echo {width}", "variables": VARIABLES, "constraints": constraints}, budget=8
    )
    assert "problem.constraints.0" in lab.run(status=2).stderr


def test_a_misspelt_output_of_a_function_stops_the_run_and_costs_no_simulation(lab):
    lab.write("m.py", "def f(x):\n    print(x, file=open('log', 'a'))\n    return {'mass': x['width']}")
    lab.config(problem={"python": "m.py:f", "variables": VARIABLES}, goal={"minimize": "mas"}, budget=9)
    assert "did you mean 'mass'" in lab.tool("check", "c.yaml", status=2).stderr
    (lab.folder / "log").unlink()
    assert "did you mean 'mass'" in lab.run(status=2).stderr and len(lab.lines("log")) < 9
    lab.run("--set", "goal.minimize=mass")
    assert len(lab.lines("log")) == 9 and lab.column("value") == ["1.0"]
