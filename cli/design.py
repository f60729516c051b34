"""`design`."""

import math
import sys
from pathlib import Path

import click

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.numbers import counted, spell, typed_number

from .report import FORMATS
from .shell import PATH, log

# The algorithm's MethodName again, because importing it would load NumPy for --help.
METHODS = (
    "refined",
    "hybrid",
    "threshold",
    "monte-carlo",
    "ga",
    "phi-p",
    "latin-hypercube",
    "maximin-latin-hypercube",
)
MAX_POINTS, MAX_DIMENSIONS = 100_000, 1000
FOR_LARGE = "For a large design, --method latin-hypercube is far quicker."


@click.command()
@click.option(
    "--points",
    "total",
    type=click.IntRange(1, MAX_POINTS),
    required=True,
    metavar="N",
    help="Points in all, those of --extend included.",
)
@click.option(
    "--dimensions",
    type=click.IntRange(1, MAX_DIMENSIONS),
    metavar="D",
    help="[default: from --extend or --bounds]",
)
@click.option("--extend", type=PATH, metavar="POINTS.csv", help="Points that you have; they come first.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=METHODS[0],
    show_default=True,
    help="With hybrid, a larger design begins with the smaller one of the same seed.",
)
@click.option(
    "--bounds",
    multiple=True,
    metavar="LOW:HIGH",
    help="Once for all dimensions, or once for each.  [default: 0:1]",
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, metavar="S")
@click.option(
    "-o", "--output", type=PATH, help="A file in place of stdout; .json, .md, .tex and .txt are not CSV."
)
def design(
    total: int,
    dimensions: int | None,
    extend: Path | None,
    method: str,
    bounds: tuple[str, ...],
    seed: int,
    output: Path | None,
) -> None:
    """Print a space-filling design as CSV, or extend one."""
    import numpy as np

    from surrogate_tune.algorithms.space_filling.methods import new_points
    from surrogate_tune.arrays import stream
    from surrogate_tune.designs import intersite, phi_p, projected
    from surrogate_tune.designs.hypercubes import MAX_MAXIMIN_POINTS
    from surrogate_tune.experiment.progress import watched
    from surrogate_tune.reports.table import Report, Table
    from surrogate_tune.reports.text import render

    if output and (output.suffix.lower() == ".h5" or output.is_dir()):
        raise InputError(f"-o: {output} is a folder or a results file; name another file")
    if method == "maximin-latin-hypercube" and total > MAX_MAXIMIN_POINTS:
        raise InputError(
            f"--points: found {total}, but {method} makes at most {MAX_MAXIMIN_POINTS}; "
            "use --method latin-hypercube"
        )
    columns, ends = _given(extend, dimensions, [_interval(text) for text in bounds])
    given, (low, high) = np.array(list(columns.values())).T, np.array(ends).T
    if total <= len(given):
        raise InputError(
            f"--points: found {total}, but it is the total and {extend} has {len(given)} already; "
            f"to add {total}, give {len(given) + total}"
        )
    unit = (given - low) / (high - low)
    with watched("Design", "" if method == "latin-hypercube" else FOR_LARGE) as advance:
        advance("points", 0, total - len(given))
        new = new_points(method, unit, total - len(given), stream(seed, len(given)), advance=advance)
    rows = np.vstack([given, np.clip(low + new * (high - low), low, high)])
    report = Report([Table("design", dict(zip(columns, rows.T.tolist(), strict=True)))])
    if output:
        from surrogate_tune.store.whole import output_file

        with output_file(output) as file:
            render.write(report, FORMATS.get(output.suffix.lower(), "csv"), file)
    else:
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        render.write(report, "csv", sys.stdout)

    parts = {counted(total, "point"): np.vstack([unit, new])}
    if len(given):
        parts[f"The {len(given)} given alone"] = unit
    sys.stdout.flush()  # the design is of use while its quality is measured
    for name, points in parts.items():
        if len(points) > 1:
            quality: list[float] = []
            with watched("Measuring the design's quality") as advance:
                for criterion in (criteria := (intersite, projected, phi_p)):
                    advance("criteria", len(quality), len(criteria))
                    quality.append(criterion(points))
            log.info(
                "%s, on the unit cube: intersite distance %.4g, projected distance %.4g, phi_p %.4g",
                name,
                *quality,
            )


def _interval(text: str) -> tuple[float, float]:
    ends = [typed_number(end.strip()) for end in text.split(":")]
    numbers = [float(end) for end in ends if end is not None]
    if len(ends) != 2 or len(numbers) != 2 or not 0 < numbers[1] - numbers[0] < math.inf:
        raise InputError(
            f"--bounds: found '{text}', but it should be LOW:HIGH with LOW below HIGH, such as -1:1"
        )
    return numbers[0], numbers[1]


def _given(
    path: Path | None, dimensions: int | None, ends: list[tuple[float, float]]
) -> tuple[dict[str, list[float]], list[tuple[float, float]]]:
    """The user's points by column, and each column's bounds."""
    from surrogate_tune.inputs.table import read_table

    table = read_table(path) if path else None
    if table is not None:
        names = table.names
        if dimensions not in (None, len(names)):
            raise InputError(
                f"{path}: has {counted(len(names), 'column')} ({', '.join(names)}), "
                f"but --dimensions is {dimensions}"
            )
    elif dimensions or len(ends) > 1:
        names = [f"x{number}" for number in range(1, (dimensions or len(ends)) + 1)]
    else:
        raise InputError("give --dimensions, or points to --extend")
    if len(ends) <= 1:
        ends = (ends or [(0.0, 1.0)]) * len(names)
    if len(ends) != len(names):
        raise InputError(
            f"--bounds: given {len(ends)} times for {counted(len(names), 'dimension')}; "
            "give it once, or once for each"
        )
    if table is None:
        return {name: [] for name in names}, ends
    columns = {name: table.numbers(name) for name in names}
    for name, (low, high) in zip(names, ends, strict=True):
        for row, number in enumerate(columns[name]):
            if math.isnan(number):
                raise table.error(row, name, "is missing; a point needs a number in every column")
            if not low <= number <= high:
                raise table.error(
                    row,
                    name,
                    f"found {table.texts(name)[row]}, outside the bounds {spell(low)} to {spell(high)}; "
                    "give the right ones with --bounds LOW:HIGH",
                )
    return columns, ends
