"""What `tree`, `effects` and `surface` explain: an experiment's runs, one run's evaluations, or a CSV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate_tune.algorithms.penalties import Penalty
from surrogate_tune.analysis.censored import censored_percentiles
from surrogate_tune.analysis.factors import factors_of
from surrogate_tune.analysis.failure_regions import failing_leaves
from surrogate_tune.analysis.statistics import LARGEST, percentiles_within, varied
from surrogate_tune.arrays import Bools
from surrogate_tune.core.calls import Status
from surrogate_tune.core.limits import Limited
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.models.cliffs import beyond_cliff
from surrogate_tune.reports.csv_observations import of_csv
from surrogate_tune.reports.data import CsvFile, Data, stored_evaluations
from surrogate_tune.reports.observations import Observations, of_evaluations, of_runs, restricted
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.text.splits import wording
from surrogate_tune.reports.text.words import listing

MIN_ROWS = 3
MAX_REGIONS = 3  # of failure, that are named

_FATES = {"failed": "failed", "timeout": "timed out", "capped": "capped"}


def observe(
    data: Data | CsvFile,
    response: str | None = None,
    ignore: Sequence[str] = (),
    maximize: bool = False,
    folds: str | None = None,
    unsteered: bool = False,
) -> Observations:
    """Only inputs that vary are kept, and only rows with a value; if `unsteered`, only the first stage."""
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if isinstance(data, CsvFile):
        rows = of_csv(data, response, ignore, maximize, folds)
    elif folds or maximize:
        raise InputError(f"--{'folds' if folds else 'maximize'} is for a CSV, and {data.path} holds results")
    elif is_one_search(data):
        run = data.best_run(data.evaluations)
        rows = of_evaluations(data, run, response or "value", ignore)
        rows.notes.append(f"No parameter varies, so the inputs are the variables of run {run}.")
    else:
        rows = of_runs(data, response or "value", ignore)
    rows = _without_penalties(_first_stage(rows) if unsteered else rows)
    kept = rows.kept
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
    values, quantity, notes = rows.values[kept], rows.response, [_treatment(rows, kept)]
    notes += _failing_regions(rows, kept)
    ended = np.zeros(len(values), dtype=bool) if rows.ended is None else rows.ended[kept]
    if ended.all():
        raise InputError(f"{data.path}: every run to be modelled was capped or timed out, so none has a time")
    if rows.problems is not None and len(np.unique(rows.problems[kept])) > 1:
        if ended.any():
            values = censored_percentiles(values, ended, rows.problems[kept])
        else:
            values = percentiles_within(values, rows.problems[kept])
        quantity = Quantity(f"percentile of {quantity.name}")
        sizes = np.unique(rows.problems[kept], return_counts=True)[1]
        notes.append(
            f"The {len(sizes)} {rows.problem_noun}s share a scale-free score: the percentile, from 0 to 100, "
            f"of a run's {rows.response.name} among the runs on the same {rows.problem_noun}."
        )
        if 1 in sizes:
            notes[-1] += f" {(sizes == 1).sum()} have a single run, which scores 50 and tells nothing."
    elif rows.censored:
        values = percentiles_within(values, np.zeros(len(values), dtype=int))
        quantity = Quantity(f"percentile of {quantity.name}")
    elif ended.any():
        values = censored_percentiles(values, ended, np.zeros(len(values), dtype=int))
        quantity = Quantity(f"percentile of {quantity.name}")
    if ended.any():
        notes.append(
            f"Capped or timed out, and so known only to exceed a time: {counted(int(ended.sum()), 'run')}. "
            "Percentiles are modelled, and such a run gets the mean of the percentiles beyond its time."
        )
    if rows.censored:
        missed = counted(int(np.isinf(rows.values[kept]).sum()), "run")
        notes.append(f"{missed} did not reach the target. They share the last rank, and ranks are modelled.")
    if abs(values).max() > LARGEST:
        raise InputError(
            f"{data.path}: {quantity.name} reaches {abs(values).max():.3g}, too large for least squares. "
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
        response=quantity,
        best=None,
        ended=None,
        problems=None if rows.problems is None else rows.problems[kept],
        folds=None if rows.folds is None else rows.folds[kept],
        notes=notes + rows.notes,
        stages=None if rows.stages is None else rows.stages[kept],
        omitted=codes[~kept],
    )


def observe_run(
    data: Data, run: int | None, response: str | None = None, ignore: Sequence[str] = ()
) -> Observations:
    """The evaluations of one run, by default the best, for a surrogate. Infeasible ones are kept."""
    run = data.best_run(stored_evaluations(data)) if run is None else run
    rows = of_evaluations(data, run, response or "value", [ignore] if isinstance(ignore, str) else ignore)
    rows = _without_penalties(replace(rows, notes=[]))
    failed = ~np.isin(rows.statuses, [str(Status.OK), str(Status.INFEASIBLE)])
    kept = ~failed & np.isfinite(rows.values)
    count = counted(int(kept.sum()), "evaluation")
    note = f"The model is of {count} of run {run}, on {data.problems[data.problem_of(run)]}."
    if failed.any():
        note += f" It leaves out {failed.sum()} that failed."
    if lacking := int((~failed & ~kept).sum()):
        note += f" It leaves out {lacking:,} without a finite {rows.response.name}."
    # An earlier result may be the best design and yet lack this response.
    best = int(kept[: rows.best].sum()) if rows.best is not None and kept[rows.best] else None
    limits, limited = data.search_goal(run).modelled(data.known_to(run))
    return replace(
        rows,
        codes=rows.codes[kept],
        values=rows.values[kept],
        statuses=rows.statuses[kept],
        notes=[note, *rows.notes],
        best=best,
        omitted=rows.codes[failed],
        limited=Limited(limits, limited[kept]),
    )


def _first_stage(rows: Observations) -> Observations:
    """Later stages crowd where the values were good, and there an inert parameter's value looks good too."""
    if rows.stages is None or len(np.unique(rows.stages)) < 2:
        return rows
    first = rows.stages == rows.stages.min()
    note = (
        f"Only the tuner's first stage is used, {first.sum():,} of {counted(len(first), rows.noun)}. "
        "It chose the others by the values so far, which would make an inert parameter look significant."
    )
    if rows.kept[first].sum() < MIN_ROWS:
        raise InputError(f"{rows.source}: too few {rows.noun}s have a value. {note}")
    return replace(
        rows,
        codes=rows.codes[first],
        values=rows.values[first],
        statuses=rows.statuses[first],
        problems=None if rows.problems is None else rows.problems[first],
        folds=None if rows.folds is None else rows.folds[first],
        stages=rows.stages[first],
        ended=None if rows.ended is None else rows.ended[first],
        notes=[*rows.notes, note],
    )


def _without_penalties(rows: Observations) -> Observations:
    """The user's own penalty values count as failures, as they do in a search."""
    if rows.problems is not None and len(np.unique(rows.problems)) > 1:  # only ranks are modelled
        return rows
    if rows.censored or rows.ended is not None:
        return rows
    beyond = beyond_cliff(rows.sign * rows.values)
    if not beyond.any() or (rows.kept & ~beyond).sum() < MIN_ROWS:
        return rows
    penalty = Penalty(rows.response.name, beyond, rows.values[beyond])
    note = (
        f"{penalty} looks like a penalty, and counts as a failure in {counted(int(beyond.sum()), rows.noun)}."
    )
    statuses = np.where(beyond, str(Status.FAILED), rows.statuses)
    return replace(rows, statuses=statuses, notes=[*rows.notes, note])


def is_one_search(data: Data) -> bool:
    """Whether nothing varies between the runs, so that only their evaluations can be explained."""
    alike = len(data.algorithms) == 1 and not varied(data.runs["setting"]).any()
    return alike and bool(len(data.evaluations))


def can_observe(data: Data) -> bool:
    """Whether `observe` will find a model's worth of values among the runs, with parameters that vary."""
    runs = data.runs[np.isfinite(data.runs.scores)]
    return len(runs) >= MIN_ROWS and bool(varied(runs["setting"]).any() and abs(runs.scores).max() <= LARGEST)


def _treatment(rows: Observations, kept: Bools) -> str:
    if kept.all() and (rows.censored or rows.ended is not None):
        return f"The model is of all {counted(len(kept), rows.noun)}."
    if kept.all():
        lack = (
            "none failed or was infeasible"
            if rows.noun == "run" and not rows.is_output
            else "none lacks a value"
        )
        return f"The model is of all {counted(len(kept), rows.noun)}: {lack}."
    fate_of = _FATES if rows.is_output else _FATES | {"infeasible": "infeasible"}
    fates = Counter(fate_of.get(status, "without a finite value") for status in rows.statuses[~kept].tolist())
    habit = "is slow" if "capped" in fates else "often fails"
    return (
        f"The model is of {kept.sum():,} of {counted(len(kept), rows.noun)}. It leaves out "
        f"{', '.join(f'{count:,} {fate}' for fate, count in fates.items())}, "
        f"and so flatters any setting that {habit}."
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
