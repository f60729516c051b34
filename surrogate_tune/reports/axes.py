"""The two ranges over which a map or a surface is drawn."""

from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError, unknown


def choose_axes(space: Space, x: str | None, y: str | None, order: list[int], kind: str) -> list[int]:
    """The positions of the ranges named, with the first of `order` for one that is not."""
    named = [
        name if name is None or name in space.names else name.removeprefix("param.").removeprefix("x.")
        for name in (x, y)
    ]
    for axis, name in zip("xy", named, strict=True):
        if name is not None and name not in space.names:
            raise InputError(f"--{axis}: {unknown(kind, name, space.names)}")
    if named[0] is not None and named[0] == named[1]:
        raise InputError("--x and --y should differ")
    spare = (position for position in order if space.names[position] not in named)
    chosen = [next(spare, None) if name is None else space.names.index(name) for name in named]
    return [position for position in chosen if position is not None]
