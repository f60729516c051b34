"""What to add to a command that works when typed beside the config, but not as a call."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from surrogate_tune.errors import brief
from surrogate_tune.usercode.command import Command
from surrogate_tune.usercode.slurm import CLIENTS

_NOT_FOUND = re.compile(
    r"no such file|not found|(?:cannot|can't|could not|unable to) (?:open|find)|does not exist", re.IGNORECASE
)
_NO_MODULE = re.compile(r"No module named '?(\w+)")
_RELATIVE_PATH = re.compile(r"(?<![\w./-])(?:\./)?(\w[\w.+-]*)")  # its first part
_FOR_A_SHELL = re.compile(r"\$\{?[A-Za-z_(].*|[12&]?>.+|<[^>]+|`.*")
_PIPELINE = re.compile(
    r"(?:^|[;(`]|&&)[ \t]*([\w./$\"][^\s=|;()#]*)(?:[ \t][^|;()#\n]*)?\|(?!\|)", re.MULTILINE
)
# Comments, quoted text, the patterns of `case`, the script's own folder, and keywords.
_NO_PROGRAM = re.compile(
    r"^\s*#.*|'[^']*'|(?:^|\bcase \S+ in |;;)\s*[^\s(]+\|[^\s(]*\)"
    r"|\"?\$\(dirname [^)]*\)\"?/|\b(?:if|then|do|exec|time) ",
    re.MULTILINE,
)
_TEXT_TOOLS = {"awk", "cat", "cut", "echo", "find", "grep", "head", "ls", "printf", "sed", "sort", "tail"}
_SHELLS = {"sh", "bash", "dash", "ksh", "zsh"}
_SCRIPT_BYTES = 2**16  # more than a wrapper has


def failure_hints(command: Command, arguments: Sequence[str], folder: Path, printed: str) -> Iterator[str]:
    """For a call that failed in `folder`, after printing this."""
    if not command.folder:
        yield from _missing_files(command, arguments, folder, printed)
    for word in arguments[1:]:
        if " " not in word and _FOR_A_SHELL.fullmatch(word) and not _runs_shell_text(arguments):
            yield f"No shell is used, so {brief(word)} was passed as it stands. Put the line in a script."


def _missing_files(command: Command, arguments: Sequence[str], folder: Path, printed: str) -> Iterator[str]:
    def is_left_behind(name: str) -> bool:
        return os.path.exists(command.home / name) and not os.path.lexists(folder / name)

    elsewhere = "Each call runs in a fresh folder, not beside the config"
    modules = _NO_MODULE.findall(printed)
    if any(is_left_behind(name) or is_left_behind(f"{name}.py") for name in modules):
        yield f"{elsewhere}. To import from there, add `env: {{PYTHONPATH: {command.home}}}`."
        return
    complaints = [line for line in printed.splitlines() if _NOT_FOUND.search(line)]
    passed = [*arguments[1:], *filter(None, command.environment.values())]
    text = "\n".join([*complaints, *passed]).replace(f"{folder}/", "")
    named = (name.rstrip(".") for name in _RELATIVE_PATH.findall(text))
    missing = sorted(set(filter(is_left_behind, named)) - set(command.output_files))
    if missing:
        listed = ", ".join(missing)
        yield f"{elsewhere}. If it needs {listed}, add `copy: [{listed}]`, or `link` for what it only reads."
    elif complaints:
        yield f"{elsewhere}. List the files that it needs under `copy` or `link`, or add `folder: .`."


def silent_faults(command: Command) -> Iterator[str]:
    """Warnings of what may go wrong without failing a call."""
    for word in command.arguments[1:]:
        pattern = word.rpartition("=")[2]
        if "*" not in pattern or " " in pattern or "**" in pattern or command.folder:
            continue
        found = glob.glob(pattern, root_dir=command.home)
        if found and not any(Path(name).parts[0] in command.own_names for name in found):
            yield (
                f"no shell is used, so {word} is passed as it stands, in a folder without {min(found)}. "
                "Name each file, or expand it in a script and list the files under `copy` or `link`"
            )
    script = _shell_script(command.arguments)
    if "pipefail" not in script and "pipestatus" not in script.lower():
        for program in _PIPELINE.findall(_NO_PROGRAM.sub("", script)):
            if program not in _TEXT_TOOLS:
                yield (
                    f"a pipeline hides the exit status of {program}, so a number printed before a crash "
                    "would count. Use bash, and begin with `set -o pipefail`"
                )
                return


def slurm_client(command: Command) -> str | None:
    """The program by which the command or its shell script hands its work to Slurm, if that can be seen."""
    script = re.sub(r"(?m)^\s*#.*", "", _shell_script(command.arguments))
    words = [Path(word).name for word in [*command.arguments, *re.findall(r"[\w./-]+", script)]]
    return next((word for word in words if word in CLIENTS), None)


def _runs_shell_text(arguments: Sequence[str]) -> bool:
    return Path(arguments[0]).name in _SHELLS and "-c" in arguments[1:-1]


def _shell_script(arguments: Sequence[str]) -> str:
    """The text that a shell is given to run, if the command is such."""
    if _runs_shell_text(arguments):
        return " ".join(arguments[1:]).replace("-c ", "\n", 1)
    by_shell = Path(arguments[0]).name in _SHELLS
    if by_shell and "pipefail" in arguments:
        return ""
    for word in filter(os.path.isabs, arguments[1:2] if by_shell else arguments[:1]):
        with suppress(OSError), open(word, "rb") as file:
            text = file.read(_SCRIPT_BYTES).decode(errors="replace")
            if by_shell or re.match(r"#!.*\b(?:ba|da|k|z)?sh\b", text):
                return text
    return ""
