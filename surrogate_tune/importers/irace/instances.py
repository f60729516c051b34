"""irace's training and test instances as a config lists them."""

import glob
import os
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from surrogate_tune.errors import BadValue
from surrogate_tune.importers.irace.runner import exec_dir
from surrogate_tune.importers.irace.scenario import Scenario
from surrogate_tune.importers.irace.source import read_lines, refuse_shell_syntax
from surrogate_tune.importers.notes import Line, Notes
from surrogate_tune.importers.writing import path_from
from surrogate_tune.inputs.options import Plain

_ONLY_IN_3 = ("digits", "forbiddenFile", "targetRunnerLauncherArgs")


@dataclass
class Instances:
    lines: dict[str, Line] = field(default_factory=dict)  # where each comes from
    pattern: str = ""  # which matches just these, or will once they are there

    @property
    def written(self) -> list[str]:
        return [self.pattern] if self.pattern else list(self.lines)


@dataclass
class InstanceReader:
    scenario: Scenario
    home: Path
    notes: Notes
    split: bool  # whether the command takes an instance as several arguments

    def read(self) -> tuple[Instances, Instances]:
        train, test = self._set("train"), self._set("test")
        shared = [name for name in test.lines if name in train.lines]
        if shared:
            self.notes.differs(
                test.lines[shared[0]],
                f"test instances that are also tuned on would be no test, and are left out: {len(shared)} "
                f"of {len(test.lines)}, first '{shared[0]}'",
            )
            test = Instances({name: line for name, line in test.lines.items() if name not in train.lines})
        return train, test

    def _set(self, kind: str) -> Instances:
        file_key, folder_key = f"{kind}InstancesFile", f"{kind}InstancesDir"
        file, folder = self.scenario.file(file_key), self.scenario.file(folder_key)
        if file is None:
            folder = folder or (self.scenario.path.parent / "Instances" if kind == "train" else None)
            return self._below(folder, folder_key) if folder else Instances()
        if not os.path.exists(file):
            self.notes.warn(
                self.scenario.line(file_key),
                f"{file_key} {file} is not there yet, so the config lists none; import again when it is",
            )
            return Instances()
        lines = read_lines(file)
        if not lines:
            self.notes.refuse(Line(file), "lists no instance")
        elif kind == "train" and folder_key not in self.scenario.values:
            folder = self._implied_folder(lines[0])
        return self._listed(lines, folder)

    def _implied_folder(self, first: Line) -> Path | None:
        """irace 3 puts ./Instances before the listed instances, and irace 4 nothing."""
        folder, keys = self.scenario.path.parent / "Instances", self.scenario.values
        if self.scenario.is_version_4:
            return None
        old = any(key in keys for key in _ONLY_IN_3)
        used = os.path.exists(folder if old else folder / first.text.split()[0])
        used = used and not os.path.isabs(first.text)
        if used != old:
            self.notes.differs(
                self.scenario.line("trainInstancesFile"),
                f"trainInstancesDir is not set, and is taken to be {'./Instances' if used else 'empty'} as "
                f"in irace {3 if used else 4}",
            )
        return folder if used else None

    def _below(self, folder: Path, key: str) -> Instances:
        origin, start = self.scenario.line(key), path_from(self.home, folder)
        names = sorted(glob.glob("**/*", root_dir=folder, recursive=True))
        files = [name for name in names if not os.path.isdir(folder / name)]
        if not files:
            self.notes.warn(origin, f"{key} {folder} has no instances yet; import again when it does")
        # In a config, a pattern also matches folders, and text with a space is no pattern.
        simple = not files or (len(files) == len(names) and " " not in start)
        return Instances(
            {os.path.normpath(f"{start}/{name}"): origin for name in files},
            os.path.normpath(f"{glob.escape(start)}/*") if simple else "",
        )

    def _listed(self, lines: list[Line], folder: Path | None) -> Instances:
        found, missing = Instances(), []
        for line in lines:
            with self.notes.at(line):
                if control := re.search(r"[\x00-\x08\x0b-\x1f]", line.text):
                    raise BadValue(f"holds the control character {control[0]!r}, as copied colours do")
                refuse_shell_syntax(line.text, ";&|<>*")
                try:
                    words = shlex.split(line.text)
                except ValueError as error:
                    raise BadValue(f"cannot be split into arguments: {error}") from None
                if folder:
                    there = os.path.exists(f"{folder}/{words[0]}")
                    missing += [] if there else [line]
                    name = self._prefixed(line, folder, there and (self.split or words == [line.text]))
                else:
                    name = self._verbatim(line, words[0])
                if name in found.lines:
                    self.notes.differs(line, f"repeats line {found.lines[name].number}, and counts only once")
                found.lines.setdefault(name, line)
        if missing:
            self.notes.warn(missing[0], f"names no file in {folder} ({len(missing)} of {len(lines)} lines)")
        return found

    def _prefixed(self, line: Line, folder: Path, found_later: bool) -> str:
        """The runner gets a full path. A relative one becomes that only if the config can see the file."""
        start = path_from(self.home, folder) if found_later else os.path.realpath(folder)
        if self.split and not os.path.exists(f"{folder}/{line.text}") and re.search(r"""[\s'"\\]""", start):
            start = shlex.quote(start)
        return line.text if start == "." and not line.text.isdigit() else f"{start}/{line.text}"

    def _verbatim(self, line: Line, first: str) -> str:
        """The line as it stands, unless the config would take it for a file in its own folder."""
        if line.text.isascii() and line.text.isdigit():
            return Plain(line.text)
        folder = exec_dir(self.scenario)
        if first and not os.path.isabs(first) and os.path.exists(self.home / first):
            if not os.path.exists(folder / first):
                self.notes.differs(line, f"'{first}' is also a name beside the config, whose path is passed")
            elif not os.path.samefile(folder, self.home):
                return self._prefixed(line, folder, self.split or first == line.text)
        return line.text
