"""Local designs that are under way together take turns at different models, radii and criteria.

Sought alike, they crowd about one model's minimum. They then share its error, teach the next model little,
and shrink the trust region, which counts neighbours. benchmarks/batches.py measures what the ladder gains.
"""

from typing import NamedTuple

IMPROVE = 0.5  # the weight that gives plain expected improvement
SURVEY = 0.1  # favours the standard error, among designs that are predicted to be about as good as the best


class Rung(NamedTuple):
    wide: bool  # whether the model is the wide one: see `ImprovementSearch`
    reach: float  # in trust radii
    weight: float  # of the predicted gain, in `weighted_improvement`


PLAIN = Rung(wide=False, reach=1.0, weight=IMPROVE)
# The wide model suits a smooth bowl, and the other a kink or a bend. The number of rungs shares no factor
# with the cycle of global steps, so that each gets its turn.
LADDER = (
    Rung(wide=True, reach=2.0, weight=IMPROVE),
    PLAIN,
    Rung(wide=True, reach=1.0, weight=SURVEY),
    Rung(wide=False, reach=3.0, weight=SURVEY),
    Rung(wide=True, reach=3.0, weight=SURVEY),
)


def rung_for(number: int, at_once: int) -> Rung:
    """Of the design with this number, when so many are under way `at_once`. Few use only the first rungs."""
    if at_once == 1:
        return PLAIN
    rungs = LADDER[:at_once]
    return rungs[number % len(rungs)]
