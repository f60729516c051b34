"""The best value so far against the number of evaluations, and how many it takes to reach a target.

A tuning experiment also has its progress over the runs, which needs no evaluations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate_tune.analysis.convergence import best_so_far, evaluations_to_target, quartile_band
from surrogate_tune.analysis.statistics import median_columns
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import typed_number
from surrogate_tune.reports.data import Data, stored_evaluations
from surrogate_tune.reports.hypervolume import can_measure, volumes_of
from surrogate_tune.reports.one_objective import narrowed
from surrogate_tune.reports.progress import meaning, progress_of, progress_table
from surrogate_tune.reports.quantity import Quantity
from surrogate_tune.reports.table import Report, Table
from surrogate_tune.reports.text.words import assignments

MAX_POINTS = 1000  # on a curve
SHOWN_POINTS = 10


@dataclass(frozen=True)
class Curves:
    problem: str
    algorithm: str
    scores: Floats  # (runs, evaluations): the best so far, infinite until there is a feasible design
    sign: int
    objective: Quantity
    minimum: float | None
    noisy: bool
    target: float | None
    counts: str = "evaluations"  # or the runs of a tuner

    def band(self, points: int) -> tuple[Ints, Floats]:
        return quartile_band(self.scores, self.sign, points)


def _target(written: str | None, problem: str, minimum: float | None) -> float | None:
    text = (written or "1%").strip()
    number = typed_number(text.removesuffix("%"))
    if number is None:
        raise InputError(f"--target: found '{written}', but it should be a number or a percentage")
    if not text.endswith("%"):
        return float(number)
    if minimum:
        return minimum + abs(minimum) * number / 100
    if written:
        raise InputError(f"--target: {problem} has no known optimum other than 0; give a value")
    return None


def _curves(data: Data, prefix: str, target: str | None) -> Iterator[Curves]:
    calls = stored_evaluations(data)
    runs = data.stored.tuning.runs[np.unique(calls["run"])]
    scores = best_so_far(calls["run"], calls["evaluation"], calls.scores)
    pairs = np.column_stack([runs["problem"], runs["algorithm"]])
    for problem, algorithm in np.unique(pairs, axis=0):
        own = (pairs == (problem, algorithm)).all(axis=1)
        finished = own & ~runs.pending  # one under way would seem to have stalled
        goal = data.goals.of_evaluations[problem]
        minimum = data.optimum(problem, goal)
        yield Curves(
            problem=data.problems[problem],
            algorithm=prefix + data.algorithms[algorithm],
            scores=scores[finished if finished.any() else own],
            sign=goal.sign,
            objective=Quantity.of([goal]),
            minimum=minimum,
            noisy=data.noisy[problem],
            target=_target(target, data.problems[problem], minimum),
        )


def _band_table(found: list[Curves], points: int) -> Table:
    rows = []
    for curve in found:
        counts, (low, median, high) = curve.band(points)
        for cells in zip(counts, median, low, high, strict=True):
            names = ("problem", "algorithm", curve.counts, "median", "low", "high", "runs")
            rows.append(
                dict(zip(names, (curve.problem, curve.algorithm, *cells, len(curve.scores)), strict=True))
            )
    objectives = {curve.objective for curve in found}
    objective = objectives.pop() if len(objectives) == 1 else Quantity()
    title = f"{objective.label('The best {} so far')}; low and high are the quartiles of the runs"
    return Table.of_rows("curves", rows, title=title)


def _prefix(data: Data, files: Sequence[Data]) -> str:
    return f"{data.name}: " if len(files) > 1 else ""


def tuning_progress(files: Sequence[Data]) -> Report:
    tuned = [data for data in files if data.tuner.explores]
    found = [one for data in tuned for one in progress_of(data, _prefix(data, files), MAX_POINTS)]
    note = meaning(found) if found else "No run of a tuner has given a value."
    page: list[Table | str] = [progress_table(found, SHOWN_POINTS)] if found else []
    return Report([progress_table(found, MAX_POINTS)], [note], page, drawn_by_table={"progress": found})


def _of_hypervolume(files: Sequence[Data]) -> Report:
    found, volume = list(volumes_of(files)), Quantity("hypervolume")
    counts = "evaluations" if files[0].trades_designs else "tuning_runs"
    curves = [
        Curves(own.problem, own.algorithm, -own.volumes, -1, volume, None, False, None, counts)
        for own in found
    ]
    references = {own.problem: own.reference for own in found}
    rows = [
        {"problem": problem, "objective": name, "reference": number}
        for problem, point in references.items()
        for name, number in point.items()
    ]
    notes = [
        f"The reference point{f' on {problem}' if len(references) > 1 else ''} is {assignments(point)}: "
        "a tenth of the extent beyond the worst of the front that all these runs make together."
        for problem, point in references.items()
    ]
    if not found:
        notes.append("Nothing feasible was found, so there is no hypervolume.")
    elif not files[0].trades_designs or any(any(data.noisy) for data in files):
        notes.append("It is the hypervolume of single calls, which owe something to luck.")
    tables = [_band_table(curves, MAX_POINTS), Table.of_rows("reference", rows)]
    page: list[Table | str] = [_band_table(curves, SHOWN_POINTS)] if found else []
    return Report(tables, notes, page, curves, "nothing feasible was found")


def build(files: Sequence[Data], target: str | None = None) -> Report:
    if not target and all(data.is_trade_off and can_measure(data) for data in files):
        return _of_hypervolume(files)
    files = [narrowed(data, "convergence", None) for data in files]  # asks which objective
    progress = tuning_progress(files)
    all_tuned = all(data.tuner.explores for data in files)
    if all_tuned and not target and not all(len(data.evaluations) for data in files):
        return progress
    report = _of_evaluations(files, target)
    report.tables += progress.tables
    report.drawn_by_table = progress.drawn_by_table
    if progress.parts:
        report.notes.append(f"The table `progress` follows the tuner over its budget. {progress.notes[0]}")
    return report


def _of_evaluations(files: Sequence[Data], target: str | None) -> Report:
    found = [one for data in files for one in _curves(data, _prefix(data, files), target)]
    rows = []
    for curve in found:
        if (value := curve.target) is not None:
            needed = evaluations_to_target(curve.scores, curve.sign * value)
            row = {
                "problem": curve.problem,
                "algorithm": curve.algorithm,
                "target": value,
                "runs": len(needed),
            }
            rows.append(row | {"arrived": np.isfinite(needed).sum()} | median_columns(needed, 1))
    arrivals = Table.of_rows(
        "target", rows, title="Evaluations to the target; a run that never arrives counts as infinite"
    )
    tables = [_band_table(found, MAX_POINTS), arrivals]
    page: list[Table | str] = [_band_table(found, SHOWN_POINTS), *([arrivals] if rows else [])]
    return Report(tables[::-1] if target else tables, [], page, found)
