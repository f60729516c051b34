"""What `tree`, `effects` and `surface` explain: the runs of an experiment, or the rows of a CSV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import MISSING, CsvTable, read_table
from surrogate_tune.models.tree import Control, Grower
from surrogate_tune.records import Status
from surrogate_tune.reports.data import Data, Sheet, status_cells
from surrogate_tune.reports.factors import factors_of, listing, matrix, paths, wording
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.sheet import LARGEST, read_input
from surrogate_tune.reports.statistics import LEVEL
from surrogate_tune.space import Range, Space
from surrogate_tune.space.syntax import parse

MIN_ROWS = 3
MAX_REGIONS = 3  # of failure, that are named
INPUTS = "The inputs are"

_OK = str(Status.OK)
_FATES = {"infeasible": "infeasible", "failed": "failed", "timeout": "timed out"}


@dataclass
class _Rows:
    """Every run or row, with or without a value."""

    space: Space
    codes: Floats
    values: Floats
    statuses: NDArray[Any]
    response: str
    sign: int
    noun: str = "run"
    prefix: str = "param."
    problems: Ints | None = None
    problem_noun: str = "problem"
    folds: Ints | None = None
    notes: list[str] = field(default_factory=list)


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
        rows = _of_sheet(read_table(data.path), response, ignore, maximize, folds)
    elif folds or maximize:
        raise InputError(f"--{'folds' if folds else 'maximize'} is for a CSV, and {data.path} holds results")
    else:
        rows = _of_runs(data, response or "value", ignore)
    kept = (rows.statuses == _OK) & np.isfinite(rows.values)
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
        space=_restricted(rows.space, rows.codes, varies),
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


def varied(codes: Floats) -> Bools:
    """Which columns hold more than one value; being inactive counts as one."""
    return ((codes != codes[:1]) & ~(np.isnan(codes) & np.isnan(codes[:1]))).any(axis=0)


def _of_runs(data: Data, response: str, ignore: Sequence[str]) -> _Rows:
    runs, space = data.runs, data.parameters
    responses = {"value": data.sign * runs.scores, "evaluations": runs.evaluations, "seconds": runs.seconds}
    if response not in responses:
        raise InputError(f"--response: {unknown('column', response, responses)}")
    codes, notes = runs.settings, []
    name = "algorithm" + "_" * ("algorithm" in space.names)
    if len(data.algorithms) > 1:
        space = replace(space, ranges=(Range.of_values(name, data.algorithms, "categorical"), *space.ranges))
        codes = np.column_stack([runs.algorithms, codes])
        notes = [f"The {len(data.algorithms)} algorithms are the categories of an input, {name}."]
    ignore = [own if own in space.names else own.removeprefix("param.") for own in ignore]
    for own in ignore:
        if own not in space.names:
            raise InputError(f"--ignore: {unknown('parameter', own, space.names)}")
    used = np.array([own not in ignore for own in space.names], dtype=bool)
    return _Rows(
        _restricted(space, codes, used),
        codes[:, used],
        responses[response].astype(float),
        np.array(status_cells(runs.statuses), dtype=str),
        response,
        data.sign if response == "value" else 1,
        problems=runs.problems,
        problem_noun="instance" if data.instances else "problem",
        notes=notes * (name not in ignore),
    )


def _of_sheet(
    table: CsvTable, response: str | None, ignore: Sequence[str], maximize: bool, folds: str | None
) -> _Rows:
    # A CSV that `report runs` or `report evaluations` wrote tells its inputs from its bookkeeping.
    ours = {"run", "status", "value"} <= set(table.names) and bool({"stage", "evaluation"} & set(table.names))
    prefix = "param." if any(name.startswith("param.") for name in table.names) else ""
    if ours:
        prefix = "param." if "stage" in table.names else "x."
    if response is None and not table.find("value"):
        raise InputError(f"{table.path}: give --response COLUMN, which is one of {listing(table.names, 30)}")
    response = table.require(response or "value")
    unused = {response, *(table.require(name, prefix + name) for name in ignore)}
    values = np.array(table.numbers(response), dtype=float)
    status = table.find("status") if prefix else None
    statuses = np.array(table.texts(status) if status else [_OK] * len(table), dtype=str)
    rows = _Rows(Space(), np.empty((len(table), 0)), values, statuses, response, -1 if maximize else 1)
    rows.prefix, rows.noun = prefix, "run" if prefix == "param." else "row"
    if folds is not None:
        folds = table.require(folds)
        unused.add(folds)
        for row, text in enumerate(table.texts(folds)):
            if text.lower() in MISSING and np.isfinite(values[row]):
                raise table.error(row, folds, "has no fold id")
        rows.folds = np.unique(table.texts(folds), return_inverse=True)[1]
    columns = [name for name in table.names if name not in unused]
    if prefix:
        if (group := table.find("problem", "instance")) in columns and group:
            rows.problems, rows.problem_noun = np.unique(table.texts(group), return_inverse=True)[1], group
        labels = [name for name in ("file", "algorithm") if name in columns and len({*table.texts(name)}) > 1]
        columns = labels + [name for name in columns if name.startswith(prefix)]
    short = [name.removeprefix(prefix) for name in columns]
    names = [own if short.count(own) == 1 else name for own, name in zip(short, columns, strict=True)]
    inputs = [read_input(table, *pair, rows.notes) for pair in zip(columns, names, strict=True)]
    rows.space = Space(tuple(range_ for range_, _ in inputs))
    rows.codes = np.column_stack([rows.codes, *(codes for _, codes in inputs)])
    rows.notes.insert(0, f"{INPUTS} {listing(names, 30)}.")
    rows.notes += [
        f"{range_.name} only counts the rows; if it is an id, give --ignore {range_.name}."
        for range_, codes in inputs
        if len(codes) > 7 and not range_.listed and codes[0] in (0, 1) and (np.diff(codes) == 1).all()
    ]
    return rows


def _restricted(space: Space, codes: Floats, used: Bools) -> Space:
    """Some of the ranges, without the conditions and bounds that need the others."""
    names = {name for name, own in zip(space.names, used, strict=True) if own}
    ranges = []
    for range_, seen in zip(space.ranges, codes.T, strict=True):
        if range_.name in names and not range_.parents <= names:
            range_ = replace(range_, when=None)
            if range_.dependent:
                seen = seen[~np.isnan(seen)] if not np.isnan(seen).all() else np.ones(1)
                range_ = replace(range_, low=float(seen.min()), high=float(seen.max()))
        ranges += [range_] * (range_.name in names)
    return Space(tuple(ranges), tuple(rule for rule in space.forbidden if set(parse(rule).names) <= names))


def _percentiles(values: Floats, groups: Ints) -> Floats:
    scores = np.empty(len(values))
    for group in np.unique(groups):
        own = groups == group
        scores[own] = 100 * (stats.rankdata(values[own]) - 0.5) / own.sum()
    return scores


def _treatment(rows: _Rows, kept: Bools) -> str:
    if kept.all():
        lack = "none failed or was infeasible" if rows.noun == "run" else "none lacks a value"
        return f"The model is of all {counted(len(kept), rows.noun)}: {lack}."
    fates = Counter(_FATES.get(status, "without a finite value") for status in rows.statuses[~kept].tolist())
    return (
        f"The model is of {kept.sum():,} of {counted(len(kept), rows.noun)}. It leaves out "
        f"{', '.join(f'{count:,} {fate}' for fate, count in fates.items())}, "
        "and so flatters any setting that often fails."
    )


def _failing_regions(rows: _Rows, kept: Bools) -> list[str]:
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
