"""Built-in things by name. Each is imported only when a config names it."""

from importlib import import_module
from typing import Generic, TypeVar

from surrogate_tune.errors import BadValue, unknown

T = TypeVar("T")


class Registry(Generic[T]):
    def __init__(self, kind: str, package: str, entries: dict[str, str]) -> None:
        """`entries` maps a name to `module:Class` within `package`."""
        self.kind, self._package, self._entries = kind, package, entries

    @property
    def names(self) -> list[str]:
        return list(self._entries)

    def __getitem__(self, name: str) -> type[T]:
        if name not in self._entries:
            raise BadValue(unknown(self.kind, name, self._entries))
        module, _, attribute = self._entries[name].partition(":")
        return getattr(import_module(f"{self._package}.{module}"), attribute)
