import pytest
from hypothesis import given
from hypothesis import strategies as st

from surrogate_tune.inputs.numbers import printed_number, spell, typed_number, typed_seconds


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1e5", 100000),
        ("10_000", 10000),
        ("1e-8", 1e-8),
        ("2.0", 2.0),
        (" -3 ", -3),
        ("010", 10),
        (".5", 0.5),
    ],
)
def test_typed_numbers_keep_their_type(text, number):
    assert (typed_number(text), type(typed_number(text))) == (number, type(number))


@pytest.mark.parametrize("text", ["", "1,5", "1:30", "0x10", "1e", "nan", "1__0", "5 apples", "1e9999"])
def test_what_is_not_a_typed_number(text):
    assert typed_number(text) is None


@pytest.mark.parametrize(
    ("text", "number"),
    [("2.5D+03", 2500), ("0.25-101", 0.25e-101), (".5E-02", 0.005), ("-1.d0", -1), ("0.1+120", 0.1e120)],
)
def test_fortran_forms_are_read_in_full(text, number):
    assert printed_number(text) == number


@pytest.mark.parametrize("text", ["********", "1.5 2", "2024-101", "1.5abc", "1,5", "3.1.4", "1_0"])
def test_a_prefix_is_never_taken(text):
    assert printed_number(text) is None


def test_durations():
    assert [typed_seconds(text) for text in ("90", "10m", "1.5 h", "250ms", "soon")] == [
        90,
        600,
        5400,
        0.25,
        None,
    ]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_spelled_numbers_read_back(number):
    assert printed_number(spell(number)) == number == float(typed_number(spell(number)))


@given(st.text("0123456789+-.eEdD_ ,infa", max_size=12))
def test_readers_agree_with_python_wherever_both_read(text):
    for read in (typed_number(text), printed_number(text)):
        try:
            expected = float(text)
        except ValueError:
            continue
        assert read is None or read != read or float(read) == expected
