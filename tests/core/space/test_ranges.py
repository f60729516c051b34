"""Steps, equal bounds, lists and null, and rounding in rules."""

import numpy as np
import pytest

from surrogate_tune.core.space import Levels, Space
from surrogate_tune.core.space.conditions import holds
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.core.space.table import read_designs
from surrogate_tune.errors import BadValue
from surrogate_tune.inputs.table import read_table
from surrogate_tune.inputs.yaml import parse_yaml


def space(text, *forbidden):
    specs = {name: RangeSpec.model_validate(spec) for name, spec in parse_yaml(text, "f")[0].items()}
    return build_space(specs, forbidden, "parameters")


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("low: 16, high: 128, step: 16, type: int", [16, 32, 48, 64, 80, 96, 112, 128]),
        ("low: 1, high: 8, step: 3", [1, 4, 7]),
        ("low: 1, high: 3, step: 1, type: real", [1.0, 2.0, 3.0]),
        ("low: -0.3, high: 0.3, step: 0.1", [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        ("low: 0.5, high: 3, step: 1", [0.5, 1.5, 2.5]),
        ("low: 1e-7, high: 3e-7, step: 1e-7, log: true", [1e-7, 2e-7, 3e-7]),
        ("low: 2, high: 2", [2.0]),
    ],
)
def test_samples_and_levels_are_the_steps(written, values):
    one = space(f"a: {{{written}}}")
    drawn = np.unique(one.sample(300, np.random.default_rng(0)))
    for codes in (
        drawn,
        Levels(one).settings(Levels(one).every_row())[:, 0],
        one.from_unit(one.to_unit(drawn[:, None]))[0][:, 0],
    ):
        assert repr([one.ranges[0].value(code) for code in codes]) == repr(values)


def test_steps_keep_within_dependent_bounds():
    designs = space("a: [0.25]\nb: {low: a, high: 2 * a + 0.1, step: 0.1}").sample(
        99, np.random.default_rng(0)
    )
    assert set(designs[:, 1]) == {0.3, 0.4, 0.5, 0.6}


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("{low: 0, high: 1, step: 2}", "only 1 apart"),
        ("{low: 0, high: 9, step: 0.5, type: int}", "should be a whole number"),
        ("{low: 0, high: 1, step: 0.5, digits: 1}", "does not go with step"),
        ("{values: [1, 2], step: 1}", "does not go with a list"),
        ("[[1, 2], [1, 2]]", "appears twice"),
    ],
)
def test_a_range_that_contradicts_itself_is_refused(written, message):
    with pytest.raises(BadValue, match=message):
        space(f"a: {written}")


def test_lists_are_fresh_copies_and_null_can_be_the_default():
    built = space(
        "a: {values: [[[1], 2], {k: 0.5}], default: {k: 0.5}}\nb: {values: [3, null], default: null}"
    )
    stored = Space.from_dict(built.to_dict())
    stored.values([0, 0])["a"][0].append(9)
    assert stored.values([0, 0]) == {"a": [[1], 2], "b": 3}
    assert stored.values(stored.sample(1, np.random.default_rng(0), defaults=True)[0]) == {
        "a": {"k": 0.5},
        "b": None,
    }


def test_a_csv_may_spell_them_as_python_does(tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c\n\"['x',2]\",,0.30000000000000004\n[],None,0.35\n[],null,1\n")
    designs, inside = read_designs(
        read_table(tmp_path / "t.csv"),
        space("a: [[], [x, 2]]\nb: [3, null]\nc: {low: 0, high: 1, step: 0.1}"),
    )
    assert designs.tolist() == [[1, 1, 0.3], [0, 1, 0.35], [0, 1, 1]] and inside.tolist() == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(
    "condition",
    [
        "0.7 + 0.2 + 0.1 == 1",
        "0.7 + 0.2 + 0.1 - 1 >= 0",
        "abs(1 - sum(0.7, 0.2, 0.1)) <= 0",
        "not 0.1 + 0.2 > 0.3",
        "3 * 0.1 in [0.3]",
        "0.3 % 0.1 == 0",
        "1e-20 + 1e-20 < 3e-20",
        "0.5 + 0.5000000001 > 1",
        "1e15 + 1 > 1e15",
    ],
)
def test_comparisons_allow_for_rounding_and_no_more(condition):
    assert holds(parse(condition), {})


def test_no_mixture_of_tenths_is_lost():
    tenths = str([i / 10 for i in range(11)])
    levels = Levels(space(f"a: {tenths}\nb: {tenths}\nc: {tenths}", "a + b + c != 1"))
    assert levels.conform(levels.every_row())[1].sum() == 66
