"""Numbers as text: what a command reads is what is stored."""

import argparse
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.run import Run
from surrogate_tune.errors import InputError
from surrogate_tune.usercode.spelling import as_argument, fitted
from tests.usercode.commands import algorithm, evaluate, problem

pytestmark = pytest.mark.usefixtures("lab")


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_number_fits_20_columns_and_passes_argparse(number):
    parser = argparse.ArgumentParser()
    parser.add_argument("--offset", type=float)
    text = fitted(number)
    assert len(text) <= 20 and fitted(float(text)) == text
    assert float(text) == pytest.approx(number, rel=1e-9, abs=0)
    assert parser.parse_args(["--offset", as_argument(text)]).offset == float(text)
    assert len(as_argument(text)) <= 20 or not 1e-8 <= abs(number) < 1e18


def search(experiment, name, budget):
    task = experiment.job.task(0, experiment.built[0])
    task = type(task)(task.problem, budget, task.goal)
    return Run(ALGORITHMS[name].model_validate({}), task).complete().evaluations


@pytest.mark.parametrize("name", ["space-filling", "ga", "es"])
@pytest.mark.parametrize(
    ("text", "low", "high"),
    [("{a}", 1e-6, 9e-5), ("{a}", -5e-25, 5e-25), ("{a:.6f}", 10, 80), ("{a:.1e}", 1.04e-5, 9.96e-3)],
)
def test_a_reader_of_20_columns_sees_the_stored_design(lab, name, text, low, high):
    lab.write("deck.template", text + "\n")
    variables = {"a": {"low": low, "high": high}}
    calls = search(problem("cut -c1-20 deck", variables, templates={"deck": "deck.template"}), name, 5)
    assert calls["out.value"].tolist() == calls.designs[:, 0].tolist()
    assert low <= calls.designs.min() < calls.designs.max() <= high


def test_a_coarse_format_repeats_no_design_and_breaks_no_rule():
    command = ["awk", "BEGIN { print (ARGV[1] - 0.33)^2 + (ARGV[2] - 0.9)^2 }", "{a:.1f}", "{b:.0e}"]
    variables = {"a": {"low": 0.04, "high": 0.96}, "b": {"low": 0.1, "high": 1}}
    designs = search(problem(command, variables, forbidden=["a + b > 1.17"]), "auto", 16).designs.tolist()
    assert len(set(map(tuple, designs))) == 16 and [0.3, 0.8] in designs
    assert all(a == round(a, 1) and b == round(b, 1) and a > 0 and a + b < 1.17 for a, b in designs)


def test_a_tuner_stores_the_settings_that_were_written(lab):
    parameters = {"a": {"low": 0.013, "high": 0.987, "default": 0.456}}
    lab.config(
        algorithm={"command": "echo {a:.2f}"}, parameters=parameters, tuner="sequential", budget={"runs": 24}
    )
    lab.run()
    rows = lab.rows("runs")
    assert [float(row["param.a"]) for row in rows] == [float(row["value"]) for row in rows]
    assert min(float(row["value"]) for row in rows) >= 0.02


@pytest.mark.parametrize("word", ["{a}", "{x}"])
def test_a_negative_argument_has_no_exponent(word):
    experiment = problem(["sh", "-c", 'echo "$0" | grep -v e', word], {"a": {"low": -5e-5, "high": 5e-5}})
    assert evaluate(experiment, -3.1426968052735446e-05) == -0.00003142696805274


@pytest.mark.parametrize(
    ("word", "values", "message"),
    [
        (
            "{a:.3f}",
            {"low": 0.0001, "high": 0.0004},
            "out of their range: it writes 0.0001 to 0.0004 as 0.000",
        ),
        ("{a:.3f}", {"low": 1e-7, "high": 1, "log": True}, "takes values out of their range"),
        ("{a:g}", {"low": 1000.0001, "high": 1000.0002}, "takes values out of their range"),
        ("{a:.1e}", {"low": 1000, "high": 1040, "type": "int"}, "cannot tell the values apart"),
        ("{a:.1f}", [0.11, 0.12, 5], "cannot tell 0.11 from 0.12"),
    ],
)
def test_a_format_that_blurs_the_range_is_refused(word, values, message):
    for experiment in (problem, algorithm):
        with pytest.raises(InputError, match=re.escape(message)):
            experiment(f"echo {word}", {"a": values})


@pytest.mark.parametrize(
    ("words", "values", "warning"),
    [
        ("{a:.1f}", {"low": 0, "high": 1}, "{a:.1f} is coarse: it can write only 11 values from 0 to 1"),
        ("{a:.3f}", {"low": 1e-4, "high": 1, "log": True}, "it can write only values from 0.001 to 1"),
        ("{a:.0f} {a}", {"low": 0.1, "high": 0.4}, "{a:.0f} takes values out of their range"),
        ("{a:6.3f}", {"low": 0, "high": 500}, "writes 500.000, which is wider than its 6 columns"),
        ("{a:.1f}", [0.04, 1], "writes 0.04 as 0"),
        ("{a:.1f}", {"low": 0, "high": 1, "digits": 1}, None),
        ("{a:8.4f} {a:.2%}", {"low": 10, "high": 80}, None),
        ("{a:03d}", {"low": 1, "high": 5, "type": "int"}, None),
    ],
)
def test_a_format_that_is_only_coarse_gets_a_warning(words, values, warning):
    warnings = problem(f"echo {words}", {"a": values}).warnings
    assert [warning in text for text in warnings] == ([True] if warning else [])
