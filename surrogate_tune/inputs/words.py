"""The keys and choices that typed options allow at each place, for respelling and for suggestions."""

from collections.abc import Callable, Collection
from functools import cache, partial
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from surrogate_tune.errors import Key
from surrogate_tune.inputs.names import ours


class Words(NamedTuple):
    """What is ours at one place of a document. By default nothing is, and all stays as the user wrote it."""

    keys: Collection[str] = ()  # if a mapping stands there
    respell: Callable[[str], str] = str  # if text does

    @classmethod
    def of(cls, keys: Collection[str], choices: Collection[str]) -> "Words":
        return cls(keys, partial(ours, names=choices))


def words_in(model: type[BaseModel], key: Key) -> Words:
    return Words.of(keys_in(model, key), choices_in(model, key))


def keys_in(model: type[BaseModel], key: Key = ()) -> list[str]:
    return [name for kind in _kinds_at(model, key) for name in _fields(kind)]


def choices_in(model: type[BaseModel], key: Key) -> list[str]:
    literals = (kind for kind in _kinds_at(model, key) if get_origin(kind) is Literal)
    return [choice for literal in literals for choice in get_args(literal)]


def _kinds_at(model: type[BaseModel], key: Key) -> list[Any]:
    """Positions in lists are passed over, because a single item may stand for a list of one."""
    kinds: list[Any] = [model]
    for step in key:
        if isinstance(step, str):
            inner = (get_args(k)[1] if get_origin(k) is dict else _fields(k).get(step) for k in kinds)
            kinds = [kind for annotation in inner for kind in _kinds(annotation)]
    return kinds


def _kinds(annotation: Any) -> list[Any]:
    """The models, mappings and literals within unions and lists."""
    if get_origin(annotation) in (dict, Literal) or _is_model(annotation):
        return [annotation]
    return [kind for argument in get_args(annotation) for kind in _kinds(argument)]


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _fields(kind: Any) -> dict[str, Any]:
    return _annotations(kind) if _is_model(kind) else {}


@cache
def _annotations(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}
