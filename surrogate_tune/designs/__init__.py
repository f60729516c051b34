"""Space-filling designs on the unit cube, after Crombecq & Dhaene (2010)."""

from surrogate_tune.designs.criteria import intersite, phi_p, projected
from surrogate_tune.designs.hypercubes import latin_hypercube, maximin_latin_hypercube
from surrogate_tune.designs.region import Region
from surrogate_tune.designs.sequential import extend

__all__ = [
    "Region",
    "extend",
    "intersite",
    "latin_hypercube",
    "maximin_latin_hypercube",
    "phi_p",
    "projected",
]
