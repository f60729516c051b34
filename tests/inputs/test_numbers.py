import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from surrogate_tune.inputs.numbers import printed_number, printed_prefix, spell, typed_number, typed_seconds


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


@pytest.mark.parametrize(
    "text",
    ["5400", "90m", "90M", "1.5 h", "1.5 Hours", "1h30m", "1 hr 30 mins", "01:30:00", "0-1:30:00", "54e5ms"],
)
def test_durations(text):
    assert typed_seconds(text) == 5400


@pytest.mark.parametrize(
    "text", ["", "soon", "1:30", "1h30", "30m1h", "1h-30m", "1,5h", "1:75:00", "2 months"]
)
def test_what_is_not_a_duration(text):
    assert typed_seconds(text) is None


def test_a_prefix_is_the_whole_word():
    assert printed_prefix("Infinity and beyond") == "Infinity"


@given(
    st.text("0123456789+-.eEdDqQ_ ,:hms\u2212\u0131\u0130infaty\u0663\xb2", max_size=14) | st.text(max_size=6)
)
@example("\u0131nf")  # a dotless i matches i where case is ignored
@example("1e999h")
def test_any_text_is_a_number_or_none(text):
    for read in (typed_number, printed_number, typed_seconds):
        assert isinstance(read(text), int | float | None)
    assert text.startswith(printed_prefix(text))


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
