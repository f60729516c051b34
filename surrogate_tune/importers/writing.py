"""An imported config as text, and as a file."""

import os
from collections.abc import Iterable
from pathlib import Path

from surrogate_tune.errors import InputError
from surrogate_tune.importers.notes import Notes
from surrogate_tune.inputs.yaml_writer import Entry, block, comment
from surrogate_tune.store.whole import replacing


def config_text(headline: str, tool: str, notes: Notes, entries: Iterable[Entry]) -> str:
    head = comment(headline)
    if notes.differences:
        head += ["#", f"# What differs from {tool}:"]
        head += [line for text in notes.differences for line in comment(f"- {text}", hang="  ")]
    parts = [head, *(list(block(entry)) for entry in entries)]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def path_from(home: Path, path: Path) -> str:
    """As a config in `home` writes a path: relative, so that both can move, unless they share no folder."""
    # `..` leaves the folder that a link points to. The last part stays: a virtual `python` is a link.
    path = Path(os.path.realpath(path.parent), path.name)
    if os.path.commonpath([home, path]) == path.anchor:
        return str(path)
    relative = os.path.relpath(path, home)
    return f"./{relative}" if relative[0] in "~-" else relative


def save(text: str, output: Path, overwrite: bool) -> None:
    data = text.encode()
    try:
        if output.exists() and not output.is_file():
            raise InputError(f"{output}: is not a regular file; -o should name the config to write")
        if output.exists() and not overwrite and output.read_bytes() != data:
            raise InputError(f"{output}: exists and differs; choose another file with -o, or use --overwrite")
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
