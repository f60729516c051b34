"""What the readers and writers of results agree on. docs/results-format.md describes the files."""

from pathlib import Path
from urllib.parse import quote

from surrogate_tune.errors import InputError

FORMAT = "surrogate-tune"
FORMAT_VERSION = 2

# The datasets that every file has for its runs, and for their evaluations. Outputs are in the group `out`.
PLAN = ("run", "stage", "algorithm", "problem", "seed", "setting")
RESULTS = ("status", "value", "evaluations", "failed_evaluations", "seconds", "design")
EVALUATED = ("run", "evaluation", "step", "status", "value", "design", "constraints", "seconds")
OWN_DATASETS = ("config", "versions")  # the parts of the setup that people look for


def dataset_name(name: str) -> str:
    """A user's name may hold a slash, or be a dot."""
    return quote(name, safe=" ") if name.strip(".") else "%2E" * len(name) or "%"


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this surrogate-tune reads up to {FORMAT_VERSION}. "
            "Upgrade to open it"
        )


def beside(path: Path, suffix: str) -> Path:
    """`results.h5.journal` and its like."""
    return path.with_name(f"{path.name}.{suffix}")
