"""One algorithm's recommended setting, tables and warnings."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.tuners.base import Rows, Scope
from surrogate_tune.tuners.sequential.model import Model
from surrogate_tune.tuners.sequential.sample import Sample, normal_scores
from surrogate_tune.tuners.sequential.schedule import Stage
from surrogate_tune.tuners.sequential.verdicts import LEVEL, Effect, effects

SHOWN = 10  # contenders


class Assessment(NamedTuple):
    setting: Floats  # all NaN if there is none to recommend
    tables: dict[str, Rows]
    warnings: list[str]


def assess(scope: Scope, sample: Sample, model: Model | None) -> Assessment:
    ranking = model.ranking if model else np.arange(len(sample.settings))
    ranking = ranking[sample.reliable[ranking]] if len(sample) else ranking
    setting = sample.settings[ranking[0]] if len(ranking) else np.full(len(scope.parameters), np.nan)
    joint = {"problem": scope.problems[0] if len(scope.problems) == 1 else "all"}
    verdicts = _verdicts(sample, setting)
    tables = {"contenders": _contenders(scope, sample, model, ranking[:SHOWN].tolist()), "verdicts": verdicts}
    warnings = _warnings(scope, sample, any(row["verdict"] == "matters" for row in verdicts))
    return Assessment(
        setting, {name: [joint | row for row in rows] for name, rows in tables.items()}, warnings
    )


def _text(range_: Range, code: float) -> str:
    if np.isnan(code):
        return ""
    return f"{code:.{6 + range_.shared_digits}g}" if range_.kind == "real" else range_.label(code)


def _contenders(scope: Scope, sample: Sample, model: Model | None, leaders: list[int]) -> Rows:
    rows: Rows = []
    for leader in leaders:
        own = sample.owners == leader
        named = zip(scope.parameters.ranges, sample.settings[leader], strict=True)
        median = float(np.median(sample.scores[own])) if len(scope.problems) == 1 else np.nan
        rows.append(
            {
                "setting": ", ".join(f"{r.name} = {_text(r, code)}" for r, code in named if code == code),
                "runs": int(own.sum()),
                "failed": int(sample.failed[own].sum()),
                "estimate": float(model.estimates[0][leader]) if model else 0.0,
                "std_error": float(model.estimates[1][leader]) if model else np.nan,
                "median": -median if scope.maximize else median,
            }
        )
    return rows


def _verdicts(sample: Sample, setting: Floats) -> Rows:
    space = sample.space
    screened = np.flatnonzero(np.logical_and.accumulate(sample.stages == Stage.SCREEN))
    screened = screened[sample.inside[sample.owners[screened]]]
    owners, found = sample.owners[screened], [Effect()] * len(space)
    if len(screened):
        values = normal_scores(sample.scores[screened], sample.problems[screened])
        # A setting's runs share whatever the regression misses, so those made together count once.
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        means = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
        found = effects(space, sample.settings[owners[starts]], means)
    active = (~np.isnan(sample.settings[owners])).sum(axis=0)
    return [
        {
            "parameter": range_.name,
            "verdict": "matters" if effect.p <= LEVEL else "indistinguishable",
            "effect": effect.size,
            "std_error": effect.std_error,
            "p": effect.p,
            "best_level": _text(range_, code),
            "active_runs": int(runs),
        }
        for range_, effect, code, runs in zip(space.ranges, found, setting, active, strict=True)
    ]


def _improved(sample: Sample) -> bool:
    """Whether later runs beat the screen: a rank test, which the choice of equal settings cannot bias."""
    later = sample.stages != Stage.SCREEN
    variance = later.sum() * (~later).sum() / len(sample) * sample.standings.var()
    return bool(variance > 0 and ndtr(sample.standings[later].sum() / np.sqrt(variance)) <= LEVEL)


def _warnings(scope: Scope, sample: Sample, matters: bool) -> list[str]:
    runs, failed = counted(len(sample), "run"), int(sample.failed.sum())
    if failed == len(sample):
        cause = f"All {runs} failed or were infeasible" if failed else "No run is done"
        return [f"{cause}, so no setting can be recommended."]
    warnings = []
    if not sample.reliable.any():
        warnings.append("Every setting failed in at least half of its runs, so none is recommended.")
    used = len(np.unique(sample.problems))
    if not sample.telling and len(sample) > used:
        warnings.append("Every run gave the same score. Do the parameters reach the algorithm?")
    elif not matters and _improved(sample):
        warnings.append("Tuning found better settings, but the screen cannot tell which parameters matter.")
    elif not matters:
        warnings.append(
            "No parameter shows an effect, so trust the recommended setting only if it is validated."
        )
    if used < len(scope.problems):
        what = "instances" if scope.instances else "problems"
        warnings.append(f"Tuning used {used:,} of the {len(scope.problems):,} {what}, chosen at random.")
    return warnings
