"""The ways an experiment ends other than well. A failed call is none of them: it is a record."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input, refused before any work (exit status 2)."""


class BadValue(InputError):
    """Bad input, found by code that knows the key but not the file; `Document.at` adds file and line."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key: Key = key

    def __reduce__(self) -> tuple[type["BadValue"], Key]:
        return BadValue, (str(self), *self.key)


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Put `key` before that of any `BadValue` raised inside."""
    try:
        yield
    except BadValue as bad:
        raise BadValue(str(bad), *key, *bad.key) from None


class ExperimentError(RuntimeError):
    """The experiment cannot go on (exit status 1). What has finished is stored."""

    @classmethod
    def of_our_own(cls, work: str, reason: str, detail: str) -> "ExperimentError":
        """A worker was lost while only our code ran in it. That is never stored as the user's failure."""
        return cls(
            f"a worker was lost in surrogate-tune's own code, during {work}: {reason}\n{detail}\n"
            "What had finished is kept, and the same command goes on"
        )


class Interrupted(KeyboardInterrupt):
    """A signal stopped the experiment (exit status 128 + its number). What has finished is stored."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


def brief(text: str) -> str:
    """As much of a user's text as a message quotes."""
    return text if len(text) <= 80 else text[:77] + "..."


def unknown(what: str, found: object, allowed: Iterable[str]) -> str:
    """The message for a name that is not one of `allowed`, with the nearest as a suggestion."""
    names, found = list(allowed), brief(str(found))
    close = get_close_matches(found.lower(), names, n=1) or get_close_matches(found, names, n=1)
    suggestion = f"; did you mean '{close[0]}'?" if close else "."
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"unknown {what} '{found}'{suggestion} Allowed: {listed or 'none'}"
