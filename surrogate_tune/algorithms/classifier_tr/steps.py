"""One pass through Algorithm 2: train the models, and then take a trial step or add designs to the region."""

from functools import partial

import numpy as np

from surrogate_tune.acquisition.failures import clearance_limit
from surrogate_tune.acquisition.region import Excess
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.classifier_tr import CLASSIFIERS, INFILL, RESTART, TRIAL, ClassifierTR, region
from surrogate_tune.algorithms.classifier_tr.modified_objective import PENALTY, ModifiedObjective
from surrogate_tune.algorithms.classifier_tr.opening import opening
from surrogate_tune.algorithms.classifier_tr.polish import confine, polish
from surrogate_tune.algorithms.filling import fill_space
from surrogate_tune.algorithms.ga.breeder import POPULATION, evolve
from surrogate_tune.arrays import Floats, Ints, squared_distances
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space.encoding import features
from surrogate_tune.models.classifiers import choose, train

NEAREST, NEAREST_LABELS = 30, 20  # Kriging learns from so many successes, and the classifier from designs
MORE_PER_VARIABLE = 5  # for either
INFILL_GENERATIONS = 20

Ball = tuple[Floats, float]  # a centre and a radius


def next_step(options: ClassifierTR, task: Task, calls: Calls, rng: np.random.Generator) -> Calls:
    if (proposed := opening(options, task, calls, rng)) is not None:
        return proposed
    radius, infill_due = region.current(options, task, calls)
    known = task.variables.to_unit(calls.designs)
    best = int(task.goal.order(calls)[0])
    centre = known[best]

    by_distance = np.linalg.norm(known - centre, axis=1).argsort(kind="stable")
    more = MORE_PER_VARIABLE * len(centre)
    labelled = by_distance[~calls.pending[by_distance]][: NEAREST_LABELS + more]
    limits, notes = _classify(options, task, calls, labelled, best, rng)
    successes = by_distance[calls.succeeded[by_distance]][: NEAREST + more]
    objective = ModifiedObjective(options, task, calls, successes, limits)

    if radius >= region.SMALLEST and not infill_due and not calls.pending.any():
        if (design := _trial(objective, (centre, radius), rng)) is not None:
            return Calls.of_designs(design[None], **notes, phase=TRIAL, radius=radius)
        # The model's optimum is a known design, so the step has failed without an evaluation.
        if region.is_full(options, task, calls, radius):
            radius /= 2
    if radius >= region.SMALLEST:
        weights = options.weights[-infill_due:] if infill_due else options.weights
        if designs := _infill(objective, known, (centre, radius), weights, rng):
            return Calls.of_designs(np.array(designs), **notes, phase=INFILL, radius=radius)

    # The region has collapsed or is used up, so look at the whole space again.
    radius = region.diagonal(task)
    designs = _infill(objective, known, (centre, radius), options.weights, rng)
    found = np.array(designs) if designs else fill_space(task, calls.designs, 1, rng)
    return Calls.of_designs(found, **notes, phase=RESTART, radius=radius)


def _classify(
    options: ClassifierTR, task: Task, calls: Calls, rows: Ints, best: int, rng: np.random.Generator
) -> tuple[list[Excess], dict[str, float]]:
    """Step 3: the limits within which success is predicted from `rows`, and the notes of how."""
    succeeded = calls.succeeded[rows]
    if options.classifier == "none" or succeeded.all():
        return [], {"classifier": CLASSIFIERS.index("none"), "split_ratio": np.nan}
    known = features(task.variables, calls.designs)
    points, centre = known[rows], known[best]
    kind, ratio = (
        choose(points, succeeded, rng) if options.classifier == "auto" else (options.classifier, np.nan)
    )
    margin = train(kind, points, succeeded)
    # The centre is known to succeed, whatever the classifier makes of it.
    level = min(float(margin(centre[None])[0]), 0.0)
    limits = [lambda new: level - margin(new), clearance_limit(points, succeeded, centre)]
    return limits, {"classifier": CLASSIFIERS.index(kind), "split_ratio": ratio}


def _trial(objective: ModifiedObjective, ball: Ball, rng: np.random.Generator) -> Floats | None:
    """Step 4: the design at the minimum in the trust region, unless it is known already."""
    centre, radius = ball
    found = evolve(objective, _scatter(ball, rng), rng, ball=ball, stall=True)[0]
    box = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
    return objective.region.take_first(polish(objective, found, box, ball)[None])


def _infill(
    objective: ModifiedObjective, known: Floats, ball: Ball, weights: list[float], rng: np.random.Generator
) -> list[Floats]:
    """A design for each weight of eq. 12. Each keeps away from the `known` points, and those before it."""
    centre, radius = ball
    offsets = known - centre
    offsets = offsets[region.is_inside(offsets, radius)]
    designs = []

    def score(points: Floats) -> Floats:
        gaps = squared_distances(points - centre, offsets).min(axis=1)
        return np.column_stack([objective(points), -gaps])

    for weight in weights:
        fitness = partial(blend, weight)
        found = evolve(
            score, _scatter(ball, rng), rng, generations=INFILL_GENERATIONS, ball=ball, fitness=fitness
        )
        if (design := objective.region.take_first(found)) is not None:
            designs.append(design)
            offsets = np.vstack([offsets, objective.region.space.to_unit(design[None]) - centre])
    return designs


def blend(weight: float, scores: Floats) -> Floats:
    """Eq. 12, of rows of h1's and h2's quantities. Penalised points come last, however remote they are."""
    ranks = 1 + scores.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.where(scores[:, 0] >= PENALTY, scores[:, 0], ranks @ np.array([weight, 1 - weight]))


def _scatter(ball: Ball, rng: np.random.Generator) -> Floats:
    """A first generation, at all distances: in many variables, uniform points lie near the surface."""
    centre, radius = ball
    moves = rng.standard_normal((POPULATION, len(centre)))
    moves *= radius * rng.random((POPULATION, 1)) / np.linalg.norm(moves, axis=1, keepdims=True)
    return confine(centre + moves, centre, radius)
