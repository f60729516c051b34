"""The GA with the operators of Chipperfield et al., as an inner optimiser of a vectorised function.

The settings are Table II of Tenne, Izui and Nishiwaki. Points lie in the unit cube, and within a ball.
"""

import math
from collections.abc import Callable

import numpy as np

from surrogate_tune.algorithms.ga import operators
from surrogate_tune.algorithms.ga.operators import below, draw
from surrogate_tune.arrays import Floats
from surrogate_tune.compiled.native import (
    INT,
    INTS,
    REAL,
    REALS,
    Layout,
    Packed,
    Pointer,
    Struct,
    entry,
    inlined,
    shifted,
)

POPULATION, GENERATIONS, ELITES = 100, 100, 10
RECOMBINATION, MUTATION = 0.7, 0.1  # the chance for a pair of parents, and for a gene
OVERSHOOT = 0.25  # how far beyond its parents a child's gene may lie, as a share of their distance
PRECISION = 20  # the powers of two from which a mutation's length is summed
STALL, STALL_GAIN = 8, 0.02  # generations, and their share of the whole gain, at which a search has stalled

STATE = Layout(
    variables=INT,
    parents=REALS,  # (POPULATION, variables) the fittest first
    children=REALS,  # (POPULATION - ELITES, variables)
    chosen=INTS,
    centre=REALS,
    radius=REAL,
    counter=INT,  # of random numbers
)
_view = STATE.view


@inlined
def _random(ga: Struct) -> float:
    ga.counter += 1
    return float(np.int64(draw(ga.counter) >> np.uint64(11))) * 2.0**-53


@inlined
def _select(ga: Struct) -> None:
    """Stochastic universal sampling on linear ranks (twice the mean down to none), in a random order."""
    count, offset = POPULATION - ELITES, _random(ga)
    for pointer in range(count):
        ga.counter += 1
        place = below(draw(ga.counter), pointer + 1)
        ga.chosen[pointer] = ga.chosen[place]
        ga.chosen[place] = int(POPULATION * (1 - math.sqrt(1 - (pointer + offset) / count)))


@inlined
def _mutate(ga: Struct, child: Pointer) -> None:
    """Breeder GA mutation: up to half the domain, and equally often at every smaller scale."""
    for gene in range(ga.variables):
        if _random(ga) < MUTATION:
            length, term = 0.0, min(ga.radius, 0.5)
            for _ in range(PRECISION):
                length += term * (_random(ga) < 1 / PRECISION)
                term *= 0.5
            child[gene] += length if _random(ga) < 0.5 else -length


@inlined
def _confine(ga: Struct, child: Pointer) -> None:
    square = 0.0
    for gene in range(ga.variables):
        child[gene] = min(max(child[gene], 0.0), 1.0)
        square += (child[gene] - ga.centre[gene]) ** 2
    if square > ga.radius**2:
        share = ga.radius / math.sqrt(square)
        for gene in range(ga.variables):
            child[gene] = ga.centre[gene] + share * (child[gene] - ga.centre[gene])


def _breed(state: int) -> None:
    ga = _view(state)
    _select(ga)
    crossed = False
    for row in range(POPULATION - ELITES):
        if row % 2 == 0:
            crossed = _random(ga) < RECOMBINATION
        child = shifted(ga.children, row * ga.variables)
        first = shifted(ga.parents, ga.chosen[row] * ga.variables)
        second = shifted(ga.parents, ga.chosen[row ^ 1] * ga.variables)
        for gene in range(ga.variables):
            share = (1 + 2 * OVERSHOOT) * _random(ga) - OVERSHOOT if crossed else 0.0
            child[gene] = first[gene] + share * (second[gene] - first[gene])
        _mutate(ga, child)
        _confine(ga, child)


def evolve(
    score: Callable[[Floats], Floats],
    population: Floats,
    rng: np.random.Generator,
    *,
    generations: int = GENERATIONS,
    ball: tuple[Floats, float] | None = None,
    fitness: Callable[[Floats], Floats] | None = None,
    stall: bool = False,
) -> Floats:
    """The last generation, the fittest first, bred from `POPULATION` points within the `ball`.

    `score` gives each point a number to minimise, or a row from which `fitness` derives one in view of the
    whole generation's rows. With `stall`, the search ends once the best number gains little.
    """
    if len(population) != POPULATION:
        raise ValueError(f"needs {POPULATION} points, found {len(population)}")
    variables = population.shape[1]
    centre, radius = ball or (np.zeros(variables), math.inf)
    parents, children = np.empty(population.shape), np.empty((POPULATION - ELITES, variables))
    state = Packed(
        STATE,
        variables=variables,
        parents=parents,
        children=children,
        chosen=np.zeros(POPULATION, dtype=np.int32),
        centre=np.array(centre, dtype=float),
        radius=radius,
        counter=int(rng.integers(2**62)),
    )
    breed = entry(_breed, operators.__name__).call
    scores, history = score(population), []
    for age in range(generations + 1):
        rated = fitness(scores) if fitness else scores
        order = rated.argsort(kind="stable")
        parents[:] = population[order]
        history.append(float(rated[order[0]]))
        if age == generations or (stall and _stalled(history)):
            break
        breed(state.address)
        population = np.concatenate([parents[:ELITES], children])
        scores = np.concatenate([scores[order[:ELITES]], score(children)])
    return parents


def _stalled(history: list[float]) -> bool:
    if len(history) <= STALL:
        return False
    return not history[-1 - STALL] - history[-1] > STALL_GAIN * (history[0] - history[-1])
