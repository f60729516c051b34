"""`report KIND FILE...`."""

import sys
from pathlib import Path
from typing import Any

import click

from surrogate_tune.errors import InputError
from surrogate_tune.reports import KINDS, TAKE_CSV, TAKE_NO_OBJECTIVE, build, under_objective

from .shell import PATH, log

FORMATS = {".txt": "table", ".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}
FIGURES = (".png", ".svg", ".pdf")

CONFIGS = {".yaml": "yaml", ".yml": "yaml"}  # for `best` alone


def _format_option(formats: dict[str, str]) -> Any:
    choice = click.Choice(list(dict.fromkeys(formats.values())))
    return click.option("--format", "format_", type=choice, help="How to write the table.")


format_option = _format_option(FORMATS)

_FILES = click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
_AXES = [click.option(f"--{axis}", metavar="NAME", help=f"What goes on the {axis} axis.") for axis in "xy"]
_RUN = click.option("--run", type=int, help="The run to look at.  [default: the best]")
_OBJECTIVE = click.option("--objective", metavar="NAME", help="Which objective of a trade-off to report on.")
_SUBJECT = [
    click.option(
        "--response", metavar="COLUMN", help="What to explain, such as an output.  [default: value]"
    ),
    click.option("--ignore", metavar="COLUMN", multiple=True, help="Not an input; may be repeated."),
    click.option("--maximize", is_flag=True, help="Higher is better, in a CSV."),
]
_OPTIONS = {
    "convergence": [
        click.option(
            "--target", help="A value, or a percentage of a known optimum.  [default: 1%, where known]"
        )
    ],
    "trace": [_RUN],
    "fit": [_RUN],
    "map": _AXES,
    "tree": [
        *_SUBJECT,
        click.option(
            "--min-split",
            type=click.IntRange(1),
            help="The fewest runs that are split.  [default: 20, or 3 times --min-bucket]",
        ),
        click.option(
            "--min-bucket",
            type=click.IntRange(1),
            help="The fewest runs in a leaf.  [default: a third of --min-split]",
        ),
        click.option(
            "--cp", type=float, default=0.01, show_default=True, help="The least gain in R-squared per split."
        ),
        click.option("--prune/--no-prune", default=True, help="Cut back by the 1-SE rule.  [default: prune]"),
        click.option("--folds", metavar="COLUMN", help="A CSV's fold ids.  [default: 10 random folds]"),
        click.option(
            "--seed", type=click.IntRange(0), default=0, show_default=True, help="Of the random folds."
        ),
    ],
    "effects": [
        *_SUBJECT,
        click.option("--interactions", is_flag=True, help="Also consider every pair of inputs."),
        click.option("--among", metavar="NAME", multiple=True, help="Only pairs of these; to be repeated."),
        click.option(
            "--direction",
            type=click.Choice(["backward", "forward", "both"]),
            help="Of the steps.  [default: backward; both with interactions]",
        ),
        click.option("--select/--no-select", default=True, help="Choose terms by AIC.  [default: select]"),
        click.option(
            "--levels", is_flag=True, help="Give each value of a number its own effect, as on a grid."
        ),
    ],
    "surface": [
        *_AXES,
        *_SUBJECT,
        click.option(
            "--run",
            type=int,
            help="Model this run's variables.  [default: the parameters, or the best run if none varies]",
        ),
    ],
    "sensitivity": [
        click.option(
            "--response", metavar="OUTPUT", multiple=True, help="Only this; may be repeated.  [default: all]"
        ),
        _RUN,
    ],
    "predict": [click.option("--points", type=PATH, required=True, help="A CSV of designs."), _RUN],
    "best": [
        click.option("--top", type=click.IntRange(0), default=10, show_default=True, help="Runs per problem.")
    ],
    "heatmap": [
        click.option("--percentile", type=float, help="Only this row, with files and problems as rows.")
    ],
}


@click.group()
def report() -> None:
    """Turn results, finished or not, into tables and figures."""


def _spare_results(output: Path, files: tuple[Path, ...]) -> None:
    same = output.exists() and any(file.exists() and output.samefile(file) for file in files)
    if same or output.name.lower().endswith((".h5", ".h5.journal")):
        raise InputError(f"-o: {output} would replace results; name another file")


@report.command()
@_FILES
@click.option("-o", "--output", type=PATH, help="A file in place of stdout.")
@_OBJECTIVE
def html(files: tuple[Path, ...], output: Path | None, objective: str | None) -> None:
    """One page to read offline or pass on: the answer, its figures and tables, and the config."""
    from surrogate_tune.reports.data import Data, open_all
    from surrogate_tune.reports.html import page
    from surrogate_tune.store.whole import output_file

    if output:
        _spare_results(output, files)
        if output.suffix.lower() in (*FORMATS, *FIGURES, *CONFIGS):
            raise InputError(f"-o: the page is HTML, not {output.suffix}; name a file that ends in .html")
    content = page([data for data in open_all(files) if isinstance(data, Data)], objective).encode()
    if output:
        with output_file(output, text=False) as file:
            file.write(content)
    else:
        click.echo(content, nl=False)  # as bytes, since the page says that it is UTF-8 whatever the locale


def _add(kind: str) -> None:
    formats = FORMATS | CONFIGS if kind == "best" else FORMATS

    @_FILES
    @_format_option(formats)
    @click.option(
        "-o", "--output", type=PATH, help="A file in place of stdout; .png, .svg and .pdf draw the figure."
    )
    @click.option("--table", metavar="NAME", help="Only this of the report's tables, or its figure.")
    def command(
        files: tuple[Path, ...], format_: str | None, output: Path | None, table: str | None, **options: Any
    ) -> None:
        from surrogate_tune.reports import data
        from surrogate_tune.reports.text import render
        from surrogate_tune.store.whole import output_file

        opened = data.open_all(files, take_csv=kind in TAKE_CSV)
        opened = under_objective(kind, opened, options.pop("objective", None))
        suffix = output.suffix.lower() if output else ""
        if output:
            _spare_results(output, files)
            if suffix not in (*formats, *FIGURES, "") and not format_:
                raise InputError(f"-o: {suffix} is none of {', '.join([*formats, *FIGURES])}; give --format")
        result, format_ = build(kind, opened, **options), format_ or formats.get(suffix, "table")
        result.table(table)
        if output and suffix in FIGURES:
            from surrogate_tune.reports import figures

            figures.save(kind, result, output, table)
            notes = result.notes
        elif format_ == "yaml":
            from surrogate_tune.reports.text.winner import write_winner

            write_winner(opened, output)
            notes = result.notes
        elif output:
            with output_file(output) as file:
                notes = render.write(result, format_, file, table)
        else:
            sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
            notes = render.write(result, format_, sys.stdout, table)
        for note in notes:
            log.info("%s", note)

    for option in reversed(_OPTIONS.get(kind, [])):
        command = option(command)
    if kind not in TAKE_NO_OBJECTIVE:
        command = _OBJECTIVE(command)
    report.command(kind, help=KINDS[kind])(command)


for _kind in KINDS:
    _add(_kind)
