"""What has changed between a stored experiment's config and the present one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from surrogate_tune.core.limits import constraint_names
from surrogate_tune.errors import Key

_PLACE = ("file", "pattern", "json", "column", "reduce")


class Change(NamedTuple):
    key: Key
    before: Any
    now: Any

    @property
    def grew(self) -> bool:
        return self.before is not None and (self.now is None or self.now > self.before)


def changes(old: Any, new: Any, key: Key = ()) -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        if key[-1:] in (("parameters",), ("variables",)) and list(old) != list(new):
            yield Change(key, list(old), list(new))
            return
        for name in {**old, **new}:
            # An option that a later version adds is absent from older results, and means nothing while unset.
            if name in old or new[name] or (key and key[-1] in ("fixed", "env", "templates", "switches")):
                yield from changes(old.get(name), new.get(name), (*key, name))
    elif key[-1:] in (("problem",), ("algorithm",), ("constraints",)) and _alike_lists(old, new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, (*key, position))
    elif old != new:
        yield Change(key, old, new)


def _alike_lists(old: Any, new: Any) -> bool:
    return isinstance(old, list) and isinstance(new, list) and len(old) == len(new)


def is_of_goal(change: Change, old: dict[str, Any], new: dict[str, Any], outputs: set[str]) -> bool:
    """Whether the stored `outputs` still mean what they did, and only what is wanted of them changes."""
    key = change.key
    if key[0] == "goal":
        return True
    if key == ("maximize",):
        return bool(old["problem"] or old.get("goal") or new["goal"])
    if key[0] not in ("problem", "algorithm") or key[2:3] not in (("outputs",), ("constraints",)):
        return False
    before, now = (_places(config[str(key[0])][key[1]]) for config in (old, new))
    before = dict.fromkeys(outputs, (None,) * len(_PLACE)) | before  # returned under their own names
    return all(before.get(name, place) == place for name, place in now.items())


def _places(entry: dict[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Where each output is read."""
    outputs, constraints = entry.get("outputs") or {}, entry.get("constraints") or []
    named = dict(zip(constraint_names(constraints, outputs), constraints, strict=True)) | outputs
    return {name: tuple(map(own.get, _PLACE)) for name, own in named.items() if not own.get("expression")}
