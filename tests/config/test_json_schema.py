import json
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner
from jsonschema import Draft202012Validator
from surrogate_tune_cli import main

CONFIGS = sorted((Path(__file__).parents[2] / "configs").rglob("*.yaml"))


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(CliRunner().invoke(main, ["schema"], catch_exceptions=False).stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_every_example_passes(validator):
    for path in CONFIGS:
        validator.validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    "text",
    [
        "{problem: branin, budget: 1e2}",
        "{budget: {evaluations: '10_000', timeout: 10m}, forbidden: a > b}",
        "problem: [branin, {name: ackley, dimensions: 3, label: 12}]",
        "problem: {variables: {a: [1, 2], b: {low: 0, high: a, type: int}}}",
        "algorithm: {command: ./a --b, copy: x.dat, constraints: {pattern: s, max: 1}}",
        "algorithm: [{name: weif, weight: cycle}, {name: classifier-tr, infill_weights: [0.8, 0.2]}]",
    ],
)
def test_short_forms_pass(validator, text):
    validator.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "text",
    [
        "sead: 1",
        "seed: -1",
        "problem: branen",
        "problem: [{name: ackley, dimension: 3}]",
        "problem: {name: ackley, dimensions: many}",
        "problem: {variables: {a: {lo: 0}}}",
        "algorithm: {name: ga, scaling: best}",
        "algorithm: {name: ga, crossover_fraction: 2}",
        "algorithm: {python: 'a.py:f', stdin: x}",
        "tuner: {name: ga}",
        "tuner: [repeat]",
        "budget: {evaluation: 3}",
    ],
)
def test_mistakes_are_caught(validator, text):
    assert not validator.is_valid(yaml.safe_load(text))
