"""The design methods by name. They meet here, above `designs`, because one of them needs the GA."""

from typing import Literal

import numpy as np

from surrogate_tune.algorithms.space_filling.genetic import Genetic
from surrogate_tune.arrays import Floats
from surrogate_tune.designs import Region, extend, latin_hypercube, maximin_latin_hypercube
from surrogate_tune.designs.advance import Advance, unwatched
from surrogate_tune.designs.sequential import REFINED, Hybrid, Method, MonteCarlo, Threshold

MethodName = Literal[
    "refined",
    "hybrid",
    "threshold",
    "monte-carlo",
    "ga",
    "phi-p",
    "latin-hypercube",
    "maximin-latin-hypercube",
]

SEQUENTIAL: dict[str, Method] = {
    "refined": REFINED,
    "hybrid": Hybrid(),
    "threshold": Threshold(),
    "monte-carlo": MonteCarlo(),
    "ga": Genetic(),
    "phi-p": Hybrid(criterion="phi_p"),
}
HYPERCUBES = {"latin-hypercube": latin_hypercube, "maximin-latin-hypercube": maximin_latin_hypercube}


def new_points(
    method: str,
    points: Floats,
    count: int,
    rng: np.random.Generator,
    region: Region | None = None,
    advance: Advance = unwatched,
) -> Floats:
    """`count` more points of the unit cube; fewer if the region is used up."""
    if method in SEQUENTIAL:
        return extend(points, count, rng, SEQUENTIAL[method], region, advance)
    region = region or Region(points.shape[1])
    if method == "latin-hypercube":
        drawn = latin_hypercube(count, points.shape[1], rng, points)
    else:
        drawn = maximin_latin_hypercube(count, points.shape[1], rng, points, advance)
    kept = region.take_allowed(drawn)
    replacements = extend(np.vstack([points, drawn[kept]]), int((~kept).sum()), rng, Hybrid(), region)
    return np.vstack([drawn[kept], replacements])
