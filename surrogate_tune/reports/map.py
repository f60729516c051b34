"""The mean value over two parameters: Figures 6 to 9, 12 and 15 of Sobester, Leary and Keane (2005)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.errors import InputError, unknown
from surrogate_tune.reports.data import Data, cells
from surrogate_tune.reports.render import readable
from surrogate_tune.reports.statistics import quantile
from surrogate_tune.reports.table import Cell, Report, Table, each_file
from surrogate_tune.space import Space

MAX_LEVELS = 200

_MEASURES = ("mean", "std_error", "median", "runs", "omitted")


@dataclass(frozen=True)
class Map:
    problem: str
    algorithm: str
    names: tuple[str, str]
    levels: tuple[list[Cell], list[Cell]]
    measures: dict[str, Floats]  # each (x levels, y levels); NaN where there is no run
    optimum: float | None

    def near(self, best: Any) -> Bools:
        """Cells within two standard errors of a difference from the best, by the typical cell's error.

        A cell's own error would let one wild run bring a poor cell nearer than a good one.
        """
        means, errors = self.measures["mean"], self.measures["std_error"]
        typical = np.nan if np.isnan(errors).all() else np.nanmedian(errors)
        return np.abs(means - means[best]) <= 2 * np.sqrt(2) * typical


def choose_axes(space: Space, x: str | None, y: str | None, order: list[int], kind: str) -> list[int]:
    """The positions of the ranges named, with the first of `order` for one that is not."""
    named = [None if name is None else name.removeprefix("param.").removeprefix("x.") for name in (x, y)]
    for axis, name in zip("xy", named, strict=True):
        if name is not None and name not in space.names:
            raise InputError(f"--{axis}: {unknown(kind, name, space.names)}")
    if named[0] is not None and named[0] == named[1]:
        raise InputError("--x and --y should differ")
    spare = (position for position in order if space.names[position] not in named)
    chosen = [next(spare, None) if name is None else space.names.index(name) for name in named]
    return [position for position in chosen if position is not None]


def maps(data: Data, x: str | None, y: str | None) -> Iterator[Map]:
    space, settings = data.parameters, np.nan_to_num(data.runs.settings, nan=np.inf)
    distinct = [np.unique(column) for column in settings.T]
    varied = sorted(
        (i for i, codes in enumerate(distinct) if len(codes) > 1), key=lambda i: space.names[i] != "weight"
    )
    axes = choose_axes(space, x, y, varied, "parameter")
    if len(axes) < 2 or max(len(distinct[axis]) for axis in axes) > MAX_LEVELS:
        raise InputError(
            f"{data.path}: a map needs two parameters with a few values each, as the tuner grid gives"
        )
    first, second = (
        cells(space.ranges[i], np.where(np.isinf(distinct[i]), np.nan, distinct[i])) for i in axes
    )
    for problem, algorithm, runs in data.pairs(data.runs):
        places = np.column_stack(
            [distinct[i].searchsorted(np.nan_to_num(runs.settings[:, i], nan=np.inf)) for i in axes]
        )
        measures = np.full((len(_MEASURES), len(first), len(second)), np.nan)
        for place in np.unique(places, axis=0):
            scores = runs.scores[(places == place).all(axis=1)]
            values = data.sign * scores[np.isfinite(scores)]
            mean = values.mean() if len(values) else np.nan
            error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
            measures[:, *place] = (
                mean,
                error,
                data.sign * quantile(scores, 0.5),
                len(scores),
                len(scores) - len(values),
            )
        optimum = data.stored.setup["minima"][runs.problems[0]] if data.variables and data.sign > 0 else None
        names = (space.names[axes[0]], space.names[axes[1]])
        yield Map(
            problem, algorithm, names, (first, second), dict(zip(_MEASURES, measures, strict=True)), optimum
        )


@each_file
def build(data: Data, x: str | None = None, y: str | None = None) -> Report:
    rows, page = [], list[Table | str]()
    for found in maps(data, x, y):
        means, (first, second) = found.measures["mean"], found.levels
        for a, b in np.argwhere(found.measures["runs"] > 0):
            row = {f"param.{found.names[0]}": first[a], f"param.{found.names[1]}": second[b]}
            row |= {name: measure[a, b] for name, measure in found.measures.items()}
            row |= {name: int(found.measures[name][a, b]) for name in ("runs", "omitted")}
            rows.append(row | {"problem": found.problem, "algorithm": found.algorithm})
        columns = {found.names[1]: second}
        for level, column in zip(first, means, strict=True):
            columns[readable(level)] = [float(f"{mean:.4g}") for mean in column]
        subject = " on ".join(filter(None, [found.algorithm, found.problem]))
        page.append(Table("", columns, f"Mean value of {subject}; columns are {found.names[0]}"))
        if not np.isnan(means).all():
            a, b = np.unravel_index(np.nanargmin(data.sign * means), means.shape)
            errors = found.measures["std_error"]
            close = int(found.near((a, b)).sum())
            where = f"{found.names[0]} = {readable(first[a])}, {found.names[1]} = {readable(second[b])}"
            doubt = (
                f"{close - 1} other cells are within two typical standard errors."
                if close
                else "One run gives no error."
            )
            page.append(
                f"The best cell is at {where}: {means[a, b]:.6g} (standard error {errors[a, b]:.2g}). {doubt}"
            )
    notes = ["Means omit failed and infeasible runs."] * any(row["omitted"] for row in rows)
    return Report([Table.of_rows("map", rows)], notes, page)
