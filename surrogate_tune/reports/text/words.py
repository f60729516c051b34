"""Phrases that several reports use."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from surrogate_tune.reports.table import INACTIVE, Cell
from surrogate_tune.reports.text.render import readable


@dataclass(frozen=True)
class Choice:
    """A setting or a design: a sentence in a terminal, and a list on a page."""

    lead: str
    values: Mapping[str, Cell]
    link: str = ": "
    minor: Collection[str] = ()  # names that showed no effect

    @classmethod
    def of_row(cls, lead: str, row: Mapping[str, Cell], prefix: str, link: str = ": ") -> "Choice":
        own = {
            key: cell for key, cell in row.items() if key.startswith(prefix) and cell not in (None, INACTIVE)
        }
        return cls(lead, {key.removeprefix(prefix): cell for key, cell in own.items()}, link)

    def __str__(self) -> str:
        return f"{self.lead}{self.link}{assignments(self.values)}." if self.values else f"{self.lead}."


def assignments(values: Mapping[str, Cell]) -> str:
    return ", ".join(f"{name} = {readable(cell)}" for name, cell in values.items())


def listing(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def pairing(algorithm: str, problem: str) -> str:
    """An algorithm that brings its own problem has none to name."""
    return f"{algorithm} on {problem}" if problem else algorithm
