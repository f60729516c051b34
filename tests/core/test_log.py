import numpy as np

from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.core.log import Log


def test_a_log_is_a_dictionary_in_which_a_later_outcome_replaces_the_whole_earlier_one():
    rng, log, expected = np.random.default_rng(0), Log("run"), {}
    for turn in range(400):
        numbers = rng.choice(300, 3, replace=False)
        rows = [{f"out.{rng.choice(list('abc'))}": [turn] * rng.integers(1, 4)} for _ in numbers]
        failures = [Failure(str(turn)) if rng.random() < 0.3 else None for _ in numbers]
        log.put(Calls.of_rows(rows, failures) | {"run": numbers})
        expected |= dict(zip(numbers.tolist(), zip(rows, failures, strict=True), strict=True))

    table = log.table
    assert table["run"].tolist() == sorted(expected)
    for position, number in enumerate(sorted(expected)):
        cells = {name: cells[~np.isnan(cells)].tolist() for name, cells in table[[position]].outputs.items()}
        row = {f"out.{name}": series for name, series in cells.items() if series}
        assert (row, table["failure"][position]) == expected[number]


def test_joined_tables_are_blank_where_one_lacks_a_column_or_is_narrower():
    first = Calls.of_outputs(a=np.array([1.0]), b=np.array([2.0]))
    joined = Calls.join([first, Calls(), Calls.of_outputs({0: Failure("x")}, b=np.array([[3.0, 4.0]]))])
    np.testing.assert_equal(joined.outputs, {"a": [1, np.nan], "b": [[2, np.nan], [3, 4]]})
    assert joined["failure"].tolist() == [None, Failure("x")] and joined.failed.tolist() == [False, True]
