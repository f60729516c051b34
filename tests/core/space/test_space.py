import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.core.space import Space
from surrogate_tune.core.space.conditions import Column, holds
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.yaml import parse_yaml


def space(text, forbidden=()):
    specs = {name: RangeSpec.model_validate(spec) for name, spec in parse_yaml(text, "f")[0].items()}
    return build_space(specs, forbidden, "parameters")


MIXED = """
method: [de, pso]
size: {low: 4, high: 400, type: int, log: true}
elite: {low: 1, high: size / 2, type: int, when: method == "de"}
rate: {low: 1e-4, high: 1, log: true, when: elite > 3}
"""


def test_samples_obey_every_rule_and_survive_the_unit_cube():
    mixed = space(MIXED, ['method == "pso" and size > 100'])
    codes = mixed.sample(2000, np.random.default_rng(0))
    for setting in map(mixed.values, codes.tolist()):
        assert 4 <= setting["size"] <= (100 if setting["method"] == "pso" else 400)
        assert ("elite" in setting) == (setting["method"] == "de")
        assert 1 <= setting.get("elite", 1) <= setting["size"] // 2
        assert ("rate" in setting) == (setting.get("elite", 0) > 3)
    np.testing.assert_allclose(mixed.from_unit(mixed.to_unit(codes))[0], codes, rtol=1e-12)
    assert Space.from_dict(mixed.to_dict()) == mixed


def test_every_integer_is_equally_likely():
    codes = space("n: {low: 1, high: 4, type: int}").sample(20000, np.random.default_rng(0))
    np.testing.assert_allclose(np.bincount(codes[:, 0].astype(int))[1:] / 20000, 0.25, atol=0.015)


def test_choices_keep_their_spelling_and_a_label_stays_a_label():
    numbers, names = space("a: [0.10, 1e3, 007]\nb: [12e3, on, NO, true]").ranges
    assert numbers.labels == ("0.10", "1e3", "007")
    assert names.values == ("12e3", "on", "NO", True)


@pytest.mark.parametrize(
    ("text", "forbidden", "cause"),
    [
        ("a: [1, 1.0]", [], "appears twice"),
        ("a: {low: 2, high: 1}", [], "low should be below high"),
        ("a: {low: 0, high: 1, log: true}", [], "above 0"),
        ("a: {low: 0.5, high: 3, type: int}", [], "whole number"),
        ("a: {values: [1, 2], prior: [1]}", [], "2 positive weights"),
        ("a: {values: [x, y], default: z}", [], "unknown value 'z'"),
        ("a: {values: [1], when: b > 0}\nb: {values: [1], when: a > 0}", [], "depends on itself"),
        ("a: [de, pso]\nb: {values: [1], when: a == de}", [], "in quotes"),
        ("a: [de, pso]\nb: {values: [1], when: a == 'psoo'}", [], "did you mean 'pso'"),
        ("a: [1, 2]", ["a = 1"], "compare with =="),
        ("a: [1, 2]", ["__import__('os')"], "unknown function"),
        ("a: [1, 2]", ["a > 0"], "'a > 0' excludes 100%"),
    ],
)
def test_refusals(text, forbidden, cause):
    with pytest.raises(BadValue, match=cause):
        space(text, forbidden)


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "2", "3"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner) | inner.map("(-{})".format)
    ),
    max_leaves=4,
)
CONDITIONS = st.recursive(
    st.builds("{} {} {}".format, NUMBERS, st.sampled_from(["<", "<=", "==", "!="]), NUMBERS)
    | st.builds("{} in [1, 2]".format, NUMBERS)
    | st.builds("0 < {} <= {}".format, NUMBERS, NUMBERS),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner)
        | inner.map("not {}".format)
        | inner.map("({})".format)
    ),
    max_leaves=5,
)


@given(CONDITIONS, st.integers(-3, 3), st.integers(-3, 3))
def test_conditions_mean_what_python_says(text, a, b):
    columns = {"a": Column.of_numbers(a), "b": Column.of_numbers(b)}
    assert holds(parse(text), columns) == eval(text, {"a": a, "b": b})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a > 0", False),
        ("!(a > 0)", False),
        ("a > 0 | TRUE", True),
        ("!(a > 0 & FALSE)", True),
        ("!(a %in% c(1))", True),
    ],
)
def test_an_inactive_parameter_follows_the_logic_of_r(text, expected):
    assert holds(parse(text), {"a": Column.of_numbers(np.nan)}) == expected


@given(
    st.lists(st.sampled_from([*"ab1()[],!&|<^-:'\"", "==", "%in%", "min", "c", " not ", "'x'"]), max_size=10)
)
def test_any_text_is_a_condition_or_a_clear_error(words):
    with contextlib.suppress(BadValue):
        assert len(space("a: [1, 2]\nb: [x, y]", ["FALSE & (" + "".join(words) + ")"])) == 2
