"""Where in the space calls fail, and how well that can be predicted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.records import Status
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.encoding import features
from surrogate_tune.reports.data import Data, cells
from surrogate_tune.reports.render import readable
from surrogate_tune.reports.statistics import holm

MIN_EACH = 5  # failures and successes, below which nothing is said
MAX_CALLS = 2000
FOLDS = 5
LEVEL = 0.01
NEAR = 0.1  # of the typical distance between designs, within which a later call repeats an earlier


@dataclass(frozen=True)
class Calls:
    label: str
    space: Space
    codes: Floats
    failed: Bools


def call_sets(data: Data) -> Iterator[Calls]:
    """Each problem's evaluations, if all are stored, and each algorithm's runs."""
    found = []
    numbers, columns, _ = data.evaluations
    for problem, space in enumerate(data.variables if len(numbers) else []):
        own = columns["problem"] == problem
        codes = columns["design"][own, : len(space)]
        found.append((data.problems[problem], space, codes, columns["status"][own]))
    for algorithm, label in enumerate(data.algorithms if len(data.parameters) else []):
        runs = data.runs[data.runs.algorithms == algorithm]
        found.append((label, data.parameters, runs.settings, runs.statuses))
    for label, space, codes, statuses in found:
        if (statuses >= Status.FAILED).sum() >= MIN_EACH:
            rows = _spread(space, codes) if space is not data.parameters else _thinned(len(codes))
            failed = statuses[rows] >= Status.FAILED
            if MIN_EACH <= failed.sum() <= len(failed) - MIN_EACH:
                yield Calls(label, space, codes[rows], failed)


def _thinned(count: int) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(count)[:MAX_CALLS])


def _spread(space: Space, codes: Floats) -> Ints:
    """A search crowds its calls together, and a crowd that fails alike is one piece of evidence, not many."""
    from scipy.spatial.distance import pdist, squareform

    rows = _thinned(len(codes))
    points = features(space, codes[rows])
    # Designs lie about sqrt(d / 6) apart, and neighbours closer by a factor that shrinks with their number.
    near = squareform(pdist(points)) < NEAR * np.sqrt(points.shape[1] / 6) * min(
        1, 3 * len(rows) ** (-1 / points.shape[1])
    )
    kept = np.ones(len(rows), dtype=bool)
    for row in range(len(rows)):
        if kept[row]:
            kept[row + 1 :] &= ~near[row, row + 1 :]
    return rows[kept]


def _parts(range_: Range, codes: Floats) -> tuple[Ints, list[str]]:
    """Thirds of the calls, or each of a few values."""
    distinct = np.unique(codes)  # NaN, for inactive, comes last
    if range_.kind == "categorical" or len(distinct) <= 6:
        return distinct.searchsorted(codes), [readable(cell) for cell in cells(range_, distinct)]
    edges = np.unique(np.nanquantile(codes, [1 / 3, 2 / 3], method="lower"))
    shown = [readable(cell, "p") for cell in cells(range_, edges)]
    labels = [
        f"up to {shown[0]}",
        *[f"{shown[0]} to {shown[-1]}"] * (len(edges) - 1),
        f"above {shown[-1]}",
        "inactive",
    ]
    return np.where(np.isnan(codes), len(edges) + 1, edges.searchsorted(codes)), labels


def locations(calls: Calls) -> list[dict[str, Any]]:
    """For each range, the part where most calls fail, and a chi-squared test that the parts differ."""
    from scipy.stats import chi2

    rows, rate = [], calls.failed.mean()
    for range_, codes in zip(calls.space.ranges, calls.codes.T, strict=True):
        parts, labels = _parts(range_, codes)
        sizes, failures = np.bincount(parts), np.bincount(parts, calls.failed)
        there = np.flatnonzero(sizes)
        statistic = ((failures - rate * sizes)[there] ** 2 / (rate * (1 - rate) * sizes[there])).sum()
        worst = there[((failures - rate * sizes)[there] / np.sqrt(sizes[there])).argmax()]
        share, others = failures[worst] / sizes[worst], len(parts) - sizes[worst]
        rows.append(
            {
                "of": calls.label,
                "name": range_.name,
                "part": labels[worst],
                "calls": sizes[worst],
                "share": share,
            }
            | {"std_error": np.sqrt(max(share * (1 - share), 1 / sizes[worst]) / sizes[worst])}
            | {"share_elsewhere": (failures.sum() - failures[worst]) / others if others else np.nan}
            | {"p": chi2.sf(statistic, len(there) - 1) if len(there) > 1 else 1.0}
        )
    adjusted = holm([row["p"] for row in rows])
    return [rows[i] | {"p": adjusted[i]} for i in np.argsort([row["p"] for row in rows], kind="stable")]


def predictability(calls: Calls) -> list[dict[str, Any]]:
    """The cross-validated AUC: the chance that a failure is ranked above a success. Guessing gives 0.5."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.metrics import roc_auc_score
    from sklearn.model_selection import StratifiedKFold, cross_val_predict

    points, failed = features(calls.space, calls.codes), calls.failed
    models = {
        "linear": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1),
        "forest": ExtraTreesClassifier(50, min_samples_leaf=2, random_state=0),
    }
    rows, bad, good = [], failed.sum(), (~failed).sum()
    chance = np.sqrt((bad + good + 1) / (12 * bad * good))  # the AUC's sd when there is nothing to learn
    for name, model in models.items():
        # Folds are stretches of the history, so that a call is not judged by the one made just before it.
        risk = cross_val_predict(model, points, failed, cv=StratifiedKFold(FOLDS), method="predict_proba")[
            :, 1
        ]
        auc = roc_auc_score(failed, risk)
        # Hanley and McNeil (1982)
        spread = (
            auc * (1 - auc)
            + (bad - 1) * (auc / (2 - auc) - auc**2)
            + (good - 1) * (2 * auc**2 / (1 + auc) - auc**2)
        )
        row = {"of": calls.label, "classifier": name, "calls": len(failed), "failed": bad, "auc": auc}
        # Folds share data, hence the margin.
        verdict = "predictable" if auc > 0.5 + 3.5 * chance else "like chance"
        rows.append(row | {"std_error": np.sqrt(max(spread, 0) / (bad * good)), "verdict": verdict})
    return rows
