"""What a shell sees: messages on stderr, and the exit status."""

import logging
import signal
import sys
from pathlib import Path
from typing import Any

import click

from surrogate_tune.errors import ExperimentError, InputError, Interrupted

PATH = click.Path(path_type=Path)


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        try:
            click.echo(
                ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), err=True
            )
        except OSError:  # a full log or a closed terminal must not end the experiment
            self.setLevel(logging.CRITICAL)


log = logging.getLogger("surrogate_tune")


class Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        log.handlers, log.propagate = [_Stderr()], False
        log.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except (InputError, ExperimentError) as error:
            log.info("Error: %s", error)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except Interrupted as interruption:
            log.info("Interrupted. What had finished is stored, and the same command goes on.")
            sys.exit(128 + interruption.signal_number)
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)
        except BrokenPipeError:  # click ends quietly, as `report ... | head` expects
            raise
        except OSError as error:
            log.info("Error: %s", f"{error.filename}: {error.strerror}" if error.filename else error)
            sys.exit(1)
