"""Lines and statements of irace's files."""

import re
from pathlib import Path

from surrogate_tune.errors import BadValue
from surrogate_tune.importers.notes import Line
from surrogate_tune.inputs.text import read_text

QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_PIECE = re.compile(rf"""{QUOTED}|\\["']|[^"';(){{}}\\]+|.""")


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
