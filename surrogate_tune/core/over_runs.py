"""What a tuner makes small: a statistic of a setting's scores over seeds and instances."""

import math
import re
from dataclasses import dataclass

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.errors import BadValue

FEWEST_UNITS = 6  # all of five may fall one way by chance: 2 / 2^5 is above 5%

_PERCENT = re.compile(r"(\d+\.?\d*) ?%")


@dataclass(frozen=True)
class OverRuns:
    """A quantile is one of scores, so `90%` is the value that nine runs in ten reach, in either direction."""

    name: str = "typical"  # or `mean`, `median`, `90%`
    failure_cost: float | None = None  # of a run without a value, where the objective is a time with a limit

    @classmethod
    def parse(cls, written: object) -> "OverRuns":
        text = str(written).strip().lower()
        if text in ("typical", "mean", "median"):
            return cls(text)
        if (percent := _PERCENT.fullmatch(text)) and 0 < float(percent[1]) < 100:
            return cls(f"{float(percent[1]):g}%")
        raise BadValue(f"found '{written}', but it should be typical, mean, median or a quantile such as 90%")

    @property
    def by_rank(self) -> bool:
        return self.name == "typical"

    @property
    def fraction(self) -> float | None:
        """Of the runs that are at least as good as the statistic, where that is a quantile."""
        if self.name.endswith("%"):
            return float(self.name[:-1]) / 100
        return 0.5 if self.name == "median" else None

    @property
    def fewest_units(self) -> int:
        """The pairs or instances that can show a gain. Some run must, at 95%, lie beyond a quantile."""
        likelier = 0.5 if self.fraction is None else max(self.fraction, 1 - self.fraction)
        return max(FEWEST_UNITS, math.ceil(math.log(0.05) / math.log(likelier)))

    @property
    def noun(self) -> str:
        return f"{self.name} quantile" if self.name.endswith("%") else self.name

    def costs(self, scores: Floats, problems: Ints) -> Floats:
        """The finite numbers of which `of` takes the statistic. `scores` are of all the settings compared."""
        return _shares_beaten_by(scores, problems) if self.by_rank else penalised(scores, self.failure_cost)

    def of(self, costs: Floats) -> float:
        """Of one setting's runs."""
        return float(np.mean(costs) if self.fraction is None else np.quantile(costs, self.fraction))


def penalised(scores: Floats, cost: float | None = None) -> Floats:
    """A failed or infeasible run counts as `cost`, or as far beyond the worst as that is from the best."""
    valued = np.isfinite(scores)
    if cost is not None and cost >= scores[valued].max(initial=0.0):
        return np.where(valued, scores, cost)
    if not valued.any():
        return np.zeros(len(scores))
    best, worst = scores[valued].min(), scores[valued].max()
    return np.where(valued, scores, worst + (worst - best or abs(worst) or 1.0))


def _shares_beaten_by(scores: Floats, problems: Ints) -> Floats:
    """Ranks within each problem need no common scale, and count a failure as last."""
    from scipy.stats import rankdata

    shares = np.empty(len(scores))
    order = problems.argsort(kind="stable")
    for peers in np.split(order, np.flatnonzero(np.diff(problems[order])) + 1):
        shares[peers] = rankdata(scores[peers]) / (len(peers) + 1)
    return shares
