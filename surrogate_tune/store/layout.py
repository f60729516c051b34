"""What the readers and writers of results agree on. docs/results-format.md describes the files."""

from pathlib import Path

from surrogate_tune.errors import InputError

FORMAT = "surrogate-tune"
FORMAT_VERSION = 1

# The HDF5 datasets of a ledger: the plan's, with their names in `Ledger.plan`, and the results'.
PLAN = {
    "stage": "stage",
    "algorithm": "algorithms",
    "problem": "problems",
    "seed": "seed",
    "setting": "settings",
}
RESULTS = ("status", "value", "evaluations", "failed_evaluations", "seconds", "design")
OWN_DATASETS = ("config", "versions")  # the parts of the setup that people look for


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this surrogate-tune reads up to {FORMAT_VERSION}. "
            "Upgrade to open it"
        )


def beside(path: Path, suffix: str) -> Path:
    """`results.h5.journal` and its like."""
    return path.with_name(f"{path.name}.{suffix}")
