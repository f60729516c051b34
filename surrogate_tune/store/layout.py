"""What the journal and the HDF5 file agree on. docs/results-format.md describes both."""

from pathlib import Path

from surrogate_tune.errors import InputError

FORMAT = "surrogate-tune"
FORMAT_VERSION = 1


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this surrogate-tune reads up to {FORMAT_VERSION}. "
            "Upgrade to open it"
        )


def beside(path: Path, suffix: str) -> Path:
    """`results.h5.journal` and its like."""
    return path.with_name(f"{path.name}.{suffix}")
