"""A Python object in a config, such as a closure or an array, on its way to the workers."""

import hashlib
import io
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_STAND_IN = re.compile(r"<Python object .+>")
_CACHED = type(cache(len))
# What Python writes into a class: where it was defined, and what pickling and `isinstance` remember.
_BOOKKEEPING = ("__firstlineno__", "__slotnames__", "_abc_impl")


class Pickled(str):
    """To all but a worker it is a text, `<Python object NAME>`, and that is what the results hold."""

    name: str
    digest: str  # the same in every process, for the same code and data
    modules: list[str]  # of the user's, which a worker imports
    _object: bytes
    _globals: dict[tuple[str, str], tuple[str, bytes]]

    @classmethod
    def of(cls, value: Any, digest_in_text: bool) -> "Pickled":
        """Raises whatever pickling the value raises."""
        contents = _Contents(value)
        named = getattr(value, "func", value)  # of a partial
        name = str(getattr(named, "__name__", type(named).__name__)).strip("<>")
        self = cls(
            f"<Python object {name} {contents.digest[:12]}>" if digest_in_text else f"<Python object {name}>"
        )
        self.name, self.digest = name, contents.digest
        self.modules = sorted(filter(_is_importable, contents.modules))
        by_value = [sys.modules[module] for module in contents.modules.difference(self.modules)]
        self._object, self._globals = _dumps(value, by_value), {}
        for (module, key), own in contents.globals.items():
            if module in self.modules:
                with suppress(Exception):  # such as an open file, of which the worker's import makes its own
                    self._globals[module, key] = (_data_digest(own), _dumps(own, by_value))
        return self

    def load(self) -> Any:
        """The object. After `model.LOAD = 5` in the user's script, it sees that here too."""
        for (module, key), (digest, pickled) in self._globals.items():
            imported = vars(import_module(module))
            if key not in imported or _data_digest(imported[key]) != digest:
                imported[key] = pickle.loads(pickled)
        return pickle.loads(self._object)


def is_stand_in(value: Any) -> bool:
    """Whether it is the text of a `Pickled` without its object, as in a config written from results."""
    return isinstance(value, str) and not isinstance(value, Pickled) and bool(_STAND_IN.fullmatch(value))


def _dumps(value: Any, by_value: list[ModuleType]) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, own: Any) -> Any:
            if isinstance(own, _CACHED) and not _is_importable(own.__module__):  # it would go by its name
                return _cached, (own.__wrapped__, own.cache_parameters())
            return super().reducer_override(own)

    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in by_value if module.__name__ not in registered]
    file = io.BytesIO()
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        Pickler(file).dump(value)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _data_digest(value: Any) -> str:
    """Code counts by its name alone, or each global of a large package would walk through all of it."""
    return _Contents(value, with_code=False).digest


def _is_importable(module: str) -> bool:
    """By a worker, which has our import path, but neither our script nor a module loaded from its file."""
    package = module.partition(".")[0]
    loaded = getattr(sys.modules.get(package), "__spec__", None)
    if package == "__main__" or loaded is None:
        return False
    found = (finder.find_spec(package, None) for finder in sys.meta_path)
    return any(spec is not None and spec.origin == loaded.origin for spec in found)


def _is_library(module: str | None) -> bool:
    """Python's own, or installed. Any other module is the user's."""
    if module == "__main__" or module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None)
    return not file or _is_installed(Path(file))


@cache
def _is_installed(file: Path) -> bool:
    """pip leaves a `.dist-info` folder beside what it installs, also under `--target`."""
    if {"site-packages", "dist-packages"} & set(file.parts) or file.is_relative_to(
        sysconfig.get_path("stdlib")
    ):
        return True
    return any(any(package.parent.glob(f"{package.name}-*.dist-info")) for package in file.parents)


class _Contents:
    """A walk through an object, the user's code in it, and the globals that this code reads.

    A pickle would not do for the digest: it holds line numbers, the name of a notebook's cell, a random
    number for each class, and sets in an order that changes from process to process.
    """

    def __init__(self, value: Any, with_code: bool = True) -> None:
        self._with_code = with_code
        self.modules: set[str] = set()  # the user's
        self.globals: dict[tuple[str, str], Any] = {}  # their data, by module and name
        self._seen: dict[int, tuple[Any, str]] = {}  # the object is held so that its id is not used again
        self.digest = self._digest(value)

    def _digest(self, value: Any) -> str:
        if type(value) in (bool, int, float, complex, str, type(None)):
            return hex(value) if type(value) is int else ascii(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._seen[id(value)] = (value, "itself")
            parts = [type(value).__name__, *map(self._digest, self._parts(value))]
            if isinstance(value, set | frozenset):
                parts.sort()
            self._seen[id(value)] = (value, hashlib.sha256(ascii(parts).encode()).hexdigest())
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple, set, frozenset):
            return list(value)
        if type(value) is dict:
            return [*value, *value.values()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, ModuleType):
            self._is_users(value.__name__)
            return [value.__name__]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            if not self._is_users(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {name: own for name, own in vars(value).items() if name not in _BOOKKEEPING}
            return [value.__qualname__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        try:
            if hasattr(value, "__wrapped__"):  # as under lru_cache, numba.njit and staticmethod
                return [value.__wrapped__]
            reduced = value.__reduce_ex__(4)
        except Exception:  # it cannot be pickled, so it is made by an import and its file's hash tells
            return []
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _of_function(self, function: FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                enclosed.append(cell.cell_contents)
        module = function.__globals__.get("__name__")
        if not self._is_users(module):
            return [module, function.__qualname__, [own for own in enclosed if _is_setting(own)]]

        names = sorted(_names_in(function.__code__))
        read = self._read(function.__globals__, names)
        for own in [*read.values(), *enclosed]:
            if isinstance(own, ModuleType) and self._is_users(own.__name__):
                read[f"{own.__name__}."] = self._read(vars(own), names)
        return [function.__code__, function.__defaults__, function.__kwdefaults__, enclosed, read]

    def _read(self, namespace: dict[str, Any], names: list[str]) -> dict[str, Any]:
        read = {name: namespace[name] for name in names if name in namespace and not name.startswith("__")}
        for name, own in read.items():
            if not isinstance(own, ModuleType | type):
                self.globals[namespace.get("__name__", ""), name] = own
        return read

    def _is_users(self, module: str | None) -> bool:
        if not self._with_code or _is_library(module):
            return False
        if module in sys.modules and module != "__main__":
            self.modules.add(module)
        return True


def _is_setting(enclosed: Any) -> bool:
    """Of what a library's closure holds. A dict there is more likely a cache, which changes with use."""
    return not isinstance(enclosed, dict)


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(own) for own in code.co_consts if isinstance(own, CodeType))
    return set(code.co_names).union(*nested)
