import pytest

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.options import scalar
from surrogate_tune.inputs.yaml import parse_yaml


def test_only_true_and_false_are_booleans_and_quotes_keep_text():
    data, _ = parse_yaml("[on, off, NO, true, False, '1', 1e5, 1:30, 007, 2024-01-02, ~]", "f")
    assert scalar(data) == ["on", "off", "NO", True, False, "1", 100000, "1:30", "007", "2024-01-02", None]


def test_a_repeated_key_names_both_lines():
    with pytest.raises(InputError, match="'seed' appears twice, on line 1 and line 3"):
        parse_yaml("seed: 1\nother: 2\nseed: 3", "f")


def test_a_merged_key_may_be_overridden():
    data, lines = parse_yaml("a: &base {x: 1, y: 2}\nb:\n  <<: *base\n  y: 3", "f")
    assert scalar(data["b"]) == {"x": 1, "y": 3}
    assert lines["b", "y"] == 4


def test_tabs_may_follow_a_key_but_not_indent():
    assert parse_yaml("a:\t1\t\n\t\nb: [1,\t2]", "f")[0] == {"a": "1", "b": ["1", "2"]}
    with pytest.raises(InputError, match=r"line 2.*a tab indents"):
        parse_yaml("a:\n\tb: 1", "f")


BOMB = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: [1, 2\nb: 3", "line 2: not valid YAML"),
        ("a: !!python/object/apply:os.system [ls]", "tag .* is not supported"),
        ("a: &x [*x]", "contains itself"),
        ("[" * 5000, "nested deeper"),
        (BOMB, "expands to more than"),
        ("a: 1\nb: \x1b[0m", "line 2: holds the control character"),
    ],
    ids=["syntax", "tag", "cycle", "depth", "aliases", "control"],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_yaml(text, "f")
