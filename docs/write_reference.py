"""Writes reference.md from the typed options. `make docs` runs it, and a test checks that it has."""

import inspect
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent

import click
from surrogate_tune_cli import main

PAGE = Path(__file__).with_name("reference.md")


def commands(command: click.Command, name: str) -> Iterator[str]:
    """From the commands' own parts, since the layout of `--help` changes with click's version."""
    if isinstance(command, click.Group):
        for word, inner in command.commands.items():
            yield from commands(inner, f"{name} {word}")
        return
    arguments = [p.metavar or p.human_readable_name for p in command.params if isinstance(p, click.Argument)]
    text = re.sub(
        "\b\n(.*)", lambda m: indent(m[1], "    "), inspect.cleandoc(command.help or ""), flags=re.S
    )
    rows = [_option(option) for option in command.params if isinstance(option, click.Option)]
    table = ["| Option | Meaning |", "|---|---|", *rows] if rows else []
    yield "\n".join([f"### `{' '.join([name, *arguments])}`", "", text, "", *table]).rstrip() + "\n"


def _option(option: click.Option) -> str:
    choices = ", ".join(getattr(option.type, "choices", ()))
    spelled = " ".join(filter(None, [", ".join(option.opts + option.secondary_opts), option.metavar]))
    parts = [
        option.help,
        choices and f"One of {choices}.",
        option.show_default and f"[default: {option.default}]",
    ]
    return f"| `{spelled}` | {' '.join(filter(None, parts))} |"


def page() -> str:
    parts = [
        "# Reference\n",
        "Every command as `--help` shows it, and every key of a config as `surrogate-tune list` does.\n"
        "[Configs](configs.md) explains how the keys go together. `make docs` writes this page.\n",
        "## Commands\n",
        *commands(main, "surrogate-tune"),
    ]
    for kind in ("blocks", "tuners", "algorithms", "problems"):
        command = [sys.executable, "-m", "surrogate_tune_cli", "list", kind, "--format", "markdown"]
        listed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        listed = re.sub(r"\\([`*_\[\]>&~$])", r"\1", listed)  # our own descriptions are Markdown already
        lines = (
            "### " + line.partition(" ")[2].replace(": ", "\n\n", 1)
            if line.startswith(f"{kind[:-1]} ")
            else line
            for line in listed.splitlines()
        )
        parts.append(f"## {kind.capitalize()}\n\n" + "\n".join(lines) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
