"""Where an experiment's calls fail, as rows for `failures`, `summary` and the page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from surrogate_tune.analysis.failure_regions import (
    MIN_EACH,
    by_value,
    classify_failures,
    locate_failures,
    parts_of,
    random_subset,
    without_near_repeats,
)
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space import Range, Space
from surrogate_tune.reports.data import Data, cells
from surrogate_tune.reports.text.render import readable


@dataclass(frozen=True)
class CallSet:
    """The evaluations of one problem, or the runs of one algorithm."""

    label: str
    space: Space
    codes: Floats
    failed: Bools


def call_sets(data: Data) -> Iterator[CallSet]:
    """Each problem's evaluations, if all are stored, and each algorithm's runs."""
    evaluations, runs = data.evaluations, data.runs
    for problem, space in enumerate(data.variables):
        own = evaluations[evaluations["problem"] == problem]
        if own.failed.sum() >= MIN_EACH:
            codes = own.designs[:, : len(space)]
            rows = without_near_repeats(space, codes)
            if _enough_of_each(own.failed[rows]):
                yield CallSet(data.problems[problem], space, codes[rows], own.failed[rows])
    for algorithm, label in enumerate(data.algorithms if len(data.parameters) else []):
        own = runs[runs["algorithm"] == algorithm]
        own = own[random_subset(len(own))]
        if _enough_of_each(own.failed):
            yield CallSet(label, data.parameters, own["setting"], own.failed)


def _enough_of_each(failed: Bools) -> bool:
    return min(failed.sum(), (~failed).sum()) >= MIN_EACH


def locations(calls: CallSet) -> list[dict[str, Any]]:
    rows = []
    for location in locate_failures(calls.space, calls.codes, calls.failed):
        numbers = location._asdict()
        position = numbers.pop("position")
        range_ = calls.space.ranges[position]
        part = _part_labels(range_, calls.codes[:, position])[numbers.pop("part")]
        rows.append({"of": calls.label, "name": range_.name, "part": part, **numbers})
    return rows


def _part_labels(range_: Range, codes: Floats) -> list[str]:
    marks = cells(range_, parts_of(range_, codes)[1])
    if by_value(range_, codes):
        return [readable(mark) for mark in marks]
    edges = [readable(mark, "p") for mark in marks]
    middle = [f"{edges[0]} to {edges[1]}"] if len(edges) > 1 else []
    return [f"up to {edges[0]}", *middle, f"above {edges[-1]}", "inactive"]


def predictability(calls: CallSet) -> list[dict[str, Any]]:
    return [
        {
            "of": calls.label,
            "classifier": name,
            "calls": len(calls.failed),
            "failed": calls.failed.sum(),
            "auc": found.auc,
            "std_error": found.std_error,
            "verdict": "predictable" if found.beats_chance else "like chance",
        }
        for name, found in classify_failures(calls.space, calls.codes, calls.failed).items()
    ]
