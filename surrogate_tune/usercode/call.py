"""One call of a command: prepare its folder, run it, read its outputs, and keep the folder if it failed."""

import errno
import shlex
import shutil
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from surrogate_tune.core.calls import Failure, Outcome, timed_out
from surrogate_tune.core.space import Space
from surrogate_tune.errors import ExperimentError
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.printed import TAIL_BYTES
from surrogate_tune.usercode.process import describe_exit, killed_from_outside
from surrogate_tune.usercode.program import run_program
from surrogate_tune.usercode.returned import require_disk_space
from surrogate_tune.usercode.template import Filler, Fillers, fill, fill_lines, placeholders
from surrogate_tune.usercode.written import Written

Lists = Mapping[str, list[str]]

_PROGRAM_FAULTS = (errno.ENOENT, errno.EACCES, errno.ENOEXEC, errno.E2BIG)


def fillers_for(space: Space, row: list[float]) -> dict[str, Filler | None]:
    pairs = zip(space.ranges, row, strict=True)
    return {r.name: Filler(r.label(code), r.value(code)) if code == code else None for r, code in pairs}


def unused(space: Space, used: set[str]) -> list[str]:
    """The ranges that reach a command neither themselves nor through the ranges that depend on them."""
    parents = {name for range_ in space.ranges for name in range_.parents}
    return [name for name in space.names if name not in used | parents]


def argument_list(command: Command, fillers: Fillers, lists: Lists) -> list[str]:
    """An argument that names an inactive parameter is left out, and so is the option that introduces it."""
    arguments: list[str] = []
    previous = ""
    for word in command.arguments:
        names = placeholders(word)
        if word[1:-1] in lists and names:
            arguments += lists[word[1:-1]]
        elif all(fillers[name] for name in names):
            arguments.append(fill(word, fillers))
        elif word.startswith("{") and previous.startswith("-") and not placeholders(previous):
            arguments.pop()
        previous = word
    return arguments


def call(
    command: Command,
    fillers: Fillers,
    lists: Lists,
    own_folder: Path,
    timeout: float | None,
    needs: Collection[str],
) -> Outcome:
    """`own_folder` is for this call alone. `needs` are the outputs without which it has failed."""
    folder = command.folder or own_folder
    keep = command.keep != "failed"  # which call is the best shows only later
    return in_folder(own_folder, lambda: _call(command, fillers, lists, folder, timeout, needs), keep)


def in_folder(folder: Path, action: Callable[[], Outcome], keep: bool = False) -> Outcome:
    """The action finds nothing at `folder`. What it puts there stays only if it fails, or with `keep`."""
    shutil.rmtree(folder, ignore_errors=True)
    try:
        outputs, failure = action()
    except OSError as error:  # a full disk, no more processes: the machine's fault, not the call's
        raise ExperimentError(f"cannot run a command in {folder}: {error}") from None
    if failure is None and not keep:
        shutil.rmtree(folder, ignore_errors=True)
    return outputs, failure


def _call(
    command: Command,
    fillers: Fillers,
    lists: Lists,
    folder: Path,
    timeout: float | None,
    needs: Collection[str],
) -> Outcome:
    try:
        arguments = argument_list(command, fillers, lists)
        if not command.folder:
            _prepare(command, fillers, folder)
        stdin = fill_lines(command.stdin, fillers)
        env = {name: text and fill(text, fillers) for name, text in command.env.items()}
    except ValueError as error:
        return {}, Failure(str(error))
    written = Written(command, folder, needs)
    line = f"cd {shlex.quote(str(folder))} && {shlex.join(arguments)}"
    try:
        status, stderr = run_program(
            arguments, folder, written.stdout.feed, stdin=stdin, env=env, timeout=timeout
        )
    except OSError as error:
        if error.errno not in _PROGRAM_FAULTS:
            raise
        hint = "A script needs a first line such as #!/bin/sh that names a program, and Unix line ends."
        return {}, Failure(f"cannot start {Path(arguments[0]).name}: {error.strerror}", f"$ {line}\n{hint}")

    outcome: Outcome
    if status is None:
        outcome = {}, timed_out(timeout or 0, "")
    elif status not in command.exit_statuses:
        outcome = {}, Failure(describe_exit(status), killed=killed_from_outside(status))
    else:
        outcome = written.outcome()
    outputs, failure = outcome
    if failure is None:
        return outcome

    require_disk_space(folder, stderr)
    if stdin and not command.folder:
        (folder / "stdin.txt").write_text(stdin)
        line += " < stdin.txt"
    stdout = written.stdout.text[-TAIL_BYTES // 2 :].replace("\0", "").strip()
    parts = [f"$ {line}", stdout and f"stdout: {stdout}", stderr and f"stderr: {stderr}"]
    return outputs, failure._replace(detail="\n".join(filter(None, parts)))


def _prepare(command: Command, fillers: Fillers, folder: Path) -> None:
    folder.mkdir(parents=True)
    for source in command.copies:
        (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / source.name)
    for source in command.links:
        (folder / source.name).symlink_to(source)
    for name in command.output_files:  # a copied folder may hold the output of an earlier run by hand
        (folder / name).unlink(missing_ok=True)
    for name, (text, encoding) in command.template_texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(fill_lines(text, fillers).encode(encoding, "surrogateescape"))
        (folder / name).chmod(command.templates[name].stat().st_mode | 0o600)
