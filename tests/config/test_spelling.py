"""Our names may be typed in any case, and give the clean config. The user's names stay as they are."""

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.config.setup import describe
from surrogate_tune.errors import InputError
from surrogate_tune.problems.truss import DATA
from surrogate_tune.problems.truss.structure import read_structure

BUILT_IN = """
seed: 3
problem: [truss-10, {name: truss-25, label: Mast}]
algorithm: {name: ga, elite_fraction: 0.1}
parameters:
  population_size: {low: 10, high: 50, type: int}
  scaling: {values: [rank, top], default: top}
  penalty: {low: 1, high: population_size, when: scaling in ("rank") and not population_size > 40}
  dummy: [Rank, b]
forbidden: scaling == "top" or min(population_size, 99) < 12
budget: {evaluations: 100, timeout: 90m}
tuner: importance-sampling
score: best-ever
"""
BUILT_IN_AS_TYPED = """
Seed: 3
PROBLEM: [Truss-10, {Name: "truss 25 ", Label: Mast}]
Algorithm: {NAME: GA, Elite Fraction: 0.1}
Parameters:
  Population_Size: {Low: 10, HIGH: 50, Type: Int}
  Scaling: {Values: [Rank, " TOP"], Default: Top}
  Penalty: {low: 1, high: Population_Size, When: Scaling IN ("Rank") AND NOT POPULATION_SIZE > 40}
  Dummy: [Rank, b]
Forbidden: Scaling == "Top" OR MIN(Population_Size, 99) < 12
"budget ": {Evaluations: 100, Timeout: 1H 30Min}
Tuner: Importance_Sampling
Score: Best-Ever
"""
OWN = """
problem:
  command: echo {Low} {low}
  variables: {Low: {low: 0, high: 1}, low: {values: [Int, GA], when: Low > 0.5 and Low < 1}}
  env: {Name: Rank}
  constraints: {json: Max, max: 1}
algorithm: {name: es, mixing: all}
budget: 9
"""
OWN_AS_TYPED = """
Problem:
  Command: echo {Low} {low}
  Variables: {Low: {Low: 0, High: 1}, low: {Values: [Int, GA], WHEN: Low > 0.5 And Low < 1}}
  ENV: {Name: Rank}
  Constraints: {JSON: Max, Max: 1}
algorithm: {name: ES, Mixing: ALL}
Budget: 9
"""


def setup(lab, text, *changes):
    described = describe(Experiment(lab.write("c.yaml", text), changes))
    return (
        described["config"],
        described["parameters"],
        described["variables"],
        described["source"]["written"],
    )


@pytest.mark.parametrize(
    ("clean", "typed"), [(BUILT_IN, BUILT_IN_AS_TYPED), (OWN, OWN_AS_TYPED)], ids=["ours", "own"]
)
def test_the_stored_config_is_that_of_the_clean_file(lab, clean, typed):
    assert setup(lab, typed.replace("1H 30Min", "90m")) == setup(lab, clean)
    assert setup(lab, typed)[0] == setup(lab, clean)[0]


def test_the_users_names_and_values_keep_their_case(lab):
    problem = setup(lab, OWN_AS_TYPED)[0]["problem"][0]
    assert (list(problem["variables"]), problem["variables"]["low"]["values"]) == (
        ["Low", "low"],
        ["Int", "GA"],
    )
    assert (problem["env"], problem["constraints"][0]["json"]) == ({"Name": "Rank"}, "Max")
    text = "algorithm: {command: echo}\nparameters: {Dummy: [1], Scaling: [Rank], n: [1]}"
    explored = setup(lab, text, "Parameters.N=[2]")[0]["parameters"]
    assert (list(explored), explored["Scaling"]["values"]) == (["Dummy", "Scaling", "n", "N"], ["Rank"])


@pytest.mark.parametrize("text", [BUILT_IN, BUILT_IN_AS_TYPED], ids=["clean", "typed"])
def test_set_finds_a_key_however_either_spells_it(lab, text):
    changes = [
        "BUDGET.evaluations=7",
        "tuner.Name=Grid",
        "problem.0.LABEL=A",
        "parameters.SCALING.default=RANK",
    ]
    config = setup(lab, text, *changes, "Tuner . Repeats = 2")[0]
    assert (config["budget"]["evaluations"], config["tuner"]) == (7, {"name": "grid", "repeats": 2})
    assert (config["problem"][0]["label"], config["parameters"]["scaling"]["default"]) == ("A", "rank")


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (BUILT_IN + "Seed: 4", [], "line 13: Seed: the key 'seed' appears twice, also as 'seed' on line 1"),
        (BUILT_IN.replace("dummy", "Penalty"), [], "line 8: .*the key 'penalty' appears twice"),
        (BUILT_IN_AS_TYPED.replace("HIGH: 50", "HIGH: 5"), [], "line 5: parameters.population_size.low: "),
        (BUILT_IN_AS_TYPED, ["budget.Runs=many"], "--set: budget.runs: found 'many'"),
        (BUILT_IN.replace("90m", "1:30"), [], "timeout: found '1:30', but it could be hours and minutes or"),
        (OWN.replace("Low < 1", "LOW < 1"), [], "unknown name 'LOW'"),
    ],
    ids=["twice", "parameter twice", "line", "set", "clock", "own name"],
)
def test_refusals_keep_their_place(lab, text, changes, message):
    with pytest.raises(InputError, match=message):
        setup(lab, text, *changes)


def test_the_keys_of_a_truss_file(tmp_path):
    text = (DATA / "truss-10.yaml").read_text()
    for key in ("material", "elastic_modulus", "nodes", "load_cases", "limits", "displacement", "max"):
        text = text.replace(f"{key}:", f"{key.replace('_', ' ').title()}:")
    (tmp_path / "t.yaml").write_text(text)
    typed, clean = (read_structure(path) for path in (tmp_path / "t.yaml", DATA / "truss-10.yaml"))
    assert typed.spec == clean.spec and typed.variables.names[0] == "A1"
