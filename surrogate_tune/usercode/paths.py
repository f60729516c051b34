"""The files beside the config that the words of a command name. Calls run elsewhere, and need full paths.

`own` are the names that a call has in its own folder, which stay as they are.
"""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from surrogate_tune.usercode.template import placeholders

_PREFIX = re.compile(r"[\w.-]+=|-[A-Za-z]|@")  # data=mesh.dat, -Iinclude/, @arguments.txt
_NAMES_OUTPUT = re.compile(r"-o\Z|(?:.*[_.-])?(?:out|log|result|save|dest)", re.IGNORECASE)
_PYTHON = re.compile(r"(?:python|pypy)[0-9.]*")


def located_word(word: str, home: Path, own: Collection[str], within: bool = True) -> str:
    """`within` also looks for a path after `key=`, `-I` or `@`."""
    option, equals, value = word.partition("=")
    if word.startswith("-") and equals:
        return option + equals + _located(value, home, own)
    if (whole := _located(word, home, own)) != word:
        return whole
    prefix = _PREFIX.match(word)
    # An output that is left from a run by hand would be shared by all calls.
    if not within or prefix is None or _NAMES_OUTPUT.match(prefix[0]):
        return word
    rest = word[prefix.end() :]
    if prefix[0] in ("-I", "-L"):
        return prefix[0] + _located(rest, home, own, folders=True)
    # In job=beam, the value is more often a name than the file of that name.
    return prefix[0] + _located(rest, home, own) if "/" in rest or Path(rest).suffix else word


def located_value(name: str, value: str, home: Path, own: Collection[str]) -> str:
    """Of NAME=value before a program, with $OTHER expanded as a shell would."""
    value = os.path.expandvars(value)
    if name.endswith("PATH"):
        return os.pathsep.join(_located(part, home, own, folders=True) for part in value.split(os.pathsep))
    return _located(value, home, own)


def located_module(words: Sequence[str], home: Path, own: Collection[str]) -> Path | None:
    """The package or file beside the config that `python -m` names."""
    if "-m" not in words[:-1]:
        return None
    flag = words.index("-m")
    programs = [word for word in words[:flag] if not word.startswith("-")]
    if not (programs and _PYTHON.fullmatch(Path(programs[-1]).name)):
        return None
    top = words[flag + 1].partition(".")[0]
    names = [top, f"{top}.py"]
    if not top.isidentifier() or any(name in own for name in names):
        return None
    return next((home / name for name in names if _holds_python(home / name)), None)


def _holds_python(path: Path) -> bool:
    return any(path.rglob("*.py")) if path.is_dir() else path.suffix == ".py" and path.is_file()


def _located(text: str, home: Path, own: Collection[str], folders: bool = False) -> str:
    """Without `folders`, a bare word such as `run` is taken for a subcommand, not for the folder."""
    if text.startswith("~/"):
        return os.path.expanduser(text)
    parts = Path(text).parts
    if text == "." and folders:
        return str(home)
    if not parts or placeholders(text) or parts[0] in own or str(Path(text)) in own:
        return text
    path = home / text
    wanted = os.path.isfile(path) or ((folders or "/" in text) and os.path.isdir(path))
    return str(path) if wanted else text
