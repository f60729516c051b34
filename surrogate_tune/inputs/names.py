"""Names as people type them. An exact spelling always wins, and a name that fits two fits neither."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache
from unicodedata import normalize


@lru_cache(maxsize=2**15)
def fold(name: str) -> str:
    """Without letter case, stray spaces, or the several ways in which Unicode writes one letter."""
    return " ".join(normalize("NFKC", name).casefold().split())


def _bare(name: str) -> str:
    return re.sub(r"[ _-]", "", fold(name))


def theirs(written: str, names: Collection[str]) -> str | None:
    """The one of the user's own names that is meant, as when a CSV refers to a config's variables."""
    return _meant(written, names, fold)


def ours(written: str, names: Collection[str]) -> str:
    """Our spelling, in which spaces, `-` and `_` do not count either; or else the text as written."""
    return _meant(written, names, _bare) or written


def _meant(written: str, names: Collection[str], gist: Callable[[str], str]) -> str | None:
    if not names or written in names:
        return written if names else None
    wanted = gist(written)
    found = {name for name in names if gist(name) == wanted}
    return found.pop() if len(found) == 1 else None
