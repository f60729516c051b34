"""The S-ring's simulation."""

import numpy as np

from surrogate_tune.compiled.native import (
    INT,
    INTS,
    REAL,
    Layout,
    Packed,
    Pointer,
    Struct,
    entry,
    inlined,
    reals_at,
)
from surrogate_tune.problems.elevator import draws
from surrogate_tune.problems.elevator.controller import Controller
from surrogate_tune.problems.elevator.draws import first_counter, uniform
from surrogate_tune.problems.s_ring import SRing

RING = Layout(sites=INT, cars=INT, probability=REAL, steps=INT, car_at=INTS, call_at=INTS)
_ring_at = RING.view


def ring_problem(options: SRing) -> Controller:
    sites = options.sites
    state = Packed(
        RING,
        sites=sites,
        cars=options.cars,
        probability=options.call_probability,
        steps=options.steps,
        car_at=np.zeros(sites, dtype=np.int32),
        call_at=np.zeros(sites, dtype=np.int32),
    )
    names = [f"{bit}_{ahead}" for bit in ("car", "call") for ahead in range(sites)]
    start = np.zeros(2 * sites)
    start[0] = 1  # the deciding car's own bit is always set, so this takes every call
    return Controller(names, start, entry(simulate, draws.__name__).call, state)


@inlined
def _takes(ring: Struct, weights: Pointer, site: int) -> bool:
    """A perceptron on the bits, as seen from the car's site."""
    total = 0.0
    for ahead in range(ring.sites):
        total += weights[ahead] * ring.car_at[site] + weights[ring.sites + ahead] * ring.call_at[site]
        site = site + 1 if site + 1 < ring.sites else 0
    return total > 0


def simulate(address: int, weights: int, seed: int, value: int) -> None:
    ring = _ring_at(address)
    sites, car_at, call_at, counter = ring.sites, ring.car_at, ring.call_at, first_counter(seed)
    calls = 0
    for site in range(sites):
        car_at[site] = site < ring.cars
        call_at[site] = uniform(counter + site) < ring.probability
        calls += call_at[site]
    site, following, total = 0, 1, 0
    for step in range(ring.steps):
        called = call_at[site] | (uniform(counter + sites + step) < ring.probability)
        calls += called - call_at[site]
        call_at[site] = called
        if car_at[site]:
            if called and (car_at[following] or _takes(ring, reals_at(weights), site)):
                call_at[site] = 0
                calls -= 1
            elif not car_at[following]:
                car_at[site], car_at[following] = 0, 1
        total += calls
        # Sites are handled against the direction of travel.
        site, following = site - 1 if site else sites - 1, site
    reals_at(value)[0] = total / ring.steps
