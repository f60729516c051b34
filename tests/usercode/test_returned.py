"""What a function returns, as outputs."""

import math
import subprocess
import sys
from collections import namedtuple
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pytest

from surrogate_tune.core.series import REDUCTIONS
from surrogate_tune.usercode.output import Output, Reduction
from surrogate_tune.usercode.returned import raised, read_returned

MASKED = np.ma.masked_invalid([1.0, math.nan, 3.0])


def read(returned, needs=("value",), **outputs):
    declared = {name: Output.model_validate(written) for name, written in outputs.items()}
    found, failure = read_returned(returned, declared, needs)
    assert all(type(output) is float or output.ndim == 1 for output in found.values())
    assert failure is None or failure.detail
    return {name: np.asarray(output).tolist() for name, output in found.items()}, failure


@pytest.mark.parametrize(
    "two",
    [2, 2.0, np.float32(2), np.array([[2.0]]), Decimal(2), Fraction(4, 2), np.ma.array([2]), {"value": 2}],
)
def test_a_bare_number_is_the_value(two):
    assert read(two) == ({"value": 2}, None)


@pytest.mark.parametrize(
    ("returned", "reason"),
    [
        (math.nan, "returned nan"),
        (-math.inf, "returned -inf"),
        (None, "returned None, not a number"),
        ("1.5", "returned '1.5', not a number"),
        (True, "returned True, not a number"),
        ({"value": np.True_}, "returned np.True_, not a number"),
        ((1, 2), "returned (1, 2), not a number"),
        (np.ones(2), "returned array([1., 1.]), not a number"),
        (1j, "returned 1j, not a number"),
        (np.complex128(1), "returned np.complex128(1+0j), not a number"),
        ([], "returned no numbers"),
        (np.ma.masked, "returned a masked value"),
        (MASKED[1:2], "returned a masked value"),
        ({"value": [np.ma.masked]}, "returned nan"),
        ({"error": "diverged"}, "returned a mapping without 'value'. It has: error"),
    ],
)
def test_what_is_not_plainly_a_number_is_a_failure(returned, reason):
    found, failure = read(returned)
    assert (found, failure.reason, failure.lacking, failure.misnamed) == ({}, reason, True, "")


def test_every_numeric_entry_is_an_output():
    returned = {
        "mass": 3,
        "ok": True,
        "note": "fine",
        "mesh": object(),
        "grid": np.eye(2),
        "one": [7],
        "no": [],
    }
    returned |= {
        "parts": {"wing": {"mass": 1.5}, 2: 4},
        "ragged": [[1], [2, np.array([3])]],
        "mixed": [1, "2"],
    }
    returned["parts"]["self"] = returned
    expected = {"mass": 3, "ok": 1, "grid": [1, 0, 0, 1], "one": 7, "parts.wing.mass": 1.5, "parts.2": 4}
    assert read(returned, ["mass"]) == (expected | {"ragged": [1, 2, 3]}, None)


def test_a_buffer_that_the_function_reuses_is_copied():
    buffer = np.zeros(2)
    found, _ = read_returned({"curve": buffer}, {}, ["curve"])
    buffer += 1
    assert found["curve"].tolist() == [0, 0]


def test_a_needed_output_that_is_not_finite_leaves_the_others():
    found, failure = read({"mass": 3, "stress": [1, math.inf], "sag": math.inf}, ["mass", "stress"])
    assert found == {"mass": 3, "sag": math.inf}
    assert (failure.reason, failure.lacking) == ("stress: returned inf among its numbers", True)


def test_a_series_is_stored_with_its_gaps_or_not_at_all():
    found, failure = read({"value": 1, "inner": MASKED, "listed": [MASKED], "end": [1, 2, math.nan]})
    np.testing.assert_equal(found, {"value": 1, "inner": [1, math.nan, 3], "listed": [1, math.nan, 3]})
    assert failure is None


def test_a_series_of_over_a_million_is_kept_only_reduced():
    returned = {"value": 1, "field": np.arange(10**6 + 1)}
    assert read(returned) == ({"value": 1}, None)
    assert "more than 1,000,000 numbers" in read(returned, ["field"])[1].reason
    assert read(returned, field={"reduce": "max"})[0]["field"] == 10**6


def test_a_wrong_name_is_told_with_the_near_match():
    found, failure = read({"mass": 1, "stres": 2}, ["mass", "stress"])
    assert (found, failure.misnamed) == ({"mass": 1, "stres": 2}, "stress")
    assert failure.reason.endswith("without 'stress'; did you mean 'stres'? It has: mass, stres")
    assert read({"r": {"mas": 1}}, ["m"], m={"json": "r.mass"})[1].misnamed == "m"
    # A penalty in place of the mapping says nothing about its names.
    assert read(1e10, ["mass"])[1][::5] == (
        "mass: returned a number without a name, not a mapping with 'mass'",
        "",
    )


def test_paths_reductions_and_expressions():
    returned = {"fun": 2, "log": [{"t": [4, 9]}], "curve": [3, 1, 2], "cost": 7, "lost": 5}
    declared = {"value": {"json": "fun"}, "t": {"json": "log.0.t.-1"}, "lost": {"json": "absent"}}
    found, failure = read(returned, curve={"reduce": "min"}, cost="2 * fun", **declared)
    assert (found, failure) == ({"fun": 2, "curve": 1, "value": 2, "t": 9}, None)


def test_each_reduction():
    assert get_args(Reduction) == REDUCTIONS
    assert [read([2, 9, 1, 4], value={"reduce": how})[0]["value"] for how in REDUCTIONS] == [
        9,
        1,
        4,
        16,
        2,
        4,
    ]
    assert read([2, math.nan], value={"reduce": "max"})[1].reason == "returned nan among its numbers"


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (None, {}),
        ([], {}),
        ({}, {}),
        (np.array([-1, 3]), {"constraints": [-1, 3]}),
        ([np.array([-1]), 3], {"constraints": [-1, 3]}),
        ({"stress": -1}, {"constraints.stress": -1}),
    ],
)
def test_returned_constraints(constraints, expected):
    assert read({"value": 2, "constraints": constraints}) == ({"value": 2} | expected, None)


@pytest.mark.parametrize("value", [1, math.nan])
@pytest.mark.parametrize("constraints", [[-1, math.nan], [None], "ok", True, MASKED, {"sag": None}, math.inf])
def test_an_unknown_constraint_fails_the_call_under_every_goal(value, constraints):
    found, failure = read({"value": value, "constraints": constraints})
    assert (found, failure.lacking) == ({}, False)
    assert failure.reason.endswith(
        "a constraint that is not a finite number" if value == 1 else "returned nan"
    )


class Lazy(Mapping):
    """Computes each entry as it is fetched."""

    def __init__(self, **entries):
        self.entries = entries

    def __getitem__(self, key):
        return self.entries[key]()

    def __iter__(self):
        return iter(self.entries)

    def __len__(self):
        return len(self.entries)


def broken(*arguments, **options):
    raise OSError("the file is closed")


def endless():
    return Lazy(deeper=endless)


ODD = [
    *(
        type("Odd", (), {name: broken})()
        for name in ("__array__", "item", "detach", "__getattr__", "__repr__")
    ),
    type("Odd", (Fraction,), {"__float__": lambda self: sys.exit(1)})(1),
    type("Odd", (Lazy,), {"__iter__": broken})(),
    Lazy(value=broken),
    endless(),
    10**5000,
]


@pytest.mark.parametrize("odd", [lambda odd=odd: odd for odd in ODD])
def test_an_odd_object_fails_the_call_only_where_it_is_needed(odd):
    odd = odd()  # wrapped, since pytest would trip over it too
    assert read(odd)[1].lacking
    assert read({"a": [odd]}, value={"json": "a.0.value"})[1].lacking
    assert read(Lazy(value=lambda: 2, other=lambda: odd, lost=broken)) == ({"value": 2}, None)


def test_an_entry_that_cannot_be_fetched_says_why():
    assert read(Lazy(value=broken))[1].reason == "returned OSError('the file is closed'), not a number"


@dataclass
class Result:
    value: float
    mass: object


class Labelled:
    """What we use of a pandas Series, or of a DataFrame."""

    iloc = None

    def __init__(self, **entries):
        self.entries = entries

    def keys(self):
        return self.entries.keys()

    def __getitem__(self, key):
        return self.entries[key]

    def __array__(self, dtype=None, copy=None):
        return np.array(list(self.entries.values()))


class Quantity:
    """As Pint's, it gives NumPy its magnitude in whatever unit it has."""

    magnitude, units = 500.0, "mm"

    def __array__(self, dtype=None, copy=None):
        return np.array(self.magnitude)


@pytest.mark.parametrize(
    "record",
    [
        Result(1, 2),
        namedtuple("Pair", "value mass")(1, 2),
        SimpleNamespace(value=1, mass=2, note="fine"),
        np.array([(1, 2)], dtype=[("value", float), ("mass", int)]),
        Labelled(value=1, mass=2),
        Labelled(value=[1], mass=[2]),
    ],
)
def test_whatever_names_its_entries_is_a_mapping(record):
    assert read(record) == ({"value": 1, "mass": 2}, None)
    assert read({"r": [record]}, value={"json": "r.0.mass"})[0]["value"] == 2


def test_a_record_of_one_number_is_the_value_and_inner_ones_keep_their_kind():
    assert read(Labelled(error=3)) == ({"value": 3, "error": 3}, None)
    assert read(Result(1, Result(2, 3)))[0] == {"value": 1, "mass.value": 2, "mass.mass": 3}
    assert read(Result(1, Labelled(a=2, b=3)))[0] == {"value": 1, "mass": [2, 3]}


def test_a_unit_is_never_dropped():
    assert read(Quantity())[1].reason.startswith("returned a quantity with a unit")
    assert read({"value": [Quantity()]})[1].lacking


def test_calls_that_fail_alike_have_one_reason():
    assert read(object())[1].reason == "returned <object object>, not a number"
    assert read(np.eye(2))[1].reason == "returned array([[1., 0.], [0., 1.]]), not a number"
    assert "`yield`" in read(number for number in [1])[1].reason


def test_an_exception_tells_what_its_message_leaves_out():
    with pytest.raises(subprocess.CalledProcessError) as caught:
        subprocess.run("echo $((6 * 7)) cells >&2; exit 3", shell=True, capture_output=True, check=True)
    assert raised(caught.value).detail.endswith("That program printed: 42 cells")
    assert raised(type("Mute", (Exception,), {"__str__": broken})()).reason.startswith("Mute")
