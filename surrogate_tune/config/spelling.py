"""Which words of a config are ours, and so may be typed in any letter case. The rest are the user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from surrogate_tune.algorithms.base import DUMMY
from surrogate_tune.config.entries import BY_HAND, Common
from surrogate_tune.config.schema import Config
from surrogate_tune.core.space.syntax import respell
from surrogate_tune.errors import Key
from surrogate_tune.inputs.names import ours
from surrogate_tune.inputs.options import Options
from surrogate_tune.inputs.registry import Registry
from surrogate_tune.inputs.words import Words, choices_in, keys_in, words_in

_EXPRESSIONS = ("when", "low", "high")

# For problems, algorithms and tuners: the built-ins, and the ways to bring one's own.
Kinds = Mapping[str, tuple[Registry[Any], Mapping[str, type[Options]]]]


@dataclass(frozen=True)
class Spelling:
    """It looks at a config that is not yet respelled or validated, and leaves every fault to validation."""

    config: Any
    kinds: Kinds

    def words_at(self, key: Key) -> Words:
        """`key` is in our spelling."""
        if key and key[0] in self.kinds:
            kind, entry, rest = str(key[0]), _get(self.config, str(key[0])), key[1:]
            if rest and isinstance(rest[0], int):
                entry, rest = entry[rest[0]], rest[1:]
            return self._in_entry(kind, entry, rest)
        if key[:1] not in (("parameters",), ("forbidden",)):
            return words_in(Config, key)
        choices = self._built_in_parameters()
        if key == ("parameters",):
            return Words(choices)
        if _is_expression(key, "parameters"):
            names = [name for name in _keys(_get(self.config, "parameters")) if not choices]
            return Words(respell=partial(respell, names=names, choices=choices))
        if len(key) > 2 and (isinstance(key[2], int) or key[2] in ("values", "default")):
            return Words.of((), choices.get(str(key[1]), ()))
        return words_in(Config, key)

    def _in_entry(self, kind: str, entry: Any, key: Key) -> Words:
        (registry, own), model = self.kinds[kind], self._model(kind, entry)
        if key in ((), ("name",)):
            ways = [way for way in own if way != BY_HAND]
            return Words.of([*keys_in(Common), *ways, *(keys_in(model) if model else ())], registry.names)
        if model is None:
            return Words()
        if _is_expression(key, "variables"):
            return Words(respell=partial(respell, names=_keys(_get(entry, "variables")), choices={}))
        return words_in(model, key)

    def _model(self, kind: str, entry: Any) -> type[Options] | None:
        registry, own = self.kinds[kind]
        if (name := _name(entry, registry)) is not None:
            return registry[name] if name in registry.names else None
        return next((own[way] for way in own if _get(entry, way) is not None), own.get(BY_HAND))

    def _built_in_parameters(self) -> dict[str, list[str]]:
        """With the choices of each. Beside a built-in algorithm, a config can explore no other parameter."""
        registry, written = self.kinds["algorithm"][0], _get(self.config, "algorithm")
        choices: dict[str, list[str]] = {}
        for entry in written if isinstance(written, list | tuple) else [written]:
            if (name := _name(entry, registry)) in registry.names:
                for parameter in (*keys_in(registry[name]), DUMMY):
                    choices.setdefault(parameter, []).extend(choices_in(registry[name], (parameter,)))
        return choices


def _is_expression(key: Key, ranges: str) -> bool:
    return key[0] == "forbidden" or (key[0] == ranges and len(key) == 3 and key[2] in _EXPRESSIONS)


def _name(entry: Any, registry: Registry[Any]) -> str | None:
    name = entry if isinstance(entry, str) else _get(entry, "name")
    return ours(name, registry.names) if isinstance(name, str) else None


def _keys(mapping: Any) -> list[str]:
    return [key for key in mapping if isinstance(key, str)] if isinstance(mapping, dict) else []


def _get(mapping: Any, name: str) -> Any:
    return next((mapping[key] for key in _keys(mapping) if ours(key, [name]) == name), None)
