"""Whatever a condition or a bound says, it is refused by name or the space can be used."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.core.space import Levels
from surrogate_tune.core.space.spec import RangeSpec, build_space
from surrogate_tune.core.space.syntax import FUNCTIONS, parse, respell
from surrogate_tune.errors import BadValue

pytestmark = pytest.mark.filterwarnings("error")

EXPRESSIONS = st.recursive(
    st.sampled_from(
        ["n", "r", "m", "`n`", "0", "2", "1_000", "1e308", "1e999", "5L", "'x'", "'2'", "''", "TRUE"]
    ),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from([*"+-*/%^<&|:", "==", "in", "not in"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "not ", "c", *FUNCTIONS]), inner)
        | st.builds("[{}, {}]".format, inner, inner)
    ),
    max_leaves=4,
)


def space_with(**last):
    specs = {
        "n": {"low": -2, "high": 2, "type": "int"},
        "m": ["x", "2"],
        "r": {"low": 0, "high": 1, "when": "n > 0"},
    }
    specs["last"] = {"low": 0, "high": 9} | last
    return build_space({name: RangeSpec.model_validate(s) for name, s in specs.items()}, [], "parameters")


@given(EXPRESSIONS, st.sampled_from(["when", "high"]))
def test_any_expression(text, key):
    try:
        space = space_with(**{key: text})
    except BadValue:
        return
    codes, allowed = space.from_unit(np.random.default_rng(0).random((20, 4)))
    assert not np.isinf(codes[allowed]).any() and np.isfinite(space.to_unit(codes[allowed])).all()
    levels = Levels(space)
    rows, allowed = levels.conform(levels.every_row())
    assert not np.isinf(levels.settings(rows[allowed])).any()


@given(EXPRESSIONS | st.text(max_size=12))
def test_respelling_keeps_what_is_spelled_well(text):
    try:
        names = parse(text).names
    except BadValue:
        return
    assert respell(text, names, {}) == text


@pytest.mark.parametrize(
    ("last", "cause"),
    [({"high": "0,5"}, "with a decimal point"), ({"when": "m == \u201cx\u201d"}, "use straight quotes")],
)
def test_slips_of_the_keyboard_are_named(last, cause):
    with pytest.raises(BadValue, match=cause):
        space_with(**last)
