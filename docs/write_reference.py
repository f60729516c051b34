"""Writes reference.md from the typed options. `make docs` runs it, and a test checks that it has."""

import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).with_name("reference.md")


def page() -> str:
    parts = [
        "# Reference\n\nEvery option, as `surrogate-tune list` shows it. `make docs` writes this page.\n"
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
