from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from surrogate_tune.algorithms.space_filling.methods import HYPERCUBES, SEQUENTIAL, new_points
from surrogate_tune.designs import (
    Region,
    extend,
    intersite,
    latin_hypercube,
    maximin_latin_hypercube,
    phi_p,
    projected,
)
from surrogate_tune.designs.layout import Layout
from surrogate_tune.designs.openings import Openings
from surrogate_tune.designs.sequential import Hybrid, MonteCarlo, Threshold

rng = np.random.default_rng
CORNERS = np.array([[0.0, 0.0], [1.0, 1.0]])
METHODS = [*SEQUENTIAL, *HYPERCUBES]


def none(dimensions):
    return np.zeros((0, dimensions))


@pytest.mark.parametrize(("count", "dimensions"), [(2, 1), (30, 4), (300, 2)])
def test_criteria_match_all_pairs(count, dimensions):
    points = rng(0).random((count, dimensions))
    gaps = np.array([a - b for a, b in combinations(points, 2)])
    distances = np.linalg.norm(gaps, axis=1)
    assert intersite(points) == pytest.approx(distances.min())
    assert projected(points) == np.abs(gaps).min()
    assert phi_p(points, 3) == pytest.approx((distances**-3).sum() ** (1 / 3))


def test_criteria_of_a_known_hypercube_and_of_degenerate_designs():
    x = np.arange(144)
    points = np.column_stack([x, (22 * x + x // 72) % 144]) / 143
    assert (intersite(points), projected(points)) == pytest.approx((149**0.5 / 143, 1 / 143))
    assert phi_p(1e-9 * points) == pytest.approx(1e9 * phi_p(points))
    twice = np.ones((2, 3))
    assert (intersite(twice), projected(twice), phi_p(twice)) == (0, 0, np.inf)
    assert (intersite(twice[:1]), projected(twice[:1]), phi_p(twice[:1])) == (np.inf, np.inf, 0)


@pytest.mark.parametrize(("count", "dimensions"), [(1, 1), (40, 5), (400, 2)])
def test_candidate_scores_match_their_definitions(count, dimensions):
    points, candidates = np.split(rng(1).random((count + 500, dimensions)), [count])
    layout, gaps = Layout(points, Region(dimensions)), np.abs(candidates[:, None] - points)
    distances = np.linalg.norm(gaps, axis=2)
    weights = (count + 1) ** (1 / dimensions) - 1, count + 1
    expected = weights[0] * distances.min(axis=1) + weights[1] * gaps.min(axis=(1, 2))
    assert layout.aggregate(candidates) == pytest.approx(expected)
    assert layout.phi_p(candidates, 4) == pytest.approx((distances**-4).sum(axis=1) ** -0.25)


def test_openings_are_what_rejection_would_leave():
    layout = Layout(rng(2).random((12, 1)), Region(1))
    openings, line = Openings(layout, 0.5), np.linspace(0, 1, 20_001)
    left = line[np.abs(line - layout.points).min(axis=0) >= 0.5 / 12]
    drawn, shares = openings.sample(20_000, rng(3)), np.linspace(0, 1, 21)
    assert layout.projected(drawn).min() >= 0.5 / 12 - 1e-12
    assert (drawn <= shares).mean(axis=0) == pytest.approx((left[:, None] <= shares).mean(axis=0), abs=0.015)
    some = line[::100, None]
    assert np.abs(openings.nearest(some) - some)[:, 0] == pytest.approx(
        np.abs(left - some).min(axis=1), abs=1e-4
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("count", "dimensions"), [(1, 2), (2, 1), (7, 1), (7, 12)])
def test_every_method_gives_seeded_distinct_points_in_the_cube(method, count, dimensions):
    points, again = (new_points(method, none(dimensions), count, rng(4)) for _ in range(2))
    assert points.shape == (count, dimensions) and (points == again).all()
    assert points.min() >= 0 and points.max() <= 1 and projected(points) > 0


@pytest.mark.parametrize("method", METHODS)
def test_every_method_extends_duplicates_and_shared_coordinates(method):
    given = np.array([[0, 0], [0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5], [0.5, 0.5]])
    new = new_points(method, given.copy(), 5, rng(5))
    assert len(new) == 5 and np.abs(new[:, None] - given).min() > 0
    if method in SEQUENTIAL:
        assert intersite(np.vstack([np.unique(given, axis=0), new])) > 0.15


@pytest.mark.parametrize("method", [Hybrid(), Threshold(), MonteCarlo()])
def test_a_larger_design_begins_with_the_smaller(method):
    assert (extend(none(3), 20, rng(6), method)[:12] == extend(none(3), 12, rng(6), method)).all()


def test_the_default_meets_its_target_and_any_beginning_is_spread_out():
    points = 2 * extend(none(2), 144, rng(7)) - 1
    assert intersite(points) >= 0.135 and projected(points) >= 0.007
    assert intersite(points[:36]) > 1.5 * 0.135


@pytest.mark.parametrize(
    ("method", "expected", "sd"),
    [(MonteCarlo(), (0.092, 0.0061), (0.007, 0.0009)), (Threshold(), (0.133, 0.0071), (0.003, 0.0001))],
)
def test_the_published_methods_match_an_independent_implementation(method, expected, sd):
    designs = [2 * np.vstack([CORNERS, extend(CORNERS, 142, rng(seed), method)]) for seed in range(3)]
    found = np.mean([(intersite(design), projected(design)) for design in designs], axis=0)
    assert (np.abs(found - expected) < 2.5 * np.array(sd)).all()


@pytest.mark.parametrize("make", HYPERCUBES.values())
def test_a_hypercube_has_one_point_in_each_slice_also_when_doubled(make):
    first = make(20, 3, rng(8))
    for points in (first, np.vstack([first, make(20, 3, rng(9), first)])):
        assert (np.arange(len(points)) == np.sort(np.floor(points * len(points)), axis=0).T).all()
    assert make(0, 3, rng(8)).shape == (0, 3)


def test_a_maximin_hypercube_beats_the_best_of_many_random_ones():
    random = max(intersite(latin_hypercube(40, 4, rng(seed))) for seed in range(200))
    assert intersite(maximin_latin_hypercube(40, 4, rng(10))) > 1.3 * random


def test_a_design_made_in_groups_keeps_its_distances_and_begins_with_the_smaller_one():
    def made(method, count):
        return new_points(method, np.zeros((0, 2)), count, np.random.default_rng(1))

    hybrid, refined = made("hybrid", 300), made("refined", 300)
    assert np.array_equal(hybrid[:271], made("hybrid", 271))
    assert projected(hybrid) * 300 >= 0.52 and projected(refined) * 300 >= 0.5799
    # A square grid of as many points has a spacing of 1 / 16.3, and no projected distance at all.
    assert pdist(refined).min() > pdist(hybrid).min() > 0.6 / 16.3
    assert phi_p(refined) == pytest.approx((pdist(refined) ** -50.0).sum() ** (1 / 50), rel=1e-9)
