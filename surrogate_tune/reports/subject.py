"""What `tree`, `effects` and `surface` explain: the runs of an experiment, or the rows of a CSV."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.records import Status
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import read_table
from surrogate_tune.models.tree import Control, Grower
from surrogate_tune.reports.cases import Cases, of_runs, of_sheet, restricted
from surrogate_tune.reports.data import Data, Sheet
from surrogate_tune.reports.factors import factors_of, matrix, paths, wording
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.sheet import LARGEST
from surrogate_tune.reports.statistics import LEVEL
from surrogate_tune.reports.words import listing

MIN_ROWS = 3
MAX_REGIONS = 3  # of failure, that are named

_FATES = {"infeasible": "infeasible", "failed": "failed", "timeout": "timed out"}


def observe(
    data: Data | Sheet,
    response: str | None = None,
    ignore: Sequence[str] = (),
    maximize: bool = False,
    folds: str | None = None,
) -> Observations:
    """Only inputs that vary are kept, and only rows with a value."""
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if isinstance(data, Sheet):
        rows = of_sheet(read_table(data.path), response, ignore, maximize, folds)
    elif folds or maximize:
        raise InputError(f"--{'folds' if folds else 'maximize'} is for a CSV, and {data.path} holds results")
    else:
        rows = of_runs(data, response or "value", ignore)
    kept = (rows.statuses == str(Status.OK)) & np.isfinite(rows.values)
    if kept.sum() < MIN_ROWS:
        raise InputError(
            f"{data.path}: a model needs at least {MIN_ROWS} {rows.noun}s with a value, "
            f"and it has {kept.sum()} among {counted(len(kept), rows.noun)}"
        )
    varies = varied(rows.codes[kept])
    if not varies.any():
        regions = _failing_regions(rows, kept) if varied(rows.codes).any() else []
        cause = (
            f"{data.path}: no input varies among the {rows.noun}s with a value, so there is nothing to model."
        )
        raise InputError(" ".join([cause, *regions]))
    values, name, notes = rows.values[kept], rows.response, [_treatment(rows, kept)]
    notes += _failing_regions(rows, kept)
    if rows.problems is not None and len(np.unique(rows.problems[kept])) > 1:
        values, name = _percentiles(values, rows.problems[kept]), f"percentile of {name}"
        sizes = np.unique(rows.problems[kept], return_counts=True)[1]
        notes.append(
            f"The {len(sizes)} {rows.problem_noun}s share a scale-free score: the percentile, from 0 to 100, "
            f"of a run's {rows.response} among the runs on the same {rows.problem_noun}."
            + f" {(sizes == 1).sum()} have a single run, which scores 50 and tells nothing."
            * int(1 in sizes)
        )
    if abs(values).max() > LARGEST:
        raise InputError(
            f"{data.path}: {name} reaches {abs(values).max():.3g}, too large for least squares. "
            "If that stands for a failure, record it as missing"
        )
    if not varies.all():
        names = (own for own, used in zip(rows.space.names, varies, strict=True) if not used)
        notes.append(f"Left out, as constant among the {rows.noun}s with a value: {listing(names)}.")
    codes = rows.codes[:, varies]
    return Observations(
        source=data.name,
        space=restricted(rows.space, rows.codes, varies),
        prefix=rows.prefix,
        codes=codes[kept],
        values=values,
        ranking=rows.sign * values,
        noisy=True,
        response=name,
        notes=notes + rows.notes,
        sign=rows.sign,
        noun=rows.noun,
        omitted=codes[~kept],
        folds=None if rows.folds is None else rows.folds[kept],
    )


def can_observe(data: Data) -> bool:
    """Whether `observe` will find a model's worth of values among the runs, with parameters that vary."""
    runs = data.runs[np.isfinite(data.runs.scores)]
    return len(runs) >= MIN_ROWS and bool(varied(runs.settings).any() and abs(runs.scores).max() <= LARGEST)


def varied(codes: Floats) -> Bools:
    """Which columns hold more than one value; being inactive counts as one."""
    return ((codes != codes[:1]) & ~(np.isnan(codes) & np.isnan(codes[:1]))).any(axis=0)


def _percentiles(values: Floats, groups: Ints) -> Floats:
    scores = np.empty(len(values))
    for group in np.unique(groups):
        own = groups == group
        scores[own] = 100 * (stats.rankdata(values[own]) - 0.5) / own.sum()
    return scores


def _treatment(rows: Cases, kept: Bools) -> str:
    if kept.all():
        lack = "none failed or was infeasible" if rows.noun == "run" else "none lacks a value"
        return f"The model is of all {counted(len(kept), rows.noun)}: {lack}."
    fates = Counter(_FATES.get(status, "without a finite value") for status in rows.statuses[~kept].tolist())
    return (
        f"The model is of {kept.sum():,} of {counted(len(kept), rows.noun)}. It leaves out "
        f"{', '.join(f'{count:,} {fate}' for fate, count in fates.items())}, "
        "and so flatters any setting that often fails."
    )


def _failing_regions(rows: Cases, kept: Bools) -> list[str]:
    """Failure is modelled apart from the value, by a small tree whose worst leaves are named."""
    if kept.all():
        return []
    factors, count, lost = factors_of(rows.space), len(kept), int((~kept).sum())
    x, kinds = matrix(factors, rows.codes), [factor.categorical for factor in factors]
    root = Grower(x, (~kept).astype(float), kinds, Control(4, 2, 0.02, max_depth=4)).grow()
    for node in root.walk():
        if node is not root and all(child.mean >= 0.5 for child in node.children):
            node.children = ()  # one region, however its parts differ
    regions = []
    for node, path in paths(root):
        if node.children or not path:
            continue
        # Count only the rows that meet the words, not those that a surrogate split brought along.
        inside = np.logical_and.reduce([split.sides(x[:, split.variable]) == side for split, side in path])
        size, own = int(inside.sum()), int((inside & ~kept).sum())
        chance = stats.hypergeom.sf(own - 1, count, lost, size) * len(factors) * len(path)
        if chance < (LEVEL if 2 * own > size else LEVEL**4):  # the tree looked in many places
            regions.append((own, f"{own:,} of {size:,} where {wording(factors, path)}"))
    worst = [text for _, text in sorted(regions, reverse=True)[:MAX_REGIONS]]
    return [f"Beware: the {rows.noun}s without a value gather, with {'; '.join(worst)}."] * bool(worst)
