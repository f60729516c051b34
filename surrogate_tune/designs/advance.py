"""How long work tells its caller how far it is."""

from collections.abc import Callable

Advance = Callable[[str, int, int], None]  # what is counted, how many are done, and how many there will be


def unwatched(unit: str, done: int, total: int) -> None:
    """For a caller that shows no progress."""
