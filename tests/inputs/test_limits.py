"""Past each limit of docs/files.md comes a short message, at once."""

import time
from contextlib import contextmanager

import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.importers.irace import convert
from surrogate_tune.inputs.table import read_table

ALGORITHM = "algorithm: {python: 'statistics:mean'}\n"


@contextmanager
def refused_quickly(cause):
    start = time.process_time()
    with pytest.raises(InputError, match=cause) as refusal:
        yield
    assert time.process_time() - start < 3 and len(str(refusal.value)) < 3000


def ranges(count, written="[1, 2]"):
    return "parameters:\n" + "".join(f"  p{i}: {written}\n" for i in range(count))


def rule(text):
    return ranges(1) + f"forbidden: ['{text}']"


CONFIGS = {
    "brackets": ("seed: " + "[" * 10**5, "nested deeper than 50"),
    "indents": ("".join(" " * i + "a:\n" for i in range(60)), "nested deeper than 50"),
    "merges": (
        "a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}\n" for i in range(12)),
        "more than 1,000,000 values",
    ),
    "aliased text": ("a: &a " + "x" * 50_000 + "\nseed: [" + "*a," * 2000 + "]", "more than 64 MB of text"),
    "long key": ("x" * 1000 + ": 1", "unknown key"),
    "digits": ("seed: " + "1" * 50_000, "should be a whole number"),
    "exponent": ("seed: 1e999", "whole number below 1e308"),
    "span": (ranges(1, "{low: -1e308, high: 1e308}"), "over 1e308 apart"),
    "levels": (ranges(1, "{low: 0, high: 1, levels: 1e9}"), "less than or equal to 10000"),
    "grid": ("tuner: grid\n" + ranges(20), "1,048,576 combinations, and the limit is 1,000,000"),
    "vast grid": ("tuner: grid\n" + ranges(300, "{low: 0, high: 1, levels: 1e4}"), "over 1e12 combinations"),
    "repeats": ("tuner: {name: grid, repeats: 1e18}\n" + ranges(4), "less than or equal to"),
    "factorial": ("tuner: {name: factorial, resolution: 1e9}\n" + ranges(17), "the limit is 65,536"),
    "parentheses": (rule("(" * 5000 + "p0" + ")" * 5000), "nested deeper than 200"),
    "sums in sums": (rule("(" * 40 + "p0" + ("+1" * 150 + ")") * 40), "nested deeper than 200"),
    "chains in chains": (rule("(1<" * 40 + "p0" + "<2)" * 40), "more than 50,000 terms"),
    "long word": (rule("1" * 50_000 + "x"), "unexpected '111"),
}


@pytest.mark.parametrize("case", CONFIGS)
def test_configs(lab, case):
    text, cause = CONFIGS[case]
    with refused_quickly(cause):
        Experiment(lab.write("c.yaml", ALGORITHM + text))


@pytest.mark.parametrize("power", [400, 5000])
def test_huge_integers_from_python(power):
    with refused_quickly("budget.evaluations: found a number of over 300 digits"):
        Experiment({"problem": "sphere", "algorithm": "ga", "budget": 10**power})


@pytest.mark.parametrize(
    ("read", "megabytes"), [(Experiment, 16), (read_table, 64), (lambda path: convert(path, path), 16)]
)
def test_file_sizes(tmp_path, read, megabytes):
    with (tmp_path / "f").open("wb") as file:
        file.truncate(2**32)
    with refused_quickly(f"larger than the limit of {megabytes} MB"):
        read(tmp_path / "f")


TABLES = {
    "long field": ("a,b\n" + "1" * 200_000 + ",2", "line 2: a field is longer than 131,072"),
    "long word": ("a,b\n" + "1" * 50_000 + "x,2", "should be a number"),
    "ragged": ("a,b\n" + "1,2\n" * 10_000 + "," * 20_000 + "1", "has 20001 fields"),
    "sparse": (",".join(f"c{i}" for i in range(6000)) + "\n1,2" * 6000, "more than 33,554,432 cells"),
}


@pytest.mark.parametrize("case", TABLES)
def test_tables(lab, case):
    text, cause = TABLES[case]
    with refused_quickly(cause):
        read_table(lab.write("t.csv", text)).numbers("a")


IRACE = {
    "parentheses": ('a "" i (1, 3) | ' + "(" * 5000 + "1" + ")" * 5000, "nested deeper than 200"),
    "open quote": ('execDir = "' + '\\"' * 20_000, "cannot be imported"),
    "another kind of file": ("1.5,2.5\n" * 20_000, "and many more"),
}


@pytest.mark.parametrize("case", IRACE)
def test_irace_files(lab, case):
    text, cause = IRACE[case]
    lab.write("f", text)
    with refused_quickly(cause):
        convert(lab.folder.joinpath("f").relative_to(lab.folder), lab.folder / "c.yaml")


def test_a_grid_may_hold_many_single_values(lab):
    text = ALGORITHM + "tuner: grid\n" + ranges(70, "[7]") + "  q: [1, 2]"
    assert Experiment(lab.write("c.yaml", text)).planner.settings.tolist() == [[0] * 71, [0] * 70 + [1]]
