import tracemalloc

import numpy as np
import pytest

from surrogate_tune.core.records import Failure, Reading
from surrogate_tune.usercode.judge import judge
from surrogate_tune.usercode.output import Constraint, NoNumber, Output, Scanner
from surrogate_tune.usercode.template import Filler, fill, fill_lines


def read(text, **where):
    output = Output.model_validate(where)
    scanner = Scanner([output.pattern] if output.pattern else [])
    scanner.feed(text if isinstance(text, bytes) else text.encode())
    return scanner.reading(output)


@pytest.mark.parametrize(
    ("text", "where", "value"),
    [
        ("step 1\r\n 2.5D+03 \r\n\r\n", {}, 2500),
        ("10%\r100%\r0.25-101", {}, 0.25e-101),
        (b"\xff\xfe" + "7\r\n".encode("utf-16-le"), {}, 7),
        (b"caf\xe9\n7\n", {}, 7),
        ("cost = 9\ncost = 2.5D+03\nbye", {"pattern": "cost = ([0-9.]+)"}, 2500),
        ("CL = .5E-02, CD = 3", {"pattern": "CL"}, 0.005),
        ("1.5 0.2\n", {"column": 1}, 1.5),
        ('log\n{\n "a": {"b": [1, 2.5]}\n}\n', {"json": "a.b.1"}, 2.5),
    ],
)
def test_where_numbers_are_found(text, where, value):
    assert read(text, **where).value == value


def test_a_last_line_of_json_is_read_like_a_functions_mapping():
    assert read('log\n{"value": 1, "constraints": [-1, 2]}') == Reading(1, (-1, 2))


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        ("1\n********", {}, r"'\*{8}'"),
        ("cost = 1\ncost = ********", {"pattern": "cost ="}, r"'\*{8}'"),
        ("cost = 1,5", {"pattern": "cost ="}, "'1,5'"),
        ("NaN", {}, "NaN"),
        ("3 warnings", {}, "3 warnings"),
        ("", {}, "empty"),
        ("x", {"pattern": "cost"}, "no match"),
        ('{"a": null}', {"json": "a"}, "None"),
    ],
)
def test_what_is_no_number(text, where, cause):
    with pytest.raises(NoNumber, match=cause):
        read(text, **where)


def test_an_early_match_survives_endless_output_in_bounded_memory():
    output = Output.model_validate({"pattern": r"^cost (\S+)"})
    scanner = Scanner([output.pattern])
    tracemalloc.start()
    scanner.feed(b"cost 42\n")
    for _ in range(60):
        scanner.feed(b"x" * 2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert scanner.reading(output).value == 42
    assert peak < 30 * 2**20


def test_limits_become_relative_excesses():
    limits = [{"max": 200}, {"min": 400}, {"min": 0, "max": 500}, {}]
    assert [Constraint.model_validate(limit).excess(300) for limit in limits] == [0.5, 0.25, -0.4, 300]


@pytest.mark.parametrize(
    "returned",
    [
        np.nan,
        np.inf,
        -np.inf,
        None,
        "1.5",
        True,
        [1, 2],
        np.ones(2),
        1j,
        {"fun": 1},
        {"value": 1, "constraints": [np.nan]},
    ],
)
def test_returns_that_are_failures(returned):
    assert isinstance(judge(returned), Failure)


def test_returns_that_are_values():
    assert [judge(r) for r in (2, np.float32(2), np.array([2.0]), {"value": 2})] == [Reading(2)] * 4
    assert judge({"value": 2, "constraints": np.array([-1, 3])}) == Reading(2, (-1, 3))


def test_templates_leave_other_braces_and_values_alone():
    fillers = {"x": Filler("0.10", 0.1), "m": Filler.of("{x}"), "off": None}
    assert (
        fill('{"a": {x}} {x:.3e} {m} ${x} {{x}} { y }', fillers) == '{"a": 0.10} 1.000e-01 {x} ${x} {x} { y }'
    )
    assert fill_lines("a {x}\nb {off}\nend\n", fillers) == "a 0.10\nend\n"
