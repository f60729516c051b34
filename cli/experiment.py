"""Commands that work from a config."""

import sys
from pathlib import Path
from typing import Any

import click

import surrogate_tune

from .report import format_option
from .shell import PATH

overrides = click.option(
    "--set", "overrides", multiple=True, metavar="KEY.PATH=VALUE", help="Change a key of the config."
)
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    help="Workers.  [default: the config's `jobs`, or the cores that the job was given]",
)
scheduler = click.option(
    "--scheduler",
    "--scheduler-file",
    "scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster of this scheduler: its address, or the file that it wrote.",
)
accept_code = click.option("--accept-code", is_flag=True, help="Go on although your code has changed.")
moved_config = click.option("--config", type=PATH, help="Where the config is now, if it has moved.")


@click.command()
@click.argument("config", type=PATH)
@click.option(
    "-o", "--output", type=PATH, metavar="FILE.h5", help="Where results go.  [default: results/CONFIG.h5]"
)
@jobs
@overrides
@click.option("--overwrite", is_flag=True, help="Discard stored results and start again.")
@scheduler
@accept_code
@click.option("--retry-failed", is_flag=True, help="Make the stored calls that failed again.")
def run(config: Path, **options: Any) -> None:
    """Run an experiment, or resume or extend it."""
    surrogate_tune.run(config, **options)


@click.command()
@click.argument("config", type=PATH)
@overrides
def check(config: Path, overrides: tuple[str, ...]) -> None:
    """Validate a config, try one call and estimate the cost."""
    from surrogate_tune.config.experiment import Experiment
    from surrogate_tune.experiment.check import check

    for line in check(Experiment(config, overrides)):
        click.echo(line)


@click.command()
@click.argument("file", type=PATH, metavar="RESULTS.h5")
@click.option(
    "--pairs", type=click.IntRange(1, 10**6), help="Fresh runs of each setting on the path.  [default: 30]"
)
@click.option(
    "--runs", type=click.IntRange(1, 10**6), help="The most runs in all; the pairs are fitted to it."
)
@click.option("--steps", type=click.IntRange(1), help="Changes that are measured one by one.  [default: 20]")
@jobs
@scheduler
@moved_config
@click.option("--overwrite", is_flag=True, help="Discard a stored ablation, and nothing else.")
@accept_code
def ablate(file: Path, **options: Any) -> None:
    """Run the path from the default to the recommended setting, for `report ablation`."""
    from surrogate_tune.experiment.ablate import ablate

    ablate(file, **options)


@click.command()
@click.argument("file", type=PATH)
@click.argument("run", type=int)
@click.option("--evaluation", type=int, help="Repeat only this evaluation of the run.")
@moved_config
def replay(file: Path, run: int, evaluation: int | None, config: Path | None) -> None:
    """Make one stored call again, leaving the results as they are."""
    from surrogate_tune.experiment.replay import replay

    click.echo(replay(file, run, evaluation, config))


@click.command()
@click.argument("config", type=PATH)
@click.argument("data", type=PATH, metavar="DATA.csv")
@click.option("--count", type=click.IntRange(1), default=1, show_default=True, help="Designs to suggest.")
@overrides
@format_option
def suggest(config: Path, data: Path, count: int, overrides: tuple[str, ...], format_: str | None) -> None:
    """Print the next designs as CSV, for simulations run by hand.

    DATA.csv has a column for each variable and for the `value`: a number, `failed`, or empty if under way.
    """
    from surrogate_tune.config.experiment import Experiment
    from surrogate_tune.experiment.suggest import suggest
    from surrogate_tune.reports.text.render import write

    write(suggest(Experiment(config, overrides), data, count), format_ or "csv", sys.stdout)
