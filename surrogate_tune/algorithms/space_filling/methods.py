"""The design methods by name. They meet here, above `designs`, because one of them needs the GA."""

from typing import Literal

import numpy as np

from surrogate_tune.algorithms.space_filling.genetic import Genetic
from surrogate_tune.arrays import Floats
from surrogate_tune.designs import Region, extend, latin_hypercube, maximin_latin_hypercube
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
    method: str, points: Floats, count: int, rng: np.random.Generator, region: Region | None = None
) -> Floats:
    """`count` more points of the unit cube; fewer if the region is used up."""
    if method in SEQUENTIAL:
        return extend(points, count, rng, SEQUENTIAL[method], region)
    region = region or Region(points.shape[1])
    drawn = HYPERCUBES[method](count, points.shape[1], rng, points)
    kept = np.zeros(count, dtype=bool)
    for row, point in enumerate(drawn):  # one by one, as two may round to the same design
        if region.allows(point[None])[0]:
            region.take(point)
            kept[row] = True
    replacements = extend(np.vstack([points, drawn[kept]]), int((~kept).sum()), rng, Hybrid(), region)
    return np.vstack([drawn[kept], replacements])
