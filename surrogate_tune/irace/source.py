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
QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""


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
    comment = re.compile(f"({QUOTED})|#.*" if quotes else "()#.*")
    text = re.sub(r"[\ufeff\u200b]", "", read_text(path)).replace("\N{NO-BREAK SPACE}", " ")
    texts = (comment.sub(r"\1", line).strip() for line in text.split("\n"))
    return [Line(path, number, text) for number, text in enumerate(texts, 1) if text]


def statements(lines: list[Line]) -> list[Line]:
    """R's statements: `;` ends one, and an open bracket or a trailing operator continues it."""
    found: list[Line] = []
    depth, unfinished = 0, False
    for line in lines:
        if not unfinished:
            found.append(line._replace(text=""))
        text = found[-1].text + " "
        for piece in re.findall(rf"""{QUOTED}|[^"';(){{}}]+|.""", line.text):
            depth += (piece in ("(", "{")) - (piece in (")", "}"))
            if piece == ";" and depth <= 0:
                found[-1:], text = [found[-1]._replace(text=text.strip()), line], ""
            else:
                text += piece
        found[-1] = found[-1]._replace(text=text.strip())
        depth = max(depth, 0)
        unfinished = depth > 0 or line.text[-1] in "&|=<>+-*/%,!"
    return [line for line in found if line.text]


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
