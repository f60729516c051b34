"""The outputs in what one call of a command has printed and written."""

import json
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Outcome
from surrogate_tune.core.goal import RETURNED_CONSTRAINT
from surrogate_tune.errors import brief
from surrogate_tune.inputs.fields import field_of_last_line, last_line
from surrogate_tune.inputs.printed_table import NoSuchColumn, UnreadableTable, read_column
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.matches import finite_number
from surrogate_tune.usercode.outcome import NoNumber, from_series, gather
from surrogate_tune.usercode.output import Constraint, Place
from surrogate_tune.usercode.returned import Entries, as_output, follow, without_expressions
from surrogate_tune.usercode.scanner import WINDOW, Scanner

TABLE_MEGABYTES = 256  # a table is read whole
JSON_MEGABYTES = 32  # room for a series of a million numbers


class Written:
    """Feed `stdout` while the command runs, and then ask for the `outcome`.

    What is found at the command's `value`, by default the last line of stdout, is what it *returns*.
    """

    def __init__(self, command: Command, folder: Path, needs: Collection[str]) -> None:
        self._command, self._folder, self._needs = command, folder, needs
        self._declared = without_expressions(list(command.outputs), command.outputs)
        returned = [name for name in (*self._declared, *needs) if name not in command.places]
        self._returns = bool(command.known_outputs is None or command.has_value_block or returned)
        self._places = [*command.places.values(), *([command.value] if self._returns else [])]
        self.stdout = self._new_scanner(None)
        self._files: dict[str, Scanner] = {}

    def outcome(self) -> Outcome:
        names = [*self._returned_names(), *self._declared, *self._command.places]
        return gather(without_expressions(names, self._command.outputs), self._read, self._needs)

    def is_in(self, stderr: str) -> bool:
        """Whether the outputs could have been read, had this been printed on stdout."""
        if not stderr:
            return False
        merged = Written(self._command, self._folder, self._needs)
        merged.stdout.feed(f"{self.stdout.text}\n{stderr}".encode())
        return merged.outcome()[1] is None

    def _returned_names(self) -> list[str]:
        if not self._returns:
            return []
        if isinstance(self._returned, NoNumber):
            return ["value"]
        if self._command.known_outputs is None:
            return self._returned.names
        # Constraints bind though the config does not name them.
        return [n for n in self._returned.names if n == "value" or RETURNED_CONSTRAINT.fullmatch(n)]

    def _read(self, name: str) -> float | Floats:
        place = self._command.places.get(name)
        if place is None:
            return self._read_returned(name)
        found = self._find(place)
        if isinstance(found, Mapping):
            return Entries(found).read("value" if isinstance(place, Constraint) else name, place.reduce)
        return as_output(name, found, place.reduce)

    def _read_returned(self, name: str) -> float | Floats:
        value, output = self._command.value, self._command.outputs.get(name)
        if name != "value" and not value.can_hold_mapping:
            raise NoNumber("`outputs` does not say where this output is", misnamed=True)
        if isinstance(self._returned, NoNumber):
            if name == "value":
                raise self._returned
            raise NoNumber(f"`outputs` does not say where it is, and it is in no JSON: {self._returned}")
        reduce = output.reduce if output else value.reduce if name == "value" else None
        return self._returned.read(name, reduce)

    @cached_property
    def _returned(self) -> Entries | NoNumber:
        place, output = self._command.value, self._command.outputs.get("value")
        if output and not output.is_named:
            place = output
        try:
            found = self._find(place)
        except NoNumber as missing:
            return missing
        return Entries(found if place.can_hold_mapping else {"value": found})

    def _find(self, place: Place) -> Any:
        """A number, a series, or a part of a JSON document."""
        scanner = self._scanner(place.file)
        if place.pattern is not None:
            matches = scanner.matches(place.pattern)
            return from_series(matches.all(), place.reduce, "found") if place.reduce else matches.last()
        if place.is_in_table:
            return from_series(_column(scanner, place), place.reduce, f"column {place.column} has")
        text = scanner.text
        if place.json_key is not None:
            found = follow(_json(text), place.json_key, "the JSON")
            return finite_number(found) if isinstance(found, str) else found
        line = last_line(text)
        if isinstance(place.column, int):
            field = field_of_last_line(text, place.column)
            if field is None:
                raise NoNumber(f"no column {place.column} in '{brief(line)}'")
            return finite_number(field)
        if not line:
            raise NoNumber("no number: the output is empty")
        if line.endswith("}") or (line.endswith("]") and place.reduce):
            return _json(text)
        if place.reduce:
            raise NoNumber("`reduce` needs a series, and the last line is no JSON; add `column` or `pattern`")
        return finite_number(line.removeprefix("[1] "))  # as R prints a number

    def _scanner(self, name: str | None) -> Scanner:
        if name is None:
            return self.stdout
        if name not in self._files:
            if not (self._folder / name).is_file():
                raise NoNumber(f"no output file {name}")
            self._files[name] = self._new_scanner(name)
            with (self._folder / name).open("rb") as file:
                while data := file.read(2**20):
                    self._files[name].feed(data)
        return self._files[name]

    def _new_scanner(self, file: str | None) -> Scanner:
        places = [place for place in self._places if place.file == file]
        patterns = [place.pattern for place in places if place.pattern is not None]
        return Scanner(patterns, max(map(_window, places), default=WINDOW))


def _window(place: Place) -> int:
    if place.is_in_table:
        return TABLE_MEGABYTES * 2**20
    return 2 * JSON_MEGABYTES * 2**20 if place.can_hold_mapping else WINDOW


def _column(scanner: Scanner, place: Place) -> Floats:
    assert place.column is not None
    where = place.file or "stdout"
    if not scanner.is_whole:
        raise NoNumber(f"{where} is larger than the limit of {TABLE_MEGABYTES} MB for a table")
    try:
        return np.array(read_column(scanner.text, place.column))
    except UnreadableTable as error:
        raise NoNumber(f"{where}: {error}", misnamed=isinstance(error, NoSuchColumn)) from None


def _json(text: str) -> Any:
    """The whole output, or a document that ends it after lines of log."""
    for candidate in (text, last_line(text), text[text.rfind("\n{") + 1 :]):
        try:
            return json.loads(candidate)
        except (ValueError, RecursionError):
            continue
    raise NoNumber(f"no JSON in the output, which ends '{brief(last_line(text))}'")
