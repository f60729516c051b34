"""One pass through Algorithm 2: train the models, and then take a trial step or add designs to the region."""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.classifier_tr import CLASSIFIERS, INFILL, RESTART, TRIAL, ClassifierTR, region
from surrogate_tune.algorithms.classifier_tr.landscape import PENALTY, Landscape
from surrogate_tune.algorithms.classifier_tr.opening import opening
from surrogate_tune.algorithms.classifier_tr.polish import confine, polish
from surrogate_tune.algorithms.criteria import SPACING
from surrogate_tune.algorithms.filling import fill_space
from surrogate_tune.algorithms.ga.breeder import POPULATION, evolve
from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.arrays import Floats, Ints, squared_distances
from surrogate_tune.models.classifiers import choose, train

NEAREST = (30, 5)  # Kriging learns from so many successes near the centre, and so many more a variable
NEAREST_LABELS = (20, 5)  # the same for the classifier, of successes and failures
INFILL_GENERATIONS = 20
CLEARANCE = 0.5  # around a failure, as a share of its distance from the nearest success

Ball = tuple[Floats, float]


def next_step(options: ClassifierTR, archive: Archive, rng: np.random.Generator) -> Proposal:
    if (proposal := opening(options, archive, rng)) is not None:
        return proposal
    radius, due = region.current(options, archive)
    best = int(archive.ranking()[0])
    centre = archive.unit[best]
    by_distance = np.linalg.norm(archive.unit - centre, axis=1).argsort(kind="stable")
    rows = by_distance[archive.succeeded[by_distance]][: NEAREST[0] + NEAREST[1] * len(centre)]
    landscape = Landscape(options, archive, rows)
    notes = _classify(options, archive, landscape, best, by_distance, rng)

    if radius >= region.SMALLEST and not due and not archive.pending.any():
        if (design := _trial(landscape, (centre, radius), rng)) is not None:
            return Proposal(design[None], notes | {"phase": TRIAL, "radius": radius})
        # The model's optimum is a known design, so the step has failed without an evaluation.
        if region.is_full(options, archive, radius):
            radius /= 2
    if radius >= region.SMALLEST:
        designs = _infill(landscape, archive, (centre, radius), options.weights[-due:], rng)
        if designs:
            return Proposal(np.array(designs), notes | {"phase": INFILL, "radius": radius})
    # The region has collapsed or is used up, so look at the whole space again.
    radius = region.diagonal(archive)
    designs = _infill(landscape, archive, (centre, radius), options.weights, rng)
    found = np.array(designs) if designs else fill_space(archive, 1, rng)
    return Proposal(found, notes | {"phase": RESTART, "radius": radius})


def _classify(
    options: ClassifierTR,
    archive: Archive,
    landscape: Landscape,
    best: int,
    by_distance: Ints,
    rng: np.random.Generator,
) -> dict[str, float]:
    """Step 3: limit the landscape to where success is predicted, and give the notes of how."""
    rows = by_distance[~archive.pending[by_distance]]
    rows = rows[: NEAREST_LABELS[0] + NEAREST_LABELS[1] * archive.unit.shape[1]]
    points, succeeded = landscape.features[rows], archive.succeeded[rows]
    if options.classifier == "none" or succeeded.all():
        return {"classifier": CLASSIFIERS.index("none"), "split_ratio": np.nan}
    kind, ratio = (
        choose(points, succeeded, rng) if options.classifier == "auto" else (options.classifier, np.nan)
    )
    margin, centre = train(kind, points, succeeded), landscape.features[best]
    # The centre is known to succeed, whatever the classifier makes of it.
    level = min(float(margin(centre[None])[0]), 0.0)
    failures = points[~succeeded] - centre
    reach = np.maximum(CLEARANCE * cdist(points[~succeeded], points[succeeded]).min(axis=1), SPACING) ** 2
    landscape.limits.append(lambda new: level - margin(new))
    landscape.limits.append(lambda new: 1 - (squared_distances(new - centre, failures) / reach).min(axis=1))
    return {"classifier": CLASSIFIERS.index(kind), "split_ratio": ratio}


def _trial(landscape: Landscape, ball: Ball, rng: np.random.Generator) -> Floats | None:
    """Step 4."""
    centre, radius = ball
    found = evolve(landscape.modified, _scatter(ball, rng), rng, ball=ball, stall=True)[0]
    box = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
    return landscape.take(polish(landscape, found, box, ball)[None])


def _infill(
    landscape: Landscape, archive: Archive, ball: Ball, weights: list[float], rng: np.random.Generator
) -> list[Floats]:
    """A design for each weight of eq. 12. Each keeps away from those before it, too."""
    centre, radius = ball
    known = archive.unit - centre
    known = known[np.linalg.norm(known, axis=1) <= radius * (1 + 1e-9)]
    designs = []

    def score(points: Floats) -> Floats:
        gaps = squared_distances(points - centre, known).min(axis=1)
        return np.column_stack([landscape.modified(points), -gaps])

    for weight in weights:
        fitness = partial(blend, weight)
        found = evolve(
            score, _scatter(ball, rng), rng, generations=INFILL_GENERATIONS, ball=ball, fitness=fitness
        )
        if (design := landscape.take(found)) is not None:
            designs.append(design)
            known = np.vstack([known, archive.problem.variables.to_unit(design[None]) - centre])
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
