"""The arguments that a user's function takes, seen through its decorators and its `**kwargs`.

`inspect.signature` says of `wrapper(*args, **kwargs)` that it takes anything, though the function behind it
does not. So we find where the keywords are passed on to, and ask there.
"""

import dis
import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from inspect import Parameter
from keyword import iskeyword
from types import CodeType, FunctionType
from typing import Any

MAX_LAYERS = 12  # of wrappers; a function that passes its keywords on to itself ends here

_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST", "LOAD_ATTR", "LOAD_METHOD")


@dataclass(frozen=True)
class Signature:
    named: dict[str, Parameter] = field(default_factory=dict)
    any_position: bool = True  # it has *args, and we cannot see where they go
    any_keyword: bool = True  # likewise for **kwargs
    passes_on: bool = False  # whether its **kwargs go into another call
    behind: frozenset[str] = frozenset()  # those of `named` that a wrapper may supply by itself
    doubtful: frozenset[str] = frozenset()  # those that `inner(a, **kwargs)` may well be given already

    @property
    def positional(self) -> list[str]:
        return [name for name, own in self.named.items() if own.kind is not Parameter.KEYWORD_ONLY]

    def requires(self, name: str) -> bool:
        return name in self.named and self.named[name].default is Parameter.empty

    def surely_takes(self, name: str) -> bool:
        return name in self.named and name not in self.doubtful

    def without_first(self, count: int) -> "Signature":
        taken = self.positional[:count]
        return replace(self, named={name: own for name, own in self.named.items() if name not in taken})

    def bound(self, values: dict[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """The values as `args`, for what is taken by position only, and `kwargs`. It changes `values`."""
        args = [
            values.pop(name, own.default)
            for name, own in self.named.items()
            if own.kind is Parameter.POSITIONAL_ONLY and (name in values or not self.requires(name))
        ]
        return args, values


def signature_of(function: Any, layers: int = MAX_LAYERS, owner: Any = None) -> Signature:
    """One that takes anything, if nothing can be seen. `owner` is the `self` of a method."""
    if not layers:
        return Signature()
    if isinstance(function, partial):
        seen = signature_of(function.func, layers - 1).without_first(len(function.args))
        preset = {
            name: own.replace(default=function.keywords[name])
            for name, own in seen.named.items()
            if name in function.keywords
        }
        return replace(seen, named=seen.named | preset)
    if inspect.ismethod(function):
        return signature_of(function.__func__, layers - 1, function.__self__).without_first(1)
    if isinstance(function, type) and inspect.isfunction(constructor := function.__init__):  # type: ignore[misc]
        return signature_of(constructor, layers - 1).without_first(1)
    is_wrapper = hasattr(function, "__wrapped__") or hasattr(function, "__signature__")
    if inspect.isfunction(method := type(function).__call__) and not is_wrapper:
        return signature_of(method, layers - 1, function).without_first(1)

    outer = _declared(function)
    if not (outer.any_keyword or outer.any_position):
        return outer
    receivers = _receivers(function, outer, owner)
    if not receivers:
        return outer
    return _through(outer, [signature_of(receiver, layers - 1) for receiver in receivers], function)


def _declared(function: Any) -> Signature:
    try:
        parameters = inspect.signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):  # compiled functions may have none
        return Signature()
    kinds = {own.kind for own in parameters}
    starred = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    named = {own.name: own for own in parameters if own.kind not in starred}
    return Signature(named, Parameter.VAR_POSITIONAL in kinds, Parameter.VAR_KEYWORD in kinds)


def _through(outer: Signature, inners: list[Signature], wrapper: Any) -> Signature:
    """What reaches `inners` by way of the wrapper's *args and **kwargs, after what it takes itself."""
    named, doubtful = dict(outer.named), set[str]()
    for inner in inners:
        doubtful |= inner.doubtful
        for name, own in inner.named.items():
            if outer.any_keyword and outer.any_position:
                named.setdefault(name, own)
            elif outer.any_keyword and own.kind is not Parameter.POSITIONAL_ONLY:
                doubtful.add(name)
                named.setdefault(name, own.replace(kind=Parameter.KEYWORD_ONLY, default=None))
            elif outer.any_position and own.kind is not Parameter.KEYWORD_ONLY:
                named.setdefault(name, own.replace(kind=Parameter.POSITIONAL_ONLY))
    if outer.any_keyword and inspect.isfunction(wrapper):
        for name in _keys_taken(wrapper.__code__):
            named.setdefault(name, Parameter(name, Parameter.KEYWORD_ONLY, default=None))
    return Signature(
        named,
        any_position=outer.any_position and any(inner.any_position for inner in inners),
        any_keyword=outer.any_keyword and any(inner.any_keyword for inner in inners),
        passes_on=True,
        behind=frozenset(named.keys() - outer.named.keys()),
        doubtful=frozenset(doubtful - outer.named.keys()),
    )


def _keys_taken(code: CodeType) -> Iterator[str]:
    """As in `kwargs["seed"]` and `kwargs.pop("scale")`."""
    steps = list(dis.get_instructions(code))
    for position, step in enumerate(steps):
        is_name = step.opname == "LOAD_CONST" and isinstance(step.argval, str) and step.argval.isidentifier()
        before = [earlier.argval for earlier in steps[max(position - 2, 0) : position]]
        if is_name and _keywords_name(code) in before and not iskeyword(step.argval):
            yield step.argval


def _keywords_name(code: CodeType) -> str:
    """What the code calls its **kwargs, which follow all other arguments."""
    if not code.co_flags & inspect.CO_VARKEYWORDS:
        return ""
    has_args = bool(code.co_flags & inspect.CO_VARARGS)
    return code.co_varnames[code.co_argcount + code.co_kwonlyargcount + has_args]


def _receivers(function: Any, declared: Signature, owner: Any) -> list[Any]:
    """The functions to which this one passes its arguments on. None stands for one that we cannot find."""
    if hasattr(function, "__wrapped__"):
        return [function.__wrapped__]
    if not inspect.isfunction(function):
        return []
    enclosed = closure_of(function)
    scope = function.__globals__ | enclosed | dict.fromkeys(declared.positional[:1], owner)
    called = [_looked_up(path, scope) for path in _calls_with_keywords(function.__code__)]
    held = [value for value in enclosed.values() if callable(value) and value is not function]
    is_decorator = declared.any_position and len(held) == 1
    if is_decorator and all(receiver is None for receiver in called):
        return held  # it is called in a way that we do not follow, as in `pool.submit(f, *args, **kwargs)`
    return called


def closure_of(function: FunctionType) -> dict[str, Any]:
    enclosed = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            enclosed[name] = cell.cell_contents
    return enclosed


def _calls_with_keywords(code: CodeType) -> Iterator[list[str]]:
    """For each call such as `self.model.fit(**kwargs)`, the names before the bracket.

    The source of a notebook's function is not at hand in a worker, so this reads the bytecode. There
    DICT_MERGE unpacks keywords, and the steps that load the callee start in the same column as the call.
    """
    steps = list(dis.get_instructions(code))
    for position, step in enumerate(steps):
        if step.opname == "DICT_MERGE" and steps[position - 1].argval == _keywords_name(code):
            callee = [earlier for earlier in steps[:position] if _start(earlier) == _start(step)]
            yield [str(own.argval) for own in callee if own.opname.startswith((*_LOADS, "CALL"))]


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)


def _looked_up(path: list[str], scope: dict[str, Any]) -> Any:
    found = scope.get(path[0]) if path else None
    try:
        return reduce(getattr, path[1:], found)
    except Exception:  # a property of the user's may raise anything
        return None
