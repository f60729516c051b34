"""A program as an algorithm."""

import math
import os
import shlex
from collections.abc import Collection
from pathlib import Path

import numpy as np
from pydantic import Field

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.core.calls import Outcome
from surrogate_tune.core.space import Space
from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.inputs.options import Int, Text
from surrogate_tune.usercode.call import call
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.command_line import Lists
from surrogate_tune.usercode.template import Filler, Fillers

_IRACE_DIGITS = 15  # significant, as irace writes a real
TIME_LIMIT = "time_limit"  # the run's cap or else the timeout, unless a parameter has this name
_RESERVED = ("seed", "instance", "instance_number", "instance_words", "budget", "run", "switches")


class CommandAlgorithm(Command):
    """A program. `{NAME}` is a parameter; there are also `{seed}`, `{instance}`, `{budget}` and `{run}`."""

    switches: dict[Text, Text] = Field(
        {}, description="Text to put before each active parameter's value; `{switches}` gives the arguments"
    )

    time_limit_digits: Int | None = Field(
        None,
        ge=0,
        le=15,
        description="Decimal places to which `{time_limit}` is rounded up; 0 for whole seconds",
    )

    @property
    def is_told_its_limit(self) -> bool:
        return TIME_LIMIT not in self.fixed and TIME_LIMIT in self.formats(Space())

    def check(
        self, parameters: Space, instance: str | None, budget: int | None, time_limit: float | None = None
    ) -> list[str]:
        """Returns the parameters that never reach the program."""
        for name in {*parameters.names, *self.fixed}.intersection(_RESERVED) - self.switches.keys():
            raise BadValue(f"the name of the parameter '{name}' is taken by the placeholder {{{name}}}")
        for name in self.switches.keys() - {*parameters.names, *self.fixed}:
            raise BadValue(unknown("parameter", name, [*parameters.names, *self.fixed]), "switches", name)
        setting = parameters.sample(1, np.random.default_rng(0))[0].tolist()
        fillers, lists = self._fillers(parameters, setting, 0, 0, (0, instance), budget, time_limit)
        self.check_placeholders(fillers, lists)
        return [name for name in self.unreached(parameters) if name != DUMMY]

    def formats(self, space: Space) -> dict[str, set[str]]:
        formats = super().formats(space)
        reals = {range_.name for range_ in space.ranges if range_.kind == "real"}
        for name in self.switches if "switches" in formats else ():
            formats.setdefault(name, set()).add(f".{_IRACE_DIGITS}g" if name in reals else "")
        return formats

    def call(
        self,
        parameters: Space,
        setting: list[float],
        *,
        run: int,
        seed: int,
        instance: tuple[int, str | None],
        budget: int | None,
        folder: Path,
        clock: Clock,
        time_limit: float | None,
        needs: Collection[str],
    ) -> Outcome:
        fillers, lists = self._fillers(parameters, setting, run, seed, instance, budget, time_limit)
        return call(self, fillers, lists, folder, clock, needs, self.choices(parameters))

    def _fillers(
        self,
        parameters: Space,
        setting: list[float],
        run: int,
        seed: int,
        instance: tuple[int, str | None],
        budget: int | None,
        time_limit: float | None,
    ) -> tuple[Fillers, Lists]:
        own = self.fillers(parameters, setting)
        given = {"seed": seed, "run": run, "budget": budget, "instance": instance[1]}
        if TIME_LIMIT not in own and time_limit is not None:
            if self.time_limit_digits is not None:
                time_limit = _rounded_up(time_limit, self.time_limit_digits)
            own[TIME_LIMIT] = Filler(_positional(time_limit), time_limit)
        lists = {"switches": self._switch_words(own, parameters)}
        if instance[1] is not None:
            given["instance_number"] = instance[0] + 1
            lists["instance_words"] = instance_words(instance[1], self.home, bool(self.folder))
        return own | {name: Filler.of(value) for name, value in given.items() if value is not None}, lists

    def _switch_words(self, own: Fillers, parameters: Space) -> list[str]:
        """irace's convention: switch and value are joined, and split again as a shell would split them."""
        reals = {range_.name for range_ in parameters.ranges if range_.kind == "real"}
        joined = [
            switch + (_positional(float(filler.text)) if name in reals else filler.text)
            for name, switch in self.switches.items()
            if (filler := own[name])
        ]
        try:
            return shlex.split(" ".join(joined))  # one switch may open a quote that a later one closes
        except ValueError:
            return [word for text in joined for word in _words(text)]


def _rounded_up(number: float, digits: int) -> float:
    """Never down: a run that stopped short of its cap would seem to have finished."""
    scale = 10.0**digits
    return max(math.ceil(round(number * scale, 6)), 1) / scale  # 1.1 * 100 is a little above 110


def _positional(number: float) -> str:
    return np.format_float_positional(number, _IRACE_DIGITS, unique=True, fractional=False, trim="-")


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quote is part of the text
        return text.split()


def located_instance(instance: str, home: Path) -> str:
    """The full path, if the instance names a file or folder beside the config."""
    try:
        return str(home / instance) if instance and (home / instance).exists() else instance
    except OSError:  # too long for a file name
        return instance


def instance_words(instance: str, home: Path, first_only: bool = False) -> list[str]:
    """An instance such as `a.tsp --optimum 5`, as several arguments, with files made full paths.

    A command with a `folder` of its own finds the files of later words from there, hence `first_only`.
    """
    if os.path.isabs(instance) and os.path.exists(instance):
        return [instance]
    return [
        word if word.isdigit() or (first_only and position) else located_instance(word, home)
        for position, word in enumerate(_words(instance))
    ]
