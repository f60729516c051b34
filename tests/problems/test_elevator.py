import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.es import ES
from surrogate_tune.algorithms.run import Run
from surrogate_tune.problems.elevator import Elevator
from surrogate_tune.problems.s_ring import SRing

TRAFFIC = ["up-peak", "down-peak", "balanced"]


def waits(group, design, seeds):
    return group.evaluate(np.tile(design, (len(seeds), 1)), np.array(seeds))["out.value"]


@pytest.mark.parametrize(("upper", "riders", "cars"), [(15, 16, 6), (9, 5, 1), (59, 20, 3)])
def test_the_up_peak_round_trip_time(upper, riders, cars):
    """With a lobby that never empties, RTT = 2 H t_v + (S + 1) t_s + 2 P t_p."""
    highest = upper - ((np.arange(1, upper) / upper) ** riders).sum()
    stops = upper * (1 - (1 - 1 / upper) ** riders)
    formula = 2 * highest * 1.4 + (stops + 1) * 8.6 + 2 * riders * 1.2
    group = Elevator(
        traffic="up-peak",
        floors=upper + 1,
        capacity=riders,
        cars=cars,
        arrival_rate=1e9,
        passengers=5000 * riders,
    ).build()
    journeys = group.journeys(group.start, 0)
    trips = np.concatenate(
        [np.diff(np.unique(journeys["boarded"][journeys["carrier"] == car])) for car in range(cars)]
    )
    assert len(trips) == 5000 - cars
    assert trips.mean() == pytest.approx(formula, abs=4 * stats.sem(trips))


def test_lone_passengers_by_hand():
    """One car, which waits at the lobby where it left the last passenger."""
    group = Elevator(cars=1, arrival_rate=1e-3, passengers=10).build()
    journeys = group.journeys(group.start, 0)
    flight = 3.6 + 1.4 * journeys["origin"]
    np.testing.assert_allclose(journeys["boarded"] - journeys["arrival"], flight + 2.5)
    np.testing.assert_allclose(journeys["delivered"] - journeys["boarded"], 1.2 + 5 + flight + 1.2)


@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize(
    "building",
    [
        {},
        {"floors": 2, "cars": 1, "capacity": 1},
        {"floors": 60, "capacity": 3, "arrival_rate": 200},
        {"floors": 3, "arrival_rate": 2},
    ],
)
def test_whatever_the_weights_everyone_is_carried_within_capacity_and_speed(traffic, building):
    options, rng = Elevator(traffic=traffic, **building), np.random.default_rng(0)
    group = options.build()
    for seed, design in enumerate([group.start, np.zeros(36), *group.variables.sample(8, rng)]):
        trip = group.journeys(design, seed)
        assert (trip["origin"] != trip["destination"]).all()
        assert (
            (trip["arrival"] <= trip["boarded"])
            & (trip["boarded"] < trip["entered"])
            & (trip["entered"] < trip["delivered"])
        ).all()
        assert waits(group, design, [seed])[0] == pytest.approx((trip["boarded"] - trip["arrival"]).mean())
        assert set(trip["carrier"]) <= set(range(options.cars))
        for car in set(trip["carrier"]):
            own = trip["carrier"] == car
            times = np.concatenate([trip["entered"][own], trip["delivered"][own]])
            floors = np.concatenate([trip["origin"][own], trip["destination"][own]])
            order, ways = times.argsort(), np.sign(trip["destination"] - trip["origin"])[own]
            load = np.repeat([1, -1], own.sum())[order].cumsum()
            assert load.max() <= options.capacity
            assert np.array_equal(abs(np.append(ways, -ways)[order].cumsum()), load)  # all aboard go one way
            travel = abs(np.diff(floors[order]))
            assert (np.diff(times[order]) >= 1.2 + (travel > 0) * 8.6 + 1.4 * travel - 1e-6).all()


@pytest.mark.parametrize(
    ("traffic", "incoming", "outgoing"), [("up-peak", 1, 0), ("down-peak", 0, 1), ("balanced", 0.4, 0.4)]
)
def test_the_traffic(traffic, incoming, outgoing):
    group = Elevator(traffic=traffic, arrival_rate=12, passengers=20_000).build()
    trip = group.journeys(group.start, 0)
    assert [(trip[end] == 0).mean() for end in ("origin", "destination")] == pytest.approx(
        [incoming, outgoing], abs=0.015
    )
    assert stats.kstest(np.diff(trip["arrival"]), stats.expon(scale=5).cdf).pvalue > 0.001
    assert stats.chisquare(np.bincount(np.append(trip["origin"], trip["destination"]))[1:]).pvalue > 0.001


@pytest.mark.parametrize("traffic", TRAFFIC)
def test_the_noise_comes_from_the_seed_alone(traffic):
    group, fresh = Elevator(traffic=traffic).build(), Elevator(traffic=traffic).build()
    group.evaluate(group.variables.sample(20, np.random.default_rng(0)), np.arange(20))
    first, second = waits(group, group.start, [7, 8])
    assert group.noisy and waits(fresh, fresh.start, [7])[0] == first != second


def test_the_start_beats_random_weights_and_tuning_beats_the_start():
    group, rng, seeds = Elevator().build(), np.random.default_rng(0), range(100)
    start = waits(group, group.start, seeds)
    assert len(group.variables) == 36
    assert start.mean() < np.median(
        group.evaluate(group.variables.sample(100, rng), np.array(seeds))["out.value"]
    )
    row, _ = Run(ES(), Task(group, 2000), final_evaluations=1).complete().result()
    assert waits(group, row["design"], seeds).mean() < 0.8 * start.mean()


def test_options_load_lightly_and_compiled_code_comes_from_the_cache():
    code = """
import sys
import surrogate_tune.algorithms.es, surrogate_tune.algorithms.sann
from surrogate_tune.problems import elevator, s_ring
assert not {"numba", "scipy"} & set(sys.modules)
from surrogate_tune.compiled import native
made = []
native.entry = lambda function, *modules: made.append(native.Entry(function, modules)) or made[-1]
elevator.Elevator().build(), s_ring.SRing().build()
print([entry.from_cache for entry in made])
"""
    Elevator().build(), SRing().build()
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "[True, True]", done.stderr
