import re
from pathlib import Path

import pytest

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.experiment.suggest import suggest
from surrogate_tune.tuners import TUNERS

SPHERE = {"problem": {"name": "sphere", "dimensions": 3}}
WIDE = {"problem": {"name": "sphere", "dimensions": 10_000}, "budget": 20}
TUNING = SPHERE | {"algorithm": "ga", "parameters": {"population_size": [10, 20]}, "tuner": "sequential"}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (SPHERE | {"budget": 1e6}, "budget.evaluations: .* auto takes at most 100,000; .* ga or es"),
        (WIDE, "10,000 variables, but auto takes at most 5,000; .* ga or es"),
        (WIDE | {"algorithm": {"name": "ga", "population_size": 10**6}}, "numbers in a generation"),
        (WIDE | {"algorithm": {"name": "es", "parents": 10**4}}, "numbers in a generation"),
        (TUNING | {"budget": {"evaluations": 50, "runs": 1e12}}, "budget.runs: .* at most 20,000,000"),
        (SPHERE | {"budget": 50_000, "algorithm": {"name": "auto", "batch_size": 40_000}}, "batch_size"),
        (
            SPHERE | {"budget": 50_000, "algorithm": {"name": "auto", "initial_points": 40_000}},
            "initial_points",
        ),
        (SPHERE | {"budget": 1e6, "algorithm": "space-filling"}, "method: latin-hypercube"),
    ],
)
def test_a_size_past_its_limit_is_refused_with_what_suits(config, message):
    with pytest.raises(InputError, match=message):
        Experiment(config)


def test_a_search_that_can_end_before_its_huge_budget_only_gets_a_warning(tmp_path):
    (tmp_path / "model.py").write_text("def cost(n):\n    return n\n")
    finite = {"python": "model.py:cost", "variables": {"n": {"low": 1, "high": 50, "type": "int"}}}
    for config in ({"problem": finite}, SPHERE | {"algorithm": {"name": "weif", "target": 0.1}}):
        (warning,) = Experiment(config | {"budget": 1e6, "folder": str(tmp_path)}).warnings
        assert "1,000,000 evaluations" in warning and "ga or es" in warning


@pytest.mark.parametrize(("name", "size"), [("auto", 200), ("weif", 400)])
def test_a_large_budget_has_a_small_initial_design(name, size):
    from surrogate_tune.algorithms.base import Task
    from surrogate_tune.algorithms.run import Run

    experiment = Experiment(SPHERE | {"algorithm": name, "budget": 20_000})
    assert len(Run(experiment.job.algorithms[0], Task(experiment.built[0], 20_000)).ask()) == size


def test_suggest_has_a_limit_on_its_count(tmp_path):
    with pytest.raises(InputError, match=r"--count: .* at most 100,000; .*latin-hypercube"):
        suggest(Experiment(SPHERE | {"budget": 20}), tmp_path / "data.csv", 100_000_000)


def test_the_docs_state_the_limits_that_the_methods_declare():
    page = (Path(__file__).parents[2] / "docs/files.md").read_text().partition("### Sizes of a task")[2]
    listed = set()
    for methods, noun, suited, most in re.findall(r"^\| (`.*?) \| (.*?) \| (.*?) \| (.*?) \|$", page, re.M):
        methods, _, variant = methods.replace("`", "").partition(" with ")
        for name in methods.split(", "):
            registry = ALGORITHMS if name in ALGORITHMS.names else TUNERS
            limit = registry[name](**({"method": variant} if variant else {})).size_limits()[noun]
            assert (f"{limit.suited:,}", f"{limit.most:,}") == (suited, most)
            listed.add(name)
    assert listed == {*ALGORITHMS.names, *TUNERS.names} - {"factorial"}  # its own limits are tighter
