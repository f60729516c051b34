"""One call of an analysis driver, in the folder and with the files that Dakota would give it."""

import fcntl
import itertools
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from surrogate_tune.core.calls import Failure, Outcome
from surrogate_tune.inputs.text import encoding_of
from surrogate_tune.usercode.call import copy_into_call, environment, in_folder, run_and_read
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.command_line import Lists, argument_list
from surrogate_tune.usercode.dakota.driver import FILE_PLACEHOLDERS, Driver
from surrogate_tune.usercode.dakota.files import read_results
from surrogate_tune.usercode.outcome import NoNumber, from_series, gather
from surrogate_tune.usercode.template import Filler, Fillers
from surrogate_tune.usercode.written import Written

LOCK_FILE = ".surrogate-tune.lock"
_MAX_RESULTS_BYTES = 2**25  # room for a million numbers


class DriverCall:
    """`own_folder` is for this call alone. What is not saved in place goes there afterwards."""

    def __init__(self, command: Command, driver: Driver, own_folder: Path, eval_id: int, seed: int) -> None:
        self._command, self._driver, self._eval_id = command, driver, eval_id
        self._own_folder = own_folder.absolute()
        if command.folder:
            self._folder = command.folder
        elif driver.work_directory:
            self._folder = command.home / self._tagged(driver.work_directory, driver.directory_tag)
        else:
            self._folder = self._own_folder / self._tagged("dakota_work", driver.directory_tag)
        # Drivers name their scratch files after these, so a temporary name is unique.
        temporary = self._own_folder if command.folder else Path()
        self._names = [
            self._tagged(name or str(temporary / f"dakota_{kind}_{seed:08x}"), driver.file_tag)
            for name, kind in ((driver.parameters_file, "params"), (driver.results_file, "results"))
        ]
        self._files = [self._folder / name for name in self._names]

    def _tagged(self, name: str, is_tagged: bool) -> str:
        return f"{name}.{self._eval_id}" if is_tagged else name

    def make(
        self, parameters: str, fillers: Fillers, lists: Lists, clock: Clock, needs: Collection[str]
    ) -> Outcome:
        fillers = {**fillers, **dict(zip(FILE_PLACEHOLDERS, map(Filler.of, self._names), strict=True))}
        env = self._environment(fillers)
        # Arguments stay as they are written, since the driver runs where Dakota would run it.
        program, *rest = argument_list(self._command.words, fillers, lists, {})
        parameters_file, results_file = self._files

        def run() -> Outcome:
            self._own_folder.mkdir(parents=True)
            with self._turn(), self._work_directory():
                results_file.unlink(missing_ok=True)
                parameters_file.unlink(missing_ok=True)  # it may be a link to a file of the user's
                parameters_file.write_bytes(parameters.encode())
                arguments = [*self._program(program, env["PATH"] or ""), *rest]
                results = _Results(self._command, self._driver, results_file, needs)
                try:
                    return run_and_read(self._command, arguments, self._folder, "", env, clock, results)
                finally:
                    self._put_files_away()

        return in_folder(self._own_folder, run, keep=self._command.keep != "failed")

    def _environment(self, fillers: Fillers) -> dict[str, str | None]:
        env = environment(self._command, fillers)
        first = [] if self._command.folder else [str(self._folder)]
        path = [*first, ".", str(self._command.home), env.get("PATH") or os.environ.get("PATH", os.defpath)]
        parameters, results = self._names
        return env | {
            "PATH": os.pathsep.join(path),
            "DAKOTA_PARAMETERS_FILE": parameters,
            "DAKOTA_RESULTS_FILE": results,
        }

    def _program(self, name: str, path: str) -> list[str]:
        """As C's execvp starts it, which hands a script without a #! line to the shell."""
        if name.startswith(("./", "../")):  # Dakota takes these from the starting folder
            candidates = [self._command.home / name, self._folder / name]
        elif "/" in name:
            candidates = [self._folder / name, self._command.home / name]
        else:
            candidates = [self._folder / entry / name for entry in path.split(os.pathsep)]
        found = next((str(file) for file in candidates if shutil.which(file)), None)
        if found is None or not os.access(found, os.R_OK):
            return [found or name]
        with open(found, "rb") as file:
            start = file.read(80)
        return [found] if start.startswith(b"#!") or b"\0" in start else ["/bin/sh", found]

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Waits for the calls that could use the same files, whatever the number of workers."""
        driver = self._driver
        named = [Path(name) for name in (driver.parameters_file, driver.results_file) if name]
        files_outside = any(name.is_absolute() or ".." in name.parts for name in named)
        folder_is_shared = self._command.folder or (driver.work_directory and not driver.directory_tag)
        if not (folder_is_shared or files_outside or driver.work_directory):
            yield
            return
        if self._command.folder:
            side_by_side = driver.concurrent and (driver.file_tag or not named)
        else:
            side_by_side = not folder_is_shared and (driver.file_tag or not files_outside)
        # One byte is locked: the first by calls that take turns, or else that of the number, which
        # another run may also have.
        with open((self._command.folder or self._command.home) / LOCK_FILE, "a") as lock:
            fcntl.lockf(lock, fcntl.LOCK_EX, 1, self._eval_id if side_by_side else 0)
            yield

    @contextmanager
    def _work_directory(self) -> Iterator[None]:
        folder, driver = self._folder, self._driver
        if driver.work_directory and driver.directory_tag and os.path.lexists(folder):
            _set_aside(folder)
        is_ours = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for source in self._command.copies:
                if source.resolve() != (folder / source.name).resolve():
                    copy_into_call(source, folder / source.name)
            for source in self._command.links:
                if not os.path.lexists(folder / source.name):
                    (folder / source.name).symlink_to(source)
            yield
        finally:
            if driver.work_directory and is_ours and not driver.directory_save and folder.exists():
                shutil.move(folder, self._own_folder)

    def _put_files_away(self) -> None:
        driver = self._driver
        has_own_directory = driver.directory_tag and not self._command.folder
        for file in self._files:
            if not file.exists() or file.is_relative_to(self._own_folder):
                continue
            if not driver.file_save:
                shutil.move(file, self._own_folder / file.name)
            elif not (driver.file_tag or has_own_directory):  # or the next call would overwrite it
                file.replace(f"{file}.{self._eval_id}")


def _set_aside(folder: Path) -> None:
    """An earlier study's folder is not ours to remove, and its outputs could pass for those of this call."""
    names = (Path(f"{folder}.~{count}~") for count in itertools.count(1))
    folder.rename(next(name for name in names if not os.path.lexists(name)))


class _Results(Written):
    """The outputs are in the results file. What the driver prints serves only to explain a failure."""

    def __init__(self, command: Command, driver: Driver, file: Path, needs: Collection[str]) -> None:
        super().__init__(command, file.parent, needs)
        self._driver, self._results_file = driver, file

    def outcome(self) -> Outcome:
        try:
            numbers = read_results(self._driver, self._results_text())
        except NoNumber as fault:
            return {}, Failure(str(fault))

        def read(name: str) -> float:
            if name not in numbers:
                raise NoNumber("is not among the driver's responses", misnamed=True)
            return float(from_series(np.array([numbers[name]]), None, "the results file has"))

        return gather(numbers, read, self._needs)

    def is_in(self, stderr: str) -> bool:
        return False

    def _results_text(self) -> str:
        if not self._results_file.is_file():
            raise NoNumber("the driver wrote no results file")
        if self._results_file.stat().st_size > _MAX_RESULTS_BYTES:
            raise NoNumber("the results file is larger than 32 MB")
        raw = self._results_file.read_bytes()
        return raw.decode(encoding_of(raw), "replace")
