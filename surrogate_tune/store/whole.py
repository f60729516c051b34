"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from surrogate_tune.errors import ExperimentError
from surrogate_tune.store.layout import beside


@contextmanager
def replacing(path: Path, text: bool = False) -> Iterator[Any]:
    """All or nothing, also after a power cut."""
    aside = beside(path, "tmp")
    try:
        with _opened(aside, "w+", text) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, aside)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    except OSError:  # not every file system can
        pass
    finally:
        os.close(folder)


@contextmanager
def output_file(path: Path, text: bool = True) -> Iterator[Any]:
    """The file that `-o` names. If it cannot be finished, what was there before stays."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        target = Path(os.path.realpath(path))
        opened = replacing(target, text) if _can_be_replaced(path, target) else _opened(path, "w", text)
        with opened as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ExperimentError(f"{path}: cannot be written: {error.strerror}") from None


def _can_be_replaced(path: Path, target: Path) -> bool:
    """A pipe or a device cannot, nor can a file that is protected, has other names or is our stdout."""
    if not path.exists():
        return True
    if path.absolute().is_relative_to("/dev") or path.absolute().is_relative_to("/proc"):
        return False
    writable = os.access(target, os.W_OK) and os.access(target.parent, os.W_OK)
    return writable and target.is_file() and target.stat().st_nlink == 1


def _opened(path: Path, mode: str, text: bool) -> IO[Any]:
    return path.open(mode, encoding="utf-8", newline="") if text else path.open(mode + "b")
