import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.core.calls import Calls, Failure, Status, as_row
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.limits import constraint_limits, parse_limits
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.conditions import Column, evaluate
from surrogate_tune.core.space.syntax import parse, unparse
from surrogate_tune.core.words import against_limit
from surrogate_tune.errors import BadValue

NAN = np.nan


def goal_of(objective="mass", *limits, **fields):
    return Goal(objective, limits=tuple(limit for text in limits for limit in parse_limits(text)), **fields)


def calls_of(*outputs, designs=None):
    failures = [row if isinstance(row, Failure) else None for row in outputs]
    calls = Calls.of_rows([{} if isinstance(row, Failure) else as_row(row) for row in outputs], failures)
    return calls | {"design": np.array(designs or np.arange(len(calls)), dtype=float)[:, None]}


def statuses(goal, *outputs):
    return [str(Status(status)) for status in goal.judge(calls_of(*outputs)).status]


@pytest.mark.parametrize(
    "text",
    [
        "a <= 2",
        "a < 2",
        "2 >= a",
        "0 < a",
        "-1 <= a < 2",
        "3 > a >= 1",
        "a <= 2 * b - 1",
        "abs(a - b) <= 1 and b > 0",
    ],
)
def test_a_call_is_feasible_exactly_where_python_finds_the_limit_to_hold(text):
    rows = [{"mass": 0, "a": a, "b": b} for a in range(-2, 5) for b in range(-2, 4)]
    assert statuses(goal_of("mass", text), *rows) == [
        "ok" if eval(text, None, r) else "infeasible" for r in rows
    ]


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([0, 5, 10, 11, 30, NAN]))), st.booleans())
def test_the_order_is_feasible_by_value_then_the_least_violation_and_never_the_unknown(rows, maximize):
    goal = goal_of("mass", "stress <= 10", maximize=maximize)
    calls = calls_of(*({"mass": mass, "stress": stress} for mass, stress in rows))
    known = [row for row, (_, stress) in enumerate(rows) if stress == stress]
    expected = sorted(
        known, key=lambda row: (max(rows[row][1], 10), -rows[row][0] if maximize else rows[row][0])
    )
    assert goal.order(goal.judge(calls)).tolist() == expected


def test_a_call_that_lacks_an_output_stands_again_under_a_goal_that_does_not_need_it():
    calls = calls_of({"mass": 1}, Failure("crashed"), {"mass": np.inf, "stress": 1})
    strict = goal_of("mass", "stress <= 10")
    judged = strict.explained(strict.judge(calls))
    assert [why.reason for why in judged["failure"]] == [
        "unknown output 'stress'. It gave: mass",
        "crashed",
        "mass is not a finite number",
    ]
    assert goal_of("mass").judge(judged).succeeded.tolist() == [True, False, False]
    assert goal_of("seconds").judge(judged | {"seconds": np.ones(3)}).succeeded.tolist() == [
        True,
        False,
        True,
    ]


def test_formulas_take_outputs_variables_and_each_other():
    material = Range.of_values("material", ["steel", "wood"], "categorical")
    formulas = {"cost": "price * mass", "price": '1 + 2 * (material == "steel")', "peak": "max(abs(curve))"}
    goal = Goal("cost + peak", formulas=formulas, variables=Space((material,)))
    judged = goal.judge(calls_of({"mass": 2, "curve": [1, -7, 3]}, {"mass": 5, "curve": [4, 2]}))
    assert (judged["out.cost"].tolist(), judged["value"].tolist()) == ([6, 5], [13, 9])
    assert goal.needs == ["mass", "curve"]


def test_a_limit_holds_for_every_number_of_a_series_and_a_gap_is_no_number():
    series = ([1, 2, 3], [1, 2], [1, 4, 2], [0, 2], [1, NAN, 2])
    rows = [{"mass": 0, "curve": curve} for curve in series]
    assert statuses(goal_of("mass", "1 <= curve <= 3"), *rows) == [
        "ok",
        "ok",
        "infeasible",
        "infeasible",
        "failed",
    ]
    assert statuses(goal_of("curve"), *rows[:1]) == ["failed"]
    pairs = ({"a": [1, 2, 3], "b": [1, 2, 3]}, {"a": [1, 2, 9], "b": [1, 2]})
    assert statuses(goal_of("sum((a - b) ^ 2)"), *pairs) == ["ok", "failed"]
    assert statuses(goal_of("mean(a) - last(b)"), *pairs) == ["ok", "ok"]


def test_returned_constraints_are_matched_by_name_and_must_all_be_there():
    listed = [{"value": 0, "constraints": cells} for cells in ([-1], [-1, 1], [-1, -1])]
    assert statuses(Goal(), *listed) == ["failed", "infeasible", "ok"]
    named = [{"value": 0, "constraints.a": -1, "constraints.b": 0}, {"value": 0, "constraints.b": -1}]
    assert statuses(Goal(), *named, listed[1]) == ["ok", "failed", "infeasible"]
    replicates = calls_of(named[0], listed[2], listed[1], designs=[0, 0, 1])
    assert Goal().pooled(Goal().judge(replicates))["out.constraints.b"].tolist() == [-0.5, 1]
    assert statuses(goal_of("value", "constraint >= 1"), {"value": 0, "constraint": 2}) == ["ok"]
    assert statuses(Goal(), {"value": 0, "constraint_count": 2}) == ["ok"]


def test_replicates_are_pooled_before_a_best_is_named():
    values, stresses = [1, 9, 4, 4, 0.1, 0.1, 0.1], [0, 0, 0, 0, 8, 14, 11]
    rows = ({"mass": mass, "stress": stress} for mass, stress in zip(values, stresses, strict=True))
    goal = goal_of("mass", "stress <= 10")
    judged = goal.judge(calls_of(*rows, designs=[0, 0, 1, 1, 2, 2, 2]))
    assert goal.pooled(judged)["value"].tolist() == [5, 4, 0.1]
    assert goal.best(judged).designs.tolist() == [[1]]


@pytest.mark.parametrize(
    ("own", "earlier", "kept"),
    [
        ({"constraints": -1}, [{}], []),
        ({"constraints": -1}, [{"constraints": [-1, -1]}], []),
        ({"constraints.a": -1}, [{"constraints": 1}, {"constraints": -1}], [0, 1]),
        ({}, [{"constraints": 1}, {"constraints": -1}], [1]),
    ],
)
def test_earlier_results_with_other_constraints_never_win_and_never_fail_the_new_calls(own, earlier, kept):
    judged = Goal().judge_after(
        calls_of(*({"value": 0} | row for row in earlier)), calls_of({"value": 1} | own, designs=[9])
    )
    assert judged.designs[:, 0].tolist() == [*kept, 9] and judged.feasible[-1]


def test_a_commands_constraints_are_named_limits_whose_excess_is_relative():
    written = [
        {"pattern": r"^STRESS RATIO\s*=", "max": 200},
        {"json": "a.b", "min": 400},
        {"column": 2, "min": 0, "max": 500},
        {"pattern": "=", "file": "x"},
        {"pattern": r"^STRESS RATIO\s*=", "min": 100},
    ]
    limits = constraint_limits(written)
    assert [limit.name for limit in limits] == [
        "STRESS_RATIO",
        "a.b",
        "column_2",
        "constraint_4",
        "STRESS_RATIO",
    ]
    assert [limit.excess(np.array([300.0]))[0] for limit in limits] == [0.5, 0.25, -0.4, 300, -2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f == 10", "Give it a band"),
        ("3 <= f <= 2", "cannot be at least 3 and at most 2"),
        ("f", "such as stress"),
    ],
)
def test_limits_that_are_refused(text, cause):
    with pytest.raises(BadValue, match=cause):
        parse_limits(text)


def test_a_number_is_shown_on_its_own_side_of_the_limit():
    goal = goal_of("mass", "stress <= 235", units={"stress": "MPa"})
    assert against_limit(goal, goal.limits[0], 231.0) == "stress 231 MPa, limit 235"
    assert against_limit(goal, goal.limits[0], 235.000002) == "stress 235.000002 MPa, limit 235"


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "`b c`", "2", "0.5"]),
    lambda inner: (
        st.builds(
            "({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "^", "<", "and", "%"]), inner
        )
        | st.builds("{}({})".format, st.sampled_from(["-", "not ", "abs"]), inner)
    ),
)


@given(EXPRESSIONS)
def test_an_expression_written_out_again_has_the_same_value(text):
    columns = {"a": Column.of_numbers([1.5, -3]), "b c": Column.of_numbers([0, 7])}
    again = parse(unparse(parse(text)))
    np.testing.assert_array_equal(evaluate(again, columns).numbers, evaluate(parse(text), columns).numbers)
