import itertools

import numpy as np
import pytest
from scipy import sparse, stats

from surrogate_tune.errors import BadValue
from surrogate_tune.problems.s_ring import SRing

# Long-run means: sites, cars and call probability; always taking a call; passing when a car is right behind.
EXACT = [
    (6, 2, 0.1, 0.95031, 0.85346),
    (6, 2, 0.2, 1.97078, 1.72129),
    (6, 2, 0.3, 2.62213, 2.43119),
    (8, 3, 0.3, 3.32718, 3.10899),
]


def spread(sites):
    weights = np.zeros(2 * sites)
    weights[[0, sites - 1]] = 1, -2
    return weights


def chain_mean(sites, cars, probability, weights):
    """From the Markov chain whose states are the bits as seen from the site about to be handled."""
    rings = list(itertools.product((0, 1), repeat=sites))
    states = {
        state: i for i, state in enumerate(itertools.product([r for r in rings if sum(r) == cars], rings))
    }
    moves = sparse.dok_array((len(states), len(states)))
    for (car_bits, call_bits), index in states.items():
        for arrives, chance in ((1, probability), (0, 1 - probability)):
            car, call = list(car_bits), [call_bits[0] or arrives, *call_bits[1:]]
            if car[0] and call[0] and (car[1] or weights @ (car + call) > 0):
                call[0] = 0
            elif car[0] and not car[1]:
                car[:2] = 0, 1
            moves[states[(car[-1], *car[:-1]), (call[-1], *call[:-1])], index] += chance
    shares, moves = np.full(len(states), 1 / len(states)), moves.tocsr()
    for _ in range(5000):
        shares = (shares + moves @ shares) / 2  # the chain may be periodic
    return shares @ [sum(call_bits) for _, call_bits in states]


def assert_simulates(mean, sites, cars, probability, weights=None):
    ring = SRing(sites=sites, cars=cars, call_probability=probability, steps=300_000).build()
    values = ring.evaluate(np.tile(ring.start if weights is None else weights, (20, 1)), np.arange(20))[
        "out.value"
    ]
    assert values.mean() == pytest.approx(mean, abs=4 * stats.sem(values))


@pytest.mark.parametrize(("sites", "cars", "probability", "always", "spreading"), EXACT)
def test_exact_means(sites, cars, probability, always, spreading):
    assert_simulates(always, sites, cars, probability)
    assert_simulates(spreading, sites, cars, probability, spread(sites))


def test_the_markov_chain_gives_the_exact_means_and_that_of_any_policy():
    assert chain_mean(6, 2, 0.1, np.ones(12)) == pytest.approx(EXACT[0][3], abs=1e-5)
    assert chain_mean(6, 2, 0.1, spread(6)) == pytest.approx(EXACT[0][4], abs=1e-5)
    weights = np.random.default_rng(0).normal(size=12)
    assert_simulates(chain_mean(6, 2, 0.1, weights), 6, 2, 0.1, weights)


def test_the_noise_comes_from_the_seed_alone():
    ring = SRing().build()
    values = ring.evaluate(
        np.array([ring.start, -ring.start, ring.start, ring.start]), np.array([5, 5, 6, 5])
    )["out.value"]
    assert ring.noisy and values[0] == values[3] != values[2]


def test_a_full_ring_is_refused():
    with pytest.raises(BadValue, match="fewer than the 6 sites"):
        SRing(cars=6).build()
