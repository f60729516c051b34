"""Commands that turn another tool's files into a config."""

import shlex
from pathlib import Path

import click

from .shell import PATH, log


@click.group("import")
def import_() -> None:
    """Write a config from the files of another tuner."""


@import_.command()
@click.argument("scenario", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="CONFIG", help="The config to write.")
@click.option("--overwrite", is_flag=True, help="Replace CONFIG if it holds something else.")
def irace(scenario: Path, output: Path, overwrite: bool) -> None:
    """Import an irace 3.x or 4.x scenario, or a parameter file alone.

    The config calls the existing target runner unchanged.
    """
    from surrogate_tune.importers.irace import convert, save

    text, warnings = convert(scenario, output)
    save(text, output, overwrite)
    for warning in warnings:
        log.warning("%s", warning)
    log.info("Wrote %s. Next: surrogate-tune check %s", output, shlex.quote(str(output)))
