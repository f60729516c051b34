"""The `surrogate-tune` command. Anything heavy is imported inside the command that needs it."""

import click

from surrogate_tune import __version__

from .catalogue import init, list_
from .design import design
from .editors import PROGRAM, completion, schema
from .experiment import ablate, check, replay, run, suggest
from .importers import import_
from .report import report
from .shell import Group


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name=PROGRAM)
def main() -> None:
    """Tune stochastic algorithms and optimise slow simulations.

    Start with `surrogate-tune init`, which lists the examples.
    """


for command in (
    run,
    check,
    ablate,
    replay,
    suggest,
    report,
    design,
    init,
    list_,
    import_,
    schema,
    completion,
):
    main.add_command(command)
