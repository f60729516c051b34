"""Progress on stderr: a bar on a terminal, and a few plain lines in a batch log."""

import logging
import sys
import time
from typing import Any

log = logging.getLogger(__name__)

BAR_SECONDS = 0.25
FIRST_LINE_SECONDS = 15.0  # the gap between lines doubles from here
LAST_LINE_SECONDS = 1800.0


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


class Progress:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._first: tuple[str, float, int] | None = None
        self._bar: Any = None
        self._gap = FIRST_LINE_SECONDS
        if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
            from rich import progress
            from rich.console import Console

            text = progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                progress.BarColumn(20), text, console=Console(stderr=True), transient=True, auto_refresh=False
            )
            self._task = self._bar.add_task("starting", total=None)
            self._bar.start()
        self._next = self._start + (0 if self._bar else self._gap)

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._next

    def begin(self, unit: str, done: int) -> None:
        """Work stored by an earlier command does not count towards the speed."""
        self._first = (unit, time.monotonic(), done)

    def show(self, stage: str, done: int, total: int, failed: int) -> None:
        assert self._first is not None
        now, (unit, since, before) = time.monotonic(), self._first
        text = f"{stage}: {done:,} of about {total:,} {unit}" + (f", {failed:,} failed" if failed else "")
        if done > before:
            text += f", about {duration((total - done) * (now - since) / (done - before))} left"
        if self._bar:
            self._bar.update(self._task, description=text, completed=done, total=total, refresh=True)
            self._next = now + BAR_SECONDS
        else:
            log.info(text)
            self._gap = min(2 * self._gap, LAST_LINE_SECONDS)
            self._next = now + self._gap

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
