"""What `tree`, `effects` and `surface` explain: the runs of an experiment, or the rows of a CSV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate_tune.analysis.factors import factors_of
from surrogate_tune.analysis.failure_regions import failing_leaves
from surrogate_tune.analysis.statistics import LARGEST, percentiles_within, varied
from surrogate_tune.arrays import Bools
from surrogate_tune.core.records import Status
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.csv_observations import of_csv
from surrogate_tune.reports.data import CsvFile, Data
from surrogate_tune.reports.observations import Observations, of_runs, restricted
from surrogate_tune.reports.text.splits import wording
from surrogate_tune.reports.text.words import listing

MIN_ROWS = 3
MAX_REGIONS = 3  # of failure, that are named

_FATES = {"infeasible": "infeasible", "failed": "failed", "timeout": "timed out"}


def observe(
    data: Data | CsvFile,
    response: str | None = None,
    ignore: Sequence[str] = (),
    maximize: bool = False,
    folds: str | None = None,
) -> Observations:
    """Only inputs that vary are kept, and only rows with a value."""
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if isinstance(data, CsvFile):
        rows = of_csv(data, response, ignore, maximize, folds)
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
        values, name = percentiles_within(values, rows.problems[kept]), f"percentile of {name}"
        sizes = np.unique(rows.problems[kept], return_counts=True)[1]
        notes.append(
            f"The {len(sizes)} {rows.problem_noun}s share a scale-free score: the percentile, from 0 to 100, "
            f"of a run's {rows.response} among the runs on the same {rows.problem_noun}."
        )
        if 1 in sizes:
            notes[-1] += f" {(sizes == 1).sum()} have a single run, which scores 50 and tells nothing."
    if abs(values).max() > LARGEST:
        raise InputError(
            f"{data.path}: {name} reaches {abs(values).max():.3g}, too large for least squares. "
            "If that stands for a failure, record it as missing"
        )
    if not varies.all():
        names = (own for own, used in zip(rows.space.names, varies, strict=True) if not used)
        notes.append(f"Left out, as constant among the {rows.noun}s with a value: {listing(names)}.")
    codes = rows.codes[:, varies]
    return replace(
        rows,
        space=restricted(rows.space, rows.codes, varies),
        codes=codes[kept],
        values=values,
        statuses=rows.statuses[kept],
        response=name,
        problems=None if rows.problems is None else rows.problems[kept],
        folds=None if rows.folds is None else rows.folds[kept],
        notes=notes + rows.notes,
        omitted=codes[~kept],
    )


def can_observe(data: Data) -> bool:
    """Whether `observe` will find a model's worth of values among the runs, with parameters that vary."""
    runs = data.runs[np.isfinite(data.runs.scores)]
    return len(runs) >= MIN_ROWS and bool(varied(runs.settings).any() and abs(runs.scores).max() <= LARGEST)


def _treatment(rows: Observations, kept: Bools) -> str:
    if kept.all():
        lack = "none failed or was infeasible" if rows.noun == "run" else "none lacks a value"
        return f"The model is of all {counted(len(kept), rows.noun)}: {lack}."
    fates = Counter(_FATES.get(status, "without a finite value") for status in rows.statuses[~kept].tolist())
    return (
        f"The model is of {kept.sum():,} of {counted(len(kept), rows.noun)}. It leaves out "
        f"{', '.join(f'{count:,} {fate}' for fate, count in fates.items())}, "
        "and so flatters any setting that often fails."
    )


def _failing_regions(rows: Observations, kept: Bools) -> list[str]:
    """Failure is modelled apart from the value, by a small tree whose worst leaves are named."""
    if kept.all():
        return []
    factors = factors_of(rows.space)
    regions = [
        (leaf.failed, f"{leaf.failed:,} of {leaf.calls:,} where {wording(factors, leaf.path)}")
        for leaf in failing_leaves(factors, rows.codes, ~kept)
    ]
    if not regions:
        return []
    worst = [text for _, text in sorted(regions, reverse=True)[:MAX_REGIONS]]
    return [f"Beware: the {rows.noun}s without a value gather, with {'; '.join(worst)}."]
