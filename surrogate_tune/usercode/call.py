"""One call of a command: prepare its folder, run it, read its outputs, and keep the folder if it failed."""

import errno
import os
import shlex
import shutil
import stat
from collections.abc import Callable, Collection
from pathlib import Path

from surrogate_tune.core.calls import Failure, Outcome
from surrogate_tune.errors import ExperimentError
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.command_line import Choices, Lists, argument_list
from surrogate_tune.usercode.hints import failure_hints
from surrogate_tune.usercode.printed import TAIL_BYTES
from surrogate_tune.usercode.process import describe_exit, killed_from_outside
from surrogate_tune.usercode.program import run_program
from surrogate_tune.usercode.returned import require_disk_space
from surrogate_tune.usercode.template import Fillers, fill, fill_lines
from surrogate_tune.usercode.written import Written

_PROGRAM_FAULTS = (errno.ENOENT, errno.EACCES, errno.ENOEXEC, errno.E2BIG)


def call(
    command: Command,
    fillers: Fillers,
    lists: Lists,
    own_folder: Path,
    clock: Clock,
    needs: Collection[str],
    choices: Choices | None = None,
) -> Outcome:
    """`own_folder` is for this call alone. `needs` are the outputs without which it has failed."""
    folder = command.folder or own_folder
    keep = command.keep != "failed"  # which call is the best shows only later
    try:
        arguments = argument_list(command.arguments, fillers, lists, choices or {})
    except ValueError as error:
        return {}, Failure(str(error))
    return in_folder(own_folder, lambda: _call(command, fillers, arguments, folder, clock, needs), keep)


def in_folder(folder: Path, action: Callable[[], Outcome], keep: bool = False) -> Outcome:
    """The action finds nothing at `folder`. What it puts there stays only if it fails, or with `keep`."""
    shutil.rmtree(folder, ignore_errors=True)
    try:
        outputs, failure = action()
    except OSError as error:  # a full disk, no more processes: the machine's fault, not the call's
        raise ExperimentError(f"cannot run a command in {folder}: {error}") from None
    if (failure is None or failure.capped) and not keep:
        shutil.rmtree(folder, ignore_errors=True)
    return outputs, failure


def _call(
    command: Command,
    fillers: Fillers,
    arguments: list[str],
    folder: Path,
    clock: Clock,
    needs: Collection[str],
) -> Outcome:
    try:
        if not command.folder:
            _prepare(command, fillers, folder)
        stdin = fill_lines(command.stdin, fillers)
        env = environment(command, fillers)
    except ValueError as error:
        return {}, Failure(str(error))
    return run_and_read(command, arguments, folder, stdin, env, clock, Written(command, folder, needs))


def run_and_read(
    command: Command,
    arguments: list[str],
    folder: Path,
    stdin: str,
    env: dict[str, str | None],
    clock: Clock,
    written: Written,
) -> Outcome:
    """In a folder that is ready. A failure has the line that repeats the call, and what was printed."""
    assignments = "".join(f"{name}={shlex.quote(text)} " for name, text in _shown(command, env).items())
    line = f"cd {shlex.quote(str(folder))} && {assignments}{shlex.join(arguments)}"
    try:
        status, stderr = run_program(
            arguments,
            folder,
            written.stdout.feed,
            stdin=stdin,
            env=env,
            clock=clock,
            merge_stderr=command.merge_stderr,
        )
    except OSError as error:
        if error.errno not in _PROGRAM_FAULTS:
            raise
        hint = "A script needs a first line such as #!/bin/sh that names a program, and Unix line ends."
        return {}, Failure(f"cannot start {Path(arguments[0]).name}: {error.strerror}", f"$ {line}\n{hint}")

    outcome: Outcome
    if isinstance(status, Failure):
        outcome = {}, status
    elif not command.accepts(status):
        outcome = {}, Failure(describe_exit(status), killed=killed_from_outside(status))
    else:
        outcome = written.outcome()
    outputs, failure = outcome
    if failure is None or failure.capped:
        return outcome

    require_disk_space(folder, stderr)
    if stdin and not command.folder:
        (folder / "stdin.txt").write_text(stdin)
        line += " < stdin.txt"
    stdout = written.stdout.text[-TAIL_BYTES // 2 :].replace("\0", "").strip()
    parts = [f"$ {line}", stdout and f"stdout: {stdout}", stderr and f"stderr: {stderr}"]
    if failure.lacking and written.is_in(stderr):
        parts.append(
            "It is on stderr, which is not read. To read it too, as with 2>&1, set merge_stderr: true."
        )
    elif not failure.timeout:
        parts += failure_hints(command, arguments, folder, f"{stdout}\n{stderr}")
    return outputs, failure._replace(detail="\n".join(filter(None, parts)))


def environment(command: Command, fillers: Fillers) -> dict[str, str | None]:
    env = {name: text and fill(text, fillers) for name, text in command.environment.items()}
    if command.module:
        env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(command.home), os.environ.get("PYTHONPATH")]))
    return env


def _shown(command: Command, env: dict[str, str | None]) -> dict[str, str]:
    """The variables that belong to the line to repeat. Constants of `env` may be secrets, and stay out."""
    return {name: text for name, text in env.items() if text is not None and text != command.env.get(name)}


def copy_into_call(source: Path, target: Path) -> None:
    """The copy is the call's own to change and ours to remove, even if the source is read-only."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for entry in source.iterdir():
            # Not a broken link, such as an editor's lock, nor the folder of the calls themselves.
            if entry.exists() and not target.is_relative_to(entry):
                copy_into_call(entry, target / entry.name)
    else:
        target.unlink(missing_ok=True)  # so as never to write through a link
        shutil.copy2(source, target)
        target.chmod(target.stat().st_mode | stat.S_IWUSR)


def _prepare(command: Command, fillers: Fillers, folder: Path) -> None:
    folder.mkdir(parents=True)
    for source in command.copies:
        copy_into_call(source, folder / source.name)
    for source in command.links:
        (folder / source.name).symlink_to(source)
    for name in command.output_files:  # a copied folder may hold the output of an earlier run by hand
        (folder / name).unlink(missing_ok=True)
    for name, (text, encoding) in command.template_texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(fill_lines(text, fillers).encode(encoding, "surrogateescape"))
        (folder / name).chmod(command.templates[name].stat().st_mode | 0o600)
