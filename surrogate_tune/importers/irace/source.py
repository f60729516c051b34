"""Lines of irace's files, and what the import has to say about them."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from surrogate_tune.errors import BadValue, InputError
from surrogate_tune.inputs.text import read_text

_MAX_ERRORS = 10
_HOPELESS = 1000  # errors, after which the file is taken to be something else
QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_PIECE = re.compile(rf"""{QUOTED}|\\["']|[^"';(){{}}\\]+|.""")


class Line(NamedTuple):
    path: Path
    number: int = 0  # 0 stands for the file as a whole
    text: str = ""

    def says(self, message: str, short: bool = False) -> str:
        name = self.path.name if short else self.path
        return f"{name}, line {self.number}: {message}" if self.number else f"{name}: {message}"


@dataclass
class Notes:
    """Errors are gathered, so that one attempt names every line that needs work."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)  # the warnings that the config repeats

    def differs(self, line: Line, message: str) -> None:
        self.warnings.append(line.says(message))
        self.differences.append(line.says(message, short=True))

    def warn(self, line: Line, message: str) -> None:
        self.warnings.append(line.says(message))

    def refuse(self, line: Line, message: str) -> None:
        self.errors.append(line.says(message))
        if len(self.errors) >= _HOPELESS:
            raise InputError("\n".join([*self.errors[:_MAX_ERRORS], "... and many more"]))

    @contextmanager
    def at(self, line: Line) -> Iterator[None]:
        """Note a `BadValue` raised inside as an error of this line, and go on."""
        try:
            yield
        except BadValue as bad:
            self.refuse(line, str(bad))

    def stop_on_errors(self) -> None:
        if self.errors:
            more = len(self.errors) - _MAX_ERRORS
            raise InputError("\n".join(self.errors[:_MAX_ERRORS] + [f"... and {more} more"] * (more > 0)))


def read_lines(path: Path, quotes: bool = False) -> list[Line]:
    """The lines that hold more than a comment. Only in R code, with `quotes`, can a string hold a `#`."""
    comment = re.compile(rf"""({QUOTED}|\\["'])|#.*""" if quotes else "()#.*")
    text = read_text(path).replace("\N{ZERO WIDTH SPACE}", "")
    texts = (comment.sub(r"\1", line).strip() for line in text.split("\n"))
    return [Line(path, number, text) for number, text in enumerate(texts, 1) if text]


def statements(lines: list[Line]) -> list[Line]:
    """R's statements: `;` ends one, and an open bracket or a trailing operator continues it."""
    found: list[tuple[Line, list[str]]] = []
    depth, unfinished = 0, False
    for line in lines:
        if not unfinished:
            found.append((line, []))
        for piece in [" ", *_PIECE.findall(line.text)]:
            depth += (piece in ("(", "{")) - (piece in (")", "}"))
            if piece == ";" and depth <= 0:
                found.append((line, []))
            else:
                found[-1][1].append(piece)
        depth = max(depth, 0)
        unfinished = depth > 0 or line.text[-1] in "&|=<>+-*/%,!"
    return [line._replace(text=text) for line, pieces in found if (text := "".join(pieces).strip())]


def refuse_shell_syntax(text: str, special: str = ";&|<>") -> None:
    """irace passes its arguments through a shell, and we do not."""
    for piece in re.findall(r"""\\.|'[^']*'|"[^"]*"|(?<!\S)~/|.""", text):
        expanded = piece[0] in '"$`~' and re.search(r"(?<!\\)[$`]|^~/", piece)
        if expanded or (len(piece) == 1 and piece in special):
            raise BadValue(
                f"{piece} in '{text[:80]}' needs a shell, and commands run without one; "
                "write it out, or move it into the target runner"
            )


def path_from(home: Path, path: Path) -> str:
    """As a config in `home` writes a path: relative, so that both can move, unless they share no folder."""
    # `..` leaves the folder that a link points to. The last part stays: a virtual `python` is a link.
    path = Path(os.path.realpath(path.parent), path.name)
    if os.path.commonpath([home, path]) == path.anchor:
        return str(path)
    relative = os.path.relpath(path, home)
    return f"./{relative}" if relative[0] in "~-" else relative
