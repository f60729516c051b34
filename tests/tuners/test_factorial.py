from itertools import combinations

import numpy as np
import pytest

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import InputError
from surrogate_tune.tuners.base import History
from surrogate_tune.tuners.factorial import fractions

TABLE_III = """
    --------+ +---+-++- -+--++-+- ++---++-+ --+-+++-- +-+--+-++ -++---+++ +++-+----
    ---+-+++- +--+++--+ -+-++-+-+ ++-+---+- --+++--++ +-++--+-- -+++-+--- +++++++++
"""
NONE = History([], np.zeros(0))


def planner(parameters, **options):
    if isinstance(parameters, int):
        parameters = {f"p{i}": {"low": -1, "high": 1} for i in range(parameters)}
    config = {
        "algorithm": {"python": "statistics:mean"},
        "parameters": parameters,
        "tuner": {"name": "factorial"} | options,
    }
    return Experiment(config).planner


def test_table_iii_of_the_paper_and_its_aliases():
    design = planner(9, generators=["E=ABC", "F=BCD", "G=ACD", "H=ABD", "J=ABCD"], replicates=2)
    rows = ["".join("+" if level > 0 else "-" for level in row) for row in design.ask(NONE).settings]
    assert rows == TABLE_III.split() * 2
    findings = design.conclude(NONE)
    assert "2^(9-5) fraction of resolution III" in findings.tables["plan"][0]["description"]
    assert findings.tables["aliases"][0]["aliases"].startswith("FJ = BCE")


def test_every_alias_is_an_identity_of_the_design_with_its_sign():
    design = planner(6, generators={"C": "-AB", "F": "ADE"})
    columns = dict(zip("ABCDEF", design.ask(NONE).settings.T, strict=True)) | {"-": -np.ones(16)}
    aliased = [row for row in design.conclude(NONE).tables["aliases"] if row["aliases"]]
    assert len(aliased) > 6
    for row in aliased:
        products = [
            np.prod([columns[x] for x in word], axis=0)
            for word in [row["effect"], *row["aliases"].split(" = ")]
        ]
        assert (np.array(products) == products[0]).all()


@pytest.mark.parametrize("seed", range(5))
def test_word_lengths_equal_a_count_of_constant_products(seed):
    columns = [
        1,
        2,
        4,
        8,
        *np.random.default_rng(seed).choice([3, 5, 6, 7, 9, 11, 13, 14, 15], 4, replace=False).tolist(),
    ]
    signs = fractions.signs(columns, 4)
    counts = [
        sum(abs(signs[:, word].prod(axis=1).sum()) == 16 for word in combinations(range(8), n))
        for n in range(1, 9)
    ]
    assert list(fractions.word_lengths(columns, 4, 8)) == counts


# The smallest designs in the standard tables (Box, Hunter and Hunter).
@pytest.mark.parametrize(
    ("factors", "resolution", "runs"),
    [
        (3, 3, 4),
        (7, "III", 8),
        (4, 4, 8),
        (8, "IV", 16),
        (9, 4, 32),
        (16, 4, 32),
        (5, 5, 16),
        (6, 6, 32),
        (8, 5, 64),
        (11, 5, 128),
        (3, 5, 8),
    ],
)
def test_a_resolution_takes_as_few_runs_as_in_the_tables(factors, resolution, runs):
    settings = planner(factors, resolution=resolution).ask(NONE).settings
    np.testing.assert_array_equal(settings.T @ settings, runs * np.eye(factors))


def test_a_number_of_runs_gives_the_published_minimum_aberration():
    assert fractions.word_lengths(fractions.least_aberration(7, 5), 5, 5) == (0, 0, 0, 1, 2)
    assert fractions.word_lengths(fractions.least_aberration(9, 4), 4, 5) == (0, 0, 4, 14, 8)


def test_centre_points_follow_each_kind_of_range():
    parameters = {"a": {"low": 1, "high": 100, "log": True}, "b": [1, 2, 7], "c": ["x", "y"]}
    design = planner(parameters, centre_points=2)
    centres = [design.scope.parameters.values(row) for row in design.ask(NONE).settings[8:]]
    assert centres == [{"a": 10, "b": 2, "c": "x"}, {"a": 10, "b": 2, "c": "y"}]


@pytest.mark.parametrize(
    ("parameters", "options", "cause"),
    [
        ({"a": ["x", "y", "z"]}, {}, "should have two values"),
        (9, {"runs": 12}, "power of two from 16"),
        (9, {"runs": 8}, "power of two from 16"),
        (4, {"generators": ["E=ABC"]}, "among A, B, C, D"),
        (5, {"generators": ["D=AB", "E=BA"]}, "unlike the others"),
        (20, {}, "give `runs` or `resolution`"),
        ({"a": ["x", "y"]}, {"centre_points": 1}, "needs a parameter with a middle"),
    ],
)
def test_refusals(parameters, options, cause):
    with pytest.raises(InputError, match=cause):
        planner(parameters, **options)
