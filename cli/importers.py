"""Commands that turn another tool's files into a config."""

import shlex
from pathlib import Path

import click

from .shell import PATH, log

_output_option = click.option(
    "-o", "--output", type=PATH, required=True, metavar="CONFIG", help="The config to write."
)
_overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace CONFIG if it holds something else."
)


@click.group("import")
def import_() -> None:
    """Write a config from the files of another tool."""


@import_.command()
@click.argument("scenario", type=PATH)
@_output_option
@_overwrite_option
def irace(scenario: Path, output: Path, overwrite: bool) -> None:
    """Import an irace 3.x or 4.x scenario, or a parameter file alone.

    The config calls the existing target runner unchanged.
    """
    from surrogate_tune.importers.irace import convert

    _write(*convert(scenario, output), output, overwrite)


@import_.command()
@click.argument("study", type=PATH, metavar="INPUT")
@_output_option
@_overwrite_option
def dakota(study: Path, output: Path, overwrite: bool) -> None:
    """Import a Dakota study that has a fork or system interface.

    The config calls the existing analysis driver unchanged.
    """
    from surrogate_tune.importers.dakota import convert

    _write(*convert(study, output), output, overwrite)


def _write(text: str, warnings: list[str], output: Path, overwrite: bool) -> None:
    from surrogate_tune.importers.writing import save

    save(text, output, overwrite)
    for warning in warnings:
        log.warning("%s", warning)
    log.info("Wrote %s. Next: surrogate-tune check %s", output, shlex.quote(str(output)))
