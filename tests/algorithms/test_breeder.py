import numpy as np
import pytest

from surrogate_tune.algorithms.ga.breeder import ELITES, POPULATION, evolve


def test_it_finds_the_lowest_of_many_basins():
    def rastrigin(points):
        x = 6 * (points - 0.37)
        return (x**2 + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=1)

    rng = np.random.default_rng(0)
    assert evolve(rastrigin, rng.random((POPULATION, 3)), rng)[0] == pytest.approx(0.37, abs=1e-3)


def test_it_stays_in_the_cube_and_the_ball():
    rng, centre, seen = np.random.default_rng(0), np.array([0.1, 0.6]), []

    def slope(points):
        seen.append(points.copy())
        return points.sum(axis=1)

    best = evolve(slope, np.tile(centre, (POPULATION, 1)), rng, ball=(centre, 0.3))[0]
    points = np.vstack(seen)
    assert len(points) == POPULATION + 100 * (POPULATION - ELITES)
    assert points.min() >= 0
    assert np.linalg.norm(points - centre, axis=1).max() <= 0.3 + 1e-12
    assert best == pytest.approx([0, 0.6 - 0.08**0.5], abs=2e-3)


def test_selection_is_linear_in_rank():
    rng, children = np.random.default_rng(0), []

    def score(points):
        children.append(points[:, 0].copy())
        return points[:, 0]

    for _ in range(30):
        evolve(score, np.linspace(0, 1, POPULATION)[:, None], rng, generations=1)
    assert np.mean(children[1::2]) == pytest.approx(1 / 3, abs=0.015)  # the mean of the density 2 (1 - x)
