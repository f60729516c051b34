"""Which of a config's values go to which arguments of a user's function."""

from collections.abc import Collection
from difflib import get_close_matches

from surrogate_tune.errors import BadValue, unknown
from surrogate_tune.usercode.signature import Signature

# difflib's ratio from which two names are taken for one, misspelt: `mutation` and `mutaton` have 0.93.
SAME_NAME = 0.8


def require_all_given(title: str, signature: Signature, offered: Collection[str]) -> None:
    """Refuse a function that cannot be called with what the config offers."""
    for name in signature.named:
        if signature.requires(name) and name not in offered and name not in signature.behind:
            if name == "self":
                raise BadValue(
                    f"{title} needs an object: make one in the file, and name its method", "python"
                )
            hint = f"To give it one value, add fixed: {{{name}: ...}}"
            raise BadValue(f"{title}: {unknown('argument', name, offered)}. {hint}", "python")


def near_argument(name: str, signature: Signature, offered: Collection[str]) -> str | None:
    """The argument that was probably meant: it is spelled nearly the same, and gets nothing else."""
    idle = {own.lower(): own for own in signature.named if own not in offered}
    close = get_close_matches(name.lower(), idle, n=1, cutoff=SAME_NAME)
    return idle[close[0]] if close else None


def never_received(title: str, name: str, signature: Signature, offered: Collection[str]) -> str:
    if near := near_argument(name, signature, offered):
        return f"{title} never receives '{name}': it has no such argument; did you mean '{near}'?"
    others = ", ".join(signature.named) or "none"
    return f"{title} never receives '{name}': it has no such argument. It has: {others}"
