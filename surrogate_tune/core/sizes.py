"""How large a task a method takes. Each algorithm and tuner declares its own limits in these terms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from surrogate_tune.errors import BadValue, Key


@dataclass(frozen=True)
class SizeLimit:
    suited: int  # beyond this the method works, but slowly, and there is a warning
    most: int  # beyond this it would run out of memory or never finish, and is refused
    instead: str  # what suits a larger size


@dataclass(frozen=True)
class Size:
    noun: str  # what is counted; the key of its limit
    count: int
    key: Key  # where the config sets it
    binding: bool = True  # if not, the work may end long before that count, so it is never refused


def check_sizes(method: str, limits: Mapping[str, SizeLimit], sizes: Iterable[Size]) -> list[str]:
    """Warnings for the sizes that do not suit the method. Raises `BadValue` for one past its limit."""
    warnings = []
    for size in sizes:
        limit = limits.get(size.noun)
        if limit is None or size.count <= limit.suited:
            continue
        found = f"{size.count:,} {size.noun}"
        if size.count > limit.most and size.binding:
            raise BadValue(
                f"found {found}, but {method} takes at most {limit.most:,}; {limit.instead}", *size.key
            )
        warnings.append(f"{method} is slow with {found}, as it suits up to {limit.suited:,}; {limit.instead}")
    return warnings
