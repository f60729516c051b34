import itertools
import math
from collections import Counter

import numpy as np
import pytest

from surrogate_tune.core.space import INACTIVE, Levels, Range, Space, levels

SPACE = Space(
    (
        Range.of_values("a", range(3), prior=(1, 2, 3)),
        Range.of_values("b", range(3), when="a > 0"),
        Range.of_values("c", range(4)),
        Range("d", "int", "c", 2.0, levels=2),  # no value fits when c is 3
        Range.of_values("e", range(2), when="b == 1"),
        Range.of_values("free", range(2), prior=(1, 3)),
    ),
    ("b == 2 and c == 0",),
)


def enumerated(marginals):
    """The rules of SPACE by hand."""
    mass = Counter()
    for a, b, c, d, e, free in itertools.product(*(range(len(own)) for own in marginals)):
        chance = math.prod(own[level] for own, level in zip(marginals, (a, b, c, d, e, free), strict=True))
        b = b if a > 0 else INACTIVE
        if c < 3 and not (b == 2 and c == 0):
            mass[a, b, c, d, e if b == 1 else INACTIVE, free] += chance
    return np.array(list(mass)), np.array(list(mass.values())) / sum(mass.values())


@pytest.fixture
def marginals():
    rng = np.random.default_rng(0)
    return [rng.dirichlet(np.full(count, 3.0)) for count in Levels(SPACE).counts]


def test_probabilities_match_enumeration(marginals):
    rows, exact = enumerated(marginals)
    assert np.exp(Levels(SPACE).log_probability(marginals, rows)) == pytest.approx(exact)


def test_draws_follow_those_probabilities(marginals):
    rows, exact = enumerated(marginals)
    drawn = Counter(map(tuple, Levels(SPACE).draw(marginals, 50_000, np.random.default_rng(0)).tolist()))
    assert drawn.keys() <= set(map(tuple, rows.tolist()))
    counts = np.array([drawn[tuple(row)] for row in rows.tolist()])
    assert np.abs((counts - 50_000 * exact) / np.sqrt(50_000 * exact)).max() < 4.5


@pytest.mark.parametrize(("limit", "tolerance"), [(levels.MAX_ENUMERATED, 1e-12), (16, 0.01)])
def test_shares_match_enumeration_also_when_sampled(monkeypatch, limit, tolerance):
    monkeypatch.setattr(levels, "MAX_ENUMERATED", limit)
    cut = Levels(SPACE)
    rows, exact = enumerated(cut.priors)
    for column, count, shares in zip(rows.T, cut.counts, cut.shares, strict=True):
        expected = [exact[column == level].sum() for level in [*range(count), INACTIVE]]
        assert shares == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("range_", "codes"),
    [
        (Range("x", "real", 0.1, 0.5), [0.1, 0.2, 0.3, 0.4, 0.5]),
        (Range("x", "real", 1.0, 1000.0, log=True, levels=4), [1, 10, 100, 1000]),
        (Range("x", "int", 2.0, 8.0), [2, 3, 4, 5, 6, 7, 8]),
        (Range("x", "int", 0.0, 100.0, levels=3), [0, 50, 100]),
    ],
)
def test_grids_hit_round_values(range_, codes):
    assert levels.grid(range_).tolist() == codes


def test_dependent_levels_are_fractions_of_the_range():
    settings = Levels(SPACE).settings(np.array([[0, INACTIVE, 1, 0, INACTIVE, 0], [1, 1, 1, 1, 0, 1]]))
    np.testing.assert_array_equal(settings, [[0, np.nan, 1, 1, np.nan, 0], [1, 1, 1, 2, 0, 1]])
