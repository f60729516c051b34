"""Whatever irace's files hold, the import names the file at fault or writes a config that loads."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from surrogate_tune.errors import InputError
from surrogate_tune.importers.irace import convert

SCENARIO = 'trainInstancesDir = "cases"\nmaxExperiments = 100\n'
NAMES = st.sampled_from(["a", "b", "a", "b", "x.1", "or", "T", "c", "min", "seed", "1", "_", "null", "Or"])
VALUES = st.sampled_from(
    [
        "0",
        "1",
        "2",
        "1.0",
        "1e3",
        "1e-20",
        "1e300",
        "-1",
        "x",
        '"x y"',
        '""',
        "TRUE",
        "NA",
        "a",
        '"b * 2"',
        "{x}",
    ]
)
OPERATORS = st.sampled_from(["==", "!=", "<", "%in%", "&", "||", "+", "/", "^", "%%", ":"])
EXPRESSIONS = st.recursive(
    NAMES | VALUES,
    lambda inner: (
        st.builds("{} {} {}".format, inner, OPERATORS, inner)
        | st.builds("{}({})".format, st.sampled_from(["", "!", "-", "c", "is.na", "log"]), inner)
        | st.builds("c({}, {})".format, inner, inner)
    ),
    max_leaves=4,
)
PARAMETERS = st.builds(
    '{} "-x " {} ({}) {}'.format,
    NAMES,
    st.sampled_from(["c", "c", "o", "i", "r", "i,log", "R,Log"]),
    st.lists(VALUES, min_size=2, max_size=2, unique=True).map(", ".join),
    st.just("") | EXPRESSIONS.map("| {}".format),
)
KEYS = st.sampled_from(
    ["seed", "digits", "maxTime", "boundMax", "capping", "targetRunnerTimeout", "execDir", ".v"]
)
LINES = (
    st.tuples(st.just(""), PARAMETERS)
    | st.tuples(st.just(""), EXPRESSIONS.map("[forbidden]\n{}".format))
    | st.tuples(st.builds("{} = {}".format, KEYS, VALUES | EXPRESSIONS), st.just(""))
)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(LINES)
def test_any_line(project, imported, lines):
    (project / "scenario.txt").write_text(SCENARIO + lines[0])
    (project / "parameters.txt").write_text('a "-a " c (x, 1, 2)\nb "-b " i (1, 9)\n' + lines[1])
    try:
        warnings = convert(project / "scenario.txt", project / "c.yaml")[1]
    except InputError as error:
        assert re.search(r"\.txt(, line \d+)?: ", str(error))
        return
    if not any(" yet" in warning for warning in warnings):
        assert imported()[0].job.parameters.names[:2] == ["a", "b"]


def test_keys_types_and_sections_in_any_case(project):
    def config(scenario, parameters):
        (project / "scenario.txt").write_text(scenario)
        (project / "parameters.txt").write_text(parameters)
        return convert(project / "scenario.txt", project / "c.yaml")

    clean = config(
        "maxExperiments = 10000\nseed = maxExperiments",
        'Pop "-p " i,log (1, 9)\nM "" c (A, b)\n[forbidden]\nPop > 8\n[global]\ndigits = 2',
    )
    typed = 'Pop "-p " I, Log (1, 9)\nM "" C (A, b)\n[ Forbidden ]\nPop > 8\n[GLOBAL]\nDigits = 2'
    assert config("MaxExperiments = 10_000\nSEED = MaxExperiments", typed) == clean
    with pytest.raises(InputError, match="line 2: seed appears twice, also as Seed on line 1"):
        config("Seed = 1\nseed = 2", typed)
